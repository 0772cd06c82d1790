#include "host/estimate/predictor.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/bias.hpp"

namespace switchfleet {
namespace {

/// In degC^2: air that has not been read could be anywhere, and the mass lies near where it was put.
constexpr double kUnknownAir = 1e4;
constexpr double kUnknownMass = 1;

}  // namespace

RoomMove room_move(const RoomRates& rates, const RoomNoise& noise, double hours) {
  const Eigen::Matrix2d a{{-rates.leak - rates.rate, rates.rate},
                          {rates.rate_back, -rates.rate_back - rates.mass_leak}};
  // A has real eigenvalues, so f(A) is the line through f at them.
  const double mean = a.trace() / 2;
  const double half_gap = std::max(std::sqrt((a(0, 0) - mean) * (a(0, 0) - mean) + a(0, 1) * a(1, 0)), 1e-7);
  const Eigen::Array2d roots(mean - half_gap, mean + half_gap);
  const Eigen::Array2d grown(std::expm1(roots[0] * hours), std::expm1(roots[1] * hours));
  const auto of_a = [&](const Eigen::Array2d& values) -> Eigen::Matrix2d {
    const Eigen::Matrix2d one = Eigen::Matrix2d::Identity();
    return values[0] * one + (values[1] - values[0]) / (2 * half_gap) * (a - roots[0] * one);
  };

  RoomMove move{Eigen::Matrix3d::Zero(), Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero(), {}};
  const Eigen::Matrix2d flows = of_a((roots == 0).select(hours, grown / roots));
  move.flow.head<2>() = flows.col(kAir);
  move.mass_flow.head<2>() = flows.col(kMass);
  move.decay.topLeftCorner<2, 2>() = of_a(grown + 1);
  move.decay.col(kBias) = move.flow * mean_bias_left(0, hours);
  move.decay(kBias, kBias) = bias_left(hours);

  // The air's wander is a gain held over the interval. The mass feels as much heat, over its larger capacitance.
  const double wander = noise.wander_sd_k * noise.wander_sd_k;
  const double mass_share = rates.rate > 0 ? std::min(rates.rate_back / rates.rate, 0.5) : 0;
  Eigen::Vector3d new_bias = move.flow / 2;
  new_bias[kBias] = 1;
  new_bias *= noise.bias_sd_k_per_h * std::sqrt(1 - move.decay(kBias, kBias) * move.decay(kBias, kBias));
  move.noise = wander / hours * move.flow * move.flow.transpose() + new_bias * new_bias.transpose();
  move.noise(kMass, kMass) += wander * hours * mass_share * mass_share;
  return move;
}

Eigen::Matrix3d unread_covariance(const RoomNoise& noise) {
  return Eigen::Vector3d(kUnknownAir, kUnknownMass, noise.bias_sd_k_per_h * noise.bias_sd_k_per_h).asDiagonal();
}

}  // namespace switchfleet
