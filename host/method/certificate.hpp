// What a method's bound proves about a decision u:
//
//   gap = (bound - J(u)) / |bound - J(0)|,
//
// so that u gains at least 1 - gap of what the best decision gains over all OFF.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/method/method.hpp"

namespace switchfleet {

struct Certificate {
  std::optional<double> upper_bound{};
  std::optional<double> gap{};
  /// The method gave a bound below a payoff that was reached, so it has been lost to a solver's tolerances or to a
  /// fault.
  bool is_refuted = false;
};

/// Rounding is measured against the payoff's size, or `least_size` if that is more.
inline Certificate certify(const MethodResult& found, const Outcome& outcome, double least_size = 0) {
  // Against the payoff's size: what its own sums may be off by, and what a solver's may.
  constexpr double kRounding = 1e-12;
  constexpr double kSolverRounding = 1e-9;
  if (found.bound == kHuge || outcome.payoff == -kHuge) return {};
  const double size = std::max({std::abs(found.all_off), std::abs(outcome.payoff), outcome.penalty, least_size});
  if (!(found.bound >= outcome.payoff - kSolverRounding * size)) return {.is_refuted = true};
  const double bound = std::max(found.bound, outcome.payoff);
  if (bound - outcome.payoff <= kRounding * size) return {bound, 0};
  if (bound == found.all_off) return {bound};
  return {bound, (bound - outcome.payoff) / std::abs(bound - found.all_off)};
}

/// Logs a phase of a method, with the gap that stands after it.
inline void log_phase(const PhaseLog& log, Phase phase, const MethodResult& found, const Incumbent& incumbent,
                      const Budget& budget, const Stopwatch& clock) {
  if (!log.is_on()) return;
  phase.gap = certify(found, incumbent.best().outcome).gap;
  phase.remark = budget.seconds_left() <= 0 ? "out of time" : budget.work_left() <= 0 ? "out of work" : "";
  log.record(phase, clock);
}

}  // namespace switchfleet
