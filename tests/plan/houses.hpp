// Two-node houses on a hot day, for the look-ahead's tests.
#pragma once

#include <numbers>

#include "tests/support.hpp"

namespace switchfleet {

/// From noon, with a cap of 60% of the fleet's power. `stiffness` multiplies how fast the air follows the mass.
inline Case hot_day(size_t houses, size_t steps, double step_hours, double stiffness = 1) {
  Dice dice(houses);
  Case day;
  double installed = 0;
  for (std::uint32_t i = 0; i != houses; ++i) {
    const double power = std::round(dice.between(25, 45)) / 10;
    day.fleet.units.push_back({"house-" + std::to_string(i), power, dice.between(23, 25), kNotGiven, 23, 25, 1,
                               dice.between(0.2, 0.3), dice.between(7, 9), 0.6});
    day.fleet.units.push_back({.id = "mass-" + std::to_string(i), .temp_c = 24});
    day.fleet.links.push_back({2 * i, 2 * i + 1, 2 * stiffness, 0.5 * stiffness});
    installed += power;
  }
  for (size_t k = 0; k != steps; ++k) {
    const double hour = 12 + static_cast<double>(k) * step_hours;
    day.schedule.push_back({.hours = step_hours,
                            .max_kw = 0.6 * installed,
                            .ambient_c = 30 + 6 * std::cos((hour - 16) * std::numbers::pi / 12)});
  }
  return day;
}

/// Each room comes first, and then its coils, which have lockouts and start costs. The steps last ten minutes.
inline Case cold_rooms(size_t rooms, std::uint32_t coils, size_t steps) {
  Dice dice(rooms);
  Case day{{}, std::vector<Step>(steps, {.hours = 1.0 / 6, .max_kw = 1.4 * coils * static_cast<double>(rooms)})};
  for (size_t i = 0; i != rooms; ++i) {
    const auto room = static_cast<std::uint32_t>(day.fleet.units.size());
    day.fleet.units.push_back(
        {.id = "room-" + std::to_string(i), .temp_c = dice.between(2.5, 3.5), .low_c = 1, .high_c = 5});
    day.fleet.units.back().limit_high_c = 4;
    for (std::uint32_t coil = 1; coil <= coils; ++coil) {
      Unit& unit = day.fleet.units.emplace_back(Unit{"coil-" + std::to_string(room + coil), 2, 3, 22});
      unit.leak_per_h = dice.between(0.28, 0.34);
      unit.cooling_c_per_h = dice.between(11, 14);
      unit.min_on_min = 10;
      unit.min_off_min = 20;
      unit.start_cost = 0.5;
      day.fleet.links.push_back({room + coil, room, dice.between(3.3, 4.2), 1.5});
    }
  }
  return day;
}

template <class Change>
void each_house(Case& day, const Change& change) {
  for (size_t i = 0; i < day.fleet.units.size(); i += 2) change(day.fleet.units[i]);
}

inline Options usual() { return on_cpu(Method::kCertified, kUsualHorizon); }

}  // namespace switchfleet
