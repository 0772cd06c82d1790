#pragma once

#include <cstdint>
#include <limits>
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
  std::vector<double> forced{};     ///< 0 or 1: something else holds the unit OFF or ON in the step that starts now.
  std::vector<double> on{};         ///< 0 or 1: the switch. kNotGiven: as it was last decided.
  std::vector<double> minutes_in_state{};
  double site_kw = std::numeric_limits<double>::quiet_NaN();  ///< The site's meter, the fleet included.
  std::vector<double> last_run_min{};                         ///< As in State.
  /// The resident's own, without our offset. The live controller centres the comfort band on it for this call.
  std::vector<double> setpoint_c{};
  /// What the thermostat is set to: 1 to cool, 0 to heat. The live controller takes a unit in the other mode as away.
  std::vector<double> cools{};
};

/// A reading that was set aside, or that was used although it looks wrong.
struct Doubt {
  enum class Kind {
    kMissing,
    kUnreadable,
    kStale,
    kFahrenheit,
    kImplausible,
    kSurprising,
    kFrozen,
    kDisobedient,
    kDead
  };
  std::uint32_t unit = 0;
  Kind kind = Kind::kMissing;
  std::string_view column = "temp_c";  ///< Valid for the life of the program.
  double reading = 0;                  ///< kNotGiven if there is no number.
  bool used = false;
};

SWITCHFLEET_API std::string_view name(Doubt::Kind value);

}  // namespace switchfleet
