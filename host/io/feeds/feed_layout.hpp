// Finds where a published file's table begins, by the longest run of rows that hold times.
#pragma once

#include "host/io/table/stamps.hpp"
#include "host/io/table/table.hpp"

namespace switchfleet {

struct FeedLayout {
  Table::Start start;
  bool has_header = false;
  size_t time_place = 0;  ///< A column that tells a row of values from a row of words.
};

/// Throws InputError if no row holds a time.
FeedLayout find_layout(const TextFile& file);

/// A time as feeds write it, less the marks of a repeated hour and the end of a range.
std::string start_of_range(std::string_view cell);
/// The end of a range such as "11 - 12", or nothing.
std::string end_of_range(std::string_view cell);
/// In either order of day and month.
std::optional<Stamp> any_stamp(std::string_view cell);
/// With either decimal mark.
std::optional<double> any_number(std::string_view cell);

}  // namespace switchfleet
