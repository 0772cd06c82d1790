#include "host/scenario/scenario_set.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "host/model/validate.hpp"
#include "host/scenario/scenario_fields.hpp"
#include "host/support/parallel.hpp"
#include "host/support/statistics.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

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

ScenarioSet::ScenarioSet(FleetSample sample, const ScenarioOptions& errors, Options options)
    : sample_(without_lags(std::move(sample))),
      plants_(sample_, errors),
      options_(std::move(options)),
      poll_(std::exchange(options_.poll, nullptr)),
      threads_(thread_count(options_.threads)) {
  const auto says_nothing = [](const Unit& unit) {
    return is_switched(unit) && std::isnan(unit.wander_sd_k) && std::isnan(unit.bias_sd_k_per_h);
  };
  if (const auto count = std::ranges::count_if(sample_.input.fleet.units, says_nothing); count != 0 && options_.warn) {
    options_.warn(
        fmt::format("{} of the {} units in the scenarios have no wander_sd_k or bias_sd_k_per_h, so their plants "
                    "follow the model exactly; give those, as fit does",
                    count, units()));
  }
  const size_t steps = sample_.input.schedule.size() * errors.count;
  if (const ChosenBackend chosen = choose_backend(model_, options_, {steps}); chosen.backend->counts()) {
    gpu_ = chosen.backend;
    threads_ = 1;
  }
  options_.threads = 1;
  options_.warn = nullptr;
  options_.verbose = false;
  options_.at.clear();
}

size_t ScenarioSet::units() const { return std::ranges::count_if(sample_.input.fleet.units, is_switched); }

Scenario ScenarioSet::run(int scenario, Steps schedule, std::optional<Trial> trial) const {
  const SharedErrors shared = plants_.shared_errors(scenario);
  const ChosenBackend backend{gpu_ ? gpu_ : make_cpu_backend(1), ""};
  RandomPlant plant(plants_, shared, options_, backend);
  Loop loop(model_, options_, backend, lone_process(), estimator_);
  loop.simulator().set_state(sample_.start);
  const Trial counted = trial.value_or(Trial{0, schedule.size()});
  Scenario day{shared.forecast_error_c};
  const auto goes_on = [&](size_t k, const StepResult& result) {
    if (poll_ && omp_get_thread_num() == 0) poll_();
    add_step(result, k >= counted.first && (plant.ends_a_period() || k + 1 == counted.end), day);
    return !trial || day.band_missed_steps == 0;
  };
  switchfleet::run(loop, schedule, {.goes_on = goes_on, .steps = counted.end}, &plant);
  for (double* figure : {&day.energy_kwh, &day.cost, &day.peak_kw, &day.missed_kw}) *figure /= sample_.power_share;
  for (double& kw : day.power_kw) kw /= sample_.power_share;
  for (double* figure : {&day.penalty, &day.starts}) *figure /= sample_.unit_share;
  return day;
}

void ScenarioSet::for_each(std::span<const int> scenarios, const std::function<bool(int)>& work) const {
  std::atomic<bool> stopped = false;
  in_pieces(scenarios.size(), 1, threads_, [&](Piece piece) {
    if (!stopped && !work(scenarios[piece.first])) stopped = true;
  });
}

Scenarios run_scenarios(const Model& model, Steps schedule, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start, Ranks& ranks) {
  validate(scenarios);
  const CaseView input(model.fleet(), schedule);
  const std::vector<ProfileFacts> profiles = profile_facts(input.fleet);
  for (const Step& step : schedule) validate(step, input.fleet.rules.size(), profiles);
  if (start) validate(*start, model.nodes());
  ScenarioOptions errors = scenarios;
  if (errors.count == 0) errors.count = kUsualScenarios;
  const ScenarioSet set(sample_of(input, start ? *start : initial_state(input.fleet), errors.most_units), errors,
                        options);
  std::vector<int> own;
  for (int scenario = ranks.index(); scenario < errors.count; scenario += ranks.count()) own.push_back(scenario);
  Scenarios found{std::vector(errors.count, Scenario{.power_kw = std::vector<double>(input.schedule.size())}),
                  set.units()};
  std::atomic<size_t> done = 0;
  set.for_each(own, [&](int scenario) {
    found.days[scenario] = set.run(scenario, set.sample().input.schedule);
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
