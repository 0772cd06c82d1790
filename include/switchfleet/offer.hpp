#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/result.hpp"
#include "switchfleet/scenarios.hpp"

namespace switchfleet {

enum class Direction { kDown, kUp };
SWITCHFLEET_API std::string_view name(Direction value);
SWITCHFLEET_API void parse(std::string_view text, Direction& value);

struct OfferRequest {
  /// The window is steps [first_step, end_step). Inside it the offer replaces the schedule's band.
  std::size_t first_step = 0;
  std::size_t end_step = 0;
  Direction direction = Direction::kDown;
  std::optional<State> start{};  ///< In place of the case's own temperatures.
  int curve_points = 0;          ///< How many lengths of event to try, this one included.
  std::function<void(std::string_view work, std::size_t done, std::size_t all)> progress{};
  double confidence = kNotGiven;  ///< From 0.5 to 0.999. It asks for a firm offer.
  ScenarioOptions scenarios{};
};

/// An event that starts with the window, and may end before it.
struct OfferPoint {
  double hours = 0;
  double offer_kw = 0;
  std::optional<double> ceiling_kw;
};

struct OfferMiss {
  std::size_t step = 0;  ///< From 0.
  Miss miss;
};

/// The most that the dispatcher holds in the stated share of the scenarios. It is a statistic, and no proof.
struct FirmOffer {
  double firm_kw = 0;  ///< Zero if nothing is held that often.
  double level_kw = 0;
  double confidence = 0;
  int scenarios = 0;
  std::size_t units = 0;  ///< The switched units that were simulated.
};

struct Offer {
  double baseline_kw = 0;  ///< The window's mean power under run(), with no band in the window.
  double level_kw = 0;     ///< The most, or for kUp the least, that `plan` draws in a step of the window.
  double offer_kw = 0;     ///< How far it lies beyond the baseline. At zero or less, nothing can be offered.
  /// No plan offers more, unless it misses a demand by more than `plan` does. Empty where nothing is proved.
  std::optional<double> ceiling_kw;

  std::optional<double> rebound_kw;  ///< The peak after the window, if the schedule goes on. So is the next.
  std::optional<double> baseline_rebound_kw;
  /// Nodes with no hard limit on the side that the offer pushes them to, so that their band's edge serves as one.
  std::size_t units_held_by_band = 0;
  std::vector<OfferMiss> missed;  ///< Those edges included.

  std::vector<std::vector<std::uint8_t>> plan;  ///< For each step, 0 or 1 for each node.
  RunResult replay, baseline;
  std::vector<OfferPoint> curve;
  std::optional<FirmOffer> firm{};
};

/// The steps that start at or after `from` and before `to`. Times with no offset are in `timezone`, or the schedule's.
SWITCHFLEET_API OfferRequest window_of(const Case& input, std::string_view from, std::string_view to,
                                       const std::string& timezone = "");

/// How far the fleet's power can be held below, or above, its baseline.
SWITCHFLEET_API Offer offer(const Case& input, const OfferRequest& request, const Options& options = {});

}  // namespace switchfleet
