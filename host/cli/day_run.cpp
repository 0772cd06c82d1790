#include "host/cli/day_run.hpp"

#include "host/cli/progress.hpp"
#include "host/io/case/result_tables.hpp"
#include "host/report/report.hpp"

namespace switchfleet {
namespace {

RunResult run_with(const DayRequest& request, const Options& options, const Plan* plan, Ranks& ranks, RunHooks hooks) {
  ChosenBackend backend = choose_backend(request.model, options, {hooks.steps, plan == nullptr}, ranks);
  ProgressBar bar(plan != nullptr ? "replaying" : std::string(name(options.method)), hooks.steps);
  hooks.goes_on = [&](size_t index, const StepResult& /*result*/) {
    if (ranks.index() == 0) bar.show(index + 1);
    return true;
  };
  const auto prepare = [&](Simulator& simulator) {
    if (request.start != nullptr) simulator.set_state(request.start->state);
    if (request.when_set_up) request.when_set_up();
  };
  if (plan != nullptr) {
    Simulator simulator(request.model, options, std::move(backend), ranks);
    prepare(simulator);
    return replay(simulator, request.schedule, *plan, hooks);
  }
  Loop loop(request.model, options, std::move(backend), ranks);
  if (request.start != nullptr) loop.planner().load(request.start->plan);
  prepare(loop.simulator());
  return run(loop, request.schedule, hooks);
}

}  // namespace

RunResult run_day(const DayRequest& request, Ranks& ranks, OutputFiles& files) {
  RunHooks hooks{.steps = request.plan != nullptr ? request.plan->size() : request.schedule.size()};
  if (request.out.empty()) return run_with(request, request.options, request.plan, ranks, hooks);

  const CaseView input(request.model.fleet(), request.schedule);
  const std::filesystem::path folder = request.out;
  const bool alone = ranks.count() == 1;
  const StepObserver trace = trace_writer(
      input,
      {request.trace, folder, alone ? "" : fmt::format("-{}", ranks.index()), hooks.steps, request.options.threads},
      files);
  RunDigest digest(input, hooks.steps, ranks, request.options.threads);
  hooks.observer = [&](const StepRecord& record) {
    trace(record);
    digest.add(record);
  };
  RunResult day = run_with(request, request.options, request.plan, ranks, hooks);
  if (request.decided != nullptr) day = *request.decided;
  if (ranks.index() == 0) write_steps(day.steps, input.schedule, files.add(folder / "steps.csv"));
  digest.close();
  if (request.report) {
    files.add(folder / "report.html").print("{}", request.report(digest));
    return day;
  }

  Options undispatched = request.options;
  undispatched.method = Method::kThermostat;
  const bool is_same = request.options.method == Method::kThermostat && request.plan == nullptr;
  const RunResult thermostat = is_same ? day : run_with(request, undispatched, nullptr, ranks, {.steps = hooks.steps});
  const std::string_view method =
      request.plan != nullptr && request.decided == nullptr ? "a given plan" : name(request.options.method);
  RunResult result = day;
  std::optional<Fleet> named;  // With the other ranks' units that have missed.
  if (!alone && result.totals.missed_steps != 0) gather_missed_units(ranks, result, named.emplace(input.fleet));
  if (ranks.index() == 0)
    files.add(folder / "report.html")
        .print("{}", report_html(digest, result, thermostat, method, named ? *named : input.fleet, request.scenarios));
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
