// Settles a step whose demands cannot all be met, in their order of rank.
#pragma once

#include "host/select/constraints.hpp"

namespace switchfleet {

/// The last resort when no decision keeps everything. It keeps the locks, then comes as near as it can to the rules,
/// then the hard limits, then the band, and widens the ranges that it misses. Returns a decision that keeps the
/// widened ranges. Throws InputError, naming them, if the rules contradict each other even with no locks.
std::vector<double> settle_conflicts(Context& context, Constraints& constraints);

/// Maximises a linear gain under the constraints as they stand, by slot on the host. Empty if it finds nothing.
using LinearSolve = std::function<std::vector<double>(const std::vector<double>& gain)>;

/// The same order of ranks for a fleet too large for Cbc, by a few linear solves. It may not come as near.
/// Returns nothing, and widens nothing, if it cannot keep the rules or the band lies between its extremes.
std::vector<double> settle_roughly(Constraints& constraints, const LinearSolve& solve);

}  // namespace switchfleet
