// A StageGrid merges the coming steps into stages that grow longer with distance.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "host/resident/conditions.hpp"
#include "host/select/constraints.hpp"

namespace switchfleet {

/// A stage is no longer than a share of its distance. Nor is it longer than so many hours, or than a share of the plan
/// if that is more.
struct Merging {
  double share_of_distance, hours, share_of_plan;
  size_t most_stages = SIZE_MAX;  ///< Later steps are left out.
};
inline constexpr Merging kNoMerging{0, 0, 0};
/// 0 up to 4,000 units, and 1 from a million. In a small fleet planning is cheap, and one wrong switch counts for more.
/// In a large one time counts, so the relaxed plan gets longer stages and a looser tolerance.
inline double haste_of(double units) { return std::clamp(std::log(units / 4000) / std::log(250.0), 0.0, 1.0); }
inline Merging relaxed_merging(double units) {
  return {0.75 + 1.25 * haste_of(units), 1.01 + haste_of(units), 1.0 / 12};
}
/// A path's stages must stay shorter than a unit's cycle. Loads that cross their comfort bands in minutes, such as
/// display cases, store little for later, so their plan is short and fine.
inline Merging path_merging(double crossing_hours) {
  constexpr double kFastHours = 1.0 / 16;
  return crossing_hours < kFastHours ? Merging{1.0 / 10, crossing_hours, 0, 80} : Merging{1.0 / 10, 0.27, 1.0 / 96};
}

struct PlanClock {
  std::uint64_t steps_done = 0;
  double hours_ago = 0;  ///< Of the last plan's start.
};

class StageGrid {
 public:
  /// Stages end at round multiples of `steps_done`, so that most stay as they are from one step to the next.
  void lay_out(std::span<const Step> steps, const Merging& merging, std::uint64_t steps_done,
               const Conditions& conditions, const Constraints& constraints);

  /// The means of their steps. The power band is the safe one, and lies within the fleet's reach.
  [[nodiscard]] std::span<const Step> stages() const { return stages_; }
  /// Of each stage's first step.
  [[nodiscard]] std::span<const double> step_hours() const { return step_hours_; }
  /// By stage and rule.
  [[nodiscard]] std::span<const Range> rule_ranges() const { return rule_ranges_; }

 private:
  void find_jumps(std::span<const Step> steps, double reach_kw);
  void add_stage(std::span<const Step> steps, size_t first, size_t last, const Constraints& constraints);

  std::vector<Range> bands_;                      ///< By step.
  std::vector<std::pair<double, size_t>> jumps_;  ///< Each with its size, before the step that it leads to.
  std::vector<Step> stages_;
  std::vector<double> step_hours_;
  std::vector<Range> rule_ranges_, step_ranges_;
};

/// How many of these steps the options look at.
size_t steps_in_sight(std::span<const Step> upcoming, const Options& options);

}  // namespace switchfleet
