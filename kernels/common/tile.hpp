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
  size_t node;
  Index lane;
  Index sides = 0;  ///< For a GridTeam: where it has neighbours.
};

template <class V>
inline constexpr Index kRegistersIn = 1;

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

/// Adding this zero changes no number, not even a negative zero, so the compiler drops the addition.
template <class Real>
inline constexpr Real kNoShift = -Real{0};

/// The work vectors that all integrators use. Each adds its own after kState.
enum WorkVector : Index { kForcing, kPenalty, kCostate, kForcingAdjoint, kState };

/// The work vectors of the shutdown transient. Other fleets need no space for them.
enum FadeVector : Index {
  kFadeForcing,
  kFadeRate,
  kFadeTerm,
  kFadeAdjointOff,
  kFadeAdjoint,
  kFadeAdjointSlope,
  kFadeVectors
};

/// A vector that is in memory even where the others are in registers.
struct Checkpoint {
  Index place;
};

struct LaterVectors {
  Index first_fade = 0, first_checkpoint = 0, end = 0;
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
  size_t pitch;  ///< The distance between work vectors.
  LaterVectors later;

  [[nodiscard]] SWITCHFLEET_HD static size_t offset(Site site) { return site.node * kLanes + site.lane; }
  [[nodiscard]] SWITCHFLEET_HD bool fades() const { return job.fading != nullptr; }
  [[nodiscard]] SWITCHFLEET_HD Real* vector(size_t which) const { return work + which * pitch; }
  [[nodiscard]] SWITCHFLEET_HD Index fade(FadeVector which) const { return later.first_fade + which; }
  [[nodiscard]] SWITCHFLEET_HD Real* checkpoint(Checkpoint which, Site site) const {
    return vector(later.first_checkpoint + which.place) + offset(site);
  }

  template <class V>
  [[nodiscard]] SWITCHFLEET_HD V get(size_t which, Site site) const {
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

  [[nodiscard]] SWITCHFLEET_HD const Real* rates(const Pack& of, bool transposed) const {
    return (job.cut ? model.cut_coupling : model.coupling) + of.coupling + (transposed ? of.transposed : 0);
  }

  /// One row of (A + shift) v, or of its transpose, where v is a work vector.
  template <class V, bool Transposed>
  [[nodiscard]] SWITCHFLEET_HD V product(Index which, Site site, Real shift = kNoShift<Real>) const {
    const Real* v = vector(which);
    const Real* coupling = rates(pack, Transposed) + site.lane;
    V sum = (read<V>(model.diagonal, site) + V(shift)) * get<V>(which, site);
    const Index* row = layout.row_start + pack.row + site.node;
    const Index* column = layout.column + pack.edge;
    const size_t first = Links > kMaxEvenLinks ? row[0] : site.node * Links;
    const size_t count = Links > kMaxEvenLinks ? row[1] - first : Links;
    const auto add_links = [&](size_t links) {
      for (size_t k = 0; k != links; ++k) {
        const size_t edge = first + k;
        const V neighbour = Links == kOwnLinks ? gather<V>(v, column + edge * kLanes + site.lane)
                                               : load<V>(v + site.lane + column[edge]);
        sum = sum + load<V>(coupling + edge * kLanes) * neighbour;
      }
    };
    // Most rows of a mesh have four links, and a loop of known length is unrolled.
    if (Links == kOwnLinks && count == kMaxEvenLinks) {
      add_links(kMaxEvenLinks);
    } else {
      add_links(count);
    }
    return sum;
  }
};

/// Loads y and the forcing. A fading unit's cooling is -b exp(rate t), with rate = -shutdown (1 - on).
struct BeginStep {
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
      tile.set(tile.fade(kFadeForcing), site, V(0) - fading);
      tile.set(tile.fade(kFadeRate), site, tile.template read<V>(tile.model.shutdown, site) * (on - V(1)));
      tile.set(tile.fade(kFadeAdjointOff), site, V(0));
      tile.set(tile.fade(kFadeAdjoint), site, V(0));
      tile.set(tile.fade(kFadeAdjointSlope), site, V(0));
      cooling = cooling - fading;
    }
    tile.set(kState, site, y);
    tile.set(kForcing, site, forcing - cooling * on);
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

/// Writes the step's end, given y there if the job needs it. Returns the costate.
template <class V, class T>
SWITCHFLEET_HD V end_step(const T& tile, Site site, const V& y) {
  const Sweep& job = tile.job;
  V costate = job.terminal != nullptr ? tile.template read<V>(job.terminal, site) : V(0);
  if (!job.needs_end()) return costate;
  const V temp = job.temp != nullptr ? y + tile.template middle<V>(site) : y;
  if (job.limit_multiplier != nullptr) costate = costate - limit_pull(tile, site, temp);
  if (job.end_temp != nullptr) tile.write(job.end_temp, site, temp);
  return costate;
}

/// Nonstandard: -b times the integral of (1 - exp(-shutdown t)) costate. Standard: -b (d rate / d on) times
/// dJ/d rate. Without a transient both are -b times the integral of the costate, which is `by_forcing`.
template <class V, class T>
SWITCHFLEET_HD void write_derivatives(const T& tile, Site site, const V& by_forcing) {
  const Sweep& job = tile.job;
  V standard = by_forcing;
  V nonstandard = by_forcing;
  if (tile.fades()) {
    const V fading = tile.template read<V>(job.fading, site);
    const V shutdown = tile.template read<V>(tile.model.shutdown, site);
    nonstandard = nonstandard - fading * tile.template get<V>(tile.fade(kFadeAdjointOff), site);
    standard =
        (V(1) - fading) * standard + fading * shutdown * tile.template get<V>(tile.fade(kFadeAdjointSlope), site);
  }
  const V cooling = tile.template cooling<V>(site);
  V bill = tile.template bill<V>(site);
  if (job.bonus != nullptr) bill = bill + tile.template read<V>(job.bonus, site);
  if (job.standard != nullptr) tile.write(job.standard, site, bill - cooling * standard);
  if (job.nonstandard != nullptr) tile.write(job.nonstandard, site, bill - cooling * nonstandard);
  if (job.costate != nullptr) tile.write(job.costate, site, tile.template get<V>(kCostate, site));
}

}  // namespace switchfleet
