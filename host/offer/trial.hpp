// A Trial is a plan that the engine has made or replayed, with what it missed. Only trials are compared and reported.
#pragma once

#include "host/dispatch/run.hpp"
#include "host/offer/negotiation.hpp"

namespace switchfleet {

inline constexpr std::string_view kEdgeCause = "the band's edge serves as the limit, where there is no hard one";

struct Trial {
  Plan plan;
  RunResult result;
  std::vector<OfferMiss> past_edges;
  /// Lockouts, rules, hard limits, the band and the bands' edges, each summed over the steps.
  std::array<double, 5> missed{};
  double level = 0;  ///< Times the side.

  [[nodiscard]] bool misses_more_than(const Trial& other) const;
  [[nodiscard]] bool beats(const Trial& other) const {
    return other.misses_more_than(*this) || (!misses_more_than(other) && level < other.level - 1e-9);
  }
};

/// Runs the dispatcher on a case with the forecast's nodes and steps.
Trial dispatch(const Forecast& forecast, const Case& input, const Options& options, const OfferWork& work);
Trial replay(const Forecast& forecast, Plan plan, Options options, const OfferWork& work);

/// For any fleet: bisects the level with the dispatcher itself, from the baseline's toward the floor.
Trial bisect_level(const Forecast& forecast, Trial best, double floor, const Options& options, const OfferWork& work);

}  // namespace switchfleet
