// The live controller's files: the state that one call leaves for the next, and the readings that are laid over it.
#pragma once

#include <optional>
#include <span>

#include "host/io/case/live_input.hpp"
#include "host/io/table/output_files.hpp"
#include "host/io/table/stamps.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/timeline.hpp"

namespace switchfleet {

/// Stands for infinity in the cell `site`.
inline constexpr double kNoBoundInCell = 1e300;

/// What the last call left, and the readings. Each is a file, values, or absent.
struct StateSources {
  std::optional<TextFile> readings{};  ///< It may also be a state file whose temperatures were overwritten.
  std::optional<TextFile> last_written{};
  /// Timers and predictions are moved on, or back, from their time to the first step's.
  bool sets_clock = false;
  const Snapshot* kept = nullptr;
  const Readings* values = nullptr;
};

/// When the last call's step ended, on the schedule's clock.
std::optional<Seconds> stored_time(const StateSources& sources, std::span<const Stamp> starts,
                                   const ReadOptions& options);

/// What the first row gives as its time, if anything.
std::string time_of_state(const TextFile& file, ReadOptions options);

/// A cell or a row that cannot be used is passed over with a warning, so that the fleet always gets a decision.
LiveInput read_state(const StateSources& sources, const Fleet& fleet, Steps upcoming, const ReadOptions& options);

/// Warns of the estimator's doubts, with the place of each, and returns them together with the reader's own.
std::vector<Doubt> report_doubts(const LiveInput& input, std::span<const Doubt> doubts, const Fleet& fleet,
                                 std::span<const double> temp_c, const ReadOptions& options);

void write_state(const Snapshot& snapshot, const Fleet& fleet, OutputFile& file);

}  // namespace switchfleet
