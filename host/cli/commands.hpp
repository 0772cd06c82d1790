// Carries out a command.
#pragma once

#include "host/cli/arguments.hpp"
#include "host/model/ranks.hpp"

namespace switchfleet {

enum ExitCode { kDone = 0, kMachineFailed = 1, kBadInput = 2, kMissed = 3 };

/// Writes to standard output, or throws MachineError.
using Deliver = std::function<void(const std::string& text)>;

ExitCode execute(const Arguments& args, Ranks& ranks, const Deliver& deliver);

}  // namespace switchfleet
