// Finds the decision that a step starts from. Where the demands conflict it solves, one after another,
//
//   minimise the distance from the rules, then from the hard limits, then from the power band,
//
// each among the decisions that keep the locks and come as near to the earlier ones.
#pragma once

#include <functional>

#include "host/search/budget.hpp"
#include "host/select/feasible_set.hpp"

namespace switchfleet {

struct DualChoice {
  std::vector<double> on;  ///< Empty if it found none.
  double bound;
};

/// Maximises gain'x under these ranges, by decomposition, from a start that keeps all of them but the power band.
using DualSolve = std::function<DualChoice(std::span<const Range> ranges, const std::vector<double>& gain,
                                           const std::vector<double>& start, Budget& budget)>;

/// It heeds a time limit only once a miss is proved unavoidable. Throws InputError, naming them, if rules contradict
/// each other even with no locks.
FeasibleStart find_feasible_start(const FeasibleSet& given, const DualSolve& solve, Budget& budget);

}  // namespace switchfleet
