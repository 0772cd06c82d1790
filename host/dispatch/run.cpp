#include "host/dispatch/run.hpp"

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

RunResult run(Engine& engine, std::span<const Step> schedule, const RunHooks& hooks) {
  RunResult result;
  const size_t steps = std::min(hooks.steps, schedule.size());
  result.steps.reserve(steps);
  for (size_t k = 0; k != steps; ++k) {
    result.steps.push_back(hooks.plan != nullptr ? engine.impose(schedule[k], (*hooks.plan)[k])
                                                 : engine.decide(schedule.subspan(k)));
    engine.advance();
    if (hooks.observer) hooks.observer({k, result.steps.back(), engine.on(), engine.temperatures(), engine.running()});
    if (hooks.progress) hooks.progress(k + 1);
  }
  result.totals = totals_of(result.steps);
  result.setup = engine.setup();
  return result;
}

RunResult run(const Case& input, const Options& options, const StepObserver& observer) {
  return run(*make_engine(input.fleet, options, lone_process(), input.schedule.size()), input.schedule, {observer});
}

RunResult run_from(const State& start, const Case& input, const Options& options, const StepObserver& observer) {
  const std::unique_ptr<Engine> engine = make_engine(input.fleet, options, lone_process(), input.schedule.size());
  engine->edit_state().set(start);
  return run(*engine, input.schedule, {observer});
}

}  // namespace switchfleet
