#include "host/fit/predictor.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

/// Against the sensor's variance: what is known of a node that was not watched.
constexpr double kUnknownVariance = 1e4;
constexpr double kSettlingHours = 1;

/// f(A) for a 2 x 2 matrix with real eigenvalues, by interpolation at them.
template <class Function>
Eigen::Matrix2d function_of(const Eigen::Matrix2d& a, const Function& f) {
  const double mean = a.trace() / 2;
  const double half_gap = std::max(std::sqrt(std::pow(a(0, 0) - mean, 2) + a(0, 1) * a(1, 0)), 1e-7);
  const double low = mean - half_gap;
  const Eigen::Matrix2d one = Eigen::Matrix2d::Identity();
  return f(low) * one + (f(mean + half_gap) - f(low)) / (2 * half_gap) * (a - low * one);
}

}  // namespace

Predictor::Predictor(const Log& log)
    : log_(log), joined_(log.hours.size()), moves_(log.hours.size()), state_(log.hours.size()) {
  std::vector<double> gaps;
  for (size_t row = 1; row < log.hours.size(); ++row) gaps.push_back(log.hours[row] - log.hours[row - 1]);
  if (gaps.empty()) return;
  std::vector<double> sorted = gaps;
  std::ranges::sort(sorted);
  const double longest = 1.75 * sorted[sorted.size() * 3 / 4];
  for (size_t row = 0; row != gaps.size(); ++row)
    joined_[row] = gaps[row] <= longest && !std::isnan(log.ambient_c[row] + log.on[row]);
}

std::vector<Forecast> Predictor::forecasts(size_t first, size_t last, size_t most) const {
  std::vector<Forecast> all, settled;
  const auto measured = [&](size_t row) { return !std::isnan(log_.temp_c[row]); };
  for (size_t row = 0, run_start = 0, end = 0; row < last; ++row) {
    if (row != 0 && !joined_[row - 1]) run_start = row;
    end = std::max(end, row);
    while (end + 1 < last && joined_[end] && log_.hours[end] < log_.hours[row] + 0.99) ++end;
    if (row < first || log_.hours[end] < log_.hours[row] + 0.99 || !measured(row) || !measured(end)) continue;
    Forecast forecast{row, {row + 1, (row + end + 1) / 2, end}};
    for (size_t& to : forecast.to) {
      while (!measured(to)) ++to;
    }
    all.push_back(forecast);
    if (log_.hours[row] >= log_.hours[run_start] + kSettlingHours) settled.push_back(forecast);
  }
  // The filter needs a while after a gap. A log that is mostly gaps cannot spare it.
  if (2 * settled.size() >= all.size()) all.swap(settled);
  std::vector<Forecast> spread;
  for (size_t i = 0, count = std::min(most, all.size()); i != count; ++i) spread.push_back(all[i * all.size() / count]);
  return spread;
}

void Predictor::filter(const PredictorModel& model, size_t rows) {
  const Eigen::Matrix2d a{{-model.leak - model.rate, model.rate}, {model.rate_back, -model.rate_back}};
  Eigen::Vector2d x =
      Eigen::Vector2d::Constant(*std::ranges::find_if(log_.temp_c, [](double temp) { return !std::isnan(temp); }));
  Eigen::Matrix2d variance = kUnknownVariance * Eigen::Matrix2d::Identity();
  Eigen::Matrix2d decay = Eigen::Matrix2d::Identity();
  Eigen::Vector2d flow = Eigen::Vector2d::Zero();
  double known_hours = 0;
  for (size_t row = 0; row != rows; ++row) {
    if (!std::isnan(log_.temp_c[row])) {
      const Eigen::Vector2d gain = variance.col(0) / (variance(0, 0) + 1);
      x += gain * (log_.temp_c[row] - x[0]);
      variance -= (gain * variance.row(0)).eval();
    }
    state_[row] = x;
    if (row + 1 == rows) break;
    const double hours = log_.hours[row + 1] - log_.hours[row];
    if (!joined_[row]) {
      const double forgotten = -std::expm1(-model.rate_back * hours);
      x[1] += forgotten * (x[0] - x[1]);
      variance =
          Eigen::Vector2d(kUnknownVariance, variance(1, 1) + forgotten * forgotten * kUnknownVariance).asDiagonal();
      continue;
    }
    if (std::abs(hours - known_hours) > 1e-9) {
      known_hours = hours;
      decay = function_of(a, [&](double rate) { return std::exp(rate * hours); });
      flow = function_of(a, [&](double rate) { return rate == 0 ? hours : std::expm1(rate * hours) / rate; }).col(0);
    }
    moves_[row] = {decay, flow * (model.leak * log_.ambient_c[row] - model.cooling * log_.on[row] + model.drift)};
    x = decay * x + moves_[row].push;
    variance = decay * variance * decay.transpose();
    variance.diagonal() += hours * Eigen::Vector2d(model.air_noise, model.mass_noise);
  }
}

Eigen::Vector3d Predictor::errors(const Forecast& forecast) const {
  Eigen::Vector3d errors;
  Eigen::Vector2d x = state_[forecast.from];
  size_t row = forecast.from;
  for (int k = 0; k != 3; ++k) {
    for (; row < forecast.to[k]; ++row) x = moves_[row].decay * x + moves_[row].push;
    errors[k] = x[0] - log_.temp_c[row];
  }
  return errors;
}

}  // namespace switchfleet
