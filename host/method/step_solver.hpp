// A StepSolver is a fleet in a back end's memory with all that solves one step of it. It knows nothing of later steps.
// A step is three calls, in this order:
//
//   payoff = begin_step(step);                  the locks, the weather and the profiles
//   pose(step, power_band, limits, budget);     the feasible set
//   solve(payoff, budget);                      the decision, in incumbent(), and its bound
//
// Between them, the caller may add a look-ahead's terms to the payoff.
#pragma once

#include "host/method/limit_rows.hpp"
#include "host/method/method.hpp"
#include "host/resident/conditions.hpp"

namespace switchfleet {

/// What is needed only while setting up.
struct FleetStructure {
  FleetStructure(const Fleet& given, Ranks& ranks);

  std::unique_ptr<Fleet> with_limits;  ///< A copy, if profiles call for more limit rows.
  const Fleet& fleet;
  Clusters clusters;
  Packing packing;
  Partition parts;
  FleetShape shape;
};

class StepSolver {
 public:
  /// Takes over the structure's packing. The fleet and the options must be valid.
  StepSolver(Context& context, FleetStructure& structure, const Options& options);

  /// Throws InputError if the step does not fit the fleet.
  void check(const Step& step) const;
  /// Its clock starts now.
  [[nodiscard]] Budget new_budget() const;

  Payoff begin_step(const Step& step);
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
  /// In place of the last two: takes a duty for each node as the decision.
  MethodResult impose(const Payoff& payoff, std::span<const double> duty);

  [[nodiscard]] ResidentFleet& fleet() { return fleet_; }
  [[nodiscard]] const ResidentFleet& fleet() const { return fleet_; }
  [[nodiscard]] FleetState& state() { return state_; }
  [[nodiscard]] const FleetState& state() const { return state_; }
  [[nodiscard]] const Conditions& conditions() const { return conditions_; }
  [[nodiscard]] const Constraints& constraints() const { return constraints_; }
  [[nodiscard]] Incumbent& incumbent() { return incumbent_; }
  [[nodiscard]] Selector& selector() { return selector_; }
  [[nodiscard]] DispatchMethod& method() { return *method_; }

 private:
  enum class Progress { kIdle, kBegun, kPosed };

  Context& context_;
  double penalty_per_money_;
  double time_limit_;
  bool needs_pose_;
  Strategy strategy_;
  ResidentFleet fleet_;
  FleetState state_;
  ProfileInputs inputs_;
  Conditions conditions_;
  Constraints constraints_;
  Blocks blocks_;
  Selector selector_;
  std::unique_ptr<ClusterResponses> responses_;
  LimitRows limit_rows_;
  Payoff::Workspace workspace_;
  Incumbent incumbent_;
  std::unique_ptr<DispatchMethod> method_;
  Progress progress_ = Progress::kIdle;
};

}  // namespace switchfleet
