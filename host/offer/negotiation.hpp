// Finds a plan for a fleet of houses. Each in turn takes its best path at prices that follow the loads of the rest, by
// the method of multipliers: a row that is past its range costs (multiplier + stiffness excess)^2 / 2 stiffness. The
// window's range is the level, which is set so that its prices add up to one.
#pragma once

#include "host/model/plan.hpp"
#include "host/offer/house.hpp"

namespace switchfleet {

struct OfferWork {
  int threads = 1;
  double effort = 1;  ///< A share of the usual passes.
  std::function<void(std::string_view work, size_t done, size_t all)> report;
};

/// `start` is a plan that keeps the lockouts. The result misses no more than it, by the houses' own model.
Plan negotiate(const Forecast& forecast, std::span<const Index> units, const Plan& start, const OfferWork& work);

}  // namespace switchfleet
