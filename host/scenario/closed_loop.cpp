#include "host/scenario/closed_loop.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "host/model/statistics.hpp"
#include "host/model/validate.hpp"
#include "host/scenario/scenario_fields.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr int kMostScenarios = 10'000;

const ScenarioOptions& validated(const ScenarioOptions& errors) {
  const auto require = [](bool holds, std::string_view name, double value, std::string_view rule) {
    if (!holds) throw InputError(fmt::format("{} is {}, but it must be {}", name, value, rule));
  };
  require(errors.count >= 1 && errors.count <= kMostScenarios, "scenarios", errors.count, "from 1 to 10000");
  require(errors.forecast_sd_c >= 0 && errors.forecast_sd_c <= 20, "forecast-sd", errors.forecast_sd_c, "from 0 to 20");
  require(errors.opt_outs_per_day >= 0 && errors.opt_outs_per_day <= 24, "opt-outs", errors.opt_outs_per_day,
          "from 0 to 24");
  require(errors.lost_command_share >= 0 && errors.lost_command_share <= 1, "lost-commands", errors.lost_command_share,
          "from 0 to 1");
  require(errors.most_units >= 2, "most-units", static_cast<double>(errors.most_units), "2 or more");
  return errors;
}

/// The estimator undoes a sensor's lag exactly, so neither side needs one.
FleetSample without_lags(FleetSample sample) {
  for (Unit& unit : sample.input.fleet.units) unit.lag_min = 0;
  for (NodeEstimate& node : sample.start.estimate.nodes) node.lag_k = 0;
  return sample;
}

void add_step(const StepResult& step, bool judges_power, Scenario& day) {
  day.penalty += step.penalty;
  day.energy_kwh += step.energy_kwh;
  day.cost += step.cost;
  day.peak_kw = std::max(day.peak_kw, step.power_kw);
  day.starts += static_cast<double>(step.starts);
  day.power_kw.push_back(step.power_kw);
  bool has_missed = false;
  for (const Miss& miss : step.missed) {
    if (miss.kind == Miss::Kind::kBand && !judges_power) continue;
    has_missed = true;
    if (miss.kind == Miss::Kind::kLimitLow || miss.kind == Miss::Kind::kLimitHigh)
      day.past_limit_c = std::max(day.past_limit_c, miss.amount);
    if (miss.kind != Miss::Kind::kBand) continue;
    ++day.band_missed_steps;
    day.missed_kw = std::max(day.missed_kw, miss.amount);
  }
  day.missed_steps += has_missed ? 1 : 0;
}

Percentiles percentiles_of(const std::vector<double>& values) {
  return {quantile(values, 0.05), quantile(values, 0.5), quantile(values, 0.95)};
}

}  // namespace

ClosedLoop::ClosedLoop(FleetSample sample, const ScenarioOptions& errors, Options options)
    : sample_(without_lags(std::move(sample))),
      plants_(sample_, validated(errors)),
      estimator_(sample_.input.fleet),
      options_(std::move(options)),
      poll_(std::exchange(options_.poll, nullptr)),
      threads_(options_.threads > 0 ? options_.threads : omp_get_max_threads()) {
  const auto says_nothing = [](const Unit& unit) {
    return is_switched(unit) && std::isnan(unit.wander_sd_k) && std::isnan(unit.bias_sd_k_per_h);
  };
  if (const auto count = std::ranges::count_if(sample_.input.fleet.units, says_nothing); count != 0 && options_.warn) {
    options_.warn(
        fmt::format("{} of the {} units in the scenarios have no wander_sd_k or bias_sd_k_per_h, so their plants "
                    "follow the model exactly; give those, as fit does",
                    count, units()));
  }
  validate(options_);
  const size_t steps = sample_.input.schedule.size() * errors.count;
  if (const ChosenBackend chosen = choose_backend(sample_.input.fleet, options_, lone_process(), steps);
      chosen.backend->counts()) {
    gpu_ = chosen.backend;
    threads_ = 1;
  }
  options_.threads = 1;
  options_.warn = nullptr;
  options_.verbose = false;
  options_.at.clear();
}

size_t ClosedLoop::units() const { return std::ranges::count_if(sample_.input.fleet.units, is_switched); }

Scenario ClosedLoop::run(int scenario, std::span<const Step> schedule, std::optional<Trial> trial) const {
  const Luck luck = plants_.luck(scenario);
  Options simulating = options_;
  simulating.method = Method::kThermostat;  // It needs the least set-up.
  const ChosenBackend backend{gpu_ ? gpu_ : make_cpu_backend(1), ""};
  Plant plant(plants_, luck, simulating, backend);
  const auto dispatcher = std::make_unique<Engine>(sample_.input.fleet, options_, lone_process(), backend);
  dispatcher->edit_state().set(sample_.start);
  Scenario day{luck.forecast_error_c};
  for (size_t k = 0; k != (trial ? trial->end : schedule.size()) && !(trial && day.band_missed_steps != 0); ++k) {
    if (poll_ && omp_get_thread_num() == 0) poll_();
    if (k != 0) {
      State state = dispatcher->state().get();
      estimator_.observe(plant.readings(), schedule.subspan(k), state);
      state.metering.is_measured = 1;
      dispatcher->edit_state().set(state);
    }
    dispatcher->decide(schedule.subspan(k));
    const StepResult result = plant.take(schedule[k], dispatcher->on());
    dispatcher->advance();
    add_step(
        result,
        (plant.ends_a_period() || k + 1 == (trial ? trial->end : schedule.size())) && (!trial || k >= trial->first),
        day);
  }
  for (double* figure : {&day.energy_kwh, &day.cost, &day.peak_kw, &day.missed_kw}) *figure /= sample_.power_share;
  for (double& kw : day.power_kw) kw /= sample_.power_share;
  for (double* figure : {&day.penalty, &day.starts}) *figure /= sample_.unit_share;
  return day;
}

void ClosedLoop::for_each(std::span<const int> scenarios, const std::function<bool(int)>& work) const {
  std::atomic<bool> stopped = false;
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threads_)
  for (const int scenario : scenarios) {
    try {
      if (!stopped && !work(scenario)) stopped = true;
    } catch (...) {
      stopped = true;
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

Scenarios run_scenarios(const Case& input, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start, Ranks& ranks) {
  {
    // An engine checks the steps and the state, which the sample then trusts.
    const std::unique_ptr<Engine> engine =
        make_engine(input.fleet, {.method = Method::kThermostat, .backend = BackendKind::kCpu});
    if (start) engine->edit_state().set(*start);
    for (const Step& step : input.schedule) engine->solver().check(step);
  }
  ScenarioOptions errors = scenarios;
  if (errors.count == 0) errors.count = kUsualScenarios;
  const ClosedLoop loop(sample_of(input, start ? *start : initial_state(input.fleet), errors.most_units), errors,
                        options);
  std::vector<int> own;
  for (int scenario = ranks.index(); scenario < errors.count; scenario += ranks.count()) own.push_back(scenario);
  Scenarios found{std::vector(errors.count, Scenario{.power_kw = std::vector<double>(input.schedule.size())}),
                  loop.units()};
  std::atomic<size_t> done = 0;
  loop.for_each(own, [&](int scenario) {
    found.days[scenario] = loop.run(scenario, loop.sample().input.schedule);
    ++done;
    if (errors.progress && omp_get_thread_num() == 0) errors.progress(done, own.size());
    return true;
  });
  // The other ranks hold zeros for each scenario, so the sums are exact.
  for (Scenario& day : found.days) {
    for (const ScenarioField& field : kScenarioFields) ranks.add_up({&(day.*field.member), 1});
    ranks.add_up(day.power_kw);
  }
  return found;
}

Scenarios run_scenarios(const Case& input, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start) {
  return run_scenarios(input, scenarios, options, start, lone_process());
}

Percentiles Scenarios::spread(double Scenario::*figure) const {
  std::vector<double> values;
  for (const Scenario& day : days) values.push_back(day.*figure);
  return percentiles_of(values);
}

Percentiles Scenarios::power_spread(size_t step) const {
  std::vector<double> values;
  for (const Scenario& day : days) values.push_back(day.power_kw.at(step));
  return percentiles_of(values);
}

double Scenarios::kept_share() const {
  return static_cast<double>(std::ranges::count(days, 0, &Scenario::band_missed_steps)) /
         static_cast<double>(days.size());
}

}  // namespace switchfleet
