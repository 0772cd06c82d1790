#include "host/fit/checks.hpp"

#include <fmt/format.h>

#include "host/model/statistics.hpp"
#include "kernels/common/condition_ops.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A parameter whose standard error is more than this share of it is not identified.
constexpr double kLooseShare = 0.25;
/// A load that is kept this far from its surroundings is a tank or a cold store, and no room.
constexpr double kFarFromAmbientK = 15;
/// With its unit OFF, such a load must go at least this share of the way to them.
constexpr double kLeastFall = 0.25;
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

}  // namespace

void check_model(const Log& log, const RoomFit& room, const FitOptions& options, Fit& fit,
                 std::vector<Finding>& findings) {
  const double temp_c = mean_given(log.temp_c);
  const double ambient_c = mean_given(log.ambient_c);
  const double duty = mean_given(log.on);
  const double on_mass = fit.nodes == 2 ? fit.mass_sun_c_per_h * fit.rate_per_h / fit.rate_back_per_h : 0;
  const double gain =
      fit.drift_c_per_h + (fit.sun_c_per_h + on_mass) * fit.usual_solar_w_per_m2 / op::SetConditions::kFullSun;
  fit.off_temp_c = ambient_c + gain / fit.leak_per_h;
  const bool is_far = std::abs(temp_c - ambient_c) > kFarFromAmbientK;
  find_loose_parameters(room, fit, is_far, findings);
  if (duty == 0 || duty == 1) return;

  const auto refuse = [&](const std::string& why) { throw InputError(fmt::format("the log of '{}' {}", log.id, why)); };
  if (options.mode != FitMode::kEither && fit.cooling_c_per_h == 0) {
    refuse(fmt::format("does not show it {} while it is ON; check --mode and the column on, or log a quiet period",
                       options.mode == FitMode::kHeat ? "heating" : "cooling"));
  }
  if (options.mode == FitMode::kEither && is_far && fit.cooling_c_per_h * (temp_c - ambient_c) > 0 &&
      std::abs(fit.cooling_c_per_h) > 0.1) {
    refuse(fmt::format(
        "leaves its sign in doubt: it is kept at {:.0f} C beside {:.0f} C, but seems to {}; give --mode heat or cool",
        temp_c, ambient_c, fit.cooling_c_per_h > 0 ? "cool" : "heat"));
  }
  if (is_far && (temp_c - fit.off_temp_c) / (temp_c - ambient_c) < kLeastFall && fit.leak_per_h > 1) {
    refuse(
        fmt::format("gives a model that is not physical: with its unit OFF it would stay at {:.0f} C beside {:.0f} C; "
                    "log some hours with the unit OFF, and with no draws or open doors",
                    fit.off_temp_c, ambient_c));
  }
  if (fit.cooling_c_per_h == 0) return;
  const double first_c = *std::ranges::find_if(log.temp_c, [](double value) { return !std::isnan(value); });
  const double on_air = fit.temp_c - first_c;
  const double stored =
      on_air + (fit.nodes == 2 ? (fit.mass_temp_c - first_c) * fit.rate_per_h / fit.rate_back_per_h : 0);
  fit.balance = (fit.leak_per_h * (fit.off_temp_c - temp_c) - stored / (log.hours.back() - log.hours.front())) /
                (fit.cooling_c_per_h * duty);
  // The unit must also take out what its defrosts put in, which the model lacks.
  const bool defrosts = std::ranges::find(log.forced, 0) != log.forced.end();
  if (fit.balance > 1 + kMostImbalance || (fit.balance < 1 - kMostImbalance && !defrosts)) {
    findings.push_back({"gives a model whose energy balance is off", "log whole days, and mark defrosts as forced",
                        fmt::format("{:.2f} times the logged duty", fit.balance)});
  }
}

}  // namespace switchfleet
