// A plain serial solution of one step, sharing no code with the back ends: textbook RK4 in very short substeps on
// the state and on the continuous adjoint, with Simpson's rule for the integrals.
#pragma once

#include <span>

#include "switchfleet/result.hpp"

namespace switchfleet {

struct ReferenceStep {
  Derivatives derivatives;  ///< With the payoff.
  std::vector<double> end_temp_c;
};

/// From the units' own temperatures, with no switching history. `on` has an entry from 0 to 1 for each node.
ReferenceStep reference_step(const Fleet& fleet, const Step& step, std::span<const double> on);

}  // namespace switchfleet
