// A StepSolver has all that solves one step of a simulator's fleet. It knows nothing of later steps. A step is three
// calls, in this order:
//
//   payoff = simulator.begin_step(step);        the locks, the weather and the profiles
//   pose(step, payoff, power_band, budget);     the feasible set
//   solve(payoff, budget);                      the decision, in incumbent(), and its bound
//
// Between them, the caller may add a look-ahead's terms to the payoff.
#pragma once

#include "host/method/limit_rows.hpp"
#include "host/method/method.hpp"
#include "host/simulate/resident_simulator.hpp"

namespace switchfleet {

class StepSolver {
 public:
  StepSolver(ResidentSimulator& simulator, const Model& model, const Partition& parts, const Options& options);

  /// Its clock starts now.
  [[nodiscard]] Budget new_budget() const;

  /// The hard limits that the step's end must keep, by slot.
  struct Limits {
    const double* low;
    const double* high;
  };
  /// `narrow` may give narrower limits than the fleet's own.
  void pose(const Step& step, const Payoff& payoff, const Range& power_band, Budget& budget,
            const std::function<Limits(const LimitRows::Extremes&)>& narrow = {});
  /// The thermostat needs no pose().
  MethodResult solve(const Payoff& payoff, Budget& budget, const double* dead_band = nullptr);

  [[nodiscard]] Incumbent& incumbent() { return incumbent_; }
  [[nodiscard]] Selector& selector() { return selector_; }
  [[nodiscard]] DispatchMethod& method() { return *method_; }

 private:
  Context& context_;
  ResidentFleet& fleet_;
  const FleetState& state_;
  Constraints& constraints_;
  double time_limit_;
  bool needs_pose_;
  Strategy strategy_;
  Blocks blocks_;
  Selector selector_;
  std::unique_ptr<ClusterResponses> responses_;
  LimitRows limit_rows_;
  Incumbent incumbent_;
  std::unique_ptr<DispatchMethod> method_;
  bool is_posed_ = false;
};

}  // namespace switchfleet
