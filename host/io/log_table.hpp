#pragma once

#include "host/io/text_file.hpp"
#include "switchfleet/fit.hpp"

namespace switchfleet {

/// One log for each id, in the order of their first rows.
std::vector<Log> read_logs(const TextFile& file, const LogFormat& format, const ReadOptions& options);

}  // namespace switchfleet
