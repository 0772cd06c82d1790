#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "switchfleet/export.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// The fleets of "Approximation Algorithms for Optimization of Combinatorial Dynamical Systems":
/// Case I, Case II, and Case I with shutdown transients.
enum class FleetKind { kTarget, kCustom, kTransient };

SWITCHFLEET_API std::string_view name(FleetKind value);
SWITCHFLEET_API void parse(std::string_view text, FleetKind& value);

/// Refrigerators in clusters of ten, with a 32-step day. A seed gives the same case on every machine.
SWITCHFLEET_API Case generate(FleetKind kind, std::size_t units = 1000, std::uint64_t seed = 1);

}  // namespace switchfleet
