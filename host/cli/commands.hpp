// Carries out a command. The larger ones have a file each.
#pragma once

#include "host/cli/arguments.hpp"
#include "host/cli/printer.hpp"
#include "host/model/ranks.hpp"

namespace switchfleet {

enum ExitCode { kDone = 0, kMachineFailed = 1, kBadInput = 2, kMissed = 3 };

/// Writes to standard output, or throws MachineError.
using Deliver = std::function<void(const std::string& text)>;

ExitCode execute(const Arguments& args, Ranks& ranks, const Deliver& deliver);

/// What every command works with.
struct Session {
  [[nodiscard]] TimedCase load() const;
  /// The same case, whole and with no warnings, for a command that reads it twice.
  [[nodiscard]] TimedCase load_quietly() const;
  /// With the units of --at.
  [[nodiscard]] Options options_for(const Fleet& fleet) const;
  [[nodiscard]] RunSummary summary_of(CaseView input, const RunResult& result, bool replayed) const;

  [[nodiscard]] ExitCode answer(const std::string& text, ExitCode code = kDone) const;
  /// The same for a run, after its last warnings and its files.
  ExitCode conclude(const std::string& text, const RunResult& result);

  const Arguments& args;
  Ranks& ranks;
  const Deliver& deliver;
  std::unique_ptr<Printer> printer = args.json ? json_printer() : text_printer();
  OutputFiles files{};
};

ExitCode demo_command(Session& session);
ExitCode run_command(Session& session);
ExitCode step_command(Session& session);
ExitCode offer_command(Session& session);
ExitCode fit_command(Session& session);

}  // namespace switchfleet
