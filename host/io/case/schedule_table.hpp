// Reads schedule.csv.
#pragma once

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/time_column.hpp"
#include "host/model/timeline.hpp"

namespace switchfleet {

inline constexpr size_t kMaxSteps = 10'000'000;

/// Each step's time comes back in ISO 8601.
Timeline read_schedule(const TextFile& file, const ReadOptions& options);

}  // namespace switchfleet
