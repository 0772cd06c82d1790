// Runs one command in a process of its own, under a time limit.
#pragma once

#include <string>
#include <vector>

namespace switchfleet::report {

using Command = std::vector<std::string>;

struct Ending {
  enum class Kind { kExited, kSignalled, kTimedOut, kNotFound };
  Kind kind = Kind::kExited;
  int code = 0;  ///< The exit status, or the signal.
  double seconds = 0;
  std::string output{};  ///< Standard output and standard error together.

  [[nodiscard]] bool exited_with(int status) const { return kind == Kind::kExited && code == status; }
};

/// A name with no slash is looked up on the PATH. At the limit, the process and all that it started are killed.
Ending run_process(const Command& command, double limit_seconds);

}  // namespace switchfleet::report
