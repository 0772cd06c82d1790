#include "host/selftest/random_fleet.hpp"

#include <cmath>

namespace switchfleet {

Fleet random_fleet(Dice& dice, const std::vector<size_t>& cluster_sizes, const FleetMix& mix) {
  Fleet fleet;
  for (const size_t size : cluster_sizes) {
    const auto first = static_cast<std::uint32_t>(fleet.units.size());
    for (std::uint32_t node = 0; node != size; ++node) {
      Unit unit{"n" + std::to_string(first + node)};
      unit.temp_c = dice.between(0, 6);
      unit.ambient_c = dice.between(10, 25);
      unit.leak_per_h = dice.between(0, 0.3);
      unit.drift_c_per_h = dice.between(-0.5, 0.5);
      unit.low_c = dice.between(0, 2);
      unit.high_c = unit.low_c + 3;
      unit.weight = dice.between(0.5, 2);
      if (!dice.chance(mix.passive)) {
        unit.power_kw = std::round(dice.between(100, 2000)) / 100;
        unit.cooling_c_per_h = dice.between(4, 10) * (dice.chance(mix.heaters) ? -1 : 1);
        if (unit.cooling_c_per_h < 0) unit.ambient_c = -unit.ambient_c;
        if (dice.chance(mix.fading)) unit.shutdown_per_h = dice.between(2, 12);
      } else if (dice.chance(0.5)) {
        unit.low_c = unit.high_c = kNotGiven;
      }
      fleet.units.push_back(unit);
      for (int links = node == 0 ? 0 : dice.chance(0.3) ? 2 : 1; links != 0; --links) {
        const std::uint32_t other = node - 1 - dice.below(std::min(node, 8U));
        fleet.links.push_back({first + node, first + other, dice.between(0.05, 0.35), dice.between(0.05, 0.35)});
      }
    }
  }
  return fleet;
}

}  // namespace switchfleet
