// A FleetSample stands in for a large fleet: whole clusters, taken evenly, under their share of the power band and the
// rules. A large unit is drawn with a chance in proportion to its power, up to certainty, and is scaled down by as
// much, so that it has its true share of the sample's power.
#pragma once

#include <vector>

#include "host/model/timeline.hpp"

namespace switchfleet {

struct FleetSample {
  TimedCase input;
  State start;
  std::vector<std::uint32_t> nodes;  ///< Their places in the whole fleet.
  double power_share = 1;            ///< Of the whole fleet's rated power.
  double unit_share = 1;
};

/// The whole fleet, if it has no more than `most_units` switched units. Otherwise about half as many.
FleetSample sample_of(CaseView input, const State& start, size_t most_units);

}  // namespace switchfleet
