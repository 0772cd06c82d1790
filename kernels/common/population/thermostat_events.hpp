// Takes a zone through a step from one switching to the next, each at its true time.
//
// Between switchings the forcing is constant, so with d = A x + f and the eigenvalues r1 and r2 of A,
//
//   x(t) = x + p phi(r1, t) + (d - p) phi(r2, t),   p = (A - r2) d / (r1 - r2),   phi(r, t) = (exp(r t) - 1) / r.
//
// Newton's method finds when the sensed node reaches the edge of its dead band. `Real` is float on a GPU, where a
// thread has one zone, and a row of vector lanes on the CPU. No lane's result depends on another's.
#pragma once

#include "kernels/common/condition_ops.hpp"
#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/population/zone_table.hpp"

namespace switchfleet {

SWITCHFLEET_HD inline float pick(bool test, float yes, float no) { return test ? yes : no; }
SWITCHFLEET_HD inline bool both(bool a, bool b) { return a && b; }
SWITCHFLEET_HD inline bool in_any_lane(bool test) { return test; }

template <class Real, bool IsLinked>
class ThermostatZone {
 public:
  /// load(field) gives a field's value.
  template <class Load>
  SWITCHFLEET_HD explicit ThermostatZone(const Load& load) {
    SWITCHFLEET_UNROLL
    for (Index field = 0; field != kUsedFields; ++field) z_[field] = load(field);
    per_gap_ = Real(1) / lesser(z_[kFastRate] - z_[kSlowRate], Real(-1e-12F));
    longest_ = lesser(Real(-kFastDecay) / lesser(z_[kFastRate], Real(-1e-6F)),
                      Real(-kSlowDecay) / lesser(z_[kSlowRate], Real(-1e-6F)));
  }

  /// Calls store(field, value) for those that a step changes.
  template <class Store>
  SWITCHFLEET_HD void store_state(const Store& store) const {
    store(kTemp, z_[kTemp]);
    store(kPartner + kTemp, z_[kPartner + kTemp]);
    SWITCHFLEET_UNROLL
    for (Index field = kOn; field != kUsedFields; ++field) store(field, z_[field]);
  }

  /// Calls add(sum, value) for each ZoneSum.
  template <class Add>
  SWITCHFLEET_HD void take_step(const ThermostatRun& run, const ZoneStep& step, const Add& add) {
    const float hours = IsLinked ? step.hours / static_cast<float>(run.ticks) : step.hours;
    const Held held = hold(step);
    Totals totals;
    impose(held, totals);
    for (Real left(hours); in_any_lane(Real(0) < left);) left = left - take_segment(held, left, totals);
    z_[kForcedHours] = excess(z_[kForcedHours], Real(-hours), Real(hours));

    Real energy = held.power * totals.on_hours;
    add(kEnergy, energy);
    add(kOnHours, totals.on_hours);
    add(kDegreeHours, z_[kIsRoom] * (totals.distance + (z_[kOrigin] + z_[kMiddle]) * Real(hours)));
    add(kPenaltySum, z_[kIsRoom] * z_[kWeight] * totals.square);
    add(kStarts, totals.starts);
    if constexpr (IsLinked) {
      z_[kMeanTemp] = totals.own_temp * Real(1 / hours);
      z_[kEndSlope] = slopes(held).own;
      z_[kStepEnergy] = energy = run.tick == 0 ? energy : energy + z_[kStepEnergy];
      if (run.tick + 1 != run.ticks) {
        SWITCHFLEET_UNROLL
        for (Index sum = kDegreesOutside; sum != kZoneSums; ++sum) add(sum, Real(0));
        return;
      }
    }
    end_step(step, energy, add);
  }

 private:
  static constexpr Index kUsedFields = IsLinked ? kZoneFields : kPull;
  /// A segment ends before -r1 t or -r2 t passes these, so that phi and the integrals are short polynomials.
  static constexpr float kFastDecay = 3;
  static constexpr float kSlowDecay = 0.25F;
  /// Five seconds. A thermostat with no dead band and no lockout would otherwise switch without end.
  static constexpr float kLeastHoursInState = 5.0F / 3600;

  struct Both {
    Real own, partner;
  };
  /// What is held over the step.
  struct Held {
    Both forcing;
    Real cooling, power;
    Real set_point, half_deadband;
    Real imposed;
  };
  struct Totals {
    Real on_hours{0.0F}, starts{0.0F};
    Real distance{0.0F}, square{0.0F};  ///< Integrals of the sensed node's distance from mid-band.
    Real own_temp{0.0F};
  };
  /// A time, with phi of each eigenvalue.
  struct Instant {
    Real time, fast, slow;
  };
  /// start + fast phi(r1, t) + slow phi(r2, t).
  struct Path {
    Real start, fast, slow;
    [[nodiscard]] SWITCHFLEET_HD Real at(const Instant& t) const { return start + (fast * t.fast + slow * t.slow); }
  };

  /// The fast polynomial is a least-squares fit, and the slow one Taylor's. Each is within 5e-5 of phi over its range.
  [[nodiscard]] SWITCHFLEET_HD Instant instant(const Real& time) const {
    const Real a = z_[kFastRate] * time;
    const Real b = z_[kSlowRate] * time;
    const Real a2 = a * a;
    const Real higher =
        (Real(0.16415674F) + a * Real(0.037896764F)) + a2 * (Real(5.6634667e-3F) + a * Real(4.0310944e-4F));
    return {time, time * ((Real(1) + a * Real(0.49941909F)) + a2 * higher),
            time * (Real(1) + b * (Real(1.0F / 2) + b * (Real(1.0F / 6) + b * Real(1.0F / 24))))};
  }
  [[nodiscard]] SWITCHFLEET_HD Real slope(const Path& path, const Instant& t) const {
    return Path{path.fast + path.slow, path.fast * z_[kFastRate], path.slow * z_[kSlowRate]}.at(t);
  }
  [[nodiscard]] SWITCHFLEET_HD Real sensed(const Real& own, const Real& partner) const {
    return pick(Real(0) < z_[kSensesPartner], partner, own);
  }
  [[nodiscard]] SWITCHFLEET_HD Real direction() const { return pick(z_[kCooling] < Real(0), Real(-1), Real(1)); }
  [[nodiscard]] SWITCHFLEET_HD Both times_rates(const Both& x) const {
    return {z_[kOwnRate] * x.own + z_[kRateToPartner] * x.partner,
            z_[kRateFromPartner] * x.own + z_[kPartnerRate] * x.partner};
  }
  [[nodiscard]] SWITCHFLEET_HD Both slopes(const Held& held) const {
    const Both free = times_rates({z_[kTemp], z_[kPartner + kTemp]});
    return {free.own + (held.forcing.own - z_[kOn] * held.cooling), free.partner + held.forcing.partner};
  }

  [[nodiscard]] SWITCHFLEET_HD Held hold(const ZoneStep& step) const {
    const auto ambient = [&](Index node) { return step.has_ambient ? Real(step.ambient_c) : z_[node + kOwnAmbient]; };
    const auto forcing = [&](Index node) {
      const Real solar = step.has_solar ? Real(step.solar) : z_[node + kUsualSolar];
      return z_[node + kDrift] + z_[node + kLeak] * ambient(node) + z_[node + kSun] * solar + z_[node + kWander];
    };
    const Real warmer = z_[kAmbientShare] * ambient(0) + z_[kAmbientRest];
    const auto tolerance = static_cast<float>(kLockoutToleranceMin);
    const auto has_no_set_point = both(z_[kImposed] < Real(0), Real(kEndless / 2) < z_[kHalfBand]);
    Real imposed = pick(has_no_set_point, Real(0), z_[kImposed]);
    imposed = pick(Real(tolerance) < z_[kForcedHours], Real(1), imposed);
    imposed = pick(z_[kForcedHours] < Real(-tolerance), Real(0), imposed);
    return {.forcing = {IsLinked ? forcing(0) + z_[kPull] : forcing(0), forcing(kPartner)},
            .cooling = z_[kCooling] * weather_factor(warmer, z_[kCoolingPerK], Real(0)),
            .power = greater(z_[kPower], Real(0)) * weather_factor(warmer, z_[kPowerPerK], z_[kPowerPerK2]),
            .set_point = z_[kMiddle] + z_[kOffset] + Real(step.offset_c),
            .half_deadband = pick(z_[kHalfDeadband] < Real(0), z_[kHalfBand], z_[kHalfDeadband]),
            .imposed = step.outage ? Real(0) : imposed};
  }

  template <class Test>
  SWITCHFLEET_HD void switch_where(const Test& switches, Totals& totals) {
    totals.starts = totals.starts + pick(switches, Real(1) - z_[kOn], Real(0));
    z_[kLastRun] = pick(both(switches, Real(0) < z_[kOn]), z_[kSince], z_[kLastRun]);
    z_[kSince] = pick(switches, Real(0), z_[kSince]);
    z_[kOn] = pick(switches, Real(1) - z_[kOn], z_[kOn]);
  }

  /// A unit with no history runs if it is past its set-point. An imposed state outranks a lockout.
  SWITCHFLEET_HD void impose(const Held& held, Totals& totals) {
    const auto is_free = held.imposed < Real(0);
    const Real urgency = direction() * (sensed(z_[kTemp], z_[kPartner + kTemp]) - held.set_point);
    const Real first_state = pick(is_free, pick(Real(0) < urgency, Real(1), Real(0)), held.imposed);
    z_[kOn] = pick(z_[kOn] < Real(0), first_state, z_[kOn]);
    const Real change = pick(is_free, Real(0), held.imposed - z_[kOn]);
    switch_where(Real(0) < change * change, totals);
  }

  /// How long the unit must yet keep its state.
  [[nodiscard]] SWITCHFLEET_HD Real locked_hours(const Held& held) const {
    const Real least = pick(Real(0) < z_[kOn], z_[kMinOn], greater(z_[kMinOff], z_[kStartGap] - z_[kLastRun]));
    const Real left = greater(greater(least, Real(kLeastHoursInState)) - z_[kSince], Real(0));
    return pick(held.imposed < Real(0), left, Real(kEndless));
  }

  /// `past` is how far the sensed node is beyond the edge. If it may cross and come back within the segment, the
  /// segment is cut before its peak, which a triangle under the slope's chord bounds.
  [[nodiscard]] SWITCHFLEET_HD Instant before_any_peak(const Path& past, const Real& locked, const Instant& end) const {
    const Real first_slope = past.fast + past.slow;
    const Real last_slope = slope(past, end);
    const auto turns = both(both(Real(0) < first_slope, last_slope < Real(0)), past.at(end) < Real(0));
    if (!in_any_lane(turns)) return end;
    const Real chord_root = end.time * first_slope / (first_slope - last_slope);
    const Real peak = past.start + Real(0.5F) * first_slope * chord_root;
    const auto may_cross = both(both(turns, locked < end.time), both(Real(1e-4F) < peak, past.start < Real(0)));
    return in_any_lane(may_cross) ? instant(pick(may_cross, Real(0.4F) * chord_root, end.time)) : end;
  }

  /// The root of `past` from `first` to `end`. The first guess is the root of a hyperbola with the same ends and first
  /// slope. Once Newton's step is under a fiftieth of the time, it is taken along the tangent.
  [[nodiscard]] SWITCHFLEET_HD Instant crossing(const Path& past, const Real& first, const Instant& end) const {
    constexpr int kMostRounds = 12;
    const auto within = [&](const Real& time) { return lesser(greater(first, time), end.time); };
    const Real last = past.at(end);
    const Real area = past.start * (past.start - last);
    Real time = within(end.time * area / (greater(past.fast + past.slow, Real(0)) * end.time * last + area));
    for (int round = 0;; ++round) {
      const Instant t = instant(time);
      const Real move = within(time - past.at(t) / greater(slope(past, t), Real(1e-9F))) - time;
      const auto is_far = Real(4e-4F) * time * time < move * move;
      if (round == kMostRounds || !in_any_lane(is_far)) {
        return {lesser(time + move, end.time), t.fast + move * (Real(1) + z_[kFastRate] * t.fast),
                t.slow + move * (Real(1) + z_[kSlowRate] * t.slow)};
      }
      time = pick(is_far, time + move, time);
    }
  }

  /// The means of the path and of its square, by Legendre's polynomials, from its ends and their slopes. A cubic would
  /// have 1/12 in its bend. An exponential that decays by `a` has (coth(a/2)/2 - 1/a)/a, or about 1/12 - a^2/840.
  struct Means {
    Real value, square;
  };
  [[nodiscard]] SWITCHFLEET_HD Means means(const Path& path, const Instant& end) const {
    const Real last = path.at(end);
    const Real first_rise = (path.fast + path.slow) * end.time;
    const Real last_rise = slope(path, end) * end.time;
    const Real decay = z_[kFastRate] * end.time;
    const Real bend = (first_rise - last_rise) * (Real(1.0F / 12) - decay * decay * Real(1.0F / 840));
    const Real mean = Real(0.5F) * (path.start + last) + bend;
    const Real tilt = Real(0.6F) * (last - path.start) - Real(0.05F) * (first_rise + last_rise);
    return {mean, mean * mean + Real(1.0F / 3) * tilt * tilt + Real(0.2F) * bend * bend};
  }

  /// Goes on to the next switching, or as far as one segment may. Returns the hours that passed.
  SWITCHFLEET_HD Real take_segment(const Held& held, const Real& left, Totals& totals) {
    const Both d = slopes(held);
    const Both bent = times_rates(d);
    const Both p{(bent.own - z_[kSlowRate] * d.own) * per_gap_, (bent.partner - z_[kSlowRate] * d.partner) * per_gap_};
    const Path own{z_[kTemp], p.own, d.own - p.own};
    const Path partner{z_[kPartner + kTemp], p.partner, d.partner - p.partner};
    const Path felt{sensed(own.start, partner.start), sensed(own.fast, partner.fast), sensed(own.slow, partner.slow)};
    const Real side = direction() * (Real(1) - Real(2) * z_[kOn]);
    const Path past{side * (felt.start - held.set_point) - held.half_deadband, side * felt.fast, side * felt.slow};

    // A node that is already past the edge is looked at again when the lockout ends, and switches if it is not locked.
    const Real locked = locked_hours(held);
    const auto is_past = Real(0) <= past.start;
    const Real length = lesser(lesser(left, longest_), pick(is_past, locked, Real(kEndless)));
    Instant end = before_any_peak(past, locked, instant(length));
    const auto switches = both(both(Real(0) <= past.at(end), locked <= end.time), Real(0) < left);
    if (in_any_lane(switches)) end = crossing(past, pick(switches, locked, end.time), end);

    const Means comfort = means({felt.start - z_[kMiddle], felt.fast, felt.slow}, end);
    totals.distance = totals.distance + comfort.value * end.time;
    totals.square = totals.square + comfort.square * end.time;
    totals.on_hours = totals.on_hours + z_[kOn] * end.time;
    if constexpr (IsLinked) totals.own_temp = totals.own_temp + means(own, end).value * end.time;
    z_[kTemp] = own.at(end);
    z_[kPartner + kTemp] = partner.at(end);
    z_[kSince] = z_[kSince] + end.time;
    switch_where(switches, totals);
    return end.time;
  }

  template <class Add>
  SWITCHFLEET_HD void end_step(const ZoneStep& step, const Real& energy, const Add& add) {
    const auto size_of = [](const Real& value) { return greater(value, Real(0) - value); };
    const auto past_limit = [&](Index node) {
      const Real beyond = excess(z_[node + kTemp], z_[node + kLimitLow], z_[node + kLimitHigh]);
      return pick(Real(kZoneLimitTolerance) < size_of(beyond), Real(1), Real(0));
    };
    const Real distance = size_of(sensed(z_[kTemp], z_[kPartner + kTemp]) - z_[kMiddle]);
    const Real outside = z_[kIsRoom] * greater(distance - z_[kHalfBand], Real(0));
    z_[kOutsideHours] = pick(far_outside_c(z_[kHalfBand]) < outside, z_[kOutsideHours] + Real(step.hours), Real(0));
    z_[kPeakPower] = greater(z_[kPeakPower], energy * Real(1 / step.hours));
    const auto long_hours = static_cast<float>(op::SumOutsideBand::kLongHours - 1e-4);
    add(kDegreesOutside, outside);
    add(kFarOutside, pick(Real(long_hours) < z_[kOutsideHours], Real(1), Real(0)));
    add(kPastLimit, past_limit(0) + past_limit(kPartner));
  }

  Real z_[kZoneFields];  // NOLINT(modernize-avoid-c-arrays): device code has no std::array.
  Real per_gap_, longest_;
};

}  // namespace switchfleet
