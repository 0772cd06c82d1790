// A Timeline is a schedule whose steps have real instants. host/io makes one where a schedule comes in, and nothing
// below it reads a time from text.
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "host/support/stamp.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

struct TimedStep : Step {
  TimedStep() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): a Step is one with no instant.
  TimedStep(Step step) : Step(std::move(step)) {}

  /// Use this, and not `settings`.
  [[nodiscard]] std::vector<Setting> all_settings() const { return lay_out_settings ? lay_out_settings() : settings; }
  /// Makes `settings` whole, so that they can be edited.
  void store_settings() {
    settings = all_settings();
    lay_out_settings = nullptr;
  }
  [[nodiscard]] Seconds length() const { return std::llround(hours * kHour); }
  [[nodiscard]] std::optional<Stamp> end() const;

  std::optional<Stamp> start;  ///< Empty if its label is no time.
  /// In place of `settings`, where storing them for every step would take memory for profiles times steps.
  std::function<std::vector<Setting>()> lay_out_settings;
};

using Timeline = std::vector<TimedStep>;
using Steps = std::span<const TimedStep>;

/// A Case as the library holds it, and a view of its two parts.
struct TimedCase {
  Fleet fleet;
  Timeline schedule;
};
struct CaseView {
  CaseView(const Fleet& fleet, Steps schedule) : fleet(fleet), schedule(schedule) {}
  // NOLINTNEXTLINE(google-explicit-constructor): like a span.
  CaseView(const TimedCase& whole) : CaseView(whole.fleet, whole.schedule) {}

  const Fleet& fleet;
  Steps schedule;
};

/// A given decision for every step: one 0 or 1 for each node.
using Plan = std::vector<std::vector<std::uint8_t>>;

/// As the public API has them, with their settings.
std::vector<Step> plain_steps(Steps steps);

/// Throws InputError if a step has no instant, as do the rest.
std::vector<Stamp> starts_of(Steps steps);
/// How many of the steps have begun by then.
size_t steps_begun(Steps steps, Seconds instant);
/// The steps that cover an interval, cut to fit it. Beyond the timeline's ends, its nearest step stands in.
Timeline steps_between(Steps steps, Seconds from, Seconds to);

}  // namespace switchfleet
