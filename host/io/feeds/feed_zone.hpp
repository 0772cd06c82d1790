// A feed's own zone: from a flag, its stamps, a column's name or its title, and otherwise the schedule's.
#pragma once

#include "host/io/feeds/feed_times.hpp"
#include "host/io/table/zone.hpp"

namespace switchfleet {

struct FeedZone {
  Zone zone;
  std::string name;  ///< For messages.
  bool is_stated = false;
};

FeedZone zone_of_feed(const FeedTable& table, const FeedTimes& columns, std::span<const FeedTime> times,
                      std::span<const Stamp> starts);

/// Warns if the schedule has no zone to compare this one with.
void warn_unless_comparable(const std::string& file, std::string_view zone, std::span<const Stamp> starts,
                            const ReadOptions& options);

}  // namespace switchfleet
