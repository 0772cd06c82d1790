#include "host/scenario/plant.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/model/bias.hpp"

namespace switchfleet {
namespace {

/// The share of a bias's variance that all units have in common. Under one sky it is mostly sun and humidity that the
/// model lacks: on GridLAB-D's houses, nine tenths. Indoors it is a busy day.
constexpr double kSharedBiasOutdoors = 0.9, kSharedBiasIndoors = 0.25;

/// The normal distribution's quantile, by bisection.
double normal_quantile(double share) {
  double low = -8, high = 8;
  while (high - low > 1e-9)
    ((1 + std::erf((low + high) / 2 / std::numbers::sqrt2)) / 2 < share ? low : high) = (low + high) / 2;
  return low;
}

/// A Latin hypercube: each of `count` scenarios draws from its own slice of the distribution.
double stratified_normal(const Draws& draws, int scenario, int count) {
  int slice = 0;
  for (int other = 0; other != count; ++other) slice += draws.with(other).state < draws.with(scenario).state ? 1 : 0;
  return normal_quantile((slice + draws.with(scenario).with(0).uniform()) / count);
}

}  // namespace

PlantModel::PlantModel(const FleetSample& sample, const ScenarioOptions& errors)
    : errors(errors),
      fleet(sample.input.fleet),
      start(sample.start),
      has_forecast(errors.forecast_sd_c > 0 && std::ranges::any_of(sample.input.schedule, [](const Step& step) {
                     return step.ambient_c.has_value();
                   })) {
  double all_variance = 0, unknown_variance = 0;
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    Unit& unit = fleet.units[i];
    const NodeEstimate known = start.estimate.nodes.empty() ? NodeEstimate{} : start.estimate.nodes[i];
    const auto given = [](double value) { return static_cast<float>(std::fmax(value, 0)); };
    const PlantNoise& own =
        noise.emplace_back(PlantNoise{given(unit.sensor_sd_k), given(unit.wander_sd_k), given(unit.bias_sd_k_per_h),
                                      given(unit.power_scatter), given(unit.leak_per_h), sample.nodes[i]});
    has_sensor.push_back(is_switched(unit) || !std::isnan(unit.sensor_sd_k) || known.has_sensor());
    // A meter that could only confirm the model is left out, as its readings would still start a margin.
    has_meter.push_back(is_switched(unit) && (own.power_scatter > 0 || !std::isnan(known.power_scatter) ||
                                              (has_forecast && (unit.power_per_k != 0 || unit.power_per_k2 != 0))));
    unit.power_kw *= known.power_scale;
    const double variance = std::pow(own.bias_sd_k_per_h, 2);
    all_variance += variance;
    unknown_variance += known.has_sensor() ? std::min(known.covariance.back(), variance) : variance;
  }
  if (all_variance > 0) unknown_bias_share = std::sqrt(unknown_variance / all_variance);
  for (const Link& link : fleet.links) {
    noise[link.from].loss += static_cast<float>(link.rate_per_h);
    noise[link.to].loss += static_cast<float>(link.rate_back_per_h);
  }
}

bool PlantModel::is_exact() const {
  return !has_forecast && errors.opt_outs_per_day == 0 && errors.lost_command_share == 0 &&
         std::ranges::all_of(noise, [](const PlantNoise& own) {
           return own.sensor_sd_k + own.wander_sd_k + own.bias_sd_k_per_h + own.power_scatter == 0;
         });
}

Luck PlantModel::luck(int scenario) const {
  const Draws seeded = Draws{}.with(errors.seed);
  return {seeded.with(0).with(scenario),
          has_forecast ? errors.forecast_sd_c * stratified_normal(seeded.with(1), scenario, errors.count) : 0,
          stratified_normal(seeded.with(2), scenario, errors.count)};
}

Plant::Plant(const PlantModel& model, const Luck& luck, const Options& options, const ChosenBackend& backend)
    : model_(model),
      luck_(luck),
      engine_(std::make_unique<Engine>(model.fleet, options, lone_process(), backend)),
      renewal_(model.unknown_bias_share) {
  std::vector<PlantNoise> by_slot(fleet_.slots());
  for (size_t node = 0; node != model.noise.size(); ++node)
    by_slot[fleet_.packing().slot_of_node[node]] = model.noise[node];
  noise_.assign(by_slot);
  FleetState& state = engine_->edit_state();
  state.set(model.start);
  if (state.bias.size() == 0) state.bias.assign_zeros(fleet_.slots());
  state.power_scale.assign_zeros(fleet_.slots());
  readings_.available.assign(model.start.available.begin(), model.start.available.end());
}

void Plant::opt_out(const Draws& draws, double hours) {
  if (model_.errors.opt_outs_per_day == 0) return;
  readings_.available.resize(fleet_.nodes(), 1);
  std::vector<std::uint8_t> by_slot(fleet_.slots(), 1);
  for (size_t node = 0; node != fleet_.nodes(); ++node) {
    if (is_switched(model_.fleet.units[node]) &&
        draws.with(kDrawOptOut).with(model_.noise[node].node).uniform() < model_.errors.opt_outs_per_day * hours / 24)
      readings_.available[node] = 0;
    by_slot[fleet_.packing().slot_of_node[node]] = static_cast<std::uint8_t>(readings_.available[node]);
  }
  engine_->edit_state().available.assign(by_slot);
}

StepResult Plant::take(Step step, std::span<const std::uint8_t> on) {
  const Draws draws = luck_.draws.with(steps_);
  if (step.ambient_c) *step.ambient_c += luck_.forecast_error_c;
  FleetState& state = engine_->edit_state();
  fleet_.to_slots(std::vector<double>(on.begin(), on.end()), on_.data());
  backend_.for_each(fleet_.slots(),
                    op::DisturbPlant{.noise = noise_.data(),
                                     .step = draws,
                                     .renewal = renewal_,
                                     .shared_part = step.ambient_c ? kSharedBiasOutdoors : kSharedBiasIndoors,
                                     .shared_bias = steps_++ == 0 ? luck_.shared_bias : draws.with(kDrawBias).normal(),
                                     .lost_share = model_.errors.lost_command_share,
                                     .was_on = state.was_on.data(),
                                     .on = on_.data(),
                                     .bias = state.bias.data(),
                                     .power_scale = state.power_scale.data()});
  renewal_ = std::sqrt(1 - std::pow(bias_left(step.hours), 2));
  std::vector<std::uint8_t> arrived;
  fleet_.switches_to_nodes(on_.data(), arrived);
  StepResult result = engine_->impose(step, arrived);
  engine_->advance();

  backend_.for_each(fleet_.slots(), op::ReadPlant{.noise = noise_.data(),
                                                  .step = draws,
                                                  .hours = step.hours,
                                                  .temp = state.temp.data(),
                                                  .reading = reading_.data()});
  readings_.temp_c = fleet_.to_nodes(reading_.data());
  readings_.on = fleet_.to_nodes(state.was_on.data());
  readings_.power_kw = fleet_.to_nodes(fleet_.power.data());
  for (size_t node = 0; node != fleet_.nodes(); ++node) {
    if (!model_.has_sensor[node]) readings_.temp_c[node] = kNotGiven;
    readings_.power_kw[node] *= model_.has_meter[node] ? readings_.on[node] : kNotGiven;
  }
  opt_out(draws, step.hours);
  return result;
}

bool Plant::ends_a_period() const {
  const Metering& account = engine_->state().metering;
  return account.hours_since > account.left_h - 1e-6;
}

}  // namespace switchfleet
