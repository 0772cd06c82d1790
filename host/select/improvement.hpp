// Local search on a step's decision. It improves a choice or repairs it, and proves nothing.
#pragma once

#include "host/search/budget.hpp"
#include "host/search/gains.hpp"
#include "host/select/feasible_set.hpp"

namespace switchfleet {

inline constexpr std::string_view kLocalSearch = "local-search";

/// Improves a feasible `on`: once over the units, and then, if it `anneals`, for the work that is left. The objective
/// is over every rank's slots.
void improve_locally(Backend& backend, const FeasibleSet& set, const Objective& objective, bool anneals, Budget& budget,
                     double* on);

/// A choice that keeps the rows of a cut cluster's patches must keep the whole cluster's hard limits too. This repairs
/// it if it can, and returns whether it now does.
bool repair_whole_limits(const FeasibleSet& set, Budget& budget, double* on);

}  // namespace switchfleet
