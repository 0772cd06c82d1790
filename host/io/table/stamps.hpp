// One date and time, in any of the spellings that people and programs use.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace switchfleet {

/// Since 1970, on some clock.
using Seconds = std::int64_t;
inline constexpr Seconds kHour = 3600;
inline constexpr Seconds kDay = 24 * kHour;

enum class DateOrder { kDayFirst, kMonthFirst };

struct Stamp {
  Seconds wall = 0;                 ///< What the clock showed.
  std::optional<Seconds> offset{};  ///< Of that clock, ahead of UTC.
  std::string zone{};               ///< A name such as Europe/Berlin, if the stamp has one.
  bool dated = true;
  std::uint8_t weekdays = 0;  ///< Those that it names, as in "Mon-Fri 07:00". Monday is the lowest bit.

  /// UTC if the offset is known.
  [[nodiscard]] Seconds instant() const { return wall - offset.value_or(0); }
};

/// `order` settles dates such as 03/08/2026. Of "start - end" it reads the start.
std::optional<Stamp> parse_stamp(std::string_view text, DateOrder order);

/// Such a date is the same in either order.
bool starts_with_year(std::string_view text);

/// ISO 8601, with the seconds only if there are any.
std::string format_stamp(const Stamp& stamp);

/// Midnight at the start of that day, if there is such a day.
std::optional<Seconds> start_of_day(int year, int month, int day);
int year_of(Seconds time);
/// Its bit of Stamp::weekdays.
std::uint8_t weekday_of(Seconds time);

}  // namespace switchfleet
