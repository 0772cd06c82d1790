#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "switchfleet/export.hpp"

namespace switchfleet {

/// What the sensors and meters show now, in the order of Fleet::units. kNotGiven marks a node with no reading, and a
/// vector may be empty.
struct Readings {
  std::vector<double> temp_c;
  std::vector<double> power_kw;
  std::vector<double> available{};  ///< 0 or 1. kNotGiven leaves a unit as it was.
};

/// A reading that was set aside, or that was used although it looks wrong.
struct Doubt {
  enum class Kind { kMissing, kUnreadable, kStale, kFahrenheit, kImplausible, kSurprising };
  std::uint32_t unit = 0;
  Kind kind = Kind::kMissing;
  std::string_view column = "temp_c";  ///< Valid for the life of the program.
  double reading = 0;                  ///< kNotGiven if there is no number.
  bool used = false;
};

SWITCHFLEET_API std::string_view name(Doubt::Kind value);

}  // namespace switchfleet
