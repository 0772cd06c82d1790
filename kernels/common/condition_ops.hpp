// What the weather and the estimator make of each unit's cooling, power and heat gain in one step.
#pragma once

#include "kernels/common/profile_ops.hpp"

namespace switchfleet {

/// What a rated value is multiplied by where the ambient is `warmer` than the rating's. It stays positive, so that
/// cooling keeps its sign, and it is not drawn out without end.
template <class Real>
SWITCHFLEET_HD Real weather_factor(const Real& warmer, const Real& per_k, const Real& per_k2) {
  return lesser(greater(Real(1) + warmer * (per_k + warmer * per_k2), Real(0.25F)), Real(4));
}

/// The fields of Unit that tie it to the weather, with zero for those that are not given.
struct WeatherTerms {
  double ambient_c;
  double rated_ambient_c;
  double cooling_per_k;
  double power_per_k;
  double power_per_k2;
  double sun_c_per_h;
  double usual_solar;
};

namespace op {

/// Inputs that are null are absent from the fleet, and outputs that are null are not wanted.
struct SetConditions {
  static constexpr double kFullSun = 1000;

  const WeatherTerms* terms;
  const double* rated_cooling;
  const double* rated_power;
  const double* power_scale;
  const double* bias;
  double bias_share;
  bool common_ambient;
  bool common_solar;
  double ambient_c;
  double solar;
  double* cooling;
  double* power;
  double* gain;
  ProfilesView profiles{};

  SWITCHFLEET_HD void operator()(size_t i) const {
    const WeatherTerms own = terms != nullptr ? terms[i] : WeatherTerms{};
    const double warmer = profiles.ambient(i, common_ambient ? ambient_c : own.ambient_c) - own.rated_ambient_c;
    if (cooling != nullptr) cooling[i] = rated_cooling[i] * weather_factor(warmer, own.cooling_per_k, 0.0);
    if (power != nullptr) {
      power[i] = rated_power[i] * weather_factor(warmer, own.power_per_k, own.power_per_k2) *
                 (power_scale != nullptr ? power_scale[i] : 1);
    }
    if (gain != nullptr) {
      gain[i] = own.sun_c_per_h * (common_solar ? solar : own.usual_solar) / kFullSun +
                (bias != nullptr ? bias_share * bias[i] : 0);
    }
  }
};

/// The fleet's power with every unit ON, and how uncertain it is.
struct SumPower {
  struct Result {
    double total_kw;
    double variance;      ///< Of that sum, if the units scatter independently.
    double deviation_kw;  ///< Its standard deviation, if they scatter together.
    double kw_per_k;      ///< Its slope in the ambient.
  };

  const double* power;
  const double* scatter;      ///< May be null.
  const WeatherTerms* terms;  ///< May be null.

  SWITCHFLEET_HD Result operator()(size_t i) const {
    const double deviation = scatter != nullptr ? power[i] * scatter[i] : 0;
    return {power[i], deviation * deviation, deviation, terms != nullptr ? power[i] * terms[i].power_per_k : 0};
  }
};

}  // namespace op
}  // namespace switchfleet
