// Operations on the fleet's state, by slot.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

/// The switch state of a unit with no history. The others are 0 and 1.
inline constexpr double kUnknownSwitch = -1;
/// A hard limit counts as kept within this, in degC, which is above the integrators' error.
inline constexpr double kLimitTolerance = 1e-6;
inline constexpr double kLockoutToleranceMin = 1e-6;

namespace op {

/// `hold` is the hours for which a unit must stay ON (positive) or OFF (negative).
struct SetLocks {
  const std::uint8_t* switched;
  const double* was_on;
  const double* minutes;
  const double* min_on;  ///< Null in a fleet without lockouts, like min_off.
  const double* min_off;
  Lock* lock;
  float* hold;

  SWITCHFLEET_HD void operator()(size_t i) const {
    double left = switched[i] != 0 ? 0 : -1e20;
    if (left == 0 && min_on != nullptr && was_on[i] != kUnknownSwitch) {
      const bool on = was_on[i] > 0.5;
      left = greater(0.0, (on ? min_on[i] : min_off[i]) - minutes[i] - kLockoutToleranceMin) * (on ? 1 : -1);
    }
    lock[i] = left > 0 ? Lock::kOn : left < 0 ? Lock::kOff : Lock::kFree;
    hold[i] = static_cast<float>(left / 60);
  }
};

struct SetFading {
  const double* was_on;
  const double* shutdown;
  double* fading;
  SWITCHFLEET_HD void operator()(size_t i) const { fading[i] = shutdown[i] > 0 && was_on[i] != 0 ? 1 : 0; }
};

/// A unit with no history is timed from this step, so its first lockout is kept in full.
struct AdvanceSwitches {
  const double* on;
  double step_minutes;
  double* was_on;
  double* minutes;

  SWITCHFLEET_HD void operator()(size_t i) const {
    minutes[i] = (was_on[i] == on[i] ? minutes[i] : 0) + step_minutes;
    was_on[i] = on[i];
  }
};

/// The decision that changes nothing. A unit with no history is taken as OFF.
struct HoldSwitches {
  const double* was_on;
  const std::uint8_t* switched;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const { on[i] = switched[i] != 0 && was_on[i] > 0.5 ? 1 : 0; }
};

/// a: penalty. b: power. c: the terminal term. d: starts.
struct Tally {
  const double* penalty;
  const double* on;  ///< Null: all OFF.
  const double* power;
  const double* was_on;
  const double* terminal;  ///< Null: none.
  const double* temp;
  const double* end_temp;

  SWITCHFLEET_HD Sums operator()(size_t i) const {
    const double duty = on != nullptr ? on[i] : 0;
    return {penalty[i], duty * power[i], terminal != nullptr ? terminal[i] * (end_temp[i] - temp[i]) : 0,
            was_on[i] == 0 ? duty : 0};
  }
};

/// The decision that makes every node coldest (direction 1) or hottest (-1). With `signed_unit`, the sign of cooling.
struct ExtremeDecision {
  const double* cooling;
  double direction;
  bool signed_unit;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double pull = direction * cooling[i];
    on[i] = pull > 0 ? 1 : pull < 0 && signed_unit ? -1 : 0;
  }
};

/// How far a unit is from mid-band on the side that running it would mend: 1 at the band's edge.
struct Urgency {
  const double* temp;
  const double* middle;
  const double* half_band;  ///< Infinite without a band.
  const double* cooling;
  double* urgency;

  SWITCHFLEET_HD void operator()(size_t i) const {
    urgency[i] = (cooling[i] < 0 ? -1 : 1) * (temp[i] - middle[i]) / greater(half_band[i], 1e-9);
  }
};

/// Hysteresis between the band's edges. A unit with no history starts ON if it is past mid-band.
struct Thermostat {
  const double* urgency;
  const double* was_on;
  const Lock* lock;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double threshold = was_on[i] == kUnknownSwitch ? 0 : was_on[i] > 0.5 ? -1 : 1;
    on[i] = lock[i] == Lock::kOn || (lock[i] == Lock::kFree && urgency[i] > threshold) ? 1 : 0;
  }
};

/// a: nodes below their hard limit. b: nodes above it.
struct CountLimitMisses {
  const double* temp;
  const double* low;
  const double* high;

  SWITCHFLEET_HD Sums operator()(size_t i) const {
    const double beyond = excess(temp[i], low[i], high[i]);
    return {beyond < -kLimitTolerance ? 1.0 : 0.0, beyond > kLimitTolerance ? 1.0 : 0.0};
  }
};

/// a: units switched against their lock.
struct CountLockBreaks {
  const double* on;
  const Lock* lock;

  SWITCHFLEET_HD Sums operator()(size_t i) const {
    return {lock[i] == (on[i] > 0.5 ? Lock::kOff : Lock::kOn) ? 1.0 : 0.0};
  }
};

}  // namespace op
}  // namespace switchfleet
