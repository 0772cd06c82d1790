// A Trial is a plan that the loop has made or replayed, with what it missed. Only trials are compared and reported.
#pragma once

#include "host/loop/loop.hpp"
#include "host/offer/forecast.hpp"

namespace switchfleet {

inline constexpr std::string_view kEdgeCause = "the band's edge serves as the limit, where there is no hard one";

struct OfferWork {
  const Options& options;
  ChosenBackend backend;
  ResidentSimulator& simulator;  ///< For replays.
  double effort = 1;             ///< A share of the usual passes.
  std::function<void(std::string_view work, size_t done, size_t all)> report;
};

struct Trial {
  Plan plan;  ///< With what ran of the units that were not ours.
  RunResult result;
  std::vector<OfferMiss> past_edges;
  /// Lockouts, rules, hard limits, the band and the bands' edges, each summed over the steps.
  std::array<double, 5> missed{};
  double level = 0;  ///< Times the side.
  /// By step, then node. They are kept only where paths need a Reference.
  std::vector<float> end_temp;

  [[nodiscard]] bool misses_more_than(const Trial& other) const;
  [[nodiscard]] bool beats(const Trial& other) const {
    return other.misses_more_than(*this) || (!misses_more_than(other) && level < other.level - 1e-9);
  }
};

Trial replay(const Forecast& forecast, const Plan& plan, const OfferWork& work);

/// Both return the best trial that they know of. This one has the path planner start from `best`.
Trial plan_paths(const Forecast& forecast, Trial best, const OfferWork& work);
/// This one asks the dispatcher to hold a little more, and if it can, bisects the level with it.
Trial bisect_level(const Forecast& forecast, Trial best, double floor, const OfferWork& work);

}  // namespace switchfleet
