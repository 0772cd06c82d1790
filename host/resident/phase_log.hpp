// The PhaseLog writes one line for each phase of a decision, for Options::verbose:
//
//   12:15  quadratic search   decomposition     7 iterations   gap 3.1e-05     1.92 ms
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "host/support/stopwatch.hpp"

namespace switchfleet {

struct Phase {
  std::string_view name;
  std::string_view solver;
  int iterations = 0;
  std::optional<double> gap{};  ///< As in StepResult, once this phase is over. Empty where nothing is proved yet.
  std::string_view remark{};
};

class PhaseLog {
 public:
  /// One that writes nothing.
  PhaseLog() = default;
  explicit PhaseLog(std::function<void(const std::string&)> write) : write_(std::move(write)) {}

  [[nodiscard]] bool is_on() const { return static_cast<bool>(write_); }
  void begin_step(const std::string& time) {
    if (is_on()) time_ = time;
  }
  /// `clock` was started with the phase.
  void record(const Phase& phase, const Stopwatch& clock) const;

 private:
  std::function<void(const std::string&)> write_;
  std::string time_;
};

}  // namespace switchfleet
