#include "host/plan/look_ahead.hpp"

namespace switchfleet {

LookAhead::LookAhead(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
                     const Constraints& constraints, const Fleet& given, const Clusters& clusters,
                     const Options& options)
    : fleet_(fleet),
      state_(state),
      conditions_(conditions),
      constraints_(constraints),
      merges_(options.horizon == kUsualHorizon),
      looks_(options.method == Method::kCertified && options.horizon != 1),
      zones_(context, fleet, given, clusters, looks_ || StartCosts::are_given(given, options, context.ranks)),
      start_costs_(context, fleet, state, zones_, given, options) {
  if (!looks_) return;
  if (start_costs_.are_given() || fleet.has_limits() || fleet.longest_lockout_min() > 0 || fleet.has_limited_reach())
    paths_.emplace(context, fleet, state, given, clusters, options);
  if (!paths_ || !zones_.are_exact()) relaxed_.emplace(context, fleet, state, conditions, constraints, zones_, options);
}

LookAhead::Terms LookAhead::look(std::span<const Step> steps, bool is_rolling, const Budget& budget) {
  Terms terms;
  if (steps.size() == 1) {
    const bool ends_the_plan = !is_rolling && paths_ && paths_->planner().kept_hours() > clock_.hours_ago + 1e-6;
    terms.bonus = start_costs_.bonus(steps[0].hours, ends_the_plan);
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
  clock_ = {stored.steps_done, stored.hours_ago};
  if (relaxed_) relaxed_->arrays().load(stored);
  if (paths_) paths_->planner().load(stored);
}

}  // namespace switchfleet
