// Sorts a log's channels into units, where each sensor and switch has a column or an entity of its own.
#pragma once

#include <optional>
#include <span>

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// One unit's channels, by their places.
struct Room {
  std::string id;
  std::optional<size_t> temp{}, on{}, power{}, setpoint{};
};

/// A name is a role's if LogFormat::columns says so, where * stands for the unit's id. For a role that is not mapped,
/// its words decide, and those left over are the id: hall_temp_c and switch.hall_heater belong to "hall". Only rooms
/// with a temperature, and with a switch or a power, are returned.
std::vector<Room> rooms_among(std::span<const std::string> names, const LogFormat& format);

bool names_outdoors(std::string_view name);

}  // namespace switchfleet
