// A StoredPlan is what one call of `step` keeps of its look-ahead, for the next to start from.
#pragma once

#include <cstdint>
#include <vector>

namespace switchfleet {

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

}  // namespace switchfleet
