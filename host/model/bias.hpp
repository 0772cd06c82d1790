// How a bias in a room's heat gain fades when no reading renews it.
#pragma once

#include <cmath>

namespace switchfleet {

/// Errors in a room's gains, such as cloud or visitors, last for part of a day.
inline constexpr double kBiasHours = 6;

/// The share of a bias that is left after `hours`.
inline double bias_left(double hours) { return std::exp(-hours / kBiasHours); }

/// Its mean share over an interval of `hours` that starts `from` now.
inline double mean_bias_left(double from, double hours) {
  return bias_left(from) * -std::expm1(-hours / kBiasHours) * kBiasHours / hours;
}

/// The share of an error in the site's other load that is left after `hours`. Ovens and lifts come and go faster.
inline double other_error_left(double hours) { return std::exp(-hours / 2); }

}  // namespace switchfleet
