// A Snapshot is all that a Loop keeps from one step to the next, as values. A state file is one, as text.
#pragma once

#include <cstdint>
#include <vector>

#include "host/support/stamp.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// What the look-ahead starts from in the next step.
struct StoredPlan {
  std::uint64_t steps_done = 0;
  double hours_ago = 0;  ///< Of its start.
  std::vector<double> stage_hours{}, band_multiplier{};
  /// For each node in turn: its duty in each stage before the box is applied, then the multiplier of its hard limits in
  /// each.
  std::vector<float> values{};
  /// For each node in turn: its kept path's choice in each stage. Empty, like the next, if no paths were planned.
  std::vector<std::uint8_t> paths{};
  std::vector<double> path_multiplier{};  ///< Of the power band, by stage.

  static constexpr std::uint8_t kNoPath = 2;

  [[nodiscard]] std::size_t width() const { return 2 * stage_hours.size(); }
};

struct Snapshot {
  State state;  ///< At the end of the latest step.
  StoredPlan plan{};
  std::vector<double> start_c{};  ///< The temperatures at that step's start, for a call that is repeated.
  double step_minutes = 0;
  std::optional<Stamp> end{};  ///< Empty if the step had no time.
};

}  // namespace switchfleet
