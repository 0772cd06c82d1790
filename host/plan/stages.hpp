// A StageGrid merges the coming steps into stages that grow longer with distance.
#pragma once

#include <span>
#include <vector>

#include "host/resident/conditions.hpp"
#include "host/select/constraints.hpp"

namespace switchfleet {

class StageGrid {
 public:
  /// Unless it `merges`, each step is a stage. Stages end at round multiples of `steps_done`, so that most stay as
  /// they are from one step to the next.
  void lay_out(std::span<const Step> steps, bool merges, std::uint64_t steps_done, const Conditions& conditions,
               const Constraints& constraints);

  /// The means of their steps. The power band is the safe one, and lies within the fleet's reach.
  [[nodiscard]] std::span<const Step> stages() const { return stages_; }
  /// By stage and rule.
  [[nodiscard]] std::span<const Range> rule_ranges() const { return rule_ranges_; }

 private:
  void find_jumps(std::span<const Step> steps, double reach_kw);
  void add_stage(std::span<const Step> steps, size_t first, size_t last, const Constraints& constraints);

  std::vector<Range> bands_;                      ///< By step.
  std::vector<std::pair<double, size_t>> jumps_;  ///< Each with its size, before the step that it leads to.
  std::vector<Step> stages_;
  std::vector<Range> rule_ranges_, step_ranges_;
};

/// How many of these steps the options look at.
size_t steps_in_sight(std::span<const Step> upcoming, const Options& options);

}  // namespace switchfleet
