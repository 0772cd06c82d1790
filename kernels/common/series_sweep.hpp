// Euler and RK4 with their discrete adjoints.
//
// Over a substep of length h, y(s h) = sum_j d_j s^j with d_0 = y and d_j = h/j (A d_{j-1} + c_{j-1}), where c_j are
// the forcing's own Taylor coefficients. Cut at degree 1 this is Euler, and at degree 4 it is classical RK4. The
// penalty of that polynomial is integrated exactly, so the payoff is a concave quadratic at any step size.
#pragma once

#include "kernels/common/tile.hpp"

namespace switchfleet {

/// Where a series sweep keeps its vectors. The tape holds `window` substeps; earlier windows are recomputed
/// from checkpoints, so that memory grows with the square root of the substeps.
struct Tape {
  Index degree = 0;
  Index window = 0;
  Index windows = 0;

  /// d_j, for j from 0.
  [[nodiscard]] SWITCHFLEET_HD static constexpr Index term(Index j) {
    return j == 0 ? kState : kFirstOwnVector + j - 1;
  }
  /// dJ/dd_0 of a substep in the window; those of the other terms follow it.
  [[nodiscard]] SWITCHFLEET_HD Taped seed(Index substep) const {
    return Taped{term(degree + 1) + substep * (degree + 1)};
  }
  [[nodiscard]] SWITCHFLEET_HD Taped checkpoint(Index which) const { return seed(window) + 2 * which; }
  [[nodiscard]] SWITCHFLEET_HD Index first_fade() const { return checkpoint(windows - 1); }
  [[nodiscard]] SWITCHFLEET_HD Index vectors(const Sweep& job) const {
    return first_fade() + (job.fading != nullptr ? Index{kFadeVectors} : 0);
  }
};

/// The longest tape within `budget` vectors, or the smallest one if that is larger.
SWITCHFLEET_HD inline Tape plan_tape(const Sweep& job, size_t budget) {
  const auto degree = static_cast<Index>(job.scheme.degree);
  const auto substeps = static_cast<Index>(job.scheme.substeps);
  if (!job.goes_back()) return {degree, 0, 1};
  const Tape whole{degree, substeps, 1};
  if (whole.vectors(job) <= budget) return whole;
  const auto window = static_cast<Index>(ceil(sqrt(2.0 * substeps / (degree + 1))));
  return {degree, window, (substeps + window - 1) / window};
}

/// z^J / J!.
template <int J, class Real, class V>
SWITCHFLEET_HD V taylor_term(const V& z) {
  if constexpr (J == 0) {
    return V(1);
  } else {
    return taylor_term<J - 1, Real>(z) * z * V(Real(1.0 / J));
  }
}

/// exp(z), cut at degree J.
template <int J, class Real, class V>
SWITCHFLEET_HD V taylor_sum(const V& z) {
  if constexpr (J == 0) {
    return V(1);
  } else {
    return taylor_sum<J - 1, Real>(z) + taylor_term<J, Real>(z);
  }
}

template <int Degree, int J, class V, class T>
SWITCHFLEET_HD V next_term(const T& tile, Site site, typename T::Real h) {
  using Real = typename T::Real;
  V slope = tile.template product < V, false, Degree == 1 ? kAnyTurn : (J - 1) % 2 > (Tape::term(J - 1), site);
  if constexpr (J == 1) slope = slope + tile.template get<V>(kForcing, site);
  if (tile.fades()) {
    slope = slope + tile.template get<V>(tile.first_fade + kFadeForcing, site) *
                        taylor_term<J - 1, Real>(tile.template get<V>(tile.first_fade + kFadeRate, site));
  }
  return slope * V(h * Real(1.0 / J));
}

template <int Degree, int J, class Real>
struct ForwardTerm {
  static constexpr bool kReadsLinks = true;
  Real h;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    tile.set(Tape::term(J), site, next_term<Degree, J, V>(tile, site, h));
  }
};

/// Ends a substep: y <- sum_j d_j, and the penalty grows by h weight sum_ij d_i d_j / (i + j + 1).
/// With `ReadsLinks` it works out the last term itself.
template <int Degree, class Real, bool ReadsLinks>
struct CloseSubstep {
  static constexpr bool kReadsLinks = ReadsLinks;
  Real h;
  Taped seed;  ///< Where the payoff's gradients with respect to the d_j go, or kNoIndex.
  bool count_penalty;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    V last;
    if constexpr (!ReadsLinks) {
      last = tile.template get<V>(Tape::term(Degree), site);
    } else {
      last = next_term<Degree, Degree, V>(tile, site, h);
    }
    // The terms of a whole row would not fit in 16 narrow registers.
    if constexpr (std::is_arithmetic_v<V>) {
      close(tile, site, last);
    } else {
      last.by_register([&](const auto& part, Index lane) { close(tile, {site.node, lane}, part); });
    }
  }

  template <class V, class T>
  SWITCHFLEET_HD void close(const T& tile, Site site, const V& last) const {
    V d[Degree + 1];
    d[Degree] = last;
    V y = d[Degree];
    SWITCHFLEET_UNROLL
    for (int j = Degree - 1; j >= 0; --j) {
      d[j] = tile.template get<V>(Tape::term(j), site);
      y = y + d[j];
    }
    tile.set(kState, site, y);
    if (tile.fades()) {
      const V decay = taylor_sum<Degree, Real>(tile.template get<V>(tile.first_fade + kFadeRate, site));
      tile.set(tile.first_fade + kFadeForcing, site,
               decay * tile.template get<V>(tile.first_fade + kFadeForcing, site));
    }
    if (seed == kNoIndex && !count_penalty) return;

    const V scale = tile.template weight<V>(site) * V(Real(-2) * h);
    V twice_payoff(0);
    SWITCHFLEET_UNROLL
    for (int i = 0; i <= Degree; ++i) {
      V moment = d[0] * V(Real(1.0 / (i + 1)));
      SWITCHFLEET_UNROLL
      for (int j = 1; j <= Degree; ++j) moment = moment + d[j] * V(Real(1.0 / (i + j + 1)));
      moment = moment * scale;
      if (seed != kNoIndex) tile.set(seed + i, site, moment);
      twice_payoff = twice_payoff + moment * d[i];
    }
    if (count_penalty) tile.set(kPenalty, site, tile.template get<V>(kPenalty, site) - twice_payoff * V(Real(0.5)));
  }
};

struct EndSeries {
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    end_step(tile, site, tile.template get<V>(kState, site), tile.template get<V>(kPenalty, site));
  }
};

struct Checkpoint {
  Taped place;
  bool restore;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const auto move = [&](Index live, Taped kept) {
      restore ? tile.set(live, site, tile.template get<V>(kept, site))
              : tile.set(kept, site, tile.template get<V>(live, site));
    };
    move(kState, place);
    if (tile.fades()) move(tile.first_fade + kFadeForcing, place + 1);
  }
};

/// Starts the way back through a window: a_Degree = seed_Degree + costate.
struct OpenWindow {
  Taped top;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    tile.set(top, site, tile.template get<V>(top, site) + tile.template get<V>(kCostate, site));
  }
};

/// sum_j (dJ/dc_j) z^j / j! over a substep from j = J on, or with Lower = 1 its derivative in z.
template <int Degree, int J, int Lower, class V, class T>
SWITCHFLEET_HD V fade_moment(const T& tile, Site site, Taped seed, typename T::Real h, const V& z) {
  using Real = typename T::Real;
  if constexpr (J >= Degree) {
    return V(0);
  } else {
    return tile.template get<V>(seed + J + 1, site) * V(h * Real(1.0 / (J + 1))) * taylor_term<J - Lower, Real>(z) +
           fade_moment<Degree, J + 1, Lower>(tile, site, seed, h, z);
  }
}

/// a_J = seed_J + costate + h/(J+1) A' a_{J+1}. a_0 is the costate before the substep, and dJ/dc_j = h/(j+1) a_{j+1}.
template <int Degree, int J, class Real>
struct BackwardTerm {
  static constexpr bool kReadsLinks = true;
  Real h;
  Taped seed;
  bool opens_next;  ///< An earlier substep follows in this window.

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const V adjoint =
                tile.template get<V>(seed + J, site) + tile.template get<V>(kCostate, site) + tile.template product < V,
            true, Degree == 1 ? kAnyTurn : (J + 1) % 2 > (seed + J + 1, site) * V(h * Real(1.0 / (J + 1)));
    if constexpr (J > 0) {
      tile.set(seed + J, site, adjoint);
    } else {
      tile.set(kCostate, site, adjoint);
      if (opens_next) tile.set(seed - 1, site, tile.template get<V>(seed - 1, site) + adjoint);
      tile.set(kForcingAdjoint, site,
               tile.template get<V>(kForcingAdjoint, site) + tile.template get<V>(seed + 1, site) * V(h));
      if (tile.fades()) fade_back<V>(tile, site);
    }
  }

  /// Horner's rule over the substeps, in the factor by which one substep shrinks the transient.
  template <class V, class T>
  SWITCHFLEET_HD void fade_back(const T& tile, Site site) const {
    const auto first = tile.first_fade;
    const V off = tile.template read<V>(tile.model.shutdown, site) * V(-h);
    tile.set(first + kFadeAdjointOff, site,
             taylor_sum<Degree, Real>(off) * tile.template get<V>(first + kFadeAdjointOff, site) +
                 fade_moment<Degree, 0, 0>(tile, site, seed, h, off));
    const V z = tile.template get<V>(first + kFadeRate, site);
    const V later = tile.template get<V>(first + kFadeAdjoint, site);
    const V decay = taylor_sum<Degree, Real>(z);
    tile.set(first + kFadeAdjoint, site, decay * later + fade_moment<Degree, 0, 0>(tile, site, seed, h, z));
    tile.set(first + kFadeAdjointSlope, site,
             decay * tile.template get<V>(first + kFadeAdjointSlope, site) + taylor_sum<Degree - 1, Real>(z) * later +
                 fade_moment<Degree, 1, 1>(tile, site, seed, h, z));
  }
};

SWITCHFLEET_ANY_TEAM
template <int Degree, int Last, int J, class Team, class Real>
SWITCHFLEET_HD void forward_terms(Team& team, Real h) {
  team.run(ForwardTerm<Degree, J, Real>{h});
  if constexpr (J < Last) forward_terms<Degree, Last, J + 1>(team, h);
}

SWITCHFLEET_ANY_TEAM
template <int Degree, int J, class Team, class Real>
SWITCHFLEET_HD void backward_terms(Team& team, Real h, Taped seed, bool opens_next) {
  team.run(BackwardTerm<Degree, J, Real>{h, seed, opens_next});
  if constexpr (J > 0) backward_terms<Degree, J - 1>(team, h, seed, opens_next);
}

SWITCHFLEET_ANY_TEAM
template <int Degree, class Real, bool IsUnrolled = false, class Team>
SWITCHFLEET_HD void series_sweep(Team& team, const Sweep& job, const Tape& tape) {
  // At degree 1 the neighbours' y is about to change. Unrolled, the joined phase would not fit a CPU's decoded cache.
  constexpr bool kJoinsLast = Degree != 1 && !IsUnrolled;
  const auto substeps = static_cast<Index>(job.scheme.substeps);
  const Real h = static_cast<Real>(job.hours) / static_cast<Real>(substeps);
  const Index last = tape.windows - 1;
  team.run(BeginStep<Real>{h});
  // Each window is passed once on the way out. All but the last are passed again, onto the tape, on the way back.
  for (Index pass = 0; pass <= 2 * last; ++pass) {
    const Index window = pass <= last ? pass : 2 * last - pass;
    const Index length = window == last ? substeps - last * tape.window : tape.window;
    const bool taped = pass >= last && job.goes_back();
    if (window != last) team.run(Checkpoint{tape.checkpoint(window), pass > last});
    for (Index substep = 0; substep != length; ++substep) {
      forward_terms<Degree, kJoinsLast ? Degree - 1 : Degree, 1>(team, h);
      team.run(CloseSubstep<Degree, Real, kJoinsLast>{h, taped ? tape.seed(substep) : Taped{kNoIndex},
                                                      pass <= last && job.penalty != nullptr});
    }
    if (pass == last) team.run(EndSeries{});
    if (!taped) continue;
    team.run(OpenWindow{tape.seed(length) - 1});
    for (Index substep = length; substep-- != 0;) {
      backward_terms<Degree, Degree - 1>(team, h, tape.seed(substep), substep != 0);
    }
  }
  if (job.goes_back()) team.run(WriteDerivatives<Real>{h});
}

/// Calls `call` with the scheme's degree as a compile-time constant.
template <class Call>
void with_degree(const Scheme& scheme, Call&& call) {
  if (scheme.degree == 1) {
    call(std::integral_constant<int, 1>{});
  } else if (scheme.degree == 2) {
    call(std::integral_constant<int, 2>{});
  } else if (scheme.degree == 4) {
    call(std::integral_constant<int, 4>{});
  } else {
    call(std::integral_constant<int, kExactDegree>{});
  }
}

}  // namespace switchfleet
