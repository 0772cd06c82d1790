// Brings a loop to the state of now: from the last call's snapshot, over the time since, to the call's clock.
#pragma once

#include "host/io/case/case_files.hpp"
#include "host/io/case/state_file.hpp"
#include "host/loop/loop.hpp"

namespace switchfleet {

/// Where a call stands in a schedule.
struct CallClock {
  /// With no `time`, the call is at the first step.
  CallClock(Steps schedule, std::string_view time, const StateSources& sources, const ReadOptions& options);

  /// The steps that the call needs: those since the last call, and those that it looks at.
  [[nodiscard]] LiveSpan span(Steps schedule, const Options& options) const;
  /// From now to before step `end`.
  [[nodiscard]] Timeline upcoming(Steps schedule, size_t end) const;

  std::string time;
  std::optional<Seconds> stored;  ///< The end of the last call's step.
  Seconds now = 0;
};

/// Sets the loop's state to the prediction for now.
void catch_up(Loop& loop, const LiveInput& input, CaseView whole, const CallClock& clock);

/// For a whole run from a file. If that says when it was read, the schedule is cut to start there.
Snapshot start_from_file(const std::filesystem::path& file, const Model& model, Timeline& schedule,
                         const ReadOptions& options);

}  // namespace switchfleet
