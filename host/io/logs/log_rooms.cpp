#include "host/io/logs/log_rooms.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/io/table/heading.hpp"

namespace switchfleet {
namespace {

struct ChannelRole {
  std::optional<size_t> Room::*member;
  std::vector<std::string_view> keys;  ///< In LogFormat::columns.
  std::vector<std::string_view> words;
};

/// The first that fits a name takes it, so that hall_target_temp is a set-point.
const std::array<ChannelRole, 4>& channel_roles() {
  static const std::array<ChannelRole, 4> kRoles{
      {{&Room::setpoint, {"setpoint_c", "setpoint_f"}, {"setpoint", "set", "target"}},
       {&Room::temp, {"temp_c", "temp_f"}, {"temp", "temperature"}},
       {&Room::power, {"power_kw", "power_w"}, {"power", "kw", "w", "watts"}},
       {&Room::on,
        {"on", "on_seconds", "on_minutes"},
        {"on", "switch", "state", "status", "duty", "relay", "running", "runtime", "heater", "compressor"}}}};
  return kRoles;
}

std::optional<std::string> id_by_pattern(std::string_view name, std::string_view pattern) {
  const size_t star = pattern.find('*');
  if (star == std::string_view::npos) return name == pattern ? std::optional<std::string>("") : std::nullopt;
  if (name.size() < pattern.size() || !name.starts_with(pattern.substr(0, star)) ||
      !name.ends_with(pattern.substr(star + 1)))
    return {};
  return std::string(name.substr(star, name.size() + 1 - pattern.size()));
}

std::string id_by_words(const Heading& heading) {
  std::vector<std::string> words = heading.words();
  std::erase_if(words, [](const std::string& word) {
    const Heading::Words others{"sensor", "binary", "plug", "current", "point",   "deg",
                                "c",      "f",      "s",    "min",     "seconds", "minutes"};
    return std::ranges::count(others, word) != 0 || std::ranges::any_of(channel_roles(), [&](const ChannelRole& role) {
             return std::ranges::count(role.words, word) != 0;
           });
  });
  return fmt::format("{}", fmt::join(words, "_"));
}

std::optional<std::pair<const ChannelRole*, std::string>> role_of(const std::string& name, const LogFormat& format) {
  const Heading heading(name);
  const ChannelRole* guess = nullptr;
  bool may_guess = !names_outdoors(name) && !heading.has({"kwh", "energy", "battery", "humidity"});
  for (const ChannelRole& role : channel_roles()) {
    bool is_mapped = false;
    for (const auto& [key, pattern] : format.columns) {
      if (std::ranges::count(role.keys, key) == 0 || pattern == "state") continue;
      if (auto id = id_by_pattern(name, pattern)) return std::pair{&role, std::move(*id)};
      is_mapped = true;
    }
    if (!may_guess || std::ranges::find_first_of(heading.words(), role.words) == heading.words().end()) continue;
    may_guess = false;
    if (!is_mapped) guess = &role;
  }
  return guess != nullptr ? std::optional(std::pair{guess, id_by_words(heading)}) : std::nullopt;
}

}  // namespace

bool names_outdoors(std::string_view name) { return Heading(name).has({"outside", "outdoor", "outdoors"}); }

std::vector<Room> rooms_among(std::span<const std::string> names, const LogFormat& format) {
  std::vector<Room> rooms;
  std::map<std::string, size_t> places;
  std::vector<bool> is_unclear;  // Two channels claim one role.
  Room lone;
  bool is_lone = true;
  for (size_t place = 0; place != names.size(); ++place) {
    const auto found = role_of(names[place], format);
    if (!found) continue;
    const auto member = found->first->member;
    const size_t own = places.try_emplace(found->second, rooms.size()).first->second;
    if (own == rooms.size()) rooms.push_back({found->second});
    is_unclear.resize(rooms.size());
    is_unclear[own] = is_unclear[own] || (rooms[own].*member).has_value();
    is_lone = is_lone && !(lone.*member);
    rooms[own].*member = lone.*member = place;
    if (member == &Room::temp) lone.id = found->second;
  }
  for (size_t own = 0; own != rooms.size(); ++own) {
    if (is_unclear[own]) rooms[own].temp.reset();
  }
  // With one channel for each role, their names need not agree.
  if (is_lone) rooms = {lone};
  std::erase_if(rooms, [](const Room& room) { return !room.temp || !(room.on || room.power); });
  for (Room& room : rooms) {
    if (room.id.empty()) room.id = "unit";
  }
  return rooms;
}

}  // namespace switchfleet
