#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "switchfleet/export.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// One step of a run as it happens. The spans have an entry for each node, and are valid during the call.
struct StepRecord {
  std::size_t index = 0;
  const StepResult& result;
  std::span<const std::uint8_t> on;
  std::span<const double> temp_c;              ///< At the step's end.
  std::span<const std::uint8_t> running = on;  ///< `on`, with the units that are away and that their thermostats ran.
  std::span<const GroupStep> groups{};         ///< In the order of Fleet::groups.
  std::optional<GroupStep> fleet{};            ///< The same for the whole fleet, in a simulation under thermostats.
};

using StepObserver = std::function<void(const StepRecord&)>;

/// Decides and simulates every step of the schedule.
SWITCHFLEET_API RunResult run(const Case& input, const Options& options = {}, const StepObserver& observer = {});
/// The same from a fleet's real temperatures and timers.
SWITCHFLEET_API RunResult run_from(const State& start, const Case& input, const Options& options = {},
                                   const StepObserver& observer = {});

}  // namespace switchfleet
