// Operations on the fleet's state, by slot.
#pragma once

#include "kernels/common/thermostat.hpp"

namespace switchfleet {

/// A hard limit counts as kept within this, in degC, which is above the integrators' error.
inline constexpr double kLimitTolerance = 1e-6;

/// Never further from zero, so that a lockout that ends with a step does not reach into the next.
SWITCHFLEET_HD inline float shorter_float(double hours) { return static_cast<float>(hours * (1 - 1e-7)); }

/// A node is far outside its comfort band if it is out by the band's width, and by at least 2 degC.
template <class Real>
SWITCHFLEET_HD Real far_outside_c(const Real& comfort_half_width) {
  return greater(Real(2) * comfort_half_width, Real(2));
}
SWITCHFLEET_HD inline bool is_far_outside(double error, double comfort_half_width) {
  return fabs(error) - comfort_half_width > far_outside_c(comfort_half_width);
}

namespace op {

/// `hold` is the hours for which a unit must stay ON (positive) or OFF (negative).
struct SetLocks {
  const std::uint8_t* switched;
  const double* was_on;
  const double* minutes;
  const double* min_on;  ///< Null in a fleet without lockouts, like min_off.
  const double* min_off;
  const double* start_gap;  ///< Null in a fleet without those, like last_run.
  const double* last_run;
  Lock* lock;
  float* hold;

  SWITCHFLEET_HD void operator()(size_t i) const {
    double left = switched[i] != 0 ? 0 : -1e20;
    if (left == 0 && min_on != nullptr) {
      const Timers<double> timers =
          timers_of({min_on[i], min_off[i], start_gap != nullptr ? start_gap[i] : 0}, static_cast<int>(was_on[i]),
                    minutes[i], last_run != nullptr ? last_run[i] : 0);
      left = greater(0.0, timers.change_at - kLockoutToleranceMin) * (timers.on == 1 ? 1 : -1);
    }
    lock[i] = left > 0 ? Lock::kOn : left < 0 ? Lock::kOff : Lock::kFree;
    hold[i] = shorter_float(left / 60);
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
  double* last_run;  ///< May be null, like the next.
  double* forced_min;

  SWITCHFLEET_HD void operator()(size_t i) const {
    if (forced_min != nullptr)
      forced_min[i] = copysign(greater(fabs(forced_min[i]) - step_minutes, 0.0), forced_min[i]);
    if (last_run != nullptr && was_on[i] != on[i]) last_run[i] = was_on[i] > 0.5 ? minutes[i] : 0;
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

/// Adds up the terms of a decision's payoff, after its sweep.
struct Tally {
  struct Result {
    double penalty;
    double power_kw;
    double look_ahead;  ///< The terminal term, less the charge for not taking the state that a bonus favours.
    double starts;
  };

  const double* penalty;
  const double* on;  ///< Null: all OFF.
  const double* power;
  const double* was_on;
  const double* terminal;  ///< Null: none.
  const double* temp;
  const double* end_temp;
  const double* bonus;  ///< Null: none.

  SWITCHFLEET_HD Result operator()(size_t i) const {
    const double duty = on != nullptr ? on[i] : 0;
    const double charge = bonus != nullptr ? greater(bonus[i], 0.0) - bonus[i] * duty : 0;
    return {.penalty = penalty[i],
            .power_kw = duty * power[i],
            .look_ahead = (terminal != nullptr ? terminal[i] * (end_temp[i] - temp[i]) : 0) - charge,
            .starts = was_on[i] == 0 ? duty : 0};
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

/// The same among the decisions that the locks allow.
struct ExtremeUnderLocks {
  const Lock* lock;
  const double* cooling;
  double direction;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    on[i] = lock[i] == Lock::kOn || (lock[i] == Lock::kFree && direction * cooling[i] > 0) ? 1 : 0;
  }
};

/// The power that the locks force, and that which they leave free.
struct SumHeldPower {
  struct Result {
    double locked_on_kw;
    double free_kw;
  };

  const Lock* lock;
  const double* power;

  SWITCHFLEET_HD Result operator()(size_t i) const {
    return {lock[i] == Lock::kOn ? power[i] : 0, lock[i] == Lock::kFree ? power[i] : 0};
  }
};

/// How far a unit is from mid-band on the side that running it would mend: 1 at the comfort band's edge.
struct Urgency {
  const Index* sensor;  ///< The slot whose comfort band it follows. Null: its own.
  const double* temp;
  const double* middle;
  const double* comfort_half_width;  ///< Infinite without a comfort band.
  const double* cooling;
  const double* dead_band;  ///< Null: none. It favours the present state, by no more than the comfort band's edge.
  double* urgency;
  const OwnThermostat* thermostats = nullptr;  ///< With these, it is 1 at the edge of each one's dead band.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t at = sensor != nullptr ? sensor[i] : i;
    const double half = (thermostats != nullptr ? thermostats[i] : OwnThermostat{}).half_width(comfort_half_width[at]);
    const double favour = dead_band != nullptr ? lesser(greater(dead_band[i], -half), half) : 0;
    urgency[i] = ((cooling[i] < 0 ? -1 : 1) * (temp[at] - middle[at]) + favour) / half;
  }
};

struct SumOutsideBand {
  static constexpr double kLongHours = 1;
  struct Result {
    double degrees;  ///< By which nodes lie outside their comfort bands.
    double far;      ///< The count of those that are far outside.
    double far_and_long;
  };

  const double* temp;
  const double* middle;
  const double* comfort_half_width;
  const double* outside_h;  ///< May be null.
  double step_hours;

  SWITCHFLEET_HD Result operator()(size_t i) const {
    const double far = is_far_outside(temp[i] - middle[i], comfort_half_width[i]) ? 1 : 0;
    return {greater(0.0, fabs(temp[i] - middle[i]) - comfort_half_width[i]), far,
            (outside_h != nullptr ? outside_h[i] : 0) + step_hours > kLongHours - 1e-6 ? far : 0};
  }
};

struct TimeFarOutside {
  const double* temp;
  const double* middle;
  const double* comfort_half_width;
  double step_hours;
  double* outside_h;

  SWITCHFLEET_HD void operator()(size_t i) const {
    outside_h[i] = is_far_outside(temp[i] - middle[i], comfort_half_width[i]) ? outside_h[i] + step_hours : 0;
  }
};

/// Counts the units that a lockout holds, and whose timers show `since` minutes.
struct CountBlindLocks {
  const std::uint8_t* switched;
  const Lock* lock;
  const double* minutes;
  double since;

  SWITCHFLEET_HD double operator()(size_t i) const {
    return switched[i] != 0 && lock[i] != Lock::kFree && fabs(minutes[i] - since) < kLockoutToleranceMin ? 1.0 : 0.0;
  }
};

struct Thermostat {
  const double* urgency;
  const double* was_on;
  const Lock* lock;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    on[i] = lock[i] == Lock::kOn || (lock[i] == Lock::kFree && thermostat_runs(urgency[i], was_on[i])) ? 1 : 0;
  }
};

/// Locks each unit that is forced, or whose own thermostat would not obey, so that its power counts. A forced state
/// outranks a lockout, and a lockout outranks the thermostat.
struct LockUncontrolled {
  const std::uint8_t* switched;
  const double* is_available;
  const double* forced;      ///< By the profiles.
  const double* forced_min;  ///< May be null, like the next two.
  const OwnThermostat* thermostats;
  const Index* sensor;
  const double* comfort_half_width;
  const double* urgency;
  const double* was_on;
  double step_hours;
  Lock* lock;
  float* hold;
  std::uint8_t* is_imposed;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double minutes = forced_min != nullptr ? forced_min[i] : 0;
    const int held = forced_state(minutes, 0, static_cast<int>(forced[i]));
    const Reach reach = (thermostats != nullptr ? thermostats[i] : OwnThermostat{})
                            .reach(comfort_half_width[sensor != nullptr ? sensor[i] : i], is_available[i] != 0);
    const int on = held != kNotImposed ? held : reach.imposed(urgency[i], static_cast<int>(was_on[i]));
    is_imposed[i] = on != kNotImposed ? 1 : 0;
    if (switched[i] == 0 || on == kNotImposed || (held == kNotImposed && lock[i] != Lock::kFree)) return;
    lock[i] = on != 0 ? Lock::kOn : Lock::kOff;
    hold[i] = shorter_float((on != 0 ? 1 : -1) * greater(step_hours, fabs(minutes) / 60));
  }
};

/// An outage outranks every other lock.
struct CutPower {
  double step_hours;
  Lock* lock;
  float* hold;

  SWITCHFLEET_HD void operator()(size_t i) const {
    lock[i] = Lock::kOff;
    hold[i] = lesser(hold[i], -shorter_float(step_hours));
  }
};

/// A bonus for keeping the present state. Over a short step h, running gains weight * error * cooling * h^2, so with
/// this bonus a unit switches of its own accord only at the edge of its comfort band.
struct FavourPresentState {
  const double* was_on;
  const double* weight;
  const double* comfort_half_width;
  const double* cooling;
  double step_hours;
  double* bonus;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const bool applies = weight[i] > 0 && was_on[i] >= 0;
    const double gain = applies ? weight[i] * comfort_half_width[i] * fabs(cooling[i]) * step_hours * step_hours : 0;
    bonus[i] = was_on[i] > 0 ? gain : -gain;
  }
};

/// A given decision has no say over the units that LockUncontrolled has locked.
struct FollowLocks {
  const std::uint8_t* is_imposed;  ///< Null: over any that are locked.
  const Lock* lock;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    if (is_imposed != nullptr ? is_imposed[i] != 0 : lock[i] != Lock::kFree) on[i] = lock[i] == Lock::kOn ? 1 : 0;
  }
};

/// Counts the nodes that are past a hard limit.
struct CountLimitMisses {
  struct Result {
    double below;
    double above;
  };

  const double* temp;
  const double* low;
  const double* high;

  SWITCHFLEET_HD Result operator()(size_t i) const {
    const double beyond = excess(temp[i], low[i], high[i]);
    return {beyond < -kLimitTolerance ? 1.0 : 0.0, beyond > kLimitTolerance ? 1.0 : 0.0};
  }
};

/// Counts the units that are switched against their lock.
struct CountLockBreaks {
  const double* on;
  const Lock* lock;

  SWITCHFLEET_HD double operator()(size_t i) const {
    return lock[i] == (on[i] > 0.5 ? Lock::kOff : Lock::kOn) ? 1.0 : 0.0;
  }
};

}  // namespace op
}  // namespace switchfleet
