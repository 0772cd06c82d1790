// The LookAhead says what the later steps add to this step's payoff. Its terms are linear in the decision, so the
// step's solvers and bounds know nothing of it.
//
//   Fleet                                              Plan                          Terms
//   No start costs, limits, reach or binding lockouts  The relaxed plan              A terminal gradient
//   With any of those, and each cluster just a zone    Paths                         A bonus
//   With any of those, in larger clusters              Paths about the relaxed plan  Both
#pragma once

#include "host/plan/relaxed_plan.hpp"
#include "host/plan/start_costs.hpp"
#include "host/plan/step_paths.hpp"
#include "host/simulate/resident_simulator.hpp"

namespace switchfleet {

class LookAhead {
 public:
  LookAhead(ResidentSimulator& simulator, const Model& model, const Options& options);

  /// The arrays are by slot, and may be null.
  struct Terms {
    const double* terminal_gradient = nullptr;
    const double* bonus = nullptr;
    const double* dead_band = nullptr;  ///< See StartCosts.
    StepPaths* narrows_limits = nullptr;
    int iterations = 0;  ///< Of the relaxed plan, and the passes over paths.
    bool converged = true;
  };
  /// For the steps in sight. `is_rolling` if more follow.
  Terms look(Steps steps, bool is_rolling, const Budget& budget);
  [[nodiscard]] UsualSight usual_sight() const;
  void pass_time(double hours) { clock_ = {clock_.steps_done + 1, clock_.hours_ago + hours}; }

  [[nodiscard]] StoredPlan save();
  /// A plan that does not fit the fleet is passed over.
  void load(const StoredPlan& stored);
  /// In place of load(), where that is the plan that it holds.
  void set_clock(const StoredPlan& stored) { clock_ = {stored.steps_done, stored.hours_ago}; }

 private:
  [[nodiscard]] bool needs_paths(Steps steps) const;

  ResidentFleet& fleet_;
  const FleetState& state_;
  const Conditions& conditions_;
  const Constraints& constraints_;
  bool merges_;
  bool always_plans_paths_ = false;
  ZoneModels zones_;
  StartCosts start_costs_;
  std::optional<StepPaths> paths_;
  std::optional<RelaxedPlan> relaxed_;
  StageGrid grid_;
  PlanClock clock_;
};

}  // namespace switchfleet
