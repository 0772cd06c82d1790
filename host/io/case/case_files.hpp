// Loads one rank's share of a case, and writes a fleet's tables.
#pragma once

#include <span>

#include "host/io/table/output_files.hpp"
#include "host/model/ranks.hpp"
#include "switchfleet/files.hpp"

namespace switchfleet {

/// This rank's clusters of the case.
Case load_share(const CaseFiles& files, const ReadOptions& options, const Ranks& ranks);

/// The file holds only times, so they must give the steps their lengths.
void write_schedule(std::span<const Step> schedule, OutputFile& file);

/// Adds units.csv and links.csv.
void write_fleet(const Fleet& fleet, const std::filesystem::path& folder, OutputFiles& files);

}  // namespace switchfleet
