// A typical year is made of months from different years. EPW and TMY3 are files of one.
#pragma once

#include <functional>

#include "host/io/feeds/series.hpp"

namespace switchfleet {

/// Whether these times go through the calendar once, and leap from year to year on the way.
bool is_typical_year(std::span<const Seconds> walls);

/// Calls put(row, time) for each row in each year that the schedule touches, with 28 February standing in for a missing
/// leap day.
void lay_over_years(std::span<const Seconds> walls, std::span<const Stamp> starts,
                    const std::function<void(size_t row, Seconds wall)>& put);

/// Nothing if the file is neither EPW nor TMY3. `timezone` replaces its own, unless it is empty.
std::optional<Weather> read_year_file(const TextFile& file, const std::string& timezone, const ReadOptions& options,
                                      std::span<const Stamp> starts);

}  // namespace switchfleet
