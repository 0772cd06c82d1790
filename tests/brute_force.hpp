// Random small problems, and their optimum over all subsets by the serial reference.
#pragma once

#include <span>

#include "switchfleet/result.hpp"
#include "tests/support.hpp"

namespace switchfleet {

struct Problem {
  Fleet fleet;
  Step step;
  State state;
};

/// Mixed signs, bands, rules, hard limits, lockouts and prices, each in some of the seeds. The rules can be kept.
/// With `one_large_cluster`, too large for one block, lockouts hold all but a few units.
Problem random_problem(std::uint64_t seed, bool one_large_cluster = false);

class BruteForce {
 public:
  explicit BruteForce(const Problem& problem);

  [[nodiscard]] double payoff(std::span<const double> on) const;
  [[nodiscard]] double linear_gain(std::span<const double> on) const;
  [[nodiscard]] bool keeps_locks_and_rules(std::span<const double> on) const;
  [[nodiscard]] bool keeps_limits(std::span<const double> on, double margin) const;
  [[nodiscard]] double missed_kw(std::span<const double> on) const;

  double best_payoff = -kInfinity;  ///< Among the decisions that keep everything, like the next.
  double best_linear_gain = -kInfinity;
  double least_missed_kw = kInfinity;  ///< Among those that keep all but the band.
  double tolerance = 0;

 private:
  const Problem& problem_;
  std::vector<double> held_;  ///< 0, 1, or NaN for a free unit.
  double all_off_ = 0;
  std::vector<double> gradient_, end_temp_;
  std::vector<std::vector<double>> curvature_, response_;
};

/// What every optimising method promises.
void expect_sound_decision(const BruteForce& oracle, const StepResult& result, std::span<const std::uint8_t> decision,
                           bool proves_a_bound = true);

}  // namespace switchfleet
