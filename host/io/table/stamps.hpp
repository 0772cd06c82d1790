// One date and time, in any of the spellings that people and programs use.
#pragma once

#include <string_view>

#include "host/support/stamp.hpp"

namespace switchfleet {

enum class DateOrder { kDayFirst, kMonthFirst };

/// `order` settles dates such as 03/08/2026. Of "start - end" it reads the start.
std::optional<Stamp> parse_stamp(std::string_view text, DateOrder order);

/// Such a date is the same in either order.
bool starts_with_year(std::string_view text);

/// ISO 8601, with the seconds only if there are any.
std::string format_stamp(const Stamp& stamp);

/// Midnight at the start of that day, if there is such a day.
std::optional<Seconds> start_of_day(int year, int month, int day);
int year_of(Seconds time);
/// From 1, for January.
unsigned month_of(Seconds time);
/// Its bit of Stamp::weekdays.
std::uint8_t weekday_of(Seconds time);

}  // namespace switchfleet
