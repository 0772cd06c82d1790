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

PathEffort effort_for(size_t units, size_t zones, size_t stages, bool is_cold, bool must_be_a_schedule) {
  const int affordable = passes_for(units, stages);
  if (must_be_a_schedule && zones <= tuning::kMostZonesOneByOne) {
    return {.passes = std::clamp(affordable / 2, 2, 12) * (is_cold ? 4 : 1),
            .batches = zones,
            .slots = units <= tuning::kUnitsThatFill ? 64 : 48,
            .first_rho = 0.5,
            .last_rho = 100,
            .repairs = true,
            .polishing_passes = 2};
  }
  // The plan converges from step to step.
  PathEffort effort{.passes = is_cold ? 6 : std::min(affordable, units <= tuning::kMostUnitsPlannedOnHost ? 6 : 1),
                    .batches = tuning::kBatches,
                    .slots = units <= tuning::kMostUnitsWithManyLabels ? 32 : 16,
                    .first_rho = 0.5,
                    .last_rho = 1,
                    .repairs = must_be_a_schedule,
                    .prices_strict_rows = true};
  // A polished schedule takes about four passes more.
  effort.polishing_passes = must_be_a_schedule && affordable >= 2 ? 1 : 0;
  if (effort.polishing_passes != 0 || (must_be_a_schedule && is_cold)) effort.last_rho = 4;
  effort.skips_locked = effort.passes == 0 && units > tuning::kMostUnitsWithManyLabels;
  return effort;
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
      host_(host_for_planning(backend_, fleet.switch_count() <= tuning::kMostUnitsPlannedOnHost)),
      planning_(host_ ? *host_ : backend_),
      planner_(planning_, context.ranks, PathFleet(model, fleet.packing().slot_of_node, options, context.ranks)),
      units_(host_ ? own_units_.assign(planner_.units().to_host()) : planner_.units().data()),
      zone_start_(host_ ? own_zone_start_.assign(planner_.zone_start().to_host()) : planner_.zone_start().data()) {}

template <class T>
const T* StepPaths::hand_over(const T* from, size_t count, Buffer<T>& copy) {
  if (!host_ || from == nullptr) return from;
  backend_.download(copy.resize(count), from, count * sizeof(T));
  return copy.data();
}

std::vector<Range> StepPaths::aims(const StageGrid& grid) const {
  const size_t rules = grid.rule_ranges().size() / grid.stages().size();
  const double typical = fleet_.power_shape.typical();
  // A band narrower than a unit is widened, as each step can make up the rest. But a schedule's next few stages keep
  // it as it is, or their lockouts could leave no unit to do that with.
  const size_t exact_stages = needs_a_schedule(grid) ? 3 : 0;
  std::vector<Range> ranges;
  for (size_t k = 0; k != grid.stages().size(); ++k) {
    Range band{grid.stages()[k].min_kw, grid.stages()[k].max_kw};
    const double width = band.high - band.low;
    if (fleet_.switch_count() > tuning::kUnitsThatFill && band.low > 0 && (k == 0 || k > exact_stages))
      band = band.widened(std::max(typical - width, 0.0) / 2);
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

/// A priced plan counts on free units to make up each step's power. Hard limits can take them away, and so can long
/// lockouts under a floor. A tiny fleet never has enough.
bool StepPaths::needs_a_schedule(const StageGrid& grid) const {
  const double units = fleet_.switch_count();
  const bool has_floor = std::ranges::any_of(grid.stages(), [](const Step& stage) { return stage.min_kw > 0; });
  const bool has_long_lockouts = fleet_.longest_lockout_min() > tuning::kLongLockoutSteps * 60 * grid.step_hours()[1];
  return fleet_.has_limits() || 2 * units <= tuning::kUnitsThatFill ||
         (has_floor && has_long_lockouts && units <= tuning::kMostUnitsPlannedOnHost);
}

Reference StepPaths::trace(RelaxedPlan& relaxed, size_t stages, const std::uint8_t* paths) {
  const Reference run = relaxed.trace([&](float* duty) {
    if (paths == nullptr) return;
    const size_t units = planner_.units().size();
    const std::uint8_t* own = host_ ? own_paths_.assign({paths, units * stages}) : paths;
    backend_.plan_paths(units, {op::CopyDuties{units_, own, static_cast<int>(stages), fleet_.slots(), duty}});
  });
  const size_t size = stages * run.slots;
  return {run.slots, hand_over(run.duty, size, host_duty_), hand_over(run.end_temp, size, host_end_temp_),
          hand_over(run.gradient, size, host_gradient_)};
}

StepPaths::Terms StepPaths::plan(const StageGrid& grid, RelaxedPlan* relaxed, const PlanClock& clock, bool is_rolling,
                                 const Budget& budget) {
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
  const bool is_rough = relaxed != nullptr || fleet_.fades();
  const PathStages stages(grid.stages(), grid.step_hours(), profiles_, penalty_per_money_,
                          is_rough ? tuning::kRoughness : 0);
  const std::vector<Range> ranges = aims(grid);
  const double sight_hours = stages.stages.back().starts_min / 60 + stages.stages.back().hours;
  const PathProblem problem{
      .stages = stages,
      .ranges = ranges,
      .starts = hand_over(starts_.data(), units, host_starts_),
      .reference = relaxed != nullptr ? trace(*relaxed, count, nullptr) : Reference{},
      .hours_ago = clock.hours_ago,
      .start_cost_share = is_rolling
                              ? std::min(sight_hours / std::min(tuning::kPayOffHours,
                                                                tuning::kPayOffCrossings * planner_.crossing_hours()),
                                         1.0)
                              : 1,
      .seed = clock.steps_done,
      .retrace = [&](const std::uint8_t* paths) { trace(*relaxed, count, paths); },
      .longest_lockout_min = fleet_.longest_lockout_min()};
  const bool is_cold = planner_.kept_hours() <= clock.hours_ago;
  const PathEffort effort = effort_for(static_cast<size_t>(fleet_.switch_count()), planner_.zone_count(), count,
                                       is_cold, needs_a_schedule(grid));
  const auto [passes, must_be_followed] = planner_.plan(problem, effort, true, budget);
  gains_ = host_ ? own_gains_.assign(planner_.gains().to_host()) : planner_.gains().data();
  backend_.plan_paths(units, {op::SpreadBonus{.units = units_,
                                              .gains = gains_,
                                              .follows_paths = must_be_followed,
                                              .bonus = bonus_.assign_zeros(fleet_.slots())}});
  context_.log.record({.name = "paths", .solver = must_be_followed ? "schedule" : "priced plan", .iterations = passes},
                      watch);
  return {bonus_.data(), passes};
}

bool StepPaths::has_narrowed_limits() const {
  const auto is_needed = [](const FirstStepGain& gain) { return gain.needed.at[0] != 0 || gain.needed.at[1] != 0; };
  return context_.ranks.any(std::ranges::any_of(planner_.gains().to_host(), is_needed));
}

std::pair<const double*, const double*> StepPaths::narrow_limits(const double* hottest, const double* coldest) {
  const Layout& layout = fleet_.view().layout;
  for (const auto& [own, given] : {std::pair{&low_, layout.limit_low}, {&high_, layout.limit_high}}) {
    own->resize(fleet_.slots());
    own->copy_from(given);
  }
  const size_t zones = zone_start_ != nullptr ? planner_.zone_start().size() - 1 : planner_.units().size();
  backend_.plan_paths(zones, {op::NarrowLimits{.units = units_,
                                               .zone_start = zone_start_,
                                               .gains = gains_,
                                               .hottest = hottest,
                                               .coldest = coldest,
                                               .low = low_.data(),
                                               .high = high_.data()}});
  return {low_.data(), high_.data()};
}

}  // namespace switchfleet
