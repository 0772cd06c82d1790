#include "host/scenario/random_plant.hpp"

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

Fleet as_metered(Fleet fleet, const Estimate& estimate) {
  for (size_t i = 0; i != estimate.nodes.size(); ++i) fleet.units[i].power_kw *= estimate.nodes[i].power_scale;
  return fleet;
}

}  // namespace

PlantModel::PlantModel(const FleetSample& sample, const ScenarioOptions& errors)
    : errors(errors),
      fleet(as_metered(sample.input.fleet, sample.start.estimate)),
      start(sample.start),
      has_forecast(errors.forecast_sd_c > 0 && std::ranges::any_of(sample.input.schedule, [](const Step& step) {
                     return step.ambient_c.has_value();
                   })) {
  double all_variance = 0, unknown_variance = 0;
  for (Index i = 0; i != fleet.units.size(); ++i) {
    const Unit& unit = fleet.units[i];
    const NodeEstimate known = start.estimate.nodes.empty() ? NodeEstimate{} : start.estimate.nodes[i];
    const auto given = [](double value) { return static_cast<float>(std::fmax(value, 0)); };
    const PlantNoise& own =
        noise.emplace_back(PlantNoise{given(unit.sensor_sd_k), given(unit.wander_sd_k), given(unit.bias_sd_k_per_h),
                                      given(unit.power_scatter), given(model.loss(i)), sample.nodes[i]});
    has_sensor.push_back(is_switched(unit) || !std::isnan(unit.sensor_sd_k) || known.has_sensor());
    // A meter that could only confirm the model is read only while its unit rests, as a power would start a margin.
    has_meter.push_back(is_switched(unit) && (own.power_scatter > 0 || !std::isnan(known.power_scatter) ||
                                              (has_forecast && (unit.power_per_k != 0 || unit.power_per_k2 != 0))));
    const double variance = std::pow(own.bias_sd_k_per_h, 2);
    all_variance += variance;
    unknown_variance += known.has_sensor() ? std::min(known.covariance.back(), variance) : variance;
  }
  if (all_variance > 0) unknown_bias_share = std::sqrt(unknown_variance / all_variance);
}

bool PlantModel::is_exact() const {
  return !has_forecast && errors.opt_outs_per_day == 0 && errors.lost_command_share == 0 &&
         std::ranges::all_of(noise, [](const PlantNoise& own) {
           return own.sensor_sd_k + own.wander_sd_k + own.bias_sd_k_per_h + own.power_scatter == 0;
         });
}

SharedErrors PlantModel::shared_errors(int scenario) const {
  const Draws seeded = Draws{}.with(errors.seed);
  return {seeded.with(0).with(scenario),
          has_forecast ? errors.forecast_sd_c * stratified_normal(seeded.with(1), scenario, errors.count) : 0,
          stratified_normal(seeded.with(2), scenario, errors.count)};
}

RandomPlant::RandomPlant(const PlantModel& model, const SharedErrors& shared, const Options& options,
                         ChosenBackend backend)
    : model_(model),
      shared_(shared),
      simulator_(model.model, options, std::move(backend)),
      renewal_(model.unknown_bias_share) {
  std::vector<PlantNoise> by_slot(fleet_.slots());
  for (size_t node = 0; node != model.noise.size(); ++node)
    by_slot[fleet_.packing().slot_of_node[node]] = model.noise[node];
  noise_.assign(by_slot);
  FleetState& state = simulator_.edit_state();
  state.set(model.start);
  if (state.bias.size() == 0) state.bias.assign_zeros(fleet_.slots());
  state.power_scale.assign_zeros(fleet_.slots());
  readings_.available.assign(model.start.available.begin(), model.start.available.end());
}

void RandomPlant::opt_out(const Draws& draws, double hours) {
  if (model_.errors.opt_outs_per_day == 0) return;
  readings_.available.resize(fleet_.nodes(), 1);
  std::vector<std::uint8_t> by_slot(fleet_.slots(), 1);
  for (size_t node = 0; node != fleet_.nodes(); ++node) {
    if (is_switched(model_.fleet.units[node]) &&
        draws.with(kDrawOptOut).with(model_.noise[node].node).uniform() < model_.errors.opt_outs_per_day * hours / 24)
      readings_.available[node] = 0;
    by_slot[fleet_.packing().slot_of_node[node]] = static_cast<std::uint8_t>(readings_.available[node]);
  }
  simulator_.edit_state().available.assign(by_slot);
}

StepResult RandomPlant::apply(const TimedStep& forecast, std::span<const std::uint8_t> commands) {
  TimedStep step = forecast;
  const Draws draws = shared_.draws.with(steps_);
  if (step.ambient_c) *step.ambient_c += shared_.forecast_error_c;
  FleetState& state = simulator_.edit_state();
  fleet_.to_slots(std::vector<double>(commands.begin(), commands.end()), on_.data());
  backend_.for_each(
      fleet_.slots(),
      op::DisturbPlant{.noise = noise_.data(),
                       .step = draws,
                       .renewal = renewal_,
                       .shared_part = step.ambient_c ? kSharedBiasOutdoors : kSharedBiasIndoors,
                       .shared_bias = steps_++ == 0 ? shared_.shared_bias : draws.with(kDrawBias).normal(),
                       .lost_share = model_.errors.lost_command_share,
                       .was_on = state.was_on.data(),
                       .on = on_.data(),
                       .bias = state.bias.data(),
                       .power_scale = state.power_scale.data()});
  renewal_ = std::sqrt(1 - std::pow(bias_left(step.hours), 2));
  std::vector<std::uint8_t> arrived;
  fleet_.switches_to_nodes(on_.data(), arrived);
  StepResult result = simulator_.advance(step, arrived);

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
    const bool is_read = model_.has_meter[node] || (readings_.on[node] == 0 && is_switched(model_.fleet.units[node]));
    readings_.power_kw[node] *= is_read ? readings_.on[node] : kNotGiven;
  }
  opt_out(draws, step.hours);
  return result;
}

bool RandomPlant::ends_a_period() const {
  const Metering& account = simulator_.resident_state().metering;
  return account.hours_since > account.left_h - 1e-6;
}

}  // namespace switchfleet
