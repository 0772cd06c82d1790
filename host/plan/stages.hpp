// A StageGrid merges the coming steps into stages that grow longer with distance.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "host/resident/conditions.hpp"
#include "host/resident/constraints.hpp"
#include "host/tuning.hpp"

namespace switchfleet {

/// A stage is no longer than a share of its distance. Nor is it longer than so many hours, or than a share of the plan
/// if that is more.
struct Merging {
  double share_of_distance, hours, share_of_plan;
};
inline constexpr Merging kNoMerging{0, 0, 0};
/// From 0 for a small fleet to 1 for a large one.
inline double haste_of(double units) {
  return std::clamp(
      std::log(units / tuning::kUnhurriedUnits) / std::log(tuning::kHurriedUnits / tuning::kUnhurriedUnits), 0.0, 1.0);
}
inline Merging relaxed_merging(double units) {
  return {0.75 + 1.25 * haste_of(units), 1.01 + haste_of(units), 1.0 / 12};
}
/// A path's stages must stay shorter than a unit's cycle, as far as their number allows.
inline Merging path_merging(double crossing_hours) {
  return {1.0 / 10, crossing_hours < tuning::kFastCrossingHours ? crossing_hours : 0.27, 1.0 / 96};
}

struct PlanClock {
  std::uint64_t steps_done = 0;
  double hours_ago = 0;  ///< Of the last plan's start.
};

class StageGrid {
 public:
  /// Stages end at round multiples of `steps_done`, so that most stay as they are from one step to the next.
  void lay_out(Steps steps, const Merging& merging, std::uint64_t steps_done, const Conditions& conditions,
               const Constraints& constraints);

  /// The means of their steps, which must outlive them. The power band is the safe one, and lies within the fleet's
  /// reach.
  [[nodiscard]] Steps stages() const { return stages_; }
  /// Of each stage's first step.
  [[nodiscard]] std::span<const double> step_hours() const { return step_hours_; }
  /// By stage and rule.
  [[nodiscard]] std::span<const Range> rule_ranges() const { return rule_ranges_; }

 private:
  void find_jumps(Steps steps, double reach_kw);
  void add_stage(Steps steps, size_t first, size_t last, const Constraints& constraints);

  std::vector<Range> bands_;                      ///< By step.
  std::vector<std::pair<double, size_t>> jumps_;  ///< Each with its size, before the step that it leads to.
  Timeline stages_;
  std::vector<double> step_hours_;
  std::vector<Range> rule_ranges_, step_ranges_;
};

inline bool looks_ahead(const Options& options) { return options.method == Method::kCertified && options.horizon != 1; }

/// How far a fleet looks by default. Fast loads store little for later, so they stop after so many steps and hours.
struct UsualSight {
  double hours = tuning::kUsualLookAheadHours;
  double hours_if_fast = kHuge;
};
inline constexpr UsualSight kLongestSight{tuning::kLongestUsualLookAheadHours};

/// How many of these steps the options look at.
template <class AnySteps>
size_t steps_in_sight(const AnySteps& upcoming, const Options& options, const UsualSight& usual) {
  if (upcoming.empty()) return 0;
  if (options.method != Method::kCertified || upcoming[0].target_kw) return 1;
  if (options.horizon != kUsualHorizon) return std::min<size_t>(upcoming.size(), options.horizon);
  const auto covering = [&](double hours) {
    size_t count = 0;
    while (count != upcoming.size() && (count == 0 || hours > 1e-9)) hours -= upcoming[count++].hours;
    return count;
  };
  if (!std::isnan(options.look_ahead_h)) return covering(options.look_ahead_h);
  const size_t count = std::min(
      covering(usual.hours), std::max(covering(std::min(usual.hours, usual.hours_if_fast)), tuning::kStepsOfFastLoads));
  return std::max(count, std::min(upcoming.size(), tuning::kFewestUsualSteps));
}

}  // namespace switchfleet
