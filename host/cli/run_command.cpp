// run, demo and simulate: a whole schedule.
#include <utility>

#include "host/cli/commands.hpp"
#include "host/cli/day_run.hpp"
#include "host/cli/progress.hpp"
#include "host/io/case/result_tables.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/series.hpp"
#include "host/live/live_state.hpp"
#include "host/model/generate.hpp"
#include "host/scenario/scenario_set.hpp"
#include "host/simulate/advice.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Under MPI, each rank loads the whole case for its share of the scenarios.
Scenarios scenarios_of(const Session& session, const DayRequest& day) {
  const Arguments& args = session.args;
  ProgressBar bar("scenarios", 1);
  ScenarioOptions errors = args.scenarios;
  if (session.ranks.index() == 0) errors.progress = [&](size_t done, size_t all) { bar.show(done, all); };
  const std::optional<State> start = day.start != nullptr ? std::optional(day.start->state) : std::nullopt;
  if (session.ranks.count() == 1)
    return run_scenarios(day.model, day.schedule, errors, args.options, start, session.ranks);
  const TimedCase whole = session.load_quietly();
  return run_scenarios(Model(whole.fleet, args.options.threads), whole.schedule, errors, args.options, start,
                       session.ranks);
}

/// The other methods on the same day.
std::vector<MethodTotals> compare(Session& session, const DayRequest& day, size_t units, bool is_on_gpu) {
  const Options& chosen = day.options;
  std::vector<MethodTotals> rows;
  if (is_on_gpu) {
    Options options = chosen;
    options.backend = BackendKind::kCpu;
    rows.push_back(
        {"the same on the CPU", run_day({day.model, day.schedule, options}, session.ranks, session.files).totals});
  }
  for (const Method method :
       {Method::kCertified, Method::kExhaustive, Method::kOneShot, Method::kGreedy, Method::kPriorityStack}) {
    const bool is_serial =
        method == Method::kGreedy || method == Method::kPriorityStack || method == Method::kExhaustive;
    const bool too_large =
        is_serial && (session.ranks.count() > 1 || units > (method == Method::kExhaustive ? tuning::kExhaustiveDemoUnits
                                                                                          : tuning::kSerialDemoUnits));
    if (too_large || (method == chosen.method && (method != Method::kCertified || chosen.horizon == 1))) continue;
    Options options = chosen;
    options.method = method;
    if (chosen.method == Method::kCertified) options.horizon = 1;
    rows.push_back({method == chosen.method ? "certified, horizon 1" : std::string(name(method)),
                    run_day({day.model, day.schedule, options}, session.ranks, session.files).totals});
  }
  rows.push_back({"thermostat", run_baseline(day, session.ranks).totals});
  return rows;
}

/// The units take a third of a large run's memory, and once the loop is set up only messages need them.
RunResult run_keeping_only_ids(Session& session, DayRequest day, std::unique_ptr<Model> model, Fleet& fleet) {
  std::vector<std::pair<std::string, double>> ids_and_powers;
  day.when_set_up = [&] {
    model.reset();
    ids_and_powers.reserve(fleet.units.size());
    for (Unit& unit : std::exchange(fleet.units, {})) ids_and_powers.emplace_back(std::move(unit.id), unit.power_kw);
    fleet.links = std::vector<Link>();
  };
  RunResult result = run_day(day, session.ranks, session.files);
  fleet.units.reserve(ids_and_powers.size());
  for (auto& [id, power_kw] : ids_and_powers) fleet.units.push_back({.id = std::move(id), .power_kw = power_kw});
  return result;
}

void advise(const Session& session, const DayRequest& day) {
  const Arguments& args = session.args;
  const bool is_sampled = day.simulation == nullptr && day.options.method == Method::kThermostat;
  const bool runs_thermostats = day.simulation != nullptr && day.plan == nullptr;
  warn_of_case(day.model, day.schedule, day.options, !runs_thermostats);
  if (is_sampled)
    note(args.reading,
         "--method thermostat reads each thermostat only at the start of a step; simulate switches at the true time");
  const auto cold_start = note_of_cold_start(day.model.fleet());
  if (cold_start && (is_sampled || runs_thermostats) && day.start == nullptr && args.simulation.warm_up_h == 0)
    note(args.reading, *cold_start);
  if (!runs_thermostats && std::ranges::any_of(day.schedule, [](const Step& step) { return step.offset_c != 0; }))
    warn(args.reading,
         "the schedule's offset_c shifts set-points only in simulate with no plan, so it has no effect here");
}

ExitCode whole_day(Session& session, TimedCase input, bool compared) {
  const Arguments& args = session.args;
  const bool simulates = args.command == Command::kSimulate;
  const bool replays = !args.plan.empty();
  const bool is_demo = args.command == Command::kDemo && session.ranks.count() == 1;
  Options options = session.options_for(input.fleet);
  auto model = std::make_unique<Model>(input.fleet, options.threads);
  const std::optional<std::string> no_gpu = is_demo ? prefer_gpu(*model, options) : std::nullopt;
  if (session.ranks.count() > 1 && !(args.state.empty() && args.state_out.empty()))
    throw InputError(fmt::format("{} cannot be distributed over MPI ranks; run it in one process",
                                 args.state.empty() ? "--state-out" : "--state"));
  std::optional<Snapshot> start;
  if (!args.state.empty()) start = start_from_file(args.state, *model, input.schedule, args.reading);
  const Plan plan = replays ? read_plan({args.plan, args.reading}, input, args.reading) : Plan{};

  DayRequest day{*model, input.schedule, options, args.out, replays ? &plan : nullptr, start ? &*start : nullptr};
  day.trace = args.trace;
  if (simulates) day.simulation = &args.simulation;
  Snapshot end;
  if (!args.state_out.empty()) day.end = &end.state;
  advise(session, day);
  std::optional<Scenarios> spread;
  if (args.scenarios.count != 0) day.scenarios = &spread.emplace(scenarios_of(session, day));
  RunResult result =
      args.out.empty() && args.state_out.empty() && !compared && !options.day_bound && (!simulates || replays)
          ? run_keeping_only_ids(session, day, std::move(model), input.fleet)
          : run_day(day, session.ranks, session.files);
  if (no_gpu) result.setup.backend_reason = *no_gpu;
  if (day.end != nullptr) {
    end.start_c = end.state.temp_c;
    write_state(end, input.fleet, session.files.add(args.state_out));
  }
  RunSummary summary = session.summary_of(input, result, simulates);
  summary.scenarios = day.scenarios;
  if (is_demo && result.setup.backend != "cpu") summary.gpu_pays_from = least_nodes_for_gpu(options);
  if (compared) summary.comparison = compare(session, day, summary.units, result.setup.backend != "cpu");
  gather_missed_units(session.ranks, result, input.fleet);
  return session.conclude(session.printer->run(summary), result);
}

}  // namespace

ExitCode run_command(Session& session) { return whole_day(session, session.load(), false); }

ExitCode demo_command(Session& session) {
  const Arguments& args = session.args;
  Case made = generate_share(args.kind, args.units, args.seed, session.ranks);
  TimedCase input{std::move(made.fleet), timeline_of(made.schedule)};
  const CaseFiles& files = args.files;
  if (!(files.units.empty() && files.links.empty() && files.schedule.empty() && files.rules.empty() &&
        files.limits.empty() && files.profiles.empty())) {
    throw InputError("demo makes its own tables; to change one, use generate and then run");
  }
  if (!files.weather.empty()) apply_weather({files.weather, args.reading}, files, args.reading, input.schedule);
  if (!files.prices.empty()) apply_prices({files.prices, args.reading}, files, args.reading, input.schedule);
  return whole_day(session, std::move(input), args.compare.value_or(!args.json));
}

}  // namespace switchfleet
