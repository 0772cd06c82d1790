// Draws, open doors and restocking push a temperature one way, seldom and hard, and then start the thermostat. Least
// squares would take them for the unit's own effect. So their rows are marked, and the filter lets the air jump there.
#pragma once

#include <span>
#include <vector>

#include "switchfleet/fit.hpp"

namespace switchfleet {

struct Disturbances {
  int side = 0;  ///< 1 if they warm, and -1 if they cool. 0 for a log whose noise is even, and the rest is then empty.
  /// By row: the variance of the surprise there, in multiples of that of a quiet row with the unit OFF.
  std::vector<double> spread;
  std::vector<bool> is_event;
};

/// `surprise_k` is by row, for the interval that ends there, and may hold NaN.
Disturbances find_disturbances(const Log& log, std::span<const double> surprise_k);

/// What serves as the surprises before there is a model: each row's change of temperature.
std::vector<double> changes_of(const Log& log);

}  // namespace switchfleet
