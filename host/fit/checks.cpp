#include "host/fit/checks.hpp"

#include <fmt/format.h>

#include "host/support/statistics.hpp"
#include "kernels/common/condition_ops.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A parameter whose standard error is more than this share of it is not identified.
constexpr double kLooseShare = 0.25;
constexpr double kMostImbalance = 0.25;

void find_loose_parameters(const RoomFit& room, const Fit& fit, bool is_far, std::vector<Finding>& findings) {
  const auto check = [&](std::string_view name, double error, double scale, const char* remedy) {
    if (!(error <= kLooseShare * scale)) findings.push_back({fmt::format("cannot identify {}", name), remedy});
  };
  const double cooling = std::abs(fit.cooling_c_per_h);
  const char* vary = is_far ? "log some hours with the unit OFF, or at another set-point"
                            : "log days over which the ambient varies more";
  check("leak_per_h", room.rate_errors.leak, 1, vary);
  check("cooling_c_per_h", room.gain_errors[kCooling], cooling, "log a period in which the unit is both ON and OFF");
  check("drift_c_per_h", room.gain_errors[kDrift], std::max(std::abs(fit.drift_c_per_h), cooling / 4), vary);
  check("rate_per_h", room.rate_errors.rate, 1, "log more often, or fit one node");
  check("rate_back_per_h", room.rate_errors.rate_back, 1, "log for longer, or fit one node");
  if (fit.rmse_c >= fit.persistence_rmse_c)
    findings.push_back({"gives a model that predicts no better than assuming no change", "check the log's columns"});
}

void check_balance(const History& history, const Residuals& left, bool is_far, Fit& fit,
                   std::vector<Finding>& findings) {
  const Log& log = history.log;
  // Over the rows that the model covers. What it lacked there is unexplained, unless it was marked as a disturbance.
  double effect = 0;
  double unexplained = 0;
  for (size_t row = 1; row != left.heat_k.size(); ++row) {
    if (std::isnan(left.heat_k[row])) continue;
    effect += fit.cooling_c_per_h * std::fmax(log.on[row - 1], 0) * (log.hours[row] - log.hours[row - 1]);
    if (history.disturbances.is_event.empty() || !history.disturbances.is_event[row]) unexplained += left.heat_k[row];
  }
  fit.balance = 1 - unexplained / effect;
  if (std::abs(fit.balance - 1) > kMostImbalance) {
    const bool heats = fit.cooling_c_per_h < 0;
    findings.push_back({!is_far ? "gives a model whose energy balance is off"
                        : heats ? "gives a tank whose energy balance is off"
                                : "gives a cold store whose energy balance is off",
                        !is_far ? "log whole days, and check that `on` covers every stage of heating or cooling"
                        : heats ? "log whole days and more often, so that draws stand out"
                                : "log whole days, and mark defrosts as forced",
                        fmt::format("{:.2f} times the logged duty", fit.balance)});
  }
}

[[noreturn]] void refuse_sign(const Log& log, FitMode sign) {
  const bool heats = sign == FitMode::kHeat;
  throw InputError(
      fmt::format("the log of '{}' does not show it {} while it is ON, and it is kept at {:.0f} C beside {:.0f} C; "
                  "check the column on, "
                  "or give --mode {} if it {}s",
                  log.id, heats ? "heating" : "cooling", mean_given(log.temp_c), mean_given(log.ambient_c),
                  heats ? "cool" : "heat", heats ? "cool" : "heat"));
}

}  // namespace

bool check_model(const History& history, const RoomFit& room, const Residuals& left, Fit& fit,
                 std::vector<Finding>& findings) {
  const Log& log = history.log;
  const Physics& physics = history.physics;
  const double on_mass = fit.nodes == 2 ? fit.mass_sun_c_per_h * fit.rate_per_h / fit.rate_back_per_h : 0;
  const double gain = fit.drift_c_per_h - fit.disturbance_c_per_h +
                      (fit.sun_c_per_h + on_mass) * fit.usual_solar_w_per_m2 / op::SetConditions::kFullSun;
  fit.off_temp_c = mean_given(log.ambient_c) + gain / fit.leak_per_h;
  const bool is_far = std::abs(physics.above_k) > kFarFromAmbientK;
  // Between its draws a tank shows its true rest, and that is the bound.
  const bool shows_draws = physics.kind == LoadKind::kTank && history.disturbances.side != 0;
  const bool is_rest_unknown = room.rests_at_bound && !shows_draws;
  if (physics.peers) {
    findings.push_back({"says too little of its leak, its effect or where it settles when OFF",
                        "its model leans on the fleet's like units"});
  } else if (is_rest_unknown) {
    findings.push_back({"does not show where the unit settles when OFF", "a typical value is taken for that"});
  }
  find_loose_parameters(room, fit, is_far, findings);
  if (const double duty = mean_given(log.on); duty != 0 && duty != 1) {
    if (physics.sign != FitMode::kEither && fit.cooling_c_per_h == 0) refuse_sign(log, physics.sign);
    if (fit.cooling_c_per_h != 0) check_balance(history, left, is_far, fit, findings);
  }
  return !is_rest_unknown && room.rate_errors.leak <= kLooseShare &&
         room.gain_errors[kCooling] <= kLooseShare * std::abs(fit.cooling_c_per_h);
}

}  // namespace switchfleet
