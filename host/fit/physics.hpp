// What is known of a load before its model is searched for.
//
// A log made under a thermostat misleads least squares: a heater runs when the room is cold, so ON goes with a low or
// falling temperature, and a steady gain can pass for the heater. The search is therefore constrained by
//   the sign of the unit's effect, and
//   drift / leak <= most_rest_k,   where drift / leak is how far above the ambient it rests when OFF.
#pragma once

#include <optional>

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// A load that is kept this far from its surroundings is a tank, a cold store, or a house in winter.
inline constexpr double kFarFromAmbientK = 15;

/// Units of one kind may lean on each other.
enum class LoadKind { kColdStore, kRoom, kTank };

/// The medians of the like units whose own logs identify them.
struct Peers {
  double leak_per_h, cooling_c_per_h, rest_k;
};

struct Physics {
  LoadKind kind = LoadKind::kRoom;
  double above_k = 0;  ///< The mean temperature less the mean ambient.
  FitMode sign = FitMode::kEither;
  double most_rest_k = kInfinity;
  std::optional<Peers> peers{};
};

/// With no `mode`, a load that is kept far from its ambient must be pushed away from it.
Physics physics_of(const Log& log, FitMode mode, const std::optional<Peers>& peers);

/// Some loggers stamp a run only when it has ended, so that its effect seems to come first. Moves such a log's duty
/// and power back to that effect, and returns by how many rows.
size_t align_duty(Log& log, FitMode sign);

}  // namespace switchfleet
