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
  if (start_costs_.are_given() || fleet_.has_limits() || fleet_.longest_lockout_min() > 0 || fleet_.has_limited_reach())
    paths_.emplace(context, fleet_, state_, model, options);
  if (!paths_ || !zones_.are_exact())
    relaxed_.emplace(context, fleet_, state_, conditions_, constraints_, zones_, options);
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
  const Merging merging = !merges_ ? kNoMerging
                          : paths_ ? path_merging(paths_->planner().crossing_hours())
                                   : relaxed_merging(fleet_.switch_count());
  grid_.lay_out(steps, merging, clock_.steps_done, conditions_, constraints_);
  if (relaxed_) {
    const RelaxedPlan::Solution solution = relaxed_->solve(grid_, steps[1].hours, clock_.hours_ago, budget);
    terms = {.terminal_gradient = solution.terminal_gradient,
             .iterations = solution.iterations,
             .converged = solution.converged};
  }
  if (paths_) {
    terms.bonus = paths_->plan(grid_, relaxed_ ? relaxed_->trace() : Reference{}, clock_, is_rolling, budget);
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
