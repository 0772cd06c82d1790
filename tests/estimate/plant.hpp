// Houses that are not switchfleet's model: three nodes, sun through passing cloud, an air conditioner whose power and
// output follow the weather, and a thermostat that reports in half degrees and sometimes not at all.
#pragma once

#include <numbers>

#include "tests/support.hpp"

namespace switchfleet {

struct Weather {
  double ambient_c;
  double solar;
};

inline Weather weather_at(double hours) {
  constexpr double kDaily = std::numbers::pi / 12;
  const double cloud = 0.8 + 0.2 * std::sin(hours * 1.7) * std::sin(hours * 0.31);
  return {31 + 6 * std::cos((hours - 16) * kDaily) + 2 * std::sin(hours * 0.05),
          900 * cloud * std::max(0.0, std::cos((hours - 13) * kDaily))};
}

struct House {
  explicit House(Dice& dice)
      : size(dice.between(0.7, 1.4)),
        wall_kw_per_k(size * dice.between(0.2, 0.35)),
        window_m2(size * dice.between(1, 2.5)),
        rated_kw(size * dice.between(3, 3.8)),
        setpoint_c(23 + dice.below(3)),
        habit(dice.between(0, 6)) {}

  [[nodiscard]] double power_kw(const Weather& outside) const {
    return on ? rated_kw * std::exp(0.014 * (outside.ambient_c - 35)) : 0;
  }

  void run_minute(double hours) {
    const Weather outside = weather_at(hours);
    const double sun = window_m2 * outside.solar / 1000;
    const double removed = on ? 3 * rated_kw * (1 - 0.008 * (outside.ambient_c - 35)) : 0;
    const double to_furniture = 2.5 * size * (air - furniture);
    const double to_walls = 1.2 * size * (air - walls);
    const double people = size * (0.6 + 0.4 * std::sin(hours * 0.52 + habit));
    air += (wall_kw_per_k * (outside.ambient_c - air) + people + sun / 2 - removed - to_furniture - to_walls) /
           (0.7 * size) / 60;
    furniture += (to_furniture + sun / 2) / (1.5 * size) / 60;
    walls += (to_walls + 0.05 * size * (outside.ambient_c - walls)) / (8 * size) / 60;
  }

  double sensor(Dice& dice) const {
    return dice.chance(0.02) ? kNotGiven : std::round(2 * (air + dice.between(-0.1, 0.1))) / 2;
  }
  void follow_thermostat() { on = air > setpoint_c + (on ? -0.7 : 0.7); }

  double size, wall_kw_per_k, window_m2, rated_kw, setpoint_c, habit;
  double air = setpoint_c, furniture = setpoint_c, walls = setpoint_c + 0.5;
  bool on = false;
};

}  // namespace switchfleet
