#pragma once

#include "host/cli/arguments.hpp"
#include "host/model/ranks.hpp"

namespace switchfleet {

enum ExitCode { kDone = 0, kMachineFailed = 1, kBadInput = 2, kMissed = 3 };

struct Reply {
  std::string text;  ///< For standard output.
  ExitCode code = kDone;
};

Reply execute(const Arguments& args, Ranks& ranks);

}  // namespace switchfleet
