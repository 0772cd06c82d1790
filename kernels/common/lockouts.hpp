// The one encoding of lockouts: the earliest times at which a unit may next change its state, and next start.
// A Time is minutes from now, or the index of a stage.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

/// The switch state of a unit with no history. The others are 0 and 1.
inline constexpr int kUnknownSwitch = -1;
inline constexpr double kLockoutToleranceMin = 1e-6;

/// When each lockout would end if it began at some time. From time zero, these are their lengths.
template <class Time>
struct Lockouts {
  Time on, off, start_gap;
};

/// Both types may be vectors, with a unit in each lane.
template <class Time, class State = int>
struct Timers {
  State on;
  Time change_at, start_at;

  [[nodiscard]] SWITCHFLEET_HD auto allow(State next, Time now) const { return next == on || now >= change_at; }
  /// `ends` are those of lockouts that begin now. A unit with no history counts as changed.
  [[nodiscard]] SWITCHFLEET_HD Timers after(State next, const Lockouts<Time>& ends) const {
    const auto stays = next == on;
    const Time changed = next != 0 ? ends.on : greater(ends.off, start_at);
    return {next, stays ? change_at : changed, stays || next == 0 ? start_at : ends.start_gap};
  }
};

/// Of a unit that has been in its state for `minutes`. If that is OFF, it ran for `last_run` minutes before.
SWITCHFLEET_HD inline Timers<double> timers_of(const Lockouts<double>& lengths, int on, double minutes,
                                               double last_run) {
  if (on == kUnknownSwitch) return {on, 0, lengths.start_gap};
  const double gap = lengths.start_gap - (on != 0 ? 0 : last_run);
  return {on, (on != 0 ? lengths.on : greater(lengths.off, gap)) - minutes, gap - minutes};
}

}  // namespace switchfleet
