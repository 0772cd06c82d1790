#include "host/cli/day_run.hpp"

#include "host/cli/progress.hpp"
#include "host/io/case/result_tables.hpp"
#include "host/offer/day_bound.hpp"
#include "host/population/population.hpp"
#include "host/report/report.hpp"

namespace switchfleet {
namespace {

bool runs_thermostats(const DayRequest& request) { return request.simulation != nullptr && request.plan == nullptr; }

RunResult run_with(const DayRequest& request, Ranks& ranks, RunHooks hooks) {
  const Options& options = request.options;
  const bool decides = request.plan == nullptr && request.simulation == nullptr;
  const ChosenBackend backend = choose_backend(request.model, options, {hooks.steps, decides}, ranks);
  ProgressBar bar(decides                   ? std::string(name(options.method))
                  : request.plan != nullptr ? "replaying"
                                            : "thermostats",
                  hooks.steps);
  hooks.goes_on = [&](size_t index, const StepResult& /*result*/) {
    if (ranks.index() == 0) bar.show(index + 1);
    return true;
  };
  Ledger ledger(request.model, ranks);
  hooks.ledger = &ledger;
  const State* start = request.start != nullptr ? &request.start->state : nullptr;
  const auto run_on = [&](auto& holder, const auto& run_all) {
    if (request.when_set_up) request.when_set_up();
    RunResult result = run_all();
    if (request.end != nullptr) *request.end = holder.state();
    return result;
  };
  if (runs_thermostats(request)) {
    Population population(request.model, request.schedule, options, *request.simulation, backend, start, ranks);
    return run_on(population, [&] { return population.run(request.schedule, hooks); });
  }
  if (request.plan != nullptr) {
    ResidentSimulator simulator(request.model, options, backend, ranks);
    const SimulationOptions simulation = request.simulation != nullptr ? *request.simulation : SimulationOptions{};
    if (const auto first = state_before_plan(request.model, request.schedule, options, simulation, backend, start))
      simulator.set_state(*first);
    return run_on(simulator, [&] { return replay(simulator, request.schedule, *request.plan, hooks); });
  }
  Loop loop(request.model, options, backend, ranks);
  if (start != nullptr) {
    loop.planner().load(request.start->plan);
    loop.simulator().set_state(*start);
  }
  return run_on(loop.simulator(),
                [&] { return run_and_bound(loop, request.model, request.schedule, options, backend, hooks); });
}

}  // namespace

RunResult run_baseline(const DayRequest& request, Ranks& ranks) {
  Options quiet = request.options;
  quiet.warn = nullptr;
  const SimulationOptions simulation = request.simulation != nullptr ? *request.simulation : SimulationOptions{};
  return run_with({.model = request.model,
                   .schedule = request.schedule,
                   .options = quiet,
                   .start = request.start,
                   .simulation = &simulation},
                  ranks, {.steps = request.plan != nullptr ? request.plan->size() : request.schedule.size()});
}

RunResult run_day(const DayRequest& request, Ranks& ranks, OutputFiles& files) {
  RunHooks hooks{.steps = request.plan != nullptr ? request.plan->size() : request.schedule.size()};
  if (request.out.empty()) return run_with(request, ranks, hooks);

  const CaseView input(request.model.fleet(), request.schedule);
  const std::filesystem::path folder = request.out;
  const bool alone = ranks.count() == 1;
  const StepObserver trace = trace_writer(
      input,
      {request.trace, folder, alone ? "" : fmt::format("-{}", ranks.index()), hooks.steps, request.options.threads},
      files);
  RunDigest digest(input, hooks.steps, ranks, request.options.threads, !runs_thermostats(request));
  const StepObserver groups =
      alone && !input.fleet.groups.empty() ? groups_writer(input, files.add(folder / "groups.csv")) : StepObserver{};
  hooks.observes_nodes = request.trace != TraceFormat::kNone;
  hooks.observer = [&](const StepRecord& record) {
    trace(record);
    if (groups) groups(record);
    digest.add(record);
  };
  RunResult day = run_with(request, ranks, hooks);
  if (request.decided != nullptr) day = *request.decided;
  if (ranks.index() == 0) write_steps(day.steps, input.schedule, files.add(folder / "steps.csv"));
  digest.close();
  if (request.report) {
    files.add(folder / "report.html").print("{}", request.report(digest));
    return day;
  }

  RunResult result = day;
  const std::optional<RunResult> baseline =
      runs_thermostats(request) ? std::nullopt : std::optional(run_baseline(request, ranks));
  const std::string_view method = runs_thermostats(request) ? "thermostats"
                                  : request.plan != nullptr && request.decided == nullptr
                                      ? "a given plan"
                                      : name(request.options.method);
  std::optional<Fleet> named;  // With the other ranks' units that have missed.
  if (!alone && result.totals.missed_steps != 0) gather_missed_units(ranks, result, named.emplace(input.fleet));
  if (ranks.index() == 0)
    files.add(folder / "report.html")
        .print("{}", report_html(digest, result, baseline ? *baseline : result, method, named ? *named : input.fleet,
                                 request.scenarios));
  return day;
}

void gather_missed_units(Ranks& ranks, RunResult& result, Fleet& fleet) {
  constexpr size_t kMostFromEachRank = 1000;
  if (ranks.count() == 1) return;
  for (StepResult& step : result.steps) {
    for (Miss& miss : step.missed) {
      std::vector<std::string> ids;
      for (size_t i = 0; ranks.index() != 0 && i != std::min(miss.units.size(), kMostFromEachRank); ++i)
        ids.push_back(fleet.units[miss.units[i]].id);
      ranks.join_texts(ids);
      for (const std::string& id : ids) {
        miss.units.push_back(static_cast<std::uint32_t>(fleet.units.size()));
        fleet.units.push_back({id});
      }
    }
  }
}

}  // namespace switchfleet
