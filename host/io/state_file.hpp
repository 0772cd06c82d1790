// The live controller's state between calls.
#pragma once

#include <span>

#include "host/io/output_files.hpp"
#include "host/io/text_file.hpp"

namespace switchfleet {

struct StateSources {
  TextFile readings;
  /// The state that the last call wrote, if the readings are in another file. It supplies what they leave out.
  std::optional<TextFile> last_written{};
  /// Lockout timers are moved on, or back, from the file's time to the first step's.
  bool sets_clock = false;
};

/// A reading that is blank, missing or implausible gives way to the model's prediction, with a warning.
State read_state(const StateSources& sources, const Fleet& fleet, std::span<const Step> upcoming,
                 const ReadOptions& options);

/// Writes the state at the end of `step`.
void write_state(const State& state, const Fleet& fleet, const Step& step, OutputFile& file);

}  // namespace switchfleet
