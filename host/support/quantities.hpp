// What a measured quantity can be.
#pragma once

#include <string_view>

namespace switchfleet {

/// No outdoor air has been hotter, so a higher ambient is in Fahrenheit.
inline constexpr double kHottestAmbientC = 57;

/// The values that a quantity can have, in degC, W/m^2 or kW.
struct Quantity {
  double least, most;
  std::string_view otherwise;  ///< Follows any other value in a message.

  /// A value that is not given passes.
  [[nodiscard]] constexpr bool excludes(double value) const { return value < least || value > most; }
};

inline constexpr Quantity kOutdoorAir{
    -95, kHottestAmbientC, "cannot be the outdoor air in C; if it looks like Fahrenheit, name the column ambient_f"};
/// From an ultra-low freezer to a pressurised boiler.
inline constexpr Quantity kLoadTemperature{-100, 200,
                                           "cannot be the temperature of a room, a store or a tank in C; check its "
                                           "unit, and that it is no code for a missing value"};
/// A pyranometer reads a little below zero at night, and the edges of clouds add to the direct beam.
inline constexpr Quantity kSunshine{-50, 2000,
                                    "cannot be the sun, as no sun is this bright or this dark; give it in W/m^2"};
inline constexpr Quantity kUnitPower{0, 50'000, "cannot be the power of one unit; give it in kW"};

/// By the name of a column of a case. Null for a quantity that may have any value.
inline const Quantity* quantity_named(std::string_view column) {
  if (column == "power_kw") return &kUnitPower;
  if (column.ends_with("solar_w_per_m2")) return &kSunshine;
  const bool is_temperature =
      column == "temp_c" || column.ends_with("ambient_c") || column.ends_with("low_c") || column.ends_with("high_c");
  return is_temperature ? &kLoadTemperature : nullptr;
}

}  // namespace switchfleet
