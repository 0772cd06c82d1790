// A unit's own thermostat, and how far a command can overrule it.
//
// The urgency is the distance from the set-point, on the side that running would mend, over half the dead band. The
// thermostat starts the unit above 1, and stops it at -1. A command shifts the set-point by at most the reach, so
//
//   the unit runs whatever we ask   if the thermostat runs at   urgency - shed,
//   it rests whatever we ask        if the thermostat rests at  urgency + boost.
//
// A unit that is away has a reach of zero.
#pragma once

#include "kernels/common/lockouts.hpp"

namespace switchfleet {

/// In place of a switch state that something else imposes, which is 0 or 1.
inline constexpr int kNotImposed = -1;

/// With no history it runs if it is past the set-point. Both types may be vectors.
template <class Real, class State>
SWITCHFLEET_HD auto thermostat_runs(Real urgency, State was_on) {
  return urgency > (was_on == kUnknownSwitch ? Real{} : was_on != 0 ? Real{} - 1 : Real{} + 1);
}

/// In units of the urgency.
struct Reach {
  static constexpr float kUnlimited = 1e30F;
  float shed = kUnlimited;
  float boost = kUnlimited;

  [[nodiscard]] SWITCHFLEET_HD bool is_limited() const { return lesser(shed, boost) < kUnlimited; }
  template <class Real, class State>
  [[nodiscard]] SWITCHFLEET_HD State imposed(Real urgency, State was_on) const {
    return thermostat_runs(urgency - shed, was_on)    ? State{} + 1
           : thermostat_runs(urgency + boost, was_on) ? State{} + kNotImposed
                                                      : State{};
  }
};

struct OwnThermostat {
  Reach reach_c{};            ///< In degC.
  double half_deadband = -1;  ///< Negative: half the comfort band.

  /// Infinite without a comfort band, as there is then no set-point.
  [[nodiscard]] SWITCHFLEET_HD double half_width(double comfort_half_width) const {
    const double own = half_deadband;
    return greater(own < 0 || comfort_half_width == kHuge ? comfort_half_width : own, 1e-9);
  }
  [[nodiscard]] SWITCHFLEET_HD Reach reach(double comfort_half_width, bool is_available) const {
    if (!is_available) return {0, 0};
    if (comfort_half_width == kHuge || !reach_c.is_limited()) return {};
    const double half = half_width(comfort_half_width);
    const auto scaled = [&](float shift_c) {
      return shift_c < Reach::kUnlimited ? static_cast<float>(shift_c / half) : shift_c;
    };
    return {scaled(reach_c.shed), scaled(reach_c.boost)};
  }
};

/// The state that holds `minutes` from now. `forced_min` is as in State, and outranks what a profile says.
SWITCHFLEET_HD inline int forced_state(double forced_min, double minutes, int by_profile) {
  return fabs(forced_min) > minutes + kLockoutToleranceMin ? (forced_min > 0 ? 1 : 0) : by_profile;
}

}  // namespace switchfleet
