// Generates one rank's share of the paper's fleets.
#pragma once

#include "host/model/ranks.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {

/// This rank's clusters of the fleet that generate() makes.
Case generate_share(FleetKind kind, size_t units, std::uint64_t seed, const Ranks& ranks);

inline bool is_population(FleetKind kind) { return kind == FleetKind::kHouses || kind == FleetKind::kTanks; }

}  // namespace switchfleet
