#include "host/fit/unit_fit.hpp"

#include <fmt/format.h>

#include <numbers>
#include <utility>

#include "host/fit/checks.hpp"
#include "host/fit/cleaning.hpp"
#include "host/fit/daily_profile.hpp"
#include "host/fit/power_fit.hpp"
#include "host/fit/search.hpp"
#include "host/support/statistics.hpp"
#include "kernels/common/plan/start_ops.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr size_t kFewestForecasts = 4;
constexpr double kForecastSpacingHours = 0.5;
/// A second node must cut the training error to this share. If its rates are looser than this, to the other.
constexpr double kWorthSecondNode = 0.96;
constexpr double kLoosestMass = 0.6;
constexpr double kWorthLooseNode = 0.75;
/// How far a mass may lie outside the range of the air, as in the sun.
constexpr double kMassReachK = 3;
/// No real room follows its model better than this, however clean its log: a wander, and a share of its cooling.
constexpr double kLeastWanderK = 0.05;
constexpr double kLeastBiasShare = 0.02;
constexpr double kLeastHalfBandK = 0.5;

RoomFit choose_room(Replay& training, const Log& log, const FitOptions& options) {
  RoomFit one = try_lag(training, fit_one_node(training, options), options);
  if (options.nodes == 1) return one;
  RoomFit two = try_lag(training, fit_two_nodes(training, one, options), options);
  training.run(two);
  const auto [coldest, warmest] = training.mass_range(two.gains);
  const bool physical = (two.gains[kCooling] != 0 || one.gains[kCooling] == 0) &&
                        coldest >= quantile(log.temp_c, 0) - kMassReachK &&
                        warmest <= quantile(log.temp_c, 1) + kMassReachK;
  // A loose mass may only mimic a wandering gain. Where there is a lag, there is a wall or a coil for it to stand for.
  const bool is_loose =
      std::isinf(two.rate_errors.rate) ||
      (!one.shape.has_lag && std::max(two.rate_errors.rate, two.rate_errors.rate_back) > kLoosestMass);
  return options.nodes == 2 || (physical && two.error < (is_loose ? kWorthLooseNode : kWorthSecondNode) * one.error)
             ? two
             : one;
}

void take_model(const RoomFit& room, Fit& fit) {
  fit.nodes = room.rates.rate > 0 ? 2 : 1;
  fit.leak_per_h = room.rates.leak;
  fit.rate_per_h = room.rates.rate;
  fit.rate_back_per_h = room.rates.rate_back;
  fit.lag_min = 60 * room.rates.lag_h;
  fit.cooling_c_per_h = room.gains[kCooling] + 0.0;
  fit.cooling_per_k = std::abs(fit.cooling_c_per_h) > 0.1 ? room.gains[kCoolingSlope] / fit.cooling_c_per_h + 0.0 : 0;
  fit.drift_c_per_h = room.gains[kDrift];
  fit.defrost_c_per_h = room.gains[kDefrost] + 0.0;
  fit.sun_c_per_h = room.gains[kSun] + 0.0;
  fit.mass_sun_c_per_h = room.gains[kSunOnMass] + 0.0;
  fit.sensor_sd_k = room.noise.sensor_sd_k;
  fit.wander_sd_k = std::max(room.noise.wander_sd_k, kLeastWanderK);
  fit.bias_sd_k_per_h = std::max(room.noise.bias_sd_k_per_h, kLeastBiasShare * std::abs(fit.cooling_c_per_h));
}

/// Where most of a column's values cannot be, cleaning has left them all.
void name_impossible_columns(const Log& log, std::vector<Finding>& findings) {
  for (const auto& [name, member, quantity] : kLogQuantities) {
    const std::vector<double>& values = log.*member;
    const auto odd = std::ranges::find_if(values, [own = quantity](double value) { return own.excludes(value); });
    if (odd == values.end()) continue;
    findings.push_back(
        {fmt::format("has a column {} that is used as it is", name), fmt::format("it {}", quantity.otherwise),
         fmt::format("line {}", log.line.empty() ? odd - values.begin() : log.line[odd - values.begin()])});
  }
}

/// A set-point that the room never comes near is in another unit, or of another device.
void drop_far_setpoints(Log& log, std::vector<Finding>& findings) {
  constexpr double kFurthestK = 15;
  bool has_dropped = false;
  for (std::vector<double>* setpoints : {&log.cool_setpoint_c, &log.heat_setpoint_c}) {
    const double usual = median(*setpoints);
    if (!(usual > quantile(log.temp_c, 1) + kFurthestK || usual < quantile(log.temp_c, 0) - kFurthestK)) continue;
    setpoints->clear();
    has_dropped = true;
  }
  if (has_dropped)
    findings.push_back({"has a set-point far from every reading", "it is not used; check its column and its unit"});
}

void take_band(const Log& log, Fit& fit) {
  fit.low_c = quantile(log.temp_c, 0.05);
  fit.high_c = quantile(log.temp_c, 0.95);
  const std::vector<double>& setpoint = fit.cooling_c_per_h < 0 ? log.heat_setpoint_c : log.cool_setpoint_c;
  if (!any_given(setpoint)) return;
  std::vector<double> distances;
  for (size_t row = 0; row != setpoint.size(); ++row) distances.push_back(std::abs(log.temp_c[row] - setpoint[row]));
  const double half = std::max(kLeastHalfBandK, quantile(distances, 0.75));
  fit.low_c = median(setpoint) - half;
  fit.high_c = median(setpoint) + half;
}

/// The span of the readings that the thermostat leaves alone.
double dead_band_of(const Log& log) {
  std::vector<double> resting;
  for (size_t row = 0; row != log.on.size(); ++row) {
    if (log.on[row] == 0) resting.push_back(log.temp_c[row]);
  }
  return quantile(resting, 0.98) - quantile(resting, 0.02);
}

/// The air's swing in a cycle of this length: a triangle wave, damped by the lag and by the air's own losses.
double swing_of(const Fit& fit, double hours, double duty) {
  const double frequency = 2 * std::numbers::pi / hours;
  return std::abs(fit.cooling_c_per_h) * duty * (1 - duty) * hours /
         (std::hypot(1, frequency * fit.lag_min / 60) * std::hypot(1, (fit.leak_per_h + fit.rate_per_h) / frequency));
}

/// A run that fills part of a row is taken to join its neighbour's. Only the time in which the unit cycles counts
/// toward its cycle: a night at rest, or an afternoon at full power, says nothing of its dead band. Nor does a
/// long run after a draw, so a disturbed unit's cycle is at most one that crosses its dead band.
void take_start_cost(const Log& log, Fit& fit) {
  constexpr double kLongSpell = 4;
  const double longest = longest_interval(log.hours);
  std::array<std::vector<double>, 2> spells;  // OFF and ON.
  double spell = 0;
  double logged = 0;
  bool is_on = false;
  const auto spend = [&](bool on, double hours) {
    if (hours <= 0) return;
    if (on != is_on && spell > 0) spells[is_on ? 1 : 0].push_back(std::exchange(spell, 0));
    is_on = on;
    spell += hours;
  };
  for (size_t row = 0; row + 1 < log.hours.size(); ++row) {
    const double hours = log.hours[row + 1] - log.hours[row];
    if (hours > longest || std::isnan(log.on[row])) continue;
    const bool first = is_on;
    const double share = first ? log.on[row] : 1 - log.on[row];
    spend(first, share * hours);
    spend(!first, (1 - share) * hours);
    logged += hours;
  }
  fit.starts_per_day = 24 * static_cast<double>(spells[1].size()) / logged;
  if (spells[0].size() < 2 || spells[1].size() < 2) return;
  std::array<double, 2> usual{};
  for (const size_t state : {0, 1}) {
    const double most = kLongSpell * median(spells[state]);
    usual[state] = weighted_mean(spells[state], [&](size_t i) { return spells[state][i] <= most ? 1 : 0; });
  }
  const PairMatrix a{
      {{{-fit.leak_per_h - fit.rate_per_h, fit.rate_back_per_h}}, {{fit.rate_per_h, -fit.rate_back_per_h}}}};
  double cycle = usual[0] + usual[1];
  const double duty = usual[1] / cycle;
  if (fit.disturbance_c_per_h != 0) {
    for (const double dead_band = dead_band_of(log); dead_band > 0 && swing_of(fit, cycle, duty) > dead_band;)
      cycle *= 0.98;
  }
  fit.start_cost = std::max(0.0, Cycling(a, {{2, 0}}, fit.cooling_c_per_h, duty).start_cost_for(cycle));
  // The thermostat traded starts against the ripple that its sensor saw.
  fit.start_cost /= 1 + std::pow(2 * std::numbers::pi * fit.lag_min / 60 / cycle, 2);
}

/// Over the rows that the search has not seen, with the noises that live readings will meet.
void score(Replay& held_out, const RoomFit& room, Fit& fit) {
  held_out.run({room.rates, {fit.sensor_sd_k, fit.wander_sd_k, fit.bias_sd_k_per_h}, room.links});
  const auto rmse = [&](Lead lead) {
    return (held_out.errors(lead) * room.gains.transpose()).norm() / std::sqrt(held_out.forecast_weights(lead));
  };
  fit.rmse_c = rmse(kOneHour);
  fit.rmse_4h_c = rmse(kFourHours);
  fit.persistence_rmse_c = held_out.persistence_rmse(kOneHour);
}

void take_last_state(Replay& held_out, const RoomFit& room, const Log& log, Fit& fit) {
  held_out.run({room.rates, {fit.sensor_sd_k, fit.wander_sd_k, fit.bias_sd_k_per_h}, room.links}, false);
  const auto within_log = [&](double temp_c) {
    return std::clamp(temp_c, quantile(log.temp_c, 0), quantile(log.temp_c, 1));
  };
  fit.temp_c = within_log(held_out.last(kAir, room.gains));
  fit.mass_temp_c = fit.nodes == 2 ? within_log(held_out.last(kMass, room.gains)) : fit.temp_c;
}

/// A daily pattern of gains that the model lacks passes for a slow mass, whose stored heat the plan would then count
/// on. The noises stay as they were, since no one day follows the pattern.
RoomFit refit_beside_pattern(History history, Replay& whole, const RoomFit& room, const FitOptions& options) {
  // In a disturbed log the pattern is that of the draws, whose rows the fit already sets aside.
  if (!room.shape.has_mass || history.disturbances.side != 0) return room;
  history.daily_gain = daily_gain_by_row(history.log, whole.residuals(room, room.gains).heat_k, room.gains[kCooling]);
  if (history.daily_gain.empty()) return room;
  Replay rest(history, 0, history.log.hours.size(), kForecastSpacingHours);
  RoomFit found = refit(rest, room, options);
  found.noise = room.noise;
  return found;
}

/// A heater beside the sensor, with the fans stopped, is nothing that the model could follow.
bool follows_defrosts(const Log& log, std::span<const double> surprise_k) {
  constexpr double kMostVarianceRatio = 4;
  std::array<std::vector<double>, 2> squares;  // Elsewhere, and in or just after a defrost.
  for (size_t row = 2; row < surprise_k.size(); ++row)
    squares[is_defrost(log, row - 1) || is_defrost(log, row - 2) ? 1 : 0].push_back(surprise_k[row] * surprise_k[row]);
  return mean_given(squares[1]) <= kMostVarianceRatio * mean_given(squares[0]);
}

/// The model was fitted between the disturbances. Dispatch must expect their mean, and the estimator their scatter.
void add_disturbances(const History& history, const Residuals& left, Fit& fit) {
  const Log& log = history.log;
  double hours = 0, heat = 0, squares = 0;
  for (size_t row = 1; row != left.heat_k.size(); ++row) {
    if (std::isnan(left.heat_k[row])) continue;
    hours += log.hours[row] - log.hours[row - 1];
    heat += left.heat_k[row];
    squares += left.surprise_k[row] * left.surprise_k[row];
  }
  fit.disturbance_c_per_h = heat / hours;
  fit.drift_c_per_h += fit.disturbance_c_per_h;
  const double above_k = history.physics.above_k;
  if (fit.disturbance_c_per_h < 0 && above_k > kFarFromAmbientK)
    fit.draw_leak_per_h = -fit.disturbance_c_per_h / above_k;
  fit.wander_sd_k = std::max(fit.wander_sd_k, std::sqrt(squares / hours));
}

/// By row of `log`: the neighbour's mean temperature until the next row, or NaN in its gaps.
std::vector<double> alongside(const Log& log, Log neighbour) {
  constexpr double kLongestBridge = 3;
  validate(neighbour);
  clean(neighbour);
  const double longest = kLongestBridge * longest_interval(neighbour.hours);
  std::vector<double> hours, temp_c, means;
  for (size_t row = 0; row != neighbour.hours.size(); ++row) {
    if (std::isnan(neighbour.temp_c[row])) continue;
    hours.push_back(neighbour.hours[row] + (neighbour.origin_h - log.origin_h));
    temp_c.push_back(neighbour.temp_c[row]);
  }
  for (size_t row = 0; row != log.hours.size(); ++row) {
    const double middle = (log.hours[row] + log.hours[std::min(row + 1, log.hours.size() - 1)]) / 2;
    const size_t next = std::ranges::lower_bound(hours, middle) - hours.begin();
    const bool is_known = next != 0 && next != hours.size() && hours[next] - hours[next - 1] <= longest;
    means.push_back(is_known ? std::lerp(temp_c[next - 1], temp_c[next],
                                         (middle - hours[next - 1]) / (hours[next] - hours[next - 1]))
                             : kNotGiven);
  }
  return means;
}

Finding name_spikes(const Log& log, std::vector<size_t> rows) {
  constexpr size_t kMostNamed = 10;
  const size_t more = rows.size() - std::min(rows.size(), kMostNamed);
  rows.resize(rows.size() - more);
  for (size_t& row : rows) row = log.line.empty() ? row : log.line[row];
  return {"has sensor spikes", "they are left out",
          fmt::format("{}{} {}{}", log.line.empty() ? "row" : "line", rows.size() > 1 ? "s" : "", fmt::join(rows, ", "),
                      more != 0 ? fmt::format(" and {} more", more) : "")};
}

struct Models {
  RoomFit scored;  ///< From the first three quarters of the log, if the unit switches in them.
  RoomFit room;    ///< From the whole log.
  Residuals left;  ///< What `room` does not explain.
};

/// If not, the first three quarters say nothing of the unit, and the last cannot be held back to score the model.
bool switches_early(const Log& log) {
  const std::span early = std::span(log.on).first(log.on.size() * 3 / 4);
  return std::ranges::any_of(early, [](double on) { return on > 0; }) &&
         std::ranges::any_of(early, [](double on) { return on < 1; });
}

RoomFit first_model(const History& history, const FitOptions& options) {
  const size_t rows = history.log.hours.size();
  Replay training(history, 0, switches_early(history.log) ? rows * 3 / 4 : rows, kForecastSpacingHours);
  return choose_room(training, history.log, options);
}

Models refine_on_whole_log(const History& history, const RoomFit& scored, const FitOptions& options) {
  Replay whole(history, 0, history.log.hours.size(), kForecastSpacingHours);
  const RoomFit room = refit_beside_pattern(
      history, whole, switches_early(history.log) ? refit(whole, scored, options) : scored, options);
  return {scored, room, whole.residuals(room, room.gains)};
}

/// Also settles the history's disturbances, which a first model's surprises show better than the readings do.
Models find_models(History& history, const FitOptions& options) {
  const Log& log = history.log;
  const RoomFit first = first_model(history, options);
  const bool seemed_disturbed = history.disturbances.side != 0;
  const std::vector<double> surprise_k =
      Replay(history, 0, log.hours.size(), kForecastSpacingHours).residuals(first, first.gains).surprise_k;
  history.disturbances = find_disturbances(log, surprise_k);
  history.spans_defrosts = follows_defrosts(log, surprise_k);
  const bool stands = !seemed_disturbed && history.disturbances.side == 0 && history.spans_defrosts;
  Models found = refine_on_whole_log(history, stands ? first : first_model(history, options), options);
  // Disturbances free a model from the energy balance. It must not use that to lack heat of the other sign.
  if (!(history.disturbances.side * mean_given(found.left.heat_k) < 0)) return found;
  history.disturbances = {};
  return refine_on_whole_log(history, first_model(history, options), options);
}

/// A room that is kept a little above its ambient may be heated, or cooled against its gains. It is taken to be heated
/// unless the simplest model plainly shows it cooled.
bool is_heated_room(const History& history, const FitOptions& options) {
  constexpr double kLeastAboveK = 4, kLeastEffect = 0.02, kLeastDeviations = 4;
  if (history.physics.sign != FitMode::kEither || history.physics.above_k < kLeastAboveK ||
      !switches_early(history.log))
    return false;
  Replay whole(history, 0, history.log.hours.size(), kForecastSpacingHours);
  const RoomFit room = try_lag(whole, fit_one_node(whole, options), options);
  return room.gains[kCooling] < std::max(kLeastEffect, kLeastDeviations * room.gain_errors[kCooling]);
}

void require_unbroken_hours(const History& history) {
  const size_t rows = history.log.hours.size();
  if (Replay(history, 0, rows * 3 / 4, kForecastSpacingHours).count(kOneHour) >= kFewestForecasts &&
      Replay(history, rows * 3 / 4, rows, 0).count(kOneHour) != 0)
    return;
  throw InputError(
      fmt::format("the log of '{}' has too few unbroken hours in its {} rows; give a day or more of readings",
                  history.log.id, rows));
}

}  // namespace

void validate(const FitOptions& options) {
  if (options.nodes < 0 || options.nodes > 2)
    throw InputError(fmt::format("nodes is {}, but it must be 1, 2, or 0 to have it chosen", options.nodes));
  if (options.threads < 0 || options.threads > 1024)
    throw InputError(fmt::format("threads is {}, but it must be from 1 to 1024, or 0 for all cores", options.threads));
}

UnitFit fit_unit(Log log, std::vector<Log> neighbours, const FitOptions& options, const std::optional<Peers>& peers,
                 std::vector<Finding>& findings) {
  validate(log);
  thin(log);
  if (const std::vector<size_t> spikes = clean(log); !spikes.empty()) findings.push_back(name_spikes(log, spikes));
  name_impossible_columns(log, findings);
  drop_far_setpoints(log, findings);
  Fit fit;
  fit.id = log.id;
  fit.rated_ambient_c = weighted_mean(log.ambient_c, [&](size_t row) { return log.on[row] + 1e-6; });
  // A constant ambient must be just that, or rounding would show as a slope.
  fit.rated_ambient_c = std::clamp(fit.rated_ambient_c, quantile(log.ambient_c, 0), quantile(log.ambient_c, 1));
  fit.usual_solar_w_per_m2 = std::max(0.0, mean_given(log.solar_w_per_m2));

  std::vector<std::vector<double>> beside;
  for (Log& neighbour : neighbours) {
    fit.links.push_back({neighbour.id});
    beside.push_back(alongside(log, std::move(neighbour)));
  }
  History history{log,
                  fit.rated_ambient_c,
                  fit.usual_solar_w_per_m2,
                  physics_of(log, options.mode, peers),
                  beside,
                  find_disturbances(log, changes_of(log))};
  require_unbroken_hours(history);
  if (is_heated_room(history, options)) history.physics = physics_of(log, FitMode::kHeat, peers);
  if (const size_t moved = align_duty(log, history.physics.sign); moved != 0) {
    findings.push_back({"shows each run only after its effect",
                        "its runs are moved earlier; check how the logger stamps them",
                        fmt::format("{} row{}", moved, moved > 1 ? "s" : "")});
    history.disturbances = find_disturbances(log, changes_of(log));
  }

  const size_t rows = log.hours.size();
  const auto [scored, room, left] = find_models(history, options);
  Replay held_out(history, rows * 3 / 4, rows, 0);
  if (!switches_early(log))
    findings.push_back(
        {"switches only in its last quarter, if at all", "its errors are of a model that has seen those rows"});
  if (!std::isfinite(room.error + room.gains.sum()))
    throw InputError(fmt::format("the log of '{}' fits no model; check its columns and their units", log.id));
  take_model(scored, fit);
  score(held_out, scored, fit);
  take_model(room, fit);
  take_band(log, fit);
  fit_power(log, fit);
  take_last_state(held_out, room, log, fit);
  fit.ambient_c =
      *std::find_if(log.ambient_c.rbegin(), log.ambient_c.rend(), [](double value) { return !std::isnan(value); });

  if (history.disturbances.side != 0) add_disturbances(history, left, fit);
  take_start_cost(log, fit);
  for (size_t j = 0; j != room.links.size(); ++j) fit.links[j].rate_per_h = room.links[j];
  fit.profile = daily_profile(log, left.heat_k, fit);
  const bool is_sure = check_model(history, room, left, fit, findings);
  for (const Finding& finding : findings) {
    fit.warnings.push_back(fmt::format("the log of '{}' {}{}; {}", log.id, finding.what,
                                       finding.detail.empty() ? "" : " at " + finding.detail, finding.remedy));
  }
  return {fit, room.link_errors, history.physics.kind, room.gains[kDrift] / room.rates.leak, is_sure};
}

Fit fit(const Log& log, const FitOptions& options) {
  validate(options);
  std::vector<Finding> findings;
  return fit_unit(log, {}, options, {}, findings).fit;
}

}  // namespace switchfleet
