// Where the units are nearly equal, a narrow range all but fixes how many run, and one multiplier cannot see that. So
// the core is split at the count that the relaxation leaves in between, and each side gets a second multiplier, on the
// count.
#pragma once

#include <span>

#include "host/search/core_answer.hpp"

namespace switchfleet {

/// Improves `answer`, if each group has one option and their changes are of nearly one size. Returns the options
/// looked at.
double split_by_count(std::span<const CoreOption> options, const CoreGoal& goal, CoreAnswer& answer);

}  // namespace switchfleet
