#include "host/fit/power_fit.hpp"

#include <Eigen/Cholesky>

#include "host/support/statistics.hpp"

namespace switchfleet {
namespace {

/// How much a compressor's power is apt to change with the ambient. They hold what the log says little about.
constexpr double kUsualPerK = 0.02;
constexpr double kUsualPerK2 = 2e-4;
constexpr double kOutlierDeviations = 5;
constexpr double kLeastScatter = 1e-3;

struct Running {
  double running_kw;
  double warmer;
  double duty;
};

/// What the meter shows while the unit is OFF is standby, or another load.
std::vector<Running> samples_of(const Log& log, double rated_ambient_c) {
  std::vector<double> idle, duties;
  for (size_t row = 0; row != log.power_kw.size(); ++row) {
    if (log.on[row] == 0) idle.push_back(log.power_kw[row]);
    if (log.on[row] > 0) duties.push_back(log.on[row]);
  }
  const double standby = any_given(idle) ? median(idle) : 0;
  // A short run says little, as its length is rounded.
  const double least_duty = quantile(duties, 0.9) / 2;
  std::vector<Running> samples;
  for (size_t row = 0; row != log.power_kw.size(); ++row) {
    const Running sample{(log.power_kw[row] - standby) / log.on[row], log.ambient_c[row] - rated_ambient_c,
                         log.on[row]};
    if (sample.duty >= least_duty && sample.running_kw > 0 && !std::isnan(sample.warmer)) samples.push_back(sample);
  }
  return samples;
}

}  // namespace

void fit_power(const Log& log, Fit& fit) {
  const std::vector<Running> samples = samples_of(log, fit.rated_ambient_c);
  if (samples.size() < 5) return;
  const auto terms = [](const Running& sample) {
    return Eigen::Vector3d(1, sample.warmer, sample.warmer * sample.warmer);
  };
  std::vector<double> errors;
  errors.reserve(samples.size());
  for (const Running& sample : samples) errors.push_back(sample.running_kw);
  const double typical = median(errors);
  Eigen::Vector3d curve(typical, 0, 0);
  double deviation = 0;
  // Least squares over the rows near the curve so far.
  for (int pass = 0; pass != 4; ++pass) {
    for (size_t i = 0; i != samples.size(); ++i)
      errors[i] = std::abs(samples[i].running_kw - curve.dot(terms(samples[i])));
    deviation = std::max(1.4826 * median(errors), kLeastScatter * typical);
    const Eigen::Vector3d prior(0, deviation / (kUsualPerK * typical), deviation / (kUsualPerK2 * typical));
    Eigen::Matrix3d gram = prior.cwiseAbs2().asDiagonal();
    Eigen::Vector3d moment = Eigen::Vector3d::Zero();
    for (size_t i = 0; i != samples.size(); ++i) {
      if (errors[i] > kOutlierDeviations * deviation) continue;
      const Eigen::Vector3d row = terms(samples[i]) * samples[i].duty;
      gram += row * row.transpose();
      moment += row * samples[i].running_kw * samples[i].duty;
    }
    curve = gram.ldlt().solve(moment);
  }
  if (!(curve[0] > 0)) return;
  fit.power_kw = curve[0];
  fit.power_per_k = curve[1] / curve[0];
  fit.power_per_k2 = curve[2] / curve[0];
  fit.power_scatter = std::min(deviation / curve[0], 0.25);
}

}  // namespace switchfleet
