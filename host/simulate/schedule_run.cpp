#include "host/simulate/schedule_run.hpp"

#include <algorithm>

namespace switchfleet {

Totals totals_of(std::span<const StepResult> steps) {
  Totals totals;
  totals.worst_gap = 0;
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
  }
  return totals;
}

RunResult run_steps(Simulator& simulator, size_t steps, const RunHooks& hooks,
                    const std::function<StepResult(size_t)>& take_step) {
  RunResult result;
  for (size_t k = 0; k != std::min(hooks.steps, steps); ++k) {
    const StepResult& step = result.steps.emplace_back(take_step(k));
    if (hooks.observer) hooks.observer({k, step, simulator.on(), simulator.temperatures(), simulator.running()});
    if (hooks.goes_on && !hooks.goes_on(k, step)) break;
  }
  result.totals = totals_of(result.steps);
  result.setup = simulator.setup();
  return result;
}

RunResult replay(Simulator& simulator, Steps schedule, const Plan& plan, const RunHooks& hooks) {
  return run_steps(simulator, plan.size(), hooks, [&](size_t k) { return simulator.advance(schedule[k], plan[k]); });
}

}  // namespace switchfleet
