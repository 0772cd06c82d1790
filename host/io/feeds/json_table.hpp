// Turns JSON of any nesting, or JSON Lines, into the table that it holds.
#pragma once

#include "host/io/table/text_file.hpp"

namespace switchfleet {

inline constexpr size_t kMaxJsonBytes = size_t{128} << 20;
inline constexpr int kMaxJsonDepth = 32;

/// The longest list that holds times, and any list of the same shape, as CSV. Nested values get dotted names, as
/// data.details.air_temperature. A value from outside the list is a column if it tells rows apart, and otherwise a line
/// of the title. A line in a message is one of that table. XML is refused, and any other file is returned as it is.
/// With `is_outdoors`, lists whose paths say that they are of a room are passed over.
TextFile as_table(const TextFile& file, const ReadOptions& options, bool is_outdoors = false);

}  // namespace switchfleet
