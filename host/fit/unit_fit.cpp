#include "host/fit/unit_fit.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/fit/checks.hpp"
#include "host/fit/cleaning.hpp"
#include "host/fit/power_fit.hpp"
#include "host/fit/search.hpp"
#include "host/model/statistics.hpp"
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
  RoomFit one = fit_one_node(training, options);
  if (options.nodes == 1) return one;
  RoomFit two = fit_two_nodes(training, one, options);
  const auto [coldest, warmest] = training.mass_range(two.gains);
  const bool physical =
      coldest >= quantile(log.temp_c, 0) - kMassReachK && warmest <= quantile(log.temp_c, 1) + kMassReachK;
  const bool is_loose = std::max(two.rate_errors.rate, two.rate_errors.rate_back) > kLoosestMass;
  return options.nodes == 2 || (physical && two.error < (is_loose ? kWorthLooseNode : kWorthSecondNode) * one.error)
             ? two
             : one;
}

void take_model(const RoomFit& room, Fit& fit) {
  fit.nodes = room.rates.rate > 0 ? 2 : 1;
  fit.leak_per_h = room.rates.leak;
  fit.rate_per_h = room.rates.rate;
  fit.rate_back_per_h = room.rates.rate_back;
  fit.cooling_c_per_h = room.gains[kCooling] + 0.0;
  fit.cooling_per_k = std::abs(fit.cooling_c_per_h) > 0.1 ? room.gains[kCoolingSlope] / fit.cooling_c_per_h + 0.0 : 0;
  fit.drift_c_per_h = room.gains[kDrift];
  fit.sun_c_per_h = room.gains[kSun] + 0.0;
  fit.mass_sun_c_per_h = room.gains[kSunOnMass] + 0.0;
  fit.sensor_sd_k = room.noise.sensor_sd_k;
  fit.wander_sd_k = std::max(room.noise.wander_sd_k, kLeastWanderK);
  fit.bias_sd_k_per_h = std::max(room.noise.bias_sd_k_per_h, kLeastBiasShare * std::abs(fit.cooling_c_per_h));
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

/// A run that fills part of a row is taken to join its neighbour's. Only the time in which the unit cycles counts
/// toward its cycle: a night at rest, or an afternoon at full power, says nothing of its dead band.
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
  const double cycle = usual[0] + usual[1];
  fit.start_cost = std::max(0.0, Cycling(a, {{2, 0}}, fit.cooling_c_per_h, usual[1] / cycle).start_cost_for(cycle));
}

/// Over the rows that the search has not seen, with the noises that live readings will meet.
void score(Replay& held_out, const RoomFit& room, Fit& fit) {
  held_out.run(room.rates, {fit.sensor_sd_k, fit.wander_sd_k, fit.bias_sd_k_per_h});
  const auto rmse = [&](Reach reach) {
    return (held_out.errors(reach) * room.gains.transpose()).norm() /
           std::sqrt(static_cast<double>(held_out.count(reach)));
  };
  fit.rmse_c = rmse(kOneHour);
  fit.rmse_4h_c = rmse(kFourHours);
  fit.persistence_rmse_c = held_out.persistence_rmse(kOneHour);
}

void take_last_state(Replay& held_out, const RoomFit& room, const Log& log, Fit& fit) {
  held_out.run(room.rates, {fit.sensor_sd_k, fit.wander_sd_k, fit.bias_sd_k_per_h}, false);
  const auto within_log = [&](double temp_c) {
    return std::clamp(temp_c, quantile(log.temp_c, 0), quantile(log.temp_c, 1));
  };
  fit.temp_c = within_log(held_out.last(kAir, room.gains));
  fit.mass_temp_c = fit.nodes == 2 ? within_log(held_out.last(kMass, room.gains)) : fit.temp_c;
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

}  // namespace

void validate(const FitOptions& options) {
  if (options.nodes < 0 || options.nodes > 2)
    throw InputError(fmt::format("nodes is {}, but it must be 1, 2, or 0 to have it chosen", options.nodes));
  if (options.threads < 0 || options.threads > 1024)
    throw InputError(fmt::format("threads is {}, but it must be from 1 to 1024, or 0 for all cores", options.threads));
}

Fit fit_unit(Log log, const FitOptions& options, std::vector<Finding>& findings) {
  validate(log);
  if (const std::vector<size_t> spikes = clean(log); !spikes.empty()) findings.push_back(name_spikes(log, spikes));
  Fit fit;
  fit.id = log.id;
  fit.rated_ambient_c = weighted_mean(log.ambient_c, [&](size_t row) { return log.on[row] + 1e-6; });
  fit.usual_solar_w_per_m2 = std::max(0.0, mean_given(log.solar_w_per_m2));

  const size_t rows = log.hours.size();
  Replay training(log, 0, rows * 3 / 4, fit.rated_ambient_c, fit.usual_solar_w_per_m2, kForecastSpacingHours);
  Replay held_out(log, rows * 3 / 4, rows, fit.rated_ambient_c, fit.usual_solar_w_per_m2, 0);
  if (training.count(kOneHour) < kFewestForecasts || held_out.count(kOneHour) == 0) {
    throw InputError(fmt::format(
        "the log of '{}' has too few unbroken hours in its {} rows; give a day or more of readings", log.id, rows));
  }
  Replay whole(log, 0, rows, fit.rated_ambient_c, fit.usual_solar_w_per_m2, kForecastSpacingHours);
  // A part in which the unit never switches says nothing of it, so the errors are then of the final model.
  const std::span early = std::span(log.on).first(rows * 3 / 4);
  const bool can_hold_back = std::ranges::any_of(early, [](double on) { return on > 0; }) &&
                             std::ranges::any_of(early, [](double on) { return on < 1; });
  const RoomFit scored = choose_room(can_hold_back ? training : whole, log, options);
  const RoomFit room = can_hold_back ? refit(whole, scored, options) : scored;
  if (!can_hold_back)
    findings.push_back(
        {"switches only in its last quarter, if at all", "its errors are of a model that has seen those rows"});
  if (!std::isfinite(room.error + room.gains.sum()))
    throw InputError(fmt::format("the log of '{}' fits no model; check its columns and their units", log.id));
  take_model(scored, fit);
  score(held_out, scored, fit);
  take_model(room, fit);
  take_band(log, fit);
  fit_power(log, fit);
  take_start_cost(log, fit);
  take_last_state(held_out, room, log, fit);
  fit.ambient_c =
      *std::find_if(log.ambient_c.rbegin(), log.ambient_c.rend(), [](double value) { return !std::isnan(value); });

  check_model(log, room, options, fit, findings);
  for (const Finding& finding : findings) {
    fit.warnings.push_back(fmt::format("the log of '{}' {}{}; {}", log.id, finding.what,
                                       finding.detail.empty() ? "" : " at " + finding.detail, finding.remedy));
  }
  return fit;
}

Fit fit(const Log& log, const FitOptions& options) {
  validate(options);
  std::vector<Finding> findings;
  return fit_unit(log, options, findings);
}

}  // namespace switchfleet
