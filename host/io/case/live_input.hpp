// What a live call starts from: the last call's snapshot, brought to the call's time, and the readings to lay over it.
// Either may come from a file or as values.
#pragma once

#include "host/model/snapshot.hpp"
#include "switchfleet/files.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

struct LiveInput {
  explicit LiveInput(const Fleet& fleet);

  /// Takes a snapshot in memory, whose step ended so many minutes before the call.
  void take(const Snapshot& kept, double minutes_since);
  /// Takes readings in memory as a file's are taken: a value that cannot be used is set aside with a warning.
  void take(const Readings& given, const Fleet& fleet, const ReadOptions& options);
  /// Comes last. A call before the end of the snapshot's step goes back to that step's start.
  void resume();

  /// With the timers as of now. It must still be moved on by `hours_ago`, and then corrected by the readings.
  Snapshot last;
  double minutes_ago = 0;  ///< Of the end of its step. Negative if that is yet to come.
  double hours_ago = 0;    ///< Of its temperatures.
  bool is_past = false;    ///< A later call than this one has been decided already.
  Readings readings;

  std::vector<Doubt> doubts;           ///< Of values that could not be used at all.
  std::vector<std::string> strangers;  ///< Ids in the readings that the fleet lacks.

  // What messages need. Values have no lines or columns.
  enum class Row : std::uint8_t { kNone, kBlank, kAccountedFor };
  std::vector<Row> row;
  std::vector<std::uint32_t> line;
  std::vector<bool> has_prediction;
  std::string file = "readings", temp_column, power_column;
};

}  // namespace switchfleet
