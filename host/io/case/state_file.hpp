// The live controller's files: the state that one call leaves for the next, and the readings that are laid over it.
#pragma once

#include <optional>
#include <span>

#include "host/io/table/output_files.hpp"
#include "host/io/table/stamps.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/stored_plan.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

/// Stands for infinity in the cell `site`.
inline constexpr double kNoBoundInCell = 1e300;

struct StateSources {
  TextFile readings;
  /// The state that the last call wrote, if the readings are in another file. It supplies what they leave out.
  std::optional<TextFile> last_written{};
  /// Timers and predictions are moved on, or back, from the file's time to the first step's.
  bool sets_clock = false;
};

/// What the files say. `predicted` must still be moved on to now, and then corrected by the readings.
struct LiveInput {
  State predicted;       ///< With the switches as they were last set, and the timers as of now.
  double hours_ago = 0;  ///< Of the prediction.
  bool is_past = false;  ///< A later call than this one has been decided already.
  Readings readings;
  std::vector<std::pair<std::uint32_t, double>> last_runs;  ///< Of the units whose readings give last_run_min.
  StoredPlan plan;

  std::vector<Doubt> doubts;           ///< Of cells that could not be used at all.
  std::vector<std::string> strangers;  ///< Ids in the readings that the fleet lacks.

  // What messages need.
  enum class Row : std::uint8_t { kNone, kBlank, kAccountedFor };
  std::vector<Row> row;
  std::vector<std::uint32_t> line;
  std::vector<bool> has_prediction;
  std::string file, temp_column, power_column;
};

/// When the latest step in the files ends, on the schedule's clock.
std::optional<Seconds> stored_time(const StateSources& sources, std::span<const Stamp> starts,
                                   const ReadOptions& options);

/// What the first row gives as its time, if anything.
std::string time_of_state(const TextFile& file, ReadOptions options);

/// A cell or a row that cannot be used is passed over with a warning, so that the fleet always gets a decision.
LiveInput read_state(const StateSources& sources, const Fleet& fleet, std::span<const Step> upcoming,
                     const ReadOptions& options);

/// Readings as a table, so that they take the same way as those in a file. Throws InputError if they do not fit.
std::string readings_table(const Readings& readings, const Fleet& fleet);

/// Warns of the estimator's doubts, with the place of each, and returns them together with the reader's own.
std::vector<Doubt> report_doubts(const LiveInput& input, std::span<const Doubt> doubts, const Fleet& fleet,
                                 std::span<const double> temp_c, const ReadOptions& options);

/// Writes the state at the end of `step`, with the temperatures at its start for a call that is repeated.
void write_state(const State& end, std::span<const double> start_c, const StoredPlan& plan, const Fleet& fleet,
                 const Step& step, OutputFile& file);

}  // namespace switchfleet
