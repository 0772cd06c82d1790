// StepPaths runs the path planner for the step that starts now, and hands its verdicts to that step.
#pragma once

#include "host/plan/path_planner.hpp"
#include "host/plan/stages.hpp"

namespace switchfleet {

class StepPaths {
 public:
  StepPaths(Context& context, const ResidentFleet& fleet, const FleetState& state, const Model& model,
            const Options& options);

  /// `is_rolling` if steps follow that the grid leaves out. Returns the bonus, by slot.
  const double* plan(const StageGrid& grid, const Reference& reference, const PlanClock& clock, bool is_rolling,
                     const Budget& budget);
  /// The hard limits that this step must keep, by slot, so that the later ones stay within reach. The arguments are
  /// its extreme end temperatures.
  std::pair<const double*, const double*> narrow_limits(const double* hottest, const double* coldest);

  [[nodiscard]] PathPlanner& planner() { return planner_; }

 private:
  /// By stage, then row.
  [[nodiscard]] std::vector<Range> aims(const StageGrid& grid) const;
  /// In the planner's back end.
  template <class T>
  const T* hand_over(const T* from, size_t count, Buffer<T>& copy);

  Context& context_;
  Backend& backend_ = context_.backend;
  const ResidentFleet& fleet_;
  const FleetState& state_;
  double penalty_per_money_;
  double reserve_kw_;
  size_t profiles_;
  std::unique_ptr<Backend> host_;  ///< See host_for_planning.
  Backend& planning_;
  PathPlanner planner_;

  Buffer<PathUnit> own_units_{backend_};
  Buffer<FirstStepGain> own_verdicts_{backend_};
  const PathUnit* units_;
  const FirstStepGain* verdicts_ = nullptr;
  Buffer<PathStart> starts_{backend_}, host_starts_{planning_};
  Buffer<float> host_duty_{planning_}, host_end_temp_{planning_}, host_gradient_{planning_};
  Buffer<double> bonus_{backend_}, low_{backend_}, high_{backend_};
};

}  // namespace switchfleet
