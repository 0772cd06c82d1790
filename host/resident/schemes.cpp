#include "host/resident/schemes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

// The most that rate * substep may be. A degree-p payoff is off by about 2 (rate h)^p / (p + 1)!.
constexpr double kRk4Reach = 0.08;
constexpr double kEulerReach = 1e-3;
constexpr double kExactReach = 0.35;
/// Euler is first order, so its accuracy is not chased past this many substeps.
constexpr double kEulerSubstepsWorthTaking = 4096;
/// Beyond this many RK4 substeps, step matrices are cheaper.
constexpr double kStiffSubsteps = 16;

double substeps_for(double rate_hours, double reach) { return std::max(1.0, std::ceil(rate_hours / reach)); }

int checked(double substeps) {
  if (substeps <= kMaxSubsteps) return static_cast<int>(substeps);
  throw InputError(
      fmt::format("the fleet's fastest rate needs {:g} substeps, and the limit is {}; check the units of "
                  "its rates, or merge the nodes that follow each other at once",
                  substeps, kMaxSubsteps));
}

}  // namespace

bool is_stiff(double rate_hours) { return substeps_for(rate_hours, kRk4Reach) > kStiffSubsteps; }

/// Where the integrator was left to us, the series serves on a back end that cannot multiply matrices.
bool Schemes::multiplies() const {
  try {
    backend_.require_matrix_products();
    return true;
  } catch (const MachineError&) {
    if (wanted_integrator_ == Integrator::kExact) throw;
    return false;
  }
}

Scheme Schemes::accurate(double hours) {
  const double span = hours * std::max(rates_.overall, rates_.fade);
  // Within this, a substep keeps the order of temperatures, which the bounds for cut clusters rely on.
  const double stable = substeps_for(hours * std::max(rates_.own, rates_.fade), 1);
  integrator_ = wanted_integrator_;
  if (integrator_ == Integrator::kAuto) {
    const bool stiff = wanted_substeps_ == 0 && is_stiff(span);
    integrator_ = stiff ? Integrator::kExact : Integrator::kRk4;
  }
  if (integrator_ == Integrator::kExact) {
    const bool matrices = rates_.fade == 0 && may_multiply_ && multiplies();
    has_matrices_ = matrices;
    return {kExactDegree, matrices && all_packed_ ? 1 : checked(substeps_for(span, kExactReach)), matrices};
  }
  if (wanted_substeps_ != 0 && wanted_substeps_ < stable) {
    throw InputError(
        fmt::format("substeps is {}, which is unstable for this fleet over {:g} minutes; use at least {}, "
                    "leave it out, or use the exact integrator",
                    wanted_substeps_, hours * 60, stable));
  }
  const bool euler = integrator_ == Integrator::kEuler;
  const double accurate =
      euler ? std::min(substeps_for(span, kEulerReach), std::max(kEulerSubstepsWorthTaking, 8 * stable))
            : substeps_for(span, kRk4Reach);
  return {euler ? 1 : 4, wanted_substeps_ != 0 ? wanted_substeps_ : checked(accurate), false};
}

Scheme Schemes::coarse(double hours, bool has_matrices) const {
  return {4, has_matrices && all_packed_ ? 1 : checked(substeps_for(hours * rates_.own, 1)), has_matrices, true};
}

}  // namespace switchfleet
