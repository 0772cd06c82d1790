// A DispatchMethod solves one step:
//
//   maximise J(u)   over the binary decisions u in the incumbent's feasible set,
//
// and may prove an upper bound on that maximum. All that it reads is in the StepProblem, and all that it changes is
// the Budget and the Incumbent. It keeps only scratch memory from one step to the next.
#pragma once

#include "host/method/incumbent.hpp"
#include "host/resident/cluster_responses.hpp"
#include "host/select/selector.hpp"

namespace switchfleet {

struct StepProblem {
  Payoff payoff;
  const FleetState& state;
  const Constraints& constraints;
  const Blocks& blocks;               ///< With the curvature of this payoff.
  const double* dead_band = nullptr;  ///< For the priority stack. See op::Urgency.
};

/// What a method works with, from step to step.
struct MethodTools {
  Context& context;
  const ResidentFleet& fleet;
  Selector& selector;
  ClusterResponses* responses;  ///< Null unless Strategy::probes_clusters.
  Strategy strategy;
};

struct MethodResult {
  double all_off = 0;    ///< J(0).
  double bound = kHuge;  ///< On J. Infinite where nothing is proved.
  std::string_view solver;
};

class DispatchMethod {
 public:
  DispatchMethod() = default;
  DispatchMethod(const DispatchMethod&) = delete;
  DispatchMethod& operator=(const DispatchMethod&) = delete;
  virtual ~DispatchMethod() = default;

  /// The incumbent's set must have been through Selector::prepare, unless the method is the thermostat.
  virtual MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) = 0;
};

/// `clusters` gives the switched slots of each whole cluster. Only greedy and exhaustive call it.
std::unique_ptr<DispatchMethod> make_method(const MethodTools& tools, const Options& options,
                                            const std::function<Groups()>& clusters);

std::unique_ptr<DispatchMethod> make_certified(const MethodTools& tools, const Options& options);
std::unique_ptr<DispatchMethod> make_greedy(const MethodTools& tools, Groups clusters);
std::unique_ptr<DispatchMethod> make_exhaustive(const MethodTools& tools, Groups clusters);
std::unique_ptr<DispatchMethod> make_priority_stack(const MethodTools& tools);
std::unique_ptr<DispatchMethod> make_thermostat();

}  // namespace switchfleet
