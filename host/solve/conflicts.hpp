#pragma once

#include "host/solve/constraints.hpp"

namespace switchfleet {

/// The last resort when no decision keeps everything. It keeps the locks, then comes as near as it can to the rules,
/// then the hard limits, then the band, and widens the ranges that it misses. Returns a decision that keeps the
/// widened ranges. Throws InputError, naming them, if the rules contradict each other even with no locks.
std::vector<double> settle_conflicts(Context& context, Constraints& constraints);

}  // namespace switchfleet
