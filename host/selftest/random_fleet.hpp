// Seeded random fleets, for the self-test and the tests.
#pragma once

#include <random>

#include "switchfleet/fleet.hpp"

namespace switchfleet {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  std::uint32_t below(size_t count) { return static_cast<std::uint32_t>(engine_() % count); }
  bool chance(double share) { return between(0, 1) < share; }

 private:
  std::mt19937_64 engine_;
};

/// Shares of the nodes.
struct FleetMix {
  double heaters = 0.25;
  double passive = 0.15;
  double fading = 0;
};

/// Each cluster is a random tree with a few more links, all of them asymmetric. Powers are unequal.
Fleet random_fleet(Dice& dice, const std::vector<size_t>& cluster_sizes, const FleetMix& mix = {});

}  // namespace switchfleet
