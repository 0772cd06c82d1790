#include "switchfleet/fit.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <unsupported/Eigen/LevenbergMarquardt>

#include "host/fit/predictor.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using Eigen::VectorXd;

constexpr size_t kTrainingForecasts = 3000;
constexpr size_t kFewestForecasts = 12;
/// A second node must cut the training error to this share.
constexpr double kWorthSecondNode = 0.93;
/// A parameter whose standard error is more than this share of it is not identified.
constexpr double kLooseShare = 0.25;

/// The rates and noises are searched as logarithms, which keeps them positive.
enum Parameter { kLeak, kCooling, kDrift, kAirNoise, kOneNode, kRate = kOneNode, kRateBack, kMassNoise, kTwoNodes };

PredictorModel model_of(const VectorXd& p) {
  const auto positive = [&](Parameter which) { return std::exp(std::clamp(p[which], -14.0, 12.0)); };
  const bool two = p.size() == kTwoNodes;
  return {positive(kLeak),
          p[kCooling],
          p[kDrift],
          two ? positive(kRate) : 0,
          two ? positive(kRateBack) : 1,
          positive(kAirNoise),
          two ? positive(kMassNoise) : 0};
}

/// The forecast errors, then a faint pull toward the start that holds what the log says nothing about.
struct Residuals : Eigen::DenseFunctor<double> {
  Residuals(Predictor& predictor, const std::vector<Forecast>& forecasts, const VectorXd& start,
            const FitOptions& options)
      : DenseFunctor(static_cast<int>(start.size()), static_cast<int>(3 * forecasts.size() + start.size())),
        predictor(predictor),
        forecasts(forecasts),
        start(start),
        options(options) {}

  int operator()(const VectorXd& p, VectorXd& errors) const {
    if (options.poll) options.poll();
    predictor.filter(model_of(p), forecasts.back().to.back() + 1);
    for (size_t i = 0; i != forecasts.size(); ++i)
      errors.segment<3>(static_cast<Eigen::Index>(3 * i)) = predictor.errors(forecasts[i]);
    errors.tail(p.size()) = 1e-3 * (p - start);
    errors = errors.array().isFinite().select(errors, 1e6);
    return 0;
  }

  /// Forward differences with a step that does not vanish where a parameter does.
  int df(const VectorXd& p, Eigen::MatrixXd& jacobian) const {
    VectorXd base(values()), moved(values());
    (*this)(p, base);
    for (Eigen::Index j = 0; j != p.size(); ++j) {
      const double step = 1e-6 * std::max(1.0, std::abs(p[j]));
      (*this)(p + step * VectorXd::Unit(p.size(), j), moved);
      jacobian.col(j) = (moved - base) / step;
    }
    return 0;
  }

  Predictor& predictor;
  const std::vector<Forecast>& forecasts;
  VectorXd start;
  const FitOptions& options;
};

struct Estimate {
  VectorXd p;
  double error = kInfinity;
  VectorXd standard_error;
};

void improve(Estimate& best, Residuals residuals) {
  VectorXd p = residuals.start;
  Eigen::LevenbergMarquardt<Residuals> solver(residuals);
  solver.setMaxfev(150);
  solver.setFactor(1);
  solver.minimize(p);
  if (!(solver.fnorm() < best.error)) return;
  Eigen::MatrixXd jacobian(residuals.values(), p.size());
  residuals.df(p, jacobian);
  // Forecasts overlap, so the errors are worth about one independent one for each hour.
  const Forecast& first = residuals.forecasts.front();
  const double spacing = static_cast<double>(residuals.forecasts.back().from - first.from + 1) /
                         static_cast<double>(residuals.forecasts.size());
  const double overlap = std::max(1.0, static_cast<double>(first.to.back() - first.from) / spacing);
  const double variance = overlap * std::max(solver.fnorm() * solver.fnorm() / residuals.values(), 1e-6);
  const Eigen::MatrixXd inverse =
      (jacobian.transpose() * jacobian).ldlt().solve(Eigen::MatrixXd::Identity(p.size(), p.size()));
  best = {p, solver.fnorm(), (variance * inverse.diagonal()).cwiseAbs().cwiseSqrt()};
}

Estimate estimate(Predictor& predictor, const std::vector<Forecast>& forecasts, const FitOptions& options) {
  Estimate one, two;
  for (const double noise : {0.0, 5.0})
    improve(one, {predictor, forecasts, Eigen::Vector4d(std::log(0.1), 0, 0, noise), options});
  if (options.nodes == 1) return one;
  for (const auto& [rate, rate_back] : {std::pair{0.5, 0.1}, {3.0, 0.5}, {8.0, 2.0}}) {
    VectorXd start(kTwoNodes);
    start << std::max(one.p[kLeak], std::log(0.02)), one.p[kCooling], one.p[kDrift], 2, std::log(rate),
        std::log(rate_back), 0;
    improve(two, {predictor, forecasts, start, options});
  }
  return options.nodes == 2 || two.error < kWorthSecondNode * one.error ? two : one;
}

void validate(const Log& log, const FitOptions& options) {
  const auto refuse = [&](std::string_view remedy) {
    throw InputError(fmt::format("the log of '{}' {}", log.id, remedy));
  };
  if (options.nodes < 0 || options.nodes > 2)
    throw InputError(fmt::format("nodes is {}, but it must be 1, 2, or 0 to have it chosen", options.nodes));
  const size_t rows = log.hours.size();
  if (log.temp_c.size() != rows || log.ambient_c.size() != rows || log.on.size() != rows)
    refuse("has columns of different lengths; give each a value for every row");
  for (size_t row = 0; row != rows; ++row) {
    if (!std::isfinite(log.hours[row]) || (row != 0 && log.hours[row] <= log.hours[row - 1]))
      refuse(fmt::format("does not rise in time at row {}; sort it", row));
    if (log.on[row] < 0 || log.on[row] > 1) refuse(fmt::format("has on = {} at row {}; give 0 to 1", log.on[row], row));
    if (std::isinf(log.temp_c[row]) || std::isinf(log.ambient_c[row]))
      refuse(fmt::format("has an infinite temperature at row {}; leave it out", row));
  }
}

std::vector<double> given(const std::vector<double>& values) {
  std::vector<double> kept;
  std::ranges::copy_if(values, std::back_inserter(kept), [](double value) { return !std::isnan(value); });
  return kept;
}

void warn_of_loose_parameters(const Estimate& found, Fit& result) {
  const auto check = [&](Parameter which, std::string_view name, double scale, std::string_view remedy) {
    if (which >= found.p.size() || found.standard_error[which] <= kLooseShare * scale) return;
    result.warnings.push_back(fmt::format("the log of '{}' cannot identify {}; {}", result.id, name, remedy));
  };
  check(kLeak, "leak_per_h", 1, "log days over which the ambient varies more");
  check(kCooling, "cooling_c_per_h", std::abs(result.cooling_c_per_h),
        "log a period in which the unit is both ON and OFF");
  check(kDrift, "drift_c_per_h", std::max(std::abs(result.drift_c_per_h), std::abs(result.cooling_c_per_h) / 4),
        "log days over which the ambient varies more");
  check(kRate, "rate_per_h", 1, "log more often, or fit one node");
  check(kRateBack, "rate_back_per_h", 1, "log for longer, or fit one node");
}

}  // namespace

Fit fit(const Log& log, const FitOptions& options) {
  validate(log, options);
  Predictor predictor(log);
  const size_t rows = log.hours.size();
  const std::vector<Forecast> training = predictor.forecasts(0, rows * 3 / 4, kTrainingForecasts);
  const std::vector<Forecast> held_out = predictor.forecasts(rows * 3 / 4, rows, rows);
  if (training.size() < kFewestForecasts || held_out.empty()) {
    throw InputError(fmt::format(
        "the log of '{}' has too few unbroken hours in its {} rows; give a day or more of readings", log.id, rows));
  }
  const Estimate found = estimate(predictor, training, options);
  const PredictorModel model = model_of(found.p);
  predictor.filter(model, rows);

  Fit result;
  result.id = log.id;
  result.nodes = found.p.size() == kTwoNodes ? 2 : 1;
  result.leak_per_h = model.leak;
  result.cooling_c_per_h = model.cooling;
  result.drift_c_per_h = model.drift;
  result.rate_per_h = model.rate;
  result.rate_back_per_h = result.nodes == 2 ? model.rate_back : 0;
  result.temp_c = predictor.state(rows - 1)[0];
  result.mass_temp_c = predictor.state(rows - 1)[result.nodes - 1];
  result.ambient_c = given(log.ambient_c).back();
  std::vector<double> temps = given(log.temp_c);
  std::ranges::sort(temps);
  result.low_c = temps[temps.size() / 20];
  result.high_c = temps[temps.size() - 1 - temps.size() / 20];
  for (const Forecast& forecast : held_out) {
    result.rmse_c += std::pow(predictor.errors(forecast)[2], 2);
    result.persistence_rmse_c += std::pow(log.temp_c[forecast.to[2]] - log.temp_c[forecast.from], 2);
  }
  for (double* error : {&result.rmse_c, &result.persistence_rmse_c})
    *error = std::sqrt(*error / static_cast<double>(held_out.size()));
  warn_of_loose_parameters(found, result);
  if (result.rmse_c >= result.persistence_rmse_c) {
    result.warnings.push_back(
        fmt::format("the model of '{}' predicts no better than assuming no change; check the log's columns", log.id));
  }
  return result;
}

Fleet fitted_fleet(const std::vector<Fit>& fits, double power_kw) {
  Fleet fleet;
  for (const Fit& found : fits) {
    const auto air = static_cast<std::uint32_t>(fleet.units.size());
    fleet.units.push_back({found.id, power_kw, found.temp_c, found.ambient_c, found.low_c, found.high_c, 1,
                           found.leak_per_h, found.cooling_c_per_h, found.drift_c_per_h});
    if (found.nodes == 1) continue;
    fleet.units.push_back({.id = found.id + "-mass", .temp_c = found.mass_temp_c});
    fleet.links.push_back({air, air + 1, found.rate_per_h, found.rate_back_per_h});
  }
  return fleet;
}

}  // namespace switchfleet
