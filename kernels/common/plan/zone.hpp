// A zone model is a unit's node with the passive node that matters most to it, if there is one:
//
//   y' = A y + forcing - cooling u,   with y of one or two entries.
//
// For a house it is exact. In a larger cluster it stands in for the cluster wherever an approximation is enough.
#pragma once

#include "kernels/common/tile.hpp"

namespace switchfleet {

template <class V, int N>
struct Vec {
  V at[N];

  template <class Compute>
  SWITCHFLEET_HD static Vec each(const Compute& compute) {
    Vec result;
    SWITCHFLEET_UNROLL
    for (int i = 0; i != N; ++i) result.at[i] = compute(i);
    return result;
  }
  SWITCHFLEET_HD static Vec zero() {
    return each([](int /*i*/) { return V(0); });
  }
  SWITCHFLEET_HD friend Vec operator+(const Vec& a, const Vec& b) {
    return each([&](int i) { return a.at[i] + b.at[i]; });
  }
  SWITCHFLEET_HD friend Vec operator-(const Vec& a, const Vec& b) {
    return each([&](int i) { return a.at[i] - b.at[i]; });
  }
  SWITCHFLEET_HD friend Vec operator*(const Vec& a, const V& by) {
    return each([&](int i) { return a.at[i] * by; });
  }
  /// Entry by entry.
  SWITCHFLEET_HD friend Vec operator*(const Vec& a, const Vec& b) {
    return each([&](int i) { return a.at[i] * b.at[i]; });
  }
  SWITCHFLEET_HD friend V dot(const Vec& a, const Vec& b) {
    V sum = a.at[0] * b.at[0];
    if constexpr (N == 2) sum = sum + a.at[1] * b.at[1];
    return sum;
  }
};

/// By columns.
template <class V, int N>
struct Mat {
  using Column = Vec<V, N>;
  Column column[N];

  template <class Compute>
  SWITCHFLEET_HD static Mat each(const Compute& compute) {
    Mat result;
    SWITCHFLEET_UNROLL
    for (int j = 0; j != N; ++j) result.column[j] = compute(j);
    return result;
  }
  SWITCHFLEET_HD static Mat diagonal(const Column& values) {
    return each([&](int j) { return Column::each([&](int i) { return i == j ? values.at[i] : V(0); }); });
  }
  SWITCHFLEET_HD static Mat identity() {
    return diagonal(Column::each([](int /*i*/) { return V(1); }));
  }
  SWITCHFLEET_HD friend Mat operator+(const Mat& a, const Mat& b) {
    return each([&](int j) { return a.column[j] + b.column[j]; });
  }
  SWITCHFLEET_HD friend Mat operator*(const Mat& a, const V& by) {
    return each([&](int j) { return a.column[j] * by; });
  }
  SWITCHFLEET_HD friend Column operator*(const Mat& a, const Column& x) {
    Column sum = a.column[0] * x.at[0];
    if constexpr (N == 2) sum = sum + a.column[1] * x.at[1];
    return sum;
  }
  SWITCHFLEET_HD friend Mat operator*(const Mat& a, const Mat& b) {
    return each([&](int j) { return a * b.column[j]; });
  }
  /// A' x.
  [[nodiscard]] SWITCHFLEET_HD Column transpose_times(const Column& x) const {
    return Column::each([&](int j) { return dot(column[j], x); });
  }
};

/// Under a held decision, a state with the starting slope f changes by end f over a time, and by mean f on average.
template <class V, int N>
struct Flows {
  Mat<V, N> end, mean;
};

/// A short series over hours / 2^doublings, then S(2t) = S + exp(A t) S.
template <class V, int N, class Time>
SWITCHFLEET_HD Flows<V, N> flows_of(const Mat<V, N>& a, Time hours, int doublings) {
  using Matrix = Mat<V, N>;
  Time t = hours;
  for (int k = 0; k != doublings; ++k) t /= 2;
  Matrix mean = Matrix::identity();
  SWITCHFLEET_UNROLL
  for (int term = 7; term != 2; --term) mean = Matrix::identity() + a * mean * V(t * Time(1.0 / term));
  mean = mean * V(t / 2);
  Matrix end = (Matrix::identity() + a * mean) * V(t);
  for (int k = 0; k != doublings; ++k) {
    const Matrix decay = Matrix::identity() + a * end;
    mean = (mean + end + decay * mean) * V(0.5);
    end = end + decay * end;
  }
  return {end, mean};
}

/// Enough for the series to be right to about 1e-8, where no rate is above `rate`.
SWITCHFLEET_HD inline int doublings_for(double rate, double hours) {
  int doublings = 0;
  for (double reach = rate * hours; reach > 0.25; reach /= 2) ++doublings;
  return doublings;
}

using Pair = Vec<double, 2>;
using PairMatrix = Mat<double, 2>;

struct ZoneModel {
  Index slot = kNoIndex;     ///< kNoIndex: padding.
  Index partner = kNoIndex;  ///< A slot.
  float rate = 0;            ///< At which the unit follows its partner.
  float rate_back = 0;
  float sharers = 1;  ///< The units whose partner this is.
};

/// What the zones' operations read of the fleet.
struct ZonesView {
  const ZoneModel* zones;
  const double* leak;
  const double* diagonal;
  const double* weight;
  const double* cooling;
  const double* min_on;  ///< Null without lockouts, like the next.
  const double* min_off;

  template <class T>
  [[nodiscard]] SWITCHFLEET_HD static Pair of(const ZoneModel& zone, const T* by_slot, double otherwise = 0) {
    return {{by_slot != nullptr ? by_slot[zone.slot] : otherwise,
             by_slot != nullptr && zone.partner != kNoIndex ? by_slot[zone.partner] : otherwise}};
  }
  /// With the other neighbours moving as the zone does.
  [[nodiscard]] SWITCHFLEET_HD PairMatrix alone(const ZoneModel& zone) const {
    const Pair leaks = of(zone, leak);
    return {
        {{{-leaks.at[0] - zone.rate, zone.rate_back}}, {{zone.rate, -leaks.at[1] - zone.rate_back * zone.sharers}}}};
  }
  /// With the other neighbours standing still.
  [[nodiscard]] SWITCHFLEET_HD PairMatrix among_others(const ZoneModel& zone) const {
    const Pair own = of(zone, diagonal);
    return {{{{own.at[0], zone.rate_back}}, {{zone.rate, own.at[1]}}}};
  }
  [[nodiscard]] SWITCHFLEET_HD Pair weights(const ZoneModel& zone) const {
    return of(zone, weight) * Pair{{1, zone.sharers}};
  }
  template <class Real>
  [[nodiscard]] SWITCHFLEET_HD static Flows<Real, 2> flows(const Mat<Real, 2>& a, double hours) {
    return flows_of(a, static_cast<Real>(hours),
                    doublings_for(-2 * lesser(a.column[0].at[0], a.column[1].at[1]), hours));
  }
  /// The shortest that a period can last, in whole steps.
  [[nodiscard]] SWITCHFLEET_HD double shortest_hours(const ZoneModel& zone, bool on, double step_hours) const {
    const double minutes = min_on == nullptr ? 0 : (on ? min_on : min_off)[zone.slot];
    return step_hours * greater(1.0, ceil(minutes / 60 / step_hours - 1e-6));
  }
};

}  // namespace switchfleet
