#include "host/cli/commands.hpp"

#include <algorithm>

#include "host/cli/day_run.hpp"
#include "host/cli/printer.hpp"
#include "host/cli/progress.hpp"
#include "host/io/case/case_files.hpp"
#include "host/io/case/id_index.hpp"
#include "host/io/case/result_tables.hpp"
#include "host/io/case/schedule_table.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/series.hpp"
#include "host/live/live_state.hpp"
#include "host/model/generate.hpp"
#include "host/model/validate.hpp"
#include "host/report/report.hpp"
#include "host/scenario/closed_loop.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// The demo's table leaves out methods that would take much longer than the day itself.
constexpr size_t kExhaustiveDemoUnits = 20;
constexpr size_t kSerialDemoUnits = 100'000;
constexpr int kCurvePoints = 4;

class Commands {
 public:
  Commands(const Arguments& args, Ranks& ranks, const Deliver& deliver)
      : args_(args), ranks_(ranks), deliver_(deliver), printer_(args.json ? json_printer() : text_printer()) {}

  ExitCode demo() {
    input_ = generate_share(args_.kind, args_.units, args_.seed, ranks_);
    const CaseFiles& files = args_.files;
    if (!(files.units.empty() && files.links.empty() && files.schedule.empty() && files.rules.empty() &&
          files.limits.empty() && files.profiles.empty())) {
      throw InputError("demo makes its own tables; to change one, use generate and then run");
    }
    if (!files.weather.empty()) apply_weather({files.weather, args_.reading}, files, args_.reading, input_.schedule);
    if (!files.prices.empty()) apply_prices({files.prices, args_.reading}, files, args_.reading, input_.schedule);
    return whole_day(false, args_.compare.value_or(!args_.json));
  }

  [[nodiscard]] ExitCode generate() const {
    const Case made = switchfleet::generate(args_.kind, args_.units, args_.seed);
    save_case(made, args_.out);
    return answer(printer_->written(made, args_.out));
  }

  ExitCode run() {
    load();
    return whole_day(false, false);
  }

  ExitCode simulate() {
    load();
    return whole_day(true, false);
  }

  ExitCode step() {
    if (std::error_code error;
        args_.state.empty() && std::filesystem::file_size(args_.state_out, error) != 0 && !error) {
      warn(args_.reading, fmt::format("{}: is replaced, and its timers with it, as a call with no --state starts from "
                                      "units.csv; to go on from it, give it to --state too",
                                      args_.state_out));
    }
    if (!args_.at.empty()) input_ = load_case(args_.files, quietly());
    const Options options = options_for();
    Controller controller(args_.files, options, args_.state_out, args_.reading);
    ExitCode code = kDone;
    const auto deliver = [&](const LiveResult& live) {
      RunResult result{{live.result}, totals_of({&live.result, 1}), live.setup};
      input_ = {controller.fleet(), {live.step}};
      if (!args_.out.empty()) {
        Plan ran{live.on};
        run_day({.input = input_,
                 .options = options,
                 .out = args_.out,
                 .plan = &ran,
                 .prepare = [&](Engine& engine) { engine.edit_state().set(live.start); },
                 .decided = &result},
                ranks_, files_);
      }
      RunSummary summary = summary_of(result, false);
      if (options.horizon == kUsualHorizon) summary.horizon = live.horizon;
      code = conclude(printer_->step(summary, live), result);
    };
    controller.step({.time = args_.time,
                     .readings = {.site_kw = args_.site_kw},
                     .readings_file = args_.state,
                     .starts_afresh = args_.state.empty(),
                     .deliver = deliver});
    return code;
  }

  ExitCode offer() {
    if (std::error_code error; std::filesystem::equivalent(args_.out, args_.files.folder, error))
      throw InputError("--out is the case's own folder, whose schedule.csv would be replaced; give another");
    load();
    Options options = options_for();
    const std::function<void(Engine&)> prepare = start();
    OfferRequest request = window_of(input_.schedule, args_.from, args_.to, args_.reading);
    request.direction = args_.direction;
    request.confidence = args_.confidence;
    request.scenarios = args_.scenarios;
    request.curve_points = args_.out.empty() ? 0 : kCurvePoints;
    Options replaying = options;
    replaying.method = Method::kThermostat;  // It needs the least set-up.
    request.start = state_from(prepare);
    Offer found;
    {
      ProgressBar bar("", 1);
      request.progress = [&](std::string_view work, size_t done, size_t all) { bar.show(work, done, all); };
      found = switchfleet::offer(input_, request, options);
    }
    for (size_t k = request.first_step; k != request.end_step; ++k) {
      input_.schedule[k].min_kw =
          request.direction == Direction::kUp ? found.level_kw + input_.schedule[k].other_kw : -kInfinity;
      input_.schedule[k].max_kw =
          request.direction == Direction::kDown ? found.level_kw + input_.schedule[k].other_kw : kInfinity;
    }
    if (!args_.out.empty()) {
      DayRequest day{input_, replaying, args_.out, &found.plan};
      if (request.start) day.prepare = [&](Engine& engine) { engine.edit_state().set(*request.start); };
      day.report = [&](const RunDigest& digest) { return offer_html(digest, found, request); };
      run_day(day, ranks_, files_);
      write_schedule(input_.schedule, files_.add(std::filesystem::path(args_.out) / "schedule.csv"));
    }
    found.replay.setup.units_without_band = 0;
    return conclude(printer_->offer(summary_of(found.replay, true), request, found), found.replay);
  }

  ExitCode derivative() {
    load();
    Options options = options_for();
    options.method = Method::kThermostat;
    std::vector<double> at(input_.fleet.units.size());
    for (const std::uint32_t unit : options.at) at[unit] = 1;
    const std::unique_ptr<Engine> engine = make_engine(input_.fleet, options, lone_process(), 1);
    const Derivatives found = engine->derivatives(input_.schedule[0], at);
    return answer(printer_->derivatives(input_.fleet, found, engine->setup()));
  }

  ExitCode fit() {
    LogFormat format = args_.log_format;
    const CaseFiles& files = args_.files;
    format.weather = files.weather;
    format.weather_format = {files.weather_column, files.weather_time_column, files.weather_timezone,
                             files.weather_unit, files.weather_where};
    FleetFit found;
    {
      ProgressBar bar("fitting", 1);
      found = fit_logs(
          args_.log, format, args_.reading,
          {args_.nodes,
           {},
           args_.options.threads,
           [&](size_t done, size_t units) { bar.show(done, units); },
           args_.fit_mode,
           args_.neighbours.empty() ? FitOptions{}.neighbours : load_neighbours(args_.neighbours, args_.reading)});
    }
    if (!found.summary.empty()) warn(args_.reading, found.summary);
    if (!args_.out.empty()) {
      const auto unmetered =
          std::ranges::count_if(found.fits, [](const Fit& unit) { return std::isnan(unit.power_kw); });
      if (!args_.power_kw && unmetered != 0) {
        warn(args_.reading,
             fmt::format("the log shows no power for {} of {} units, so units.csv has 1 kW for each of those; edit it, "
                         "log power_kw, or give --power-kw",
                         unmetered, found.fits.size()));
      }
      save_fits(found.fits, args_.out, args_.power_kw.value_or(kNotGiven), args_.reading);
    }
    return answer(printer_->fits(found));
  }

  [[nodiscard]] ExitCode selftest() const {
    const std::vector<BackendReport> reports = switchfleet::selftest(args_.options.backend, args_.options.threads);
    const bool passed = std::ranges::all_of(reports, [&](const BackendReport& report) {
      return report.checks.empty() ? args_.options.backend != BackendKind::kCuda
                                   : std::ranges::all_of(report.checks, &SelfCheck::passed);
    });
    return answer(printer_->selftest(reports), passed ? kDone : kMachineFailed);
  }

 private:
  [[nodiscard]] ExitCode answer(const std::string& text, ExitCode code = kDone) const {
    deliver_(text);
    return code;
  }

  void load() { input_ = load_share(args_.files, args_.reading, ranks_); }

  /// Empty without --state.
  std::function<void(Engine&)> start() {
    return args_.state.empty() ? nullptr : start_from_file(args_.state, input_, args_.reading);
  }

  [[nodiscard]] std::optional<State> state_from(const std::function<void(Engine&)>& prepare) const {
    if (!prepare) return {};
    const std::unique_ptr<Engine> engine =
        make_engine(input_.fleet, {.method = Method::kThermostat, .backend = BackendKind::kCpu});
    prepare(*engine);
    return engine->state().get();
  }

  /// Under MPI, each rank loads the whole case for its share of the scenarios.
  [[nodiscard]] Scenarios scenarios(const std::optional<State>& start) const {
    ProgressBar bar("scenarios", 1);
    ScenarioOptions errors = args_.scenarios;
    if (ranks_.index() == 0) errors.progress = [&](size_t done, size_t all) { bar.show(done, all); };
    if (ranks_.count() == 1) return run_scenarios(input_, errors, args_.options, start, ranks_);
    return run_scenarios(load_case(args_.files, quietly()), errors, args_.options, start, ranks_);
  }

  /// For files that are read twice.
  [[nodiscard]] ReadOptions quietly() const {
    ReadOptions reading = args_.reading;
    reading.warn = reading.note = nullptr;
    return reading;
  }

  [[nodiscard]] Options options_for() const {
    Options options = args_.options;
    if (args_.at.empty()) return options;
    if (ranks_.count() > 1) throw InputError("--at cannot be distributed over MPI ranks; run it in one process");
    const IdIndex ids(input_.fleet.units);
    for (const std::string& id : args_.at) {
      if (trim(id).empty()) continue;
      const std::optional<std::uint32_t> unit = ids.find(trim(id));
      if (!unit || !is_switched(input_.fleet.units[*unit]))
        throw InputError(fmt::format("--at: no switched unit has the id '{}'; correct it", excerpt(id)));
      options.at.push_back(*unit);
    }
    return options;
  }

  [[nodiscard]] RunSummary summary_of(const RunResult& result, bool replayed) const {
    const Options& options = args_.options;
    const double units = ranks_.total(static_cast<double>(std::ranges::count_if(input_.fleet.units, is_switched)));
    return {input_,
            result,
            replayed ? "plan" : std::string(name(options.method)),
            replayed || options.method != Method::kCertified ? 1
            : options.horizon != kUsualHorizon               ? options.horizon
                                               : static_cast<int>(steps_in_sight(input_.schedule, options)),
            static_cast<size_t>(units),
            ranks_.count()};
  }

  std::vector<MethodTotals> compare(const Options& chosen, size_t units, bool is_on_gpu) {
    std::vector<MethodTotals> rows;
    if (is_on_gpu) {
      Options options = chosen;
      options.backend = BackendKind::kCpu;
      rows.push_back({"the same on the CPU", run_day({input_, options}, ranks_, files_).totals});
    }
    for (const Method method : {Method::kCertified, Method::kExhaustive, Method::kOneShot, Method::kGreedy,
                                Method::kPriorityStack, Method::kThermostat}) {
      const bool is_serial =
          method == Method::kGreedy || method == Method::kPriorityStack || method == Method::kExhaustive;
      const bool too_large =
          is_serial &&
          (ranks_.count() > 1 || units > (method == Method::kExhaustive ? kExhaustiveDemoUnits : kSerialDemoUnits));
      if (too_large || (method == chosen.method && (method != Method::kCertified || chosen.horizon == 1))) continue;
      Options options = chosen;
      options.method = method;
      if (chosen.method == Method::kCertified) options.horizon = 1;
      rows.push_back({method == chosen.method ? "certified, horizon 1" : std::string(name(method)),
                      run_day({input_, options}, ranks_, files_).totals});
    }
    return rows;
  }

  /// The units take a third of a large run's memory, and once the engine is set up only messages need them.
  RunResult run_keeping_only_ids(DayRequest day) {
    std::vector<std::pair<std::string, double>> ids_and_powers;
    day.when_set_up = [&] {
      ids_and_powers.reserve(input_.fleet.units.size());
      for (Unit& unit : std::exchange(input_.fleet.units, {}))
        ids_and_powers.emplace_back(std::move(unit.id), unit.power_kw);
      input_.fleet.links = std::vector<Link>();
    };
    RunResult result = run_day(day, ranks_, files_);
    input_.fleet.units.reserve(ids_and_powers.size());
    for (auto& [id, power_kw] : ids_and_powers)
      input_.fleet.units.push_back({.id = std::move(id), .power_kw = power_kw});
    return result;
  }

  ExitCode whole_day(bool replays, bool compared) {
    Options options = options_for();
    if (replays) options.method = Method::kThermostat;  // It needs the least set-up.
    const bool is_demo = args_.command == Command::kDemo && ranks_.count() == 1;
    const std::optional<std::string> no_gpu = is_demo ? prefer_gpu(input_.fleet, options) : std::nullopt;
    if (ranks_.count() > 1 && !args_.state.empty())
      throw InputError("--state cannot be distributed over MPI ranks; run it in one process");
    const std::function<void(Engine&)> prepare = start();
    const Plan plan = replays ? read_plan({args_.plan, args_.reading}, input_, args_.reading) : Plan{};

    DayRequest day{input_, options, args_.out, replays ? &plan : nullptr, prepare};
    day.trace = args_.trace;
    std::optional<Scenarios> spread;
    if (args_.scenarios.count != 0) {
      const std::optional<State> state = state_from(prepare);
      if (state) day.prepare = [state](Engine& engine) { engine.edit_state().set(*state); };
      day.scenarios = &spread.emplace(scenarios(state));
    }
    RunResult result = args_.out.empty() && !compared ? run_keeping_only_ids(day) : run_day(day, ranks_, files_);
    if (no_gpu) result.setup.backend_reason = *no_gpu;
    RunSummary summary = summary_of(result, replays);
    summary.scenarios = day.scenarios;
    if (is_demo && result.setup.backend != "cpu") summary.gpu_pays_from = least_nodes_for_gpu(options);
    if (compared) summary.comparison = compare(options, summary.units, result.setup.backend != "cpu");
    gather_missed_units(ranks_, result, input_.fleet);
    return conclude(printer_->run(summary), result);
  }

  ExitCode conclude(const std::string& text, const RunResult& result) {
    if (result.totals.unconverged_steps != 0) {
      warn(args_.reading,
           fmt::format("the look-ahead's plan had not converged in {} of {} steps, so it may have steered badly there; "
                       "check for demands that conflict, or give more --time-limit",
                       result.totals.unconverged_steps, result.steps.size()));
    }
    if (args_.command != Command::kSimulate && result.setup.units_without_band != 0) {
      warn(args_.reading,
           fmt::format("{} units have no band in their cluster for this method to follow; give low_c and high_c",
                       result.setup.units_without_band));
    }
    files_.close();
    ranks_.any(false);  // No rank replaces a file until every rank has written its own.
    files_.commit();
    return answer(text, result.totals.missed_steps != 0 ? kMissed : kDone);
  }

  const Arguments& args_;
  Ranks& ranks_;
  const Deliver& deliver_;
  std::unique_ptr<Printer> printer_;
  Case input_;
  OutputFiles files_;
};

}  // namespace

ExitCode execute(const Arguments& args, Ranks& ranks, const Deliver& deliver) {
  validate(args.options);
  if (ranks.count() > 1 && args.command != Command::kDemo && args.command != Command::kRun) {
    throw InputError("only run and demo can be distributed over MPI ranks; run this command in one process");
  }
  Commands commands(args, ranks, deliver);
  switch (args.command) {
    case Command::kDemo:
      return commands.demo();
    case Command::kGenerate:
      return commands.generate();
    case Command::kRun:
      return commands.run();
    case Command::kStep:
      return commands.step();
    case Command::kSimulate:
      return commands.simulate();
    case Command::kDerivative:
      return commands.derivative();
    case Command::kOffer:
      return commands.offer();
    case Command::kFit:
      return commands.fit();
    case Command::kSelftest:
      break;
  }
  return commands.selftest();
}

}  // namespace switchfleet
