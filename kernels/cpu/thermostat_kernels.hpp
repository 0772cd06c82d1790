// Runs thermostats on the CPU, with a zone in each vector lane.
#pragma once

#include <bit>

#include "kernels/common/population/thermostat_events.hpp"
#include "kernels/cpu/lanes.hpp"

namespace switchfleet {

/// The outcome of a comparison in each lane.
template <size_t Bytes, size_t Count>
struct LaneTests {
  using Values = Lanes<float, Bytes, Count>;
  using Bits = Lanes<std::int32_t, Bytes, Count>;
  Bits bits;

  friend LaneTests both(const LaneTests& a, const LaneTests& b) {
    return {Bits::each([&](size_t k, typename Bits::Part& to) { to = a.bits.part[k] & b.bits.part[k]; })};
  }
  friend Values pick(const LaneTests& test, const Values& yes, const Values& no) {
    return Values::each(
        [&](size_t k, typename Values::Part& to) { to = test.bits.part[k] < 0 ? yes.part[k] : no.part[k]; });
  }
  friend bool in_any_lane(const LaneTests& test) {
    auto all = test.bits.part[0];
    SWITCHFLEET_UNROLL
    for (size_t k = 1; k != Bits::kParts; ++k) all |= test.bits.part[k];
    return reinterpret_cast<std::uint64_t>(fold<std::int32_t, Bits::kWidth, 2>(all)) != 0;
  }

  /// Adds a vector's halves until `To` lanes are left.
  template <class T, size_t From, size_t To>
  static auto fold(typename NativeVector<T, From>::Type whole) {
    if constexpr (From == To) {
      return whole;
    } else {
      const auto halves = [&]<size_t... Lane>(std::index_sequence<Lane...>) {
        return __builtin_shufflevector(whole, whole, Lane...) +
               __builtin_shufflevector(whole, whole, (Lane + From / 2)...);
      };
      return fold<T, From / 2, To>(halves(std::make_index_sequence<From / 2>{}));
    }
  }
};

template <size_t Bytes, size_t Count>
LaneTests<Bytes, Count> operator<(const Lanes<float, Bytes, Count>& a, const Lanes<float, Bytes, Count>& b) {
  return {LaneTests<Bytes, Count>::Bits::each(
      [&](size_t k, typename LaneTests<Bytes, Count>::Bits::Part& to) { to = a.part[k] < b.part[k]; })};
}

template <size_t Bytes, size_t Count>
LaneTests<Bytes, Count> operator<=(const Lanes<float, Bytes, Count>& a, const Lanes<float, Bytes, Count>& b) {
  return {LaneTests<Bytes, Count>::Bits::each(
      [&](size_t k, typename LaneTests<Bytes, Count>::Bits::Part& to) { to = a.part[k] <= b.part[k]; })};
}

/// For zones [first, last) of the run. At least two registers go at a time, so that each hides the other's latency.
template <size_t Bytes, bool IsLinked>
[[gnu::flatten, gnu::noinline]] void run_thermostats_in_lanes(const ThermostatRun& shared, size_t first, size_t last) {
  constexpr size_t kCount = greater<size_t>(kPieceZones, 2 * Bytes / sizeof(float));
  using Real = Lanes<float, Bytes, kCount>;
  constexpr size_t kPieceParts = kPieceZones / Real::kWidth;
  const ThermostatRun run = shared;
  for (size_t at = run.first + first; at != run.first + last; at += kCount) {
    ThermostatZone<Real, IsLinked> zone([&](Index field) { return Real::load(&run.table.at(at, field)); });
    for (Index k = 0; k != run.step_count; ++k) {
      zone.take_step(run, run.steps[k], [&](Index sum, const Real& value) {
        SWITCHFLEET_UNROLL
        for (size_t piece = 0; piece != kCount / kPieceZones; ++piece) {
          auto all = value.part[piece * kPieceParts];
          SWITCHFLEET_UNROLL
          for (size_t part = 1; part != kPieceParts; ++part) all += value.part[piece * kPieceParts + part];
          const auto pair = LaneTests<Bytes, kCount>::template fold<float, Real::kWidth, 2>(all);
          run.add(k, at + piece * kPieceZones, sum, pair[0] + pair[1]);
        }
      });
    }
    zone.store_state([&](Index field, const Real& value) { value.store(&run.table.at(at, field)); });
  }
}

template <size_t Bytes>
void run_thermostats_for(const ThermostatRun& run, size_t first, size_t last) {
  (run.ticks != 0 ? run_thermostats_in_lanes<Bytes, true> : run_thermostats_in_lanes<Bytes, false>)(run, first, last);
}

}  // namespace switchfleet
