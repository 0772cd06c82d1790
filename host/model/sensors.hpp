// The ways in which a temperature is commonly wrong.
#pragma once

#include <cmath>

namespace switchfleet {

/// Whether a reading is far from what is expected, and would be close to it if it were in Fahrenheit.
inline bool looks_like_fahrenheit(double reading, double expected_c) {
  const double distance = std::abs(reading - expected_c);
  return distance > 10 && std::abs((reading - 32) / 1.8 - expected_c) < distance / 4;
}

/// What a DS18B20 reports before its first conversion, and when it is unplugged.
inline bool is_sensor_code(double reading) { return reading == 85 || reading == -127; }

}  // namespace switchfleet
