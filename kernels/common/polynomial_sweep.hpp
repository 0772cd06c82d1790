// Euler and RK4 with their discrete adjoints, as one polynomial in A.
//
// Over a step y' = A y + c, so the integrator's path through any number of substeps is y + p(t, A) (A y + c), for a
// scalar polynomial p. In powers of N = T (A + shift) it reaches rounding after a few terms:
//
//   z_0 = y,   z_1 = T (A y + c),   z_k = N z_{k-1}            y(t) = sum_k a_k(t) z_k,  with a_0 = 1
//   penalty = sum_jk G_jk z_j' W z_k                           G_jk is the integral of a_j a_k
//   s_j = a_j(T) costate - 2 W sum_k G_jk z_k                  the payoff's gradient in z_j alone
//   l_K = s_K,   l_k = s_k + N' l_{k+1}                        dJ/dc = T l_1,   dJ/dy = s_0 + T A' l_1
//
// So a derivative takes 2 K - 1 products with A, whatever the substeps. G is a Gram matrix, so the payoff is a concave
// quadratic for any K. host/resident/expansions.hpp chooses K, and cuts a stiff step into pieces of length T.
//
// A shutdown transient g, with g' = rate g, is one more row of the same linear system. It adds g to c, and T g_k to
// z_{k+1}, where g_k = T rate x^(k-1) g and x = T (rate + shift).
#pragma once

#include "kernels/common/tile.hpp"

namespace switchfleet {

/// The work vector of z_k. It then holds s_k, and last l_k.
SWITCHFLEET_HD constexpr Index term(Index k) { return kState + k; }

/// The way back through a piece needs the state at its start. That is kept for the first piece of each window, and for
/// the others of one window at a time, so that memory grows with the square root of the pieces.
struct Checkpoints {
  Index window = 1;
  Index vectors = 0;

  SWITCHFLEET_HD explicit Checkpoints(const Sweep& job) : each_(job.fading != nullptr ? 2 : 1) {
    constexpr Index kShortestWindow = 16;
    const Index pieces = job.expansion.pieces;
    if (pieces == 1 || !job.goes_back()) return;
    for (window = lesser(pieces, kShortestWindow); window * window < pieces;) ++window;
    vectors = each_ * (window + (pieces - 1) / window);
  }
  [[nodiscard]] SWITCHFLEET_HD Checkpoint of(Index piece) const {
    return {each_ * (piece % window == 0 ? window - 1 + piece / window : piece % window - 1)};
  }

 private:
  Index each_;
};

/// Where a tile that keeps all its vectors in memory has those that follow the terms.
SWITCHFLEET_HD inline LaterVectors later_vectors(const Sweep& job) {
  const Index first_fade = term(job.expansion.terms + 1);
  const Index first_checkpoint = first_fade + (job.fading != nullptr ? Index{kFadeVectors} : 0);
  return {first_fade, first_checkpoint, first_checkpoint + Checkpoints(job).vectors};
}

struct MoveCheckpoint {
  Checkpoint kept;
  bool restores;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const auto move = [&](Index live, Checkpoint place) {
      restores ? tile.set(live, site, load<V>(tile.checkpoint(place, site)))
               : store(tile.checkpoint(place, site), tile.template get<V>(live, site));
    };
    move(kState, kept);
    if (tile.fades()) move(tile.fade(kFadeForcing), {kept.place + 1});
  }
};

/// One pass through one piece.
template <class Real>
struct Pass {
  const StepPolynomial<Real>* polynomial;
  Index terms;
  Real hours, shift;
  bool is_first, is_last;  ///< Of the step's pieces.
  bool counts_penalty;
  bool goes_back;
};

template <class Real, bool IsFirst>
struct NextTerm {
  static constexpr bool kIsTransposed = false;
  Index k;
  Real hours, shift;

  [[nodiscard]] SWITCHFLEET_HD Index multiplied() const { return term(k - 1); }
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    V sum = tile.template product<V, false>(multiplied(), site, IsFirst ? kNoShift<Real> : shift);
    if constexpr (IsFirst) sum = sum + tile.template get<V>(kForcing, site);
    if (tile.fades()) {
      const V fading = tile.template get<V>(tile.fade(IsFirst ? kFadeForcing : kFadeTerm), site);
      const V rate = tile.template get<V>(tile.fade(kFadeRate), site);
      tile.set(tile.fade(kFadeTerm), site, fading * (IsFirst ? rate : rate + V(shift)) * V(hours));
      sum = sum + fading;
    }
    tile.set(term(k), site, sum * V(hours));
  }
};

template <class V>
struct WithSlope {
  V value, slope;
};

/// sum_k coefficient(k) g_{k - first + 1} / g over the terms from `first` on, and its derivative in the rate.
template <class V, class Real, class Coefficient>
SWITCHFLEET_HD WithSlope<V> over_fade_terms(const Pass<Real>& pass, const V& rate, Index first,
                                            const Coefficient& coefficient) {
  const V hours(pass.hours);
  const V x = hours * (rate + V(pass.shift));
  V sum(0), slope(0);
  SWITCHFLEET_UNROLL_ON_GPU
  for (Index k = pass.terms; k >= first; --k) {
    slope = slope * x + sum;
    sum = sum * x + coefficient(k);
  }
  return {hours * rate * sum, hours * (sum + hours * rate * slope)};
}

/// The factor by which a piece shrinks a transient.
template <class V, class Real>
SWITCHFLEET_HD WithSlope<V> decay_over(const Pass<Real>& pass, const V& rate) {
  const WithSlope<V> change = over_fade_terms(pass, rate, 1, [&](Index k) { return V(pass.polynomial->end[k]); });
  return {V(1) + change.value, change.slope};
}

/// Sums the terms into the piece's end and its penalty. On the way back, it turns each z_k into s_k.
/// There are from `Fewest` to `Rows` terms. As that is known, the sums stay in registers.
template <class Real, Index Fewest, Index Rows>
struct MixTerms {
  static constexpr bool kLoadsLittle = true;
  Pass<Real> pass;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const Sweep& job = tile.job;
    const bool moves_on = !pass.is_last && !pass.goes_back;
    V end(0), costate(0);
    if (moves_on || (pass.is_last && job.needs_end())) end = combine<V>(tile, site, pass.polynomial->end);
    if (pass.is_last) {
      costate = end_step(tile, site, end);
    } else if (pass.goes_back) {
      costate = tile.template get<V>(kCostate, site);
    }
    if (pass.counts_penalty || pass.goes_back) integrate_penalty(tile, site, costate);
    if (!moves_on) return;
    tile.set(kState, site, end);
    if (!tile.fades()) return;
    const V decay = decay_over(pass, tile.template get<V>(tile.fade(kFadeRate), site)).value;
    tile.set(tile.fade(kFadeForcing), site, decay * tile.template get<V>(tile.fade(kFadeForcing), site));
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD bool has_term(Index j) const { return j <= Fewest || j <= pass.terms; }

  /// sum_k factor[k] z_k, with the small terms first.
  template <class V, class T>
  SWITCHFLEET_HD V combine(const T& tile, Site site, const Real* factor) const {
    V sum = tile.template get<V>(term(pass.terms), site) * V(factor[pass.terms]);
    SWITCHFLEET_UNROLL_ON_GPU
    for (Index k = pass.terms; k != 0; --k) sum = sum + tile.template get<V>(term(k - 1), site) * V(factor[k - 1]);
    return sum;
  }

  /// moment[j] = sum_k G_jk z_k from j = First on, in blocks of as many rows as the registers hold.
  template <Index First, class V, class T>
  SWITCHFLEET_HD void find_moments(const T& tile, Site site, V* moment) const {
    constexpr Index kFitting = greater<Index>(kMostTerms<double> / kRegistersIn<V>, 1);
    constexpr Index kBlocksLeft = (Rows - First) / kFitting + 1;
    constexpr Index kEnd = First + (Rows - First) / kBlocksLeft + 1;
    const V top = tile.template get<V>(term(pass.terms), site);
    SWITCHFLEET_UNROLL
    for (Index j = First; j != kEnd; ++j) moment[j] = top * V(pass.polynomial->gram[pass.terms][j]);
    SWITCHFLEET_UNROLL_ON_GPU
    for (size_t k = pass.terms; k != 0; --k) {
      const V z = tile.template get<V>(kState + k - 1, site);
      SWITCHFLEET_UNROLL
      for (Index j = First; j != kEnd; ++j) moment[j] = moment[j] + z * V(pass.polynomial->gram[k - 1][j]);
    }
    if constexpr (kEnd <= Rows) find_moments<kEnd>(tile, site, moment);
  }

  template <class V, class T>
  SWITCHFLEET_HD void integrate_penalty(const T& tile, Site site, const V& costate) const {
    const StepPolynomial<Real>& polynomial = *pass.polynomial;
    const bool seeds_costate = pass.goes_back && (!pass.is_first || tile.job.costate != nullptr);
    V moment[Rows + 1];
    moment[0] = pass.counts_penalty || seeds_costate ? combine<V>(tile, site, polynomial.gram[0]) : V(0);
    find_moments<1>(tile, site, moment);

    const V weight = tile.template weight<V>(site);
    if (pass.counts_penalty) {
      V square(0);
      SWITCHFLEET_UNROLL
      for (Index j = 0; j <= Rows; ++j) {
        if (has_term(j)) square = square + moment[j] * tile.template get<V>(term(j), site);
      }
      const V penalty = weight * square + (pass.is_first ? V(0) : tile.template get<V>(kPenalty, site));
      pass.is_last ? tile.write(tile.job.penalty, site, penalty) : tile.set(kPenalty, site, penalty);
    }
    if (!pass.goes_back) return;
    const V scale = weight * V(-2);
    if (seeds_costate) tile.set(kCostate, site, costate + scale * moment[0]);
    const auto seed = [&](const auto& value) {
      SWITCHFLEET_UNROLL
      for (Index j = 1; j <= Rows; ++j) {
        if (has_term(j)) tile.set(term(j), site, value(j));
      }
    };
    if (pass.is_last && !tile.job.has_terminal_term()) return seed([&](Index j) { return scale * moment[j]; });
    seed([&](Index j) { return scale * moment[j] + costate * V(polynomial.end[j]); });
  }
};

/// l_k from s_k and l_{k+1}.
template <class Real>
struct EarlierTerm {
  static constexpr bool kIsTransposed = true;
  Index k;
  Real hours, shift;

  [[nodiscard]] SWITCHFLEET_HD Index multiplied() const { return term(k + 1); }
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const V later = tile.template product<V, true>(multiplied(), site, shift);
    tile.set(term(k), site, tile.template get<V>(term(k), site) + later * V(hours));
  }
};

/// dJ/dy at the piece's start.
template <class Real>
struct EarlierCostate {
  static constexpr bool kIsTransposed = true;
  Real hours;

  [[nodiscard]] SWITCHFLEET_HD static Index multiplied() { return term(1); }
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const V by_slope = tile.template product<V, true>(multiplied(), site, kNoShift<Real>);
    tile.set(kCostate, site, tile.template get<V>(kCostate, site) + by_slope * V(hours));
  }
};

/// Adds the piece's share of dJ/dc and dJ/dg to that of the later ones. At the step's start they give the derivatives.
template <class Real>
struct ClosePiece {
  Pass<Real> pass;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    V by_forcing = tile.template get<V>(term(1), site) * V(pass.hours);
    if (tile.fades()) fade_back(tile, site, by_forcing);
    if (!pass.is_last) by_forcing = by_forcing + tile.template get<V>(kForcingAdjoint, site);
    pass.is_first ? write_derivatives(tile, site, by_forcing) : tile.set(kForcingAdjoint, site, by_forcing);
  }

 private:
  template <class V, class T>
  SWITCHFLEET_HD void fade_back(const T& tile, Site site, const V& by_forcing) const {
    const auto earlier = [&](const V& rate, const V& later, const V& later_slope) {
      const WithSlope<V> decay = decay_over(pass, rate);
      const WithSlope<V> by_terms =
          over_fade_terms(pass, rate, 2, [&](Index k) { return tile.template get<V>(term(k), site); });
      return WithSlope<V>{decay.value * later + by_forcing + V(pass.hours) * by_terms.value,
                          decay.value * later_slope + decay.slope * later + V(pass.hours) * by_terms.slope};
    };
    const auto get = [&](FadeVector which) { return tile.template get<V>(tile.fade(which), site); };
    const V rate_if_off = V(0) - tile.template read<V>(tile.model.shutdown, site);
    tile.set(tile.fade(kFadeAdjointOff), site, earlier(rate_if_off, get(kFadeAdjointOff), V(0)).value);
    const WithSlope<V> adjoint = earlier(get(kFadeRate), get(kFadeAdjoint), get(kFadeAdjointSlope));
    tile.set(tile.fade(kFadeAdjoint), site, adjoint.value);
    tile.set(tile.fade(kFadeAdjointSlope), site, adjoint.slope);
  }
};

SWITCHFLEET_ANY_TEAM
template <class Real, Index Fewest, Index Rows, Index... MoreRows, class Team>
SWITCHFLEET_HD void mix_terms(Team& team, const Pass<Real>& pass) {
  if constexpr (sizeof...(MoreRows) != 0) {
    if (pass.terms > Rows) return mix_terms<Real, Rows + 1, MoreRows...>(team, pass);
  }
  team.run(MixTerms<Real, Fewest, Rows>{pass});
}

/// `terms` is at least the job's own. `Rows` rise, and the last is at least `terms`.
SWITCHFLEET_ANY_TEAM
template <class Real, Index... Rows, class Team>
SWITCHFLEET_HD void polynomial_sweep(Team& team, const Sweep& job, Index terms) {
  const auto hours = static_cast<Real>(job.expansion.hours);
  const auto shift = static_cast<Real>(job.expansion.shift);
  const auto* polynomials = static_cast<const StepPolynomial<Real>*>(job.expansion.polynomials);
  const Checkpoints checkpoints(job);
  const Index last = job.expansion.pieces - 1;
  team.run(BeginStep{});
  // It goes out as far as `turn`, and back through that one piece. Each turn is one piece earlier.
  for (Index piece = 0, turn = last;;) {
    if (piece != turn && job.goes_back()) team.run(MoveCheckpoint{checkpoints.of(piece), false});
    team.run(NextTerm<Real, true>{1, hours, shift});
    SWITCHFLEET_UNROLL_ON_GPU
    for (Index k = 2; k <= terms; ++k) team.run(NextTerm<Real, false>{k, hours, shift});
    const Pass<Real> pass{.polynomial = polynomials + (piece == last ? 0 : 1),
                          .terms = terms,
                          .hours = hours,
                          .shift = shift,
                          .is_first = piece == 0,
                          .is_last = piece == last,
                          .counts_penalty = turn == last && job.penalty != nullptr,
                          .goes_back = piece == turn && job.goes_back()};
    mix_terms<Real, kFewestTerms, Rows...>(team, pass);
    if (piece++ != turn) continue;
    if (!job.goes_back()) return;

    SWITCHFLEET_UNROLL_ON_GPU
    for (Index k = terms - 1; k != 0; --k) team.run(EarlierTerm<Real>{k, hours, shift});
    if (turn != 0 || job.costate != nullptr) team.run(EarlierCostate<Real>{hours});
    team.run(ClosePiece<Real>{pass});
    if (turn == 0) return;
    piece = turn - (turn % checkpoints.window == 0 ? checkpoints.window : 1);
    --turn;
    team.run(MoveCheckpoint{checkpoints.of(piece), true});
  }
}

}  // namespace switchfleet
