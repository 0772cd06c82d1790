#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "switchfleet/export.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// The fleets of "Approximation Algorithms for Optimization of Combinatorial Dynamical Systems":
/// Case I, Case II, and Case I with shutdown transients. Then two populations: cooled houses, and water heaters.
enum class FleetKind { kTarget, kCustom, kTransient, kHouses, kTanks };

SWITCHFLEET_API std::string_view name(FleetKind value);
SWITCHFLEET_API void parse(std::string_view text, FleetKind& value);

/// The paper's fleets are refrigerators in clusters of ten, with a 32-step day. For those, a seed gives the same case
/// on every machine.
SWITCHFLEET_API Case generate(FleetKind kind, std::size_t units = 1000, std::uint64_t seed = 1);

struct GenerateOptions {
  std::size_t units = 1000;
  std::uint64_t seed = 1;
  std::size_t groups = 1;
  int days = 1;
  int step_minutes = 15;
};

/// Varied houses with generated weather, or tanks with generated draws, already settled under their thermostats.
SWITCHFLEET_API Case generate_population(FleetKind kind, const GenerateOptions& options = {});

}  // namespace switchfleet
