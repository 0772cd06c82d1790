// The MissFinder holds a decision against a step's demands as they were given, and says what it missed and who missed
// it. Nothing leaves the back end unless something was missed.
#pragma once

#include "host/resident/constraints.hpp"
#include "host/simulate/payoff.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

class MissFinder {
 public:
  MissFinder(Context& context, const ResidentFleet& fleet, const FleetState& state, const Constraints& constraints)
      : context_(context), fleet_(fleet), state_(state), constraints_(constraints), ranges_(constraints.rule_count()) {}

  /// In order of priority: lockouts, rules, hard limits, the power band.
  std::vector<Miss> find(const Step& step, const Decision& decision);
  /// Marks the misses that the solvers have proved unavoidable, and those that the locks alone put out of reach.
  void mark_unavoidable(const Step& step, const Payoff& payoff, const Unavoidable& proved, std::span<Miss> misses);

 private:
  class Search;

  Context& context_;
  const ResidentFleet& fleet_;
  const FleetState& state_;
  const Constraints& constraints_;
  std::vector<Range> ranges_;  ///< Scratch, like the rest.
  Buffer<double> extreme_on_{context_.backend}, extreme_temp_{context_.backend};
};

}  // namespace switchfleet
