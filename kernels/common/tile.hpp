// One pack at work on one sweep, and the phases that every integrator shares.
//
// A phase is a function of one site that reads its neighbours only in vectors that it does not write. A team runs
// a phase over all sites and then waits: a loop on the CPU, a barrier in a CUDA block, or a launch on the sparse
// path. The value type V is a scalar, or a whole row of lanes on the CPU.
#pragma once

#include <type_traits>

#include "kernels/common/layout.hpp"

namespace switchfleet {

struct Site {
  Index node;
  Index lane;
  Index sides = 0;  ///< For a GridTeam: where it has neighbours.
};

template <class V, class T>
SWITCHFLEET_HD V load(const T* from) {
  if constexpr (std::is_arithmetic_v<V>) {
    return static_cast<V>(*from);
  } else {
    return V::load(from);
  }
}

template <class V, class T>
SWITCHFLEET_HD void store(T* to, const V& value) {
  if constexpr (std::is_arithmetic_v<V>) {
    *to = static_cast<T>(value);
  } else {
    value.store(to);
  }
}

template <class V, class T>
SWITCHFLEET_HD V gather(const T* from, const Index* column) {
  if constexpr (!std::is_arithmetic_v<V>) {
    if ((*column & kSideBySide) == 0) return V::gather(from, column);
  }
  return load<V>(from + (*column & ~kSideBySide));
}

inline constexpr int kAnyTurn = -1;

/// The work vectors that all integrators use. Each adds its own from kFirstOwnVector on.
enum WorkVector : Index { kState, kForcing, kPenalty, kCostate, kForcingAdjoint, kFirstOwnVector };

/// The work vectors of the shutdown transient. They lie last, so that other fleets need no space for them.
enum FadeVector : Index { kFadeForcing, kFadeRate, kFadeAdjointOff, kFadeAdjoint, kFadeAdjointSlope, kFadeVectors };

/// A work vector on the tape, whose place is not known when the code is compiled.
struct Taped {
  Index place;

  // NOLINTNEXTLINE(google-explicit-constructor): most tiles need no more.
  SWITCHFLEET_HD operator Index() const { return place; }
  template <class Integer>
  SWITCHFLEET_HD Taped operator+(Integer more) const {
    return Taped{place + more};
  }
  SWITCHFLEET_HD Taped operator-(int less) const { return Taped{place - less}; }
};

/// `Job` is a Sweep, or a reference to one where a copy would take too many registers.
template <class RealType, Index Links = kAnyLinks, class Job = Sweep>
struct Tile {
  using Real = RealType;

  Layout layout;
  Coefficients<Real> model;
  Job job;
  Pack pack;
  Real* work;
  size_t pitch;      ///< The distance between work vectors.
  Index first_fade;  ///< Where the FadeVectors begin.

  [[nodiscard]] SWITCHFLEET_HD static size_t offset(Site site) { return size_t{site.node} * kLanes + site.lane; }
  [[nodiscard]] SWITCHFLEET_HD bool fades() const { return job.fading != nullptr; }
  [[nodiscard]] SWITCHFLEET_HD Real* vector(Index which) const { return work + which * pitch; }

  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V get(Index which, Site site) const {
    return load<V>(vector(which) + offset(site));
  }
  template <class V>
  SWITCHFLEET_HD void set(Index which, Site site, const V& value) const {
    store(vector(which) + offset(site), value);
  }
  template <class V, class T>
  [[nodiscard]] SWITCHFLEET_HD V read(const T* by_slot, Site site) const {
    return load<V>(by_slot + pack.slot + offset(site));
  }
  template <class V, class T>
  [[nodiscard]] SWITCHFLEET_HD V read(const SlotArray<T>& by_slot, Site site) const {
    if constexpr (std::is_same_v<Real, float>) {
      if (by_slot.is_single != 0) return read<V>(by_slot.floats(), site);
    }
    return read<V>(by_slot.doubles(), site);
  }
  template <class V>
  SWITCHFLEET_HD void write(const SlotArray<double>& by_slot, Site site, const V& value) const {
    if constexpr (std::is_same_v<Real, float>) {
      if (by_slot.is_single != 0) return store(by_slot.floats() + pack.slot + offset(site), value);
    }
    store(by_slot.doubles() + pack.slot + offset(site), value);
  }

  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V cooling(Site site) const {
    return job.cooling != nullptr ? read<V>(job.cooling, site) : read<V>(model.cooling, site);
  }
  /// What running adds to the payoff through its cost.
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V bill(Site site) const {
    const auto cost = static_cast<Real>(job.cost_per_kw);
    return cost != 0 ? read<V>(job.power != nullptr ? job.power : layout.power, site) * V(-cost) : V(0);
  }
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V middle(Site site) const {
    return read<V>(layout.middle, site);
  }
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V weight(Site site) const {
    return std::is_same_v<Real, float> && job.weight != nullptr ? read<V>(job.weight, site)
                                                                : read<V>(model.weight, site);
  }
  /// Without the job's gain.
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V forcing(Site site) const {
    return job.common_ambient ? read<V>(model.indoor_forcing, site) + read<V>(model.leak, site) * V(Real(job.ambient))
                              : read<V>(model.forcing, site);
  }

  [[nodiscard]] SWITCHFLEET_HD const Real* rates(bool transposed) const {
    return (job.cut ? model.cut_coupling : model.coupling) + pack.coupling + (transposed ? pack.transposed : 0);
  }

  /// One row of A v, or of A' v, where v is a work vector. Products that follow each other differ in their Turn.
  template <class V, bool Transposed, int Turn = kAnyTurn>
  [[nodiscard]] SWITCHFLEET_HD V product(Index which, Site site) const {
    const Real* v = vector(which);
    const Real* coupling = rates(Transposed) + site.lane;
    V sum = read<V>(model.diagonal, site) * get<V>(which, site);
    const Index* row = layout.row_start + pack.row + site.node;
    const Index* column = layout.column + pack.edge;
    const size_t first = Links > kMaxEvenLinks ? row[0] : size_t{site.node} * Links;
    const size_t count = Links > kMaxEvenLinks ? row[1] - first : Links;

    for (size_t k = 0; k != count; ++k) {
      const size_t edge = first + k;
      const V neighbour =
          Links == kOwnLinks ? gather<V>(v, column + edge * kLanes + site.lane) : load<V>(v + site.lane + column[edge]);
      sum = sum + load<V>(coupling + edge * kLanes) * neighbour;
    }
    return sum;
  }
};

/// Loads y and the forcing. A fading unit's cooling is -b exp(z t / h), with z = -shutdown (1 - on) h.
template <class Real>
struct BeginStep {
  Real substep_hours;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const Sweep& job = tile.job;
    V y(0);
    V forcing(0);
    if (job.temp != nullptr) {
      y = tile.template read<V>(job.temp, site) - tile.template middle<V>(site);
      forcing = tile.template forcing<V>(site);
      if (job.gain != nullptr) forcing = forcing + tile.template read<V>(job.gain, site);
    }
    const V on = job.on != nullptr ? tile.template read<V>(job.on, site) : V(0);
    V cooling = tile.template cooling<V>(site);
    if (tile.fades()) {
      const V fading = cooling * tile.template read<V>(job.fading, site);
      const V rate = tile.template read<V>(tile.model.shutdown, site) * V(substep_hours);
      tile.set(tile.first_fade + kFadeForcing, site, V(0) - fading);
      tile.set(tile.first_fade + kFadeRate, site, rate * (on - V(1)));
      SWITCHFLEET_UNROLL
      for (Index adjoint = kFadeAdjointOff; adjoint != kFadeVectors; ++adjoint) {
        tile.set(tile.first_fade + adjoint, site, V(0));
      }
      cooling = cooling - fading;
    }
    tile.set(kState, site, y);
    tile.set(kForcing, site, forcing - cooling * on);
    tile.set(kPenalty, site, V(0));
    tile.set(kForcingAdjoint, site, V(0));
  }
};

/// The plan's method of multipliers for a hard limit: m <- kept k excess(x + m / k). Returns the pull 2 m_new - m_old.
/// As a little of m leaks away, a limit that cannot be kept acts as a quadratic penalty, and the plan still converges.
template <class V, class T>
SWITCHFLEET_HD V limit_pull(const T& tile, Site site, const V& temp) {
  using Real = typename T::Real;
  constexpr Real kKept = 0.95;
  const Sweep& job = tile.job;
  const auto stiffness = static_cast<Real>(job.limit_stiffness);
  const V before = tile.template read<V>(job.limit_multiplier, site);
  const V after = excess(temp + before * V(1 / stiffness), tile.template read<V>(job.limit_low, site),
                         tile.template read<V>(job.limit_high, site)) *
                  V(kKept * stiffness);
  tile.write(job.limit_multiplier, site, after);
  return after + after - before;
}

/// Writes the forward results, given y at the step's end, and seeds the costate.
template <class V, class T>
SWITCHFLEET_HD void end_step(const T& tile, Site site, const V& y, const V& penalty) {
  const Sweep& job = tile.job;
  const V temp = job.temp != nullptr ? y + tile.template middle<V>(site) : y;
  V costate = job.terminal != nullptr ? tile.template read<V>(job.terminal, site) : V(0);
  if (job.limit_multiplier != nullptr) costate = costate - limit_pull(tile, site, temp);
  if (job.end_temp != nullptr) tile.write(job.end_temp, site, temp);
  if (job.penalty != nullptr) tile.write(job.penalty, site, penalty);
  tile.set(kCostate, site, costate);
}

/// Nonstandard: -b times the integral of (1 - exp(-shutdown t)) costate. Standard: -b (dz/d on) times dJ/dz.
/// Without a transient both are -b times the integral of the costate.
template <class Real>
struct WriteDerivatives {
  Real substep_hours;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const Sweep& job = tile.job;
    V standard = tile.template get<V>(kForcingAdjoint, site);
    V nonstandard = standard;
    if (tile.fades()) {
      const V fading = tile.template read<V>(job.fading, site);
      const V rate = tile.template read<V>(tile.model.shutdown, site) * V(substep_hours);
      nonstandard = nonstandard - fading * tile.template get<V>(tile.first_fade + kFadeAdjointOff, site);
      standard =
          (V(1) - fading) * standard + fading * rate * tile.template get<V>(tile.first_fade + kFadeAdjointSlope, site);
    }
    const V cooling = tile.template cooling<V>(site);
    V bill = tile.template bill<V>(site);
    if (job.bonus != nullptr) bill = bill + tile.template read<V>(job.bonus, site);
    if (job.standard != nullptr) tile.write(job.standard, site, bill - cooling * standard);
    if (job.nonstandard != nullptr) tile.write(job.nonstandard, site, bill - cooling * nonstandard);
    if (job.costate != nullptr) tile.write(job.costate, site, tile.template get<V>(kCostate, site));
  }
};

}  // namespace switchfleet
