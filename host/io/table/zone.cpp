#include "host/io/table/zone.hpp"

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "host/io/table/text_file.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

Zone Zone::named(const std::string& name) {
  Zone zone;
  if (name.empty()) return zone;
  const std::string_view offset =
      std::string_view(name).substr(name.starts_with("UTC") || name.starts_with("GMT") ? 3 : 0);
  if (offset.starts_with('+') || offset.starts_with('-')) {
    if (const auto stamp = parse_stamp(fmt::format("2000-01-01T00:00{}", offset), DateOrder::kDayFirst)) {
      zone.offset_at_ = [fixed = stamp->offset.value_or(0)](Seconds /*utc*/) { return fixed; };
      return zone;
    }
  }
  cctz::time_zone rules;
  // The library would also take a path.
  if (name.find_first_of(".:") != std::string::npos || name.starts_with('/') || !cctz::load_time_zone(name, &rules)) {
    throw InputError(
        fmt::format("time zone '{}' is not known; give a name such as Europe/Berlin or UTC+10, with tzdata installed",
                    excerpt(name)));
  }
  zone.offset_at_ = [rules](Seconds utc) -> Seconds {
    return rules.lookup(std::chrono::sys_seconds(std::chrono::seconds(utc))).offset;
  };
  return zone;
}

bool Zone::is_known(const std::string& name) {
  try {
    return static_cast<bool>(named(name));
  } catch (const InputError&) {
    return false;
  }
}

std::string Zone::name_of_offset(Seconds offset) {
  const Seconds minutes = std::abs(offset) / 60;
  if (minutes == 0) return "UTC";
  return fmt::format("UTC{}{:02}:{:02}", offset < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

Zone Zone::without_summer_time(Seconds instant) const {
  Seconds least = offset_at_(instant);
  for (Seconds days = -183; days <= 183; days += 61) least = std::min(least, offset_at_(instant + days * kDay));
  return named(name_of_offset(least));
}

Zone Zone::shown_by(std::span<const Stamp> stamps) {
  std::vector<std::pair<Seconds, Seconds>> changes;
  for (const Stamp& stamp : stamps) {
    if (stamp.offset && (changes.empty() || changes.back().second != *stamp.offset))
      changes.emplace_back(stamp.instant(), *stamp.offset);
  }
  Zone zone;
  if (changes.empty()) return zone;
  zone.offset_at_ = [changes](Seconds utc) {
    return std::prev(std::ranges::upper_bound(changes.begin() + 1, changes.end(), utc, {},
                                              &std::pair<Seconds, Seconds>::first))
        ->second;
  };
  return zone;
}

bool Zone::place(Stamp& stamp, std::optional<Seconds> previous) const {
  if (stamp.offset || !stamp.dated) return true;
  const Zone own = named(stamp.zone);
  const auto& offset_at = own ? own.offset_at_ : offset_at_;
  if (!offset_at) return true;
  const Seconds before = offset_at(stamp.wall - kDay);
  const Seconds after = offset_at(stamp.wall + kDay);
  const bool before_fits = offset_at(stamp.wall - before) == before;
  const bool after_fits = offset_at(stamp.wall - after) == after;
  const bool second_pass = after_fits && previous && stamp.wall - before <= *previous;
  stamp.offset = before_fits && !second_pass ? before : after;
  return before_fits || after_fits;
}

}  // namespace switchfleet
