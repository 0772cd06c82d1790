// A time-of-use tariff: times of day that come again on each day, or on the weekdays and months that their rows name.
#pragma once

#include "host/io/feeds/feed_times.hpp"

namespace switchfleet {

inline bool names_weekdays(const FeedColumn& column) {
  return column.holds == FeedColumn::Holds::kText && column.heading.has({"day", "days", "weekday", "weekdays"});
}
inline bool names_months(const FeedColumn& column) { return column.heading.has({"month", "months"}); }

/// Calls lay(row, wall time) for each day round the schedule on which that row holds.
void lay_over_days(FeedTable& table, std::span<const FeedTime> times, std::span<const Stamp> starts,
                   const std::function<void(size_t, Seconds)>& lay);

}  // namespace switchfleet
