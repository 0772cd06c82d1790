#include "host/plan/look_ahead.hpp"

namespace switchfleet {

LookAhead::LookAhead(ResidentSimulator& simulator, const Model& model, const Options& options)
    : fleet_(simulator.fleet()),
      state_(simulator.resident_state()),
      conditions_(simulator.conditions()),
      constraints_(simulator.constraints()),
      merges_(options.horizon == kUsualHorizon),
      zones_(simulator.context(), fleet_, model, looks_ahead(options) || StartCosts::are_given(fleet_, options)),
      start_costs_(simulator.context(), fleet_, state_, zones_, model.fleet(), options) {
  if (!looks_ahead(options)) return;
  Context& context = simulator.context();
  always_plans_paths_ = start_costs_.are_given() || fleet_.has_limits() || fleet_.has_limited_reach();
  if (always_plans_paths_ || fleet_.longest_lockout_min() > 0) paths_.emplace(context, fleet_, state_, model, options);
  if (!always_plans_paths_ || !zones_.are_exact())
    relaxed_.emplace(context, fleet_, state_, conditions_, constraints_, zones_, options);
}

UsualSight LookAhead::usual_sight() const {
  // In multiples of three hours, so that rounding and a refit hardly ever change it.
  constexpr double kRoundHours = 3;
  const FleetFacts& facts = fleet_.facts();
  const double slow_hours =
      tuning::kCrossingsInSight * std::exp(facts.log_crossing_hours / std::max(facts.crossers, 1.0));
  const double crossing_hours = paths_ ? paths_->planner().crossing_hours() : kHuge;
  return {std::clamp(kRoundHours * std::round(slow_hours / kRoundHours), tuning::kUsualLookAheadHours,
                     tuning::kLongestUsualLookAheadHours),
          crossing_hours < tuning::kFastCrossingHours ? tuning::kFastCrossingsInSight * crossing_hours : kHuge};
}

/// A lockout that is over within a step cannot bind. The first step may be what is left of one.
bool LookAhead::needs_paths(Steps steps) const {
  const double shortest_min = 60 * std::ranges::min_element(steps.subspan(1), {}, &Step::hours)->hours;
  return always_plans_paths_ || fleet_.facts().binding_lockout_min > shortest_min + kLockoutToleranceMin;
}

LookAhead::Terms LookAhead::look(Steps steps, bool is_rolling, const Budget& budget) {
  Terms terms;
  if (steps.size() == 1) {
    const bool ends_the_plan = !is_rolling && paths_ && paths_->planner().kept_hours() > clock_.hours_ago + 1e-6;
    terms.bonus = start_costs_.bonus(steps[0].hours, ends_the_plan);
    if (terms.bonus == nullptr && steps[0].target_kw) terms.bonus = start_costs_.hysteresis(fleet_, steps[0].hours);
    terms.dead_band = start_costs_.dead_band();
    return terms;
  }
  for (const Step& step : steps) fleet_.require_ambient(step);
  const bool has_paths = needs_paths(steps);
  RelaxedPlan* relaxed = has_paths && zones_.are_exact() ? nullptr : &*relaxed_;
  if (paths_ && !has_paths) paths_->planner().forget();
  if (relaxed_ && relaxed == nullptr) relaxed_->arrays().forget();
  const Merging merging = !merges_    ? kNoMerging
                          : has_paths ? path_merging(paths_->planner().crossing_hours())
                                      : relaxed_merging(fleet_.switch_count());
  grid_.lay_out(steps, merging, clock_.steps_done, conditions_, constraints_);
  if (relaxed != nullptr) {
    const RelaxedPlan::Solution solution = relaxed->solve(grid_, steps[1].hours, clock_.hours_ago, budget);
    terms = {.terminal_gradient = solution.terminal_gradient,
             .iterations = solution.iterations,
             .converged = solution.converged};
  }
  if (has_paths) {
    const StepPaths::Terms found = paths_->plan(grid_, relaxed, clock_, is_rolling, budget);
    terms.bonus = found.bonus;
    terms.iterations += found.passes;
    terms.narrows_limits = fleet_.has_limits() ? &*paths_ : nullptr;
  }
  clock_.hours_ago = 0;
  return terms;
}

StoredPlan LookAhead::save() {
  StoredPlan stored{clock_.steps_done, clock_.hours_ago};
  if (relaxed_) relaxed_->arrays().save(stored);
  if (paths_)
    paths_->planner().save(clock_.hours_ago > 0 ? fleet_.to_nodes(state_.was_on.data()) : std::vector<double>{},
                           fleet_.nodes(), stored);
  return stored;
}

void LookAhead::load(const StoredPlan& stored) {
  set_clock(stored);
  if (relaxed_) relaxed_->arrays().load(stored);
  if (paths_) paths_->planner().load(stored);
}

}  // namespace switchfleet
