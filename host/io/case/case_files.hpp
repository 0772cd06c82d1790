// Loads one rank's share of a case, and writes a fleet's tables.
#pragma once

#include <span>

#include "host/io/table/output_files.hpp"
#include "host/model/ranks.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/files.hpp"

namespace switchfleet {

/// The steps [first, end) that a live call needs. It looks at [now, sight_end).
struct LiveSpan {
  size_t first = 0, now = 0, sight_end = 0, end = 0;
};

/// This rank's clusters of the case. With `find_span`, only those steps get weather, prices and settings, and the ones
/// before them the first one's ambient.
TimedCase load_share(const CaseFiles& files, const ReadOptions& options, const Ranks& ranks,
                     const std::function<LiveSpan(Steps)>& find_span = {});

/// The file holds only times, so they must give the steps their lengths.
void write_schedule(Steps schedule, OutputFile& file);

/// Adds units.csv and links.csv.
void write_fleet(const Fleet& fleet, const std::filesystem::path& folder, OutputFiles& files);

}  // namespace switchfleet
