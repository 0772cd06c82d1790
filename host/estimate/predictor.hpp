// The predictor is the Kalman filter of one room. `fit` scores its models with it, and live readings pass through it.
// Its states are the air, which has the sensor; the mass, which has none; and a bias in the air's heat gain:
//   air' = -leak air - rate (air - mass) + bias + known gains
//   mass' = -mass_leak mass - rate_back (mass - air)
//   bias' = -bias / kBiasHours + noise
// The sensor may trail the air: sensor' = (air - sensor) / lag. Disturbances reach both at once, so the difference
// follows from the predicted moves alone, and needs no state in the filter.
#pragma once

#include <Eigen/Core>
#include <cmath>

namespace switchfleet {

enum RoomState { kAir, kMass, kBias };

/// In each hour. A room with one node has no `rate`.
struct RoomRates {
  double leak = 0;
  double rate = 0;
  double rate_back = 0;
  double mass_leak = 0;
  double lag_h = 0;
};

/// Standard deviations, as in the fields of Unit with these names.
struct RoomNoise {
  double sensor_sd_k = 0;
  double wander_sd_k = 0;
  double bias_sd_k_per_h = 0;
};

/// What one interval does: state <- decay state + flow gain, for a gain to the air that is held over it.
struct RoomMove {
  Eigen::Matrix3d decay;
  Eigen::Vector3d flow;
  Eigen::Vector3d mass_flow;  ///< The same for a gain to the mass.
  Eigen::Matrix3d noise;      ///< What the state's covariance grows by.
};

RoomMove room_move(const RoomRates& rates, const RoomNoise& noise, double hours);

/// Over an interval in which the air moves evenly: (sensor - air) <- decay (sensor - air) - share move.
struct LagMove {
  double decay = 0;
  double share = 0;
};

inline LagMove lag_move(double lag_h, double hours) {
  if (lag_h <= 0) return {};
  return hours > 0 ? LagMove{std::exp(-hours / lag_h), -std::expm1(-hours / lag_h) * lag_h / hours} : LagMove{1, 0};
}

/// The covariance of a room before its first reading.
Eigen::Matrix3d unread_covariance(const RoomNoise& noise);

inline void predict(const RoomMove& move, Eigen::Matrix3d& covariance) {
  covariance = move.decay * covariance * move.decay.transpose() + move.noise;
}

/// state += gain (reading - air). The difference has this variance.
struct Correction {
  Eigen::Vector3d gain;
  double variance;
};

/// Takes a reading of the air into the covariance.
inline Correction correct(Eigen::Matrix3d& covariance, double sensor_variance) {
  const double variance = covariance(kAir, kAir) + sensor_variance;
  const Eigen::Vector3d with_air = covariance.col(kAir);
  const Eigen::Vector3d gain = with_air / variance;
  covariance -= gain * with_air.transpose();
  return {gain, variance};
}

}  // namespace switchfleet
