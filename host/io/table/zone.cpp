#include "host/io/table/zone.hpp"

#include <date/tz.h>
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
  try {
    zone.offset_at_ = [rules = date::locate_zone(name)](Seconds utc) {
      // The library reads the listed changes, which end in 2037. The calendar repeats every 28 years.
      constexpr Seconds kLastListed = 2'145'000'000;
      constexpr Seconds kCalendarCycle = 10227 * kDay;
      while (utc > kLastListed) utc -= kCalendarCycle;
      return rules->get_info(date::sys_seconds(std::chrono::seconds(utc))).offset.count();
    };
  } catch (const std::runtime_error&) {
    throw InputError(
        fmt::format("time zone '{}' is not known; give a name such as Europe/Berlin or UTC+10, with tzdata installed",
                    excerpt(name)));
  }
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
