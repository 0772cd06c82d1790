#include "host/plan/step_paths.hpp"

#include <algorithm>
#include <cmath>

#include "host/tuning.hpp"
#include "kernels/common/plan/path_ops.hpp"

namespace switchfleet {
namespace {

/// As many as take a few milliseconds.
int passes_for(size_t units, size_t stages) {
  return static_cast<int>(tuning::kUnitStagesInAPlan / (stages * std::max<size_t>(units, 1)));
}

/// The paths come near the rows' ranges, and the step makes up the rest. They converge from step to step.
PathEffort steering(size_t units, size_t stages, bool is_cold) {
  return {.passes = is_cold ? 6 : std::min(passes_for(units, stages), units <= tuning::kMostScheduled ? 6 : 1),
          .batches = 17,
          .slots = units <= tuning::kMostUnitsWithManyLabels ? 32 : 16,
          .first_stiffness = 0.5,
          .last_stiffness = 1,
          .mends = false};
}

/// The paths are a schedule that keeps every range, and the step follows it.
PathEffort scheduling(size_t units, size_t stages, bool is_cold) {
  return {.passes = std::clamp(passes_for(units, stages) / 2, 2, 12) * (is_cold ? 4 : 1),
          .batches = units,
          .slots = units <= tuning::kUnitsThatFill ? 64 : 48,
          .first_stiffness = 0.5,
          .last_stiffness = 100,
          .mends = true};
}

/// The power that would make up for two standard deviations of bias in every unit at once, at the default margin.
double reserve_kw_of(const Fleet& fleet, const Options& options) {
  double kw = 0;
  for (const Unit& unit : fleet.units) {
    if (is_switched(unit) && unit.bias_sd_k_per_h > 0 && unit.cooling_c_per_h != 0)
      kw += unit.power_kw * std::min(2 * unit.bias_sd_k_per_h / std::abs(unit.cooling_c_per_h), 1.0);
  }
  return kw * options.margin / Options{}.margin;
}

}  // namespace

StepPaths::StepPaths(Context& context, const ResidentFleet& fleet, const FleetState& state, const Model& model,
                     const Options& options)
    : context_(context),
      fleet_(fleet),
      state_(state),
      penalty_per_money_(options.penalty_per_money),
      reserve_kw_(context.ranks.total(reserve_kw_of(model.fleet(), options))),
      profiles_(model.fleet().profiles.size()),
      host_(host_for_planning(backend_, fleet.switch_count() <= tuning::kMostScheduled)),
      planning_(host_ ? *host_ : backend_),
      planner_(planning_, context.ranks, PathFleet(model, fleet.packing().slot_of_node, options, context.ranks)),
      units_(host_ ? own_units_.assign(planner_.units().to_host()) : planner_.units().data()) {}

template <class T>
const T* StepPaths::hand_over(const T* from, size_t count, Buffer<T>& copy) {
  if (!host_ || from == nullptr) return from;
  backend_.download(copy.resize(count), from, count * sizeof(T));
  return copy.data();
}

std::vector<Range> StepPaths::aims(const StageGrid& grid) const {
  const size_t rules = grid.rule_ranges().size() / grid.stages().size();
  const double typical = fleet_.power_shape.typical();
  std::vector<Range> ranges;
  for (size_t k = 0; k != grid.stages().size(); ++k) {
    Range band{grid.stages()[k].min_kw, grid.stages()[k].max_kw};
    const double width = band.high - band.low;
    if (planner_.unit_count() > tuning::kUnitsThatFill && band.low > 0)
      band = band.widened(std::max(typical - width, 0.0) / 2);
    // A large fleet's planned load scatters, and what hard limits force on a later step must still fit under its cap.
    if (k != 0 && planner_.unit_count() > tuning::kMostScheduled && fleet_.has_limits() &&
        band.high < fleet_.power_shape.reach.high)
      band.high -= std::min(std::sqrt(typical * band.high) / 2, width / 4);
    // A plan stores just what its model needs, so in a live loop any more load would run hard limits into the cap.
    if (k != 0 && state_.bias.size() != 0 && fleet_.has_limits() && band.high > 0 &&
        band.high < fleet_.power_shape.reach.high)
      band.high -= std::min({reserve_kw_, tuning::kMostReserve * band.high, (band.high - band.low) / 4});
    ranges.push_back(band);
    std::ranges::copy(grid.rule_ranges().subspan(k * rules, rules), std::back_inserter(ranges));
  }
  // A rank that holds no part of a rule has no range for it, but all must move the same multipliers.
  std::vector<Range> all = ranges;
  context_.ranks.join(all);
  for (size_t at = 0; at != all.size(); ++at) {
    if (all[at].low != 0 || all[at].high != 0) ranges[at % ranges.size()] = all[at];
  }
  return ranges;
}

const double* StepPaths::plan(const StageGrid& grid, const Reference& reference, const PlanClock& clock,
                              bool is_rolling, const Budget& budget) {
  const Stopwatch watch;
  const size_t units = planner_.units().size();
  const size_t count = grid.stages().size();
  backend_.plan_paths(units, {op::GatherStarts{.units = units_,
                                               .temp = state_.temp.data(),
                                               .was_on = state_.was_on.data(),
                                               .minutes = state_.minutes.data(),
                                               .last_run = state_.last_run.data(),
                                               .bias = state_.bias.data(),
                                               .power_scale = state_.power_scale.data(),
                                               .available = state_.available.data(),
                                               .forced_min = state_.forced_min.data(),
                                               .starts = starts_.resize(units)}});
  const bool is_rough = reference.duty != nullptr || fleet_.fades();
  const PathStages stages(grid.stages(), grid.step_hours(), profiles_, penalty_per_money_,
                          is_rough ? tuning::kRoughness : 0);
  const std::vector<Range> ranges = aims(grid);
  const double sight_hours = stages.stages.back().starts_min / 60 + stages.stages.back().hours;
  const size_t size = count * reference.slots;
  const PathProblem problem{
      .stages = stages,
      .ranges = ranges,
      .starts = hand_over(starts_.data(), units, host_starts_),
      .reference = {reference.slots, hand_over(reference.duty, size, host_duty_),
                    hand_over(reference.end_temp, size, host_end_temp_),
                    hand_over(reference.gradient, size, host_gradient_)},
      .hours_ago = clock.hours_ago,
      .start_cost_share = is_rolling
                              ? std::min(sight_hours / std::min(tuning::kPayOffHours,
                                                                tuning::kPayOffCrossings * planner_.crossing_hours()),
                                         1.0)
                              : 1,
      .seed = clock.steps_done};
  const bool is_cold = planner_.kept_hours() <= clock.hours_ago;
  planner_.begin(problem);
  const size_t all = planner_.unit_count();
  // Steering counts on free units to make up a step's power. Long lockouts under a floor leave few, and so do hard
  // limits where power is scarce.
  const bool is_hemmed_in = fleet_.longest_lockout_min() > tuning::kLongLockoutSteps * 60 * grid.step_hours()[1] &&
                            std::ranges::any_of(grid.stages(), [](const Step& stage) { return stage.min_kw > 0; });
  const bool may_run_short = all <= tuning::kMostScheduled && fleet_.has_limits();
  const bool can_be_forced =
      fleet_.has_limits() || fleet_.longest_lockout_min() > 60 * grid.step_hours()[1] + kLockoutToleranceMin;
  const bool schedules = all <= (can_be_forced ? tuning::kUnitsThatFill : tuning::kUnitsThatFill / 2) ||
                         (all <= 2 * tuning::kUnitsThatFill && count <= tuning::kFewStages) ||
                         (all <= tuning::kMostScheduled && is_hemmed_in) ||
                         (may_run_short && planner_.scarcity() > tuning::kBinding && planner_.carries_a_schedule());
  const auto must_schedule = [&] { return schedules || (may_run_short && planner_.scarcity() > tuning::kVeryScarce); };
  PathEffort effort = steering(all, count, is_cold);
  int passes = must_schedule() ? 0 : planner_.improve(effort, budget);
  if (fleet_.has_limits() && !must_schedule() && planner_.scarcity() > tuning::kScarce)
    passes += planner_.press(effort, budget);
  if (must_schedule()) {
    effort = scheduling(all, count, is_cold || passes != 0);
    passes += planner_.improve(effort, budget);
  }
  const Buffer<FirstStepGain>& verdicts = planner_.weigh(effort, budget);
  verdicts_ = host_ ? own_verdicts_.assign(verdicts.to_host()) : verdicts.data();
  backend_.plan_paths(
      units, {op::SpreadBonus{.units = units_, .verdicts = verdicts_, .bonus = bonus_.assign_zeros(fleet_.slots())}});
  context_.log.record({.name = "paths", .solver = effort.mends ? "scheduling" : "steering", .iterations = passes + 1},
                      watch);
  return bonus_.data();
}

std::pair<const double*, const double*> StepPaths::narrow_limits(const double* hottest, const double* coldest) {
  const Layout& layout = fleet_.view().layout;
  for (const auto& [own, given] : {std::pair{&low_, layout.limit_low}, {&high_, layout.limit_high}}) {
    own->resize(fleet_.slots());
    own->copy_from(given);
  }
  backend_.plan_paths(planner_.units().size(), {op::NarrowLimits{.units = units_,
                                                                 .verdicts = verdicts_,
                                                                 .hottest = hottest,
                                                                 .coldest = coldest,
                                                                 .low = low_.data(),
                                                                 .high = high_.data()}});
  return {low_.data(), high_.data()};
}

}  // namespace switchfleet
