// Finds the decision that a step starts from, and settles the demands that cannot all be met in their order of
// priority.
#pragma once

#include <functional>

#include "host/select/constraints.hpp"

namespace switchfleet {

struct DualChoice {
  std::vector<double> on;  ///< Empty if it found none.
  double bound;
};
/// Maximises a linear gain under the constraints as they stand, from a choice that keeps all but the band.
using LinearSolve = std::function<DualChoice(const std::vector<double>& gain, const std::vector<double>& start)>;

/// Keeps the locks, then comes as near as it can to the rules, then the hard limits, then the band. It widens the
/// ranges that it misses, and returns a decision that keeps them all. Only the search for a miss that is proved
/// unavoidable heeds the time limit. Throws InputError, naming them, if rules contradict each other even with no locks.
std::vector<double> find_feasible_start(Context& context, Constraints& constraints, const LinearSolve& solve);

}  // namespace switchfleet
