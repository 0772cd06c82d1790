// A DispatchMethod makes one decision from a StepProblem, which gathers what all methods work with.
#pragma once

#include "host/method/payoff.hpp"
#include "host/plan/start_costs.hpp"
#include "host/resident/cluster_responses.hpp"
#include "host/select/selector.hpp"

namespace switchfleet {

struct StepProblem {
  Context& context;
  ResidentFleet& fleet;
  FleetState& state;
  Constraints& constraints;
  Blocks& blocks;
  Selector& selector;
  Payoff& payoff;
  const StartCosts& start_costs;
  ClusterResponses* responses;  ///< Null if the clusters are too large or too many to probe whole.
};

struct MethodResult {
  double all_off = 0;
  double bound = kHuge;  ///< On the payoff. Infinite where nothing is proved.
  std::string_view solver;
};

class DispatchMethod {
 public:
  DispatchMethod() = default;
  DispatchMethod(const DispatchMethod&) = delete;
  DispatchMethod& operator=(const DispatchMethod&) = delete;
  virtual ~DispatchMethod() = default;

  /// Leaves its decision in Payoff::best.
  virtual MethodResult decide() = 0;
};

std::unique_ptr<DispatchMethod> make_certified(const StepProblem& problem, const Options& options);
std::unique_ptr<DispatchMethod> make_greedy(const StepProblem& problem, Groups clusters);
std::unique_ptr<DispatchMethod> make_exhaustive(const StepProblem& problem, Groups clusters);
std::unique_ptr<DispatchMethod> make_priority_stack(const StepProblem& problem);
std::unique_ptr<DispatchMethod> make_thermostat(const StepProblem& problem);

}  // namespace switchfleet
