#include "host/resident/expansions.hpp"

#include <array>
#include <cmath>

namespace switchfleet {
namespace {

// What the dropped terms may add up to, as a share of the move that the starting slope would make. The first two are
// about what rounding does to a sweep.
constexpr double kToleranceInDouble = 3e-14;
constexpr double kToleranceInSingle = 1e-6;
constexpr double kRoughTolerance = 1e-2;
/// A live loop meets a new length in each step, so the oldest cannot all be kept.
constexpr size_t kMostKept = 256;

/// The eigenvalues of A, and the transients' rates, lie within `radius` of -shift, by Gershgorin's theorem.
struct Disc {
  explicit Disc(const FleetRates& rates) {
    const double least = rates.fade > 0 ? 0 : rates.least_leak;
    const double most = std::max(rates.overall, rates.fade);
    shift = (most + least) / 2;
    radius = (most - least) / 2;
    is_real = rates.is_symmetric && rates.fade == 0;
  }
  double shift, radius;
  bool is_real;  ///< They are real, and their eigenvectors orthogonal, so Chebyshev's polynomials apply.
};

/// The coefficients of a polynomial in N, from the lowest power. Higher ones are below any tolerance.
constexpr size_t kPowers = 32;
using Powers = std::array<long double, kPowers>;

/// Chebyshev economisation: what is left of each power of N once it is cut to `terms` powers over [-reach, reach].
/// With a reach of zero, the higher powers are just dropped.
std::vector<Powers> economised_powers(Index terms, long double reach) {
  std::vector<Powers> monic(terms + 1), cut(kPowers);
  monic[0][0] = 2;
  monic[1][1] = 1;
  for (Index n = 2; n <= terms; ++n) {
    for (Index k = 0; k <= n; ++k)
      monic[n][k] = (k != 0 ? monic[n - 1][k - 1] : 0) - reach * reach / 4 * monic[n - 2][k];
  }
  // The remainder after division by T_terms is the polynomial that agrees at its roots.
  cut[0][0] = 1;
  for (size_t n = 1; n != kPowers; ++n) {
    const long double top = cut[n - 1][terms - 1];
    for (Index k = 0; k != terms; ++k) cut[n][k] = (k != 0 ? cut[n - 1][k - 1] : 0) - top * monic[terms][k];
  }
  return cut;
}

/// Runs the integrator on polynomials. Within a substep y = sum_j d_j s^j for s from 0 to 1, where d_0 is its start,
/// d_1 = h (A d_0 + c) and d_j = h/j A d_{j-1}. Each d_j is kept as the polynomial in N that multiplies z_1.
template <class Real>
StepPolynomial<Real> integrate(const Disc& disc, const PieceLayout& layout, int degree, Index substeps, double hours) {
  using Terms = std::array<long double, kMostTerms<Real> + 1>;
  const std::vector<Powers> cut = economised_powers(layout.terms, disc.is_real ? disc.radius * hours : 0);
  const auto in_terms = [&](const Powers& powers, bool has_start) {
    Terms terms{has_start ? 1.0L : 0.0L};
    for (size_t n = 0; n != kPowers; ++n) {
      for (Index k = 0; k != layout.terms && powers[n] != 0; ++k) terms[k + 1] += powers[n] * cut[n][k];
    }
    return terms;
  };
  const long double share = 1.0L / layout.substeps;
  const long double shift = static_cast<long double>(disc.shift) * hours;
  std::vector<Powers> d(degree + 1);
  std::vector<Terms> a(degree + 1);
  std::array<Terms, kMostTerms<Real> + 1> gram{};
  for (Index substep = 0; substep != substeps; ++substep) {
    for (int j = 1; j <= degree; ++j) {
      for (size_t n = 0; n != kPowers; ++n)
        d[j][n] = share / j * ((n != 0 ? d[j - 1][n - 1] : j == 1 ? 1 : 0) - shift * d[j - 1][n]);
    }
    for (int j = 0; j <= degree; ++j) a[j] = in_terms(d[j], j == 0);
    for (int i = 0; i <= degree; ++i) {
      for (Index k = 0; k <= layout.terms; ++k) {
        long double moment = 0;
        for (int j = 0; j <= degree; ++j) moment += a[j][k] / (i + j + 1);
        for (Index other = 0; other <= k; ++other) gram[k][other] += moment * a[i][other];
      }
      for (size_t n = 0; i != 0 && n != kPowers; ++n) d[0][n] += d[i][n];
    }
  }
  StepPolynomial<Real> polynomial{};
  const Terms end = in_terms(d[0], true);
  for (Index k = 0; k <= layout.terms; ++k) {
    polynomial.end[k] = static_cast<Real>(end[k]);
    for (Index other = 0; other <= k; ++other)
      polynomial.gram[k][other] = polynomial.gram[other][k] = static_cast<Real>(gram[k][other] * share * hours);
  }
  return polynomial;
}

}  // namespace

PieceLayout lay_out_pieces(const FleetRates& rates, const Scheme& scheme, double hours, bool single) {
  const Disc disc(rates);
  const double tolerance = scheme.is_rough ? kRoughTolerance : single ? kToleranceInSingle : kToleranceInDouble;
  const auto substeps = static_cast<Index>(scheme.substeps);
  PieceLayout best;
  double least_work = kHuge;
  for (Index terms = kFewestTerms; terms <= (single ? kMostTerms<float> : kMostTerms<double>); ++terms) {
    // The dropped terms come to at most factor (radius T)^K / (K + 1)!. A transient's derivative has two of p's.
    const double factor = disc.is_real     ? std::ldexp(2, -static_cast<int>(terms))
                          : rates.fade > 0 ? 4.0 * terms * terms
                                           : 1;
    const double reach = std::pow(tolerance * std::tgamma(terms + 2) / factor, 1.0 / terms);
    const double reached = std::min(1.0, reach / (disc.radius * hours)) * substeps;
    // A polynomial of the scheme's own degree drops nothing.
    const Index longest = std::max(static_cast<Index>(reached), terms / scheme.degree);
    if (longest == 0) continue;
    const Index pieces = (substeps + longest - 1) / longest;
    constexpr double kMultipliesInAProduct = 8;
    const double work = terms * (kMultipliesInAProduct * (3.0 * pieces - 1) + 1.0 * pieces * terms);
    if (work >= least_work) continue;
    least_work = work;
    best = {terms, (substeps + pieces - 1) / pieces, pieces};
  }
  return best;
}

const Expansion& Expansions::find(const Sweep& job, bool single) {
  const Scheme& scheme = job.scheme;
  FleetRates rates = rates_;
  if (job.fading == nullptr) rates.fade = 0;
  const Key key{job.hours, rates.fade, scheme.degree, scheme.substeps, scheme.is_rough, single};
  Kept& kept = kept_.try_emplace(key, backend_).first->second;
  if (kept.expansion.polynomials != nullptr) return kept.expansion;
  const Disc disc(rates);
  const PieceLayout layout = lay_out_pieces(rates, scheme, job.hours, single);
  const double hours = job.hours * layout.substeps / scheme.substeps;
  const auto store = [&]<class Real>(Real /*precision*/) {
    const Index in_last = scheme.substeps - (layout.pieces - 1) * layout.substeps;
    std::vector polynomials{integrate<Real>(disc, layout, scheme.degree, in_last, hours)};
    if (layout.pieces > 1) polynomials.push_back(integrate<Real>(disc, layout, scheme.degree, layout.substeps, hours));
    return kept.polynomials.assign(std::as_bytes(std::span(polynomials)));
  };
  return kept.expansion = {single ? store(float{}) : store(double{}), layout.terms, layout.pieces, hours, disc.shift};
}

std::span<const Sweep> Expansions::expand(std::span<const Sweep> jobs, bool has_sparse_part, bool single) {
  if (kept_.size() > kMostKept) kept_.clear();
  jobs_.assign(jobs.begin(), jobs.end());
  for (Sweep& job : jobs_) {
    if (!job.scheme.matrices || has_sparse_part) job.expansion = find(job, single);
  }
  return jobs_;
}

}  // namespace switchfleet
