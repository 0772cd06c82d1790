// The public functions that take a whole Case.
#include "host/io/feeds/schedule_clock.hpp"
#include "host/offer/day_bound.hpp"
#include "host/scenario/scenario_set.hpp"
#include "host/simulate/advice.hpp"

namespace switchfleet {
namespace {

RunResult run_case(const State* start, const Case& input, const Options& options, const StepObserver& observer) {
  const Timeline schedule = timeline_of(input.schedule);
  const Model model(input.fleet, options.threads);
  Ledger ledger(model);
  warn_of_case(model, schedule, options, true);
  const ChosenBackend backend = choose_backend(model, options, {input.schedule.size()});
  Loop loop(model, options, backend);
  if (start != nullptr) loop.simulator().set_state(*start);
  return run_and_bound(loop, model, schedule, options, backend, {.observer = observer, .ledger = &ledger});
}

}  // namespace

RunResult run(const Case& input, const Options& options, const StepObserver& observer) {
  return run_case(nullptr, input, options, observer);
}

RunResult run_from(const State& start, const Case& input, const Options& options, const StepObserver& observer) {
  return run_case(&start, input, options, observer);
}

Scenarios run_scenarios(const Case& input, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start) {
  return run_scenarios(Model(input.fleet, options.threads), timeline_of(input.schedule), scenarios, options, start,
                       lone_process());
}

}  // namespace switchfleet
