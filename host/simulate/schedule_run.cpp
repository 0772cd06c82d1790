#include "host/simulate/schedule_run.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {

Totals totals_of(std::span<const StepResult> steps) {
  Totals totals;
  totals.worst_gap = 0;
  double squared_misses = 0, targets = 0;
  for (const StepResult& step : steps) {
    totals.penalty += step.penalty;
    totals.energy_kwh += step.energy_kwh;
    totals.cost += step.cost;
    totals.peak_kw = std::max(totals.peak_kw, step.power_kw);
    totals.starts += step.starts;
    totals.missed_steps += step.status != Status::kOk ? 1 : 0;
    totals.worst_gap = totals.worst_gap && step.gap ? std::max(totals.worst_gap, step.gap) : std::nullopt;
    totals.seconds += step.seconds;
    totals.outside_band_c_h += step.outside_band_c_h;
    totals.unconverged_steps += step.plan_converged ? 0 : 1;
    squared_misses += std::pow(step.off_target_kw.value_or(0), 2);
    targets += step.off_target_kw ? 1 : 0;
  }
  if (targets != 0) totals.tracking_rms_kw = std::sqrt(squared_misses / targets);
  return totals;
}

std::vector<GroupStep> groups_of_step(ResidentSimulator& simulator, Ledger& ledger, std::span<const double> start_c) {
  if (!ledger.has_groups()) return {};
  return ledger.sum_held_step(simulator.fleet().to_nodes(simulator.fleet().power.data()), simulator.running(), start_c,
                              simulator.temperatures());
}

RunResult run_steps(ResidentSimulator& simulator, Steps steps, const RunHooks& hooks,
                    const std::function<StepResult(size_t)>& take_step) {
  RunResult result;
  const bool has_groups = hooks.ledger != nullptr && hooks.ledger->has_groups();
  if (hooks.ledger != nullptr) hooks.ledger->open(simulator.temperatures());
  for (size_t k = 0; k != std::min(hooks.steps, steps.size()); ++k) {
    const std::vector<double> start_c = has_groups ? simulator.temperatures() : std::vector<double>{};
    const StepResult& step = result.steps.emplace_back(take_step(k));
    const auto groups = has_groups ? groups_of_step(simulator, *hooks.ledger, start_c) : std::vector<GroupStep>{};
    if (has_groups) hooks.ledger->add(groups, steps[k].hours);
    if (hooks.observer)
      hooks.observer({k, step, simulator.on(), simulator.temperatures(), simulator.running(), groups});
    if (hooks.goes_on && !hooks.goes_on(k, step)) break;
  }
  result.totals = totals_of(result.steps);
  if (hooks.ledger != nullptr) hooks.ledger->close(simulator.temperatures(), {}, result.totals);
  result.setup = simulator.setup();
  return result;
}

RunResult replay(ResidentSimulator& simulator, Steps schedule, const Plan& plan, const RunHooks& hooks) {
  return run_steps(simulator, schedule.first(plan.size()), hooks,
                   [&](size_t k) { return simulator.advance(schedule[k], plan[k]); });
}

}  // namespace switchfleet
