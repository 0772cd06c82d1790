// Schemes chooses the integrator and its substeps for a step, from the fleet's fastest rates.
#pragma once

#include "kernels/buffer.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

/// In each hour, over all ranks.
struct FleetRates {
  double own = 0;      ///< The largest |A_ii|.
  double overall = 0;  ///< Gershgorin's bound on the eigenvalues of A.
  double fade = 0;
  double least_leak = 0;
  bool is_symmetric = true;  ///< Whether A is.
};

/// Whether step matrices are cheaper than RK4, for the fastest rate times the step's length.
bool is_stiff(double rate_hours);

class Schemes {
 public:
  /// `rates` must outlive it. `all_packed` says that no cluster is too large for step matrices.
  Schemes(Backend& backend, const FleetRates& rates, bool all_packed, bool may_multiply, const Options& options)
      : backend_(backend),
        rates_(rates),
        all_packed_(all_packed),
        may_multiply_(may_multiply),
        wanted_integrator_(options.integrator),
        integrator_(options.integrator),
        wanted_substeps_(options.substeps) {}

  /// At the options' accuracy. Throws InputError if they are unstable, or would need too many substeps.
  Scheme accurate(double hours);
  /// The cheapest that is stable, for look-ahead.
  [[nodiscard]] Scheme coarse(double hours, bool has_matrices) const;
  /// Whether step matrices are in use, and would be cheaper than a coarse scheme's substeps.
  [[nodiscard]] bool is_stiff_for_look_ahead(double hours) const { return has_matrices_ && hours * rates_.own > 2; }
  /// That of the latest accurate scheme.
  [[nodiscard]] Integrator integrator() const { return integrator_; }

 private:
  [[nodiscard]] bool multiplies() const;

  Backend& backend_;
  const FleetRates& rates_;
  bool all_packed_;
  bool may_multiply_;
  Integrator wanted_integrator_;
  Integrator integrator_;
  int wanted_substeps_;
  bool has_matrices_ = false;  ///< In any accurate scheme so far.
};

}  // namespace switchfleet
