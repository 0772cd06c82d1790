// Turns an API's answer in JSON into the table that it holds.
#pragma once

#include "host/io/table/text_file.hpp"

namespace switchfleet {

/// The longest list of records, or of values side by side, as CSV. The answer's own plain values make its title, and a
/// line in a message is one of that table. Any other file is returned as it is.
TextFile as_table(const TextFile& file, const ReadOptions& options);

}  // namespace switchfleet
