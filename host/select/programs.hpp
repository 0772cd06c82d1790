// Poses a whole step to Clp or Cbc, for a fleet that is small enough:
//
//   maximise gain'x - x'B x / 2   over the feasible set,
//
// with a new variable for each product x_i x_j (McCormick's inequalities).
#pragma once

#include <string_view>

#include "host/select/separable.hpp"

namespace switchfleet {

/// "Exact", up to rounding.
inline constexpr Tolerance kLinearTolerance{1e-7};

class Programs {
 public:
  Programs(Backend& backend, const Blocks& blocks) : backend_(backend), blocks_(blocks) {}

  /// With B = 0. Cbc starts from what `by_decomposition` writes to `on`, or else from the set's own start.
  Selection linear(const FeasibleSet& set, const double* gain,
                   const std::function<Selection(Budget&)>& by_decomposition, Budget& budget, double* on);
  /// Goes on from `found`, whose choice is in `on`, and returns it as it was unless Cbc has a choice.
  Selection quadratic(const FeasibleSet& set, const double* gain, Tolerance tolerance, const Selection& found,
                      Budget& budget, double* on);

 private:
  Backend& backend_;
  const Blocks& blocks_;
  Buffer<double> candidate_{backend_};
};

}  // namespace switchfleet
