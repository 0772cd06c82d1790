// StepPaths runs the path planner for the step that starts now, and hands its gains to that step.
#pragma once

#include "host/plan/path_planner.hpp"
#include "host/plan/relaxed_plan.hpp"

namespace switchfleet {

class StepPaths {
 public:
  StepPaths(Context& context, const ResidentFleet& fleet, const FleetState& state, const Model& model,
            const Options& options);

  struct Terms {
    const double* bonus;  ///< By slot.
    int passes;
  };
  /// `relaxed` is solved, and is null if each zone is its whole cluster. `is_rolling` if steps follow that the grid
  /// leaves out.
  Terms plan(const StageGrid& grid, RelaxedPlan* relaxed, const PlanClock& clock, bool is_rolling,
             const Budget& budget);
  /// The hard limits that this step must keep, by slot, so that the later ones stay within reach. The arguments are
  /// its extreme end temperatures.
  std::pair<const double*, const double*> narrow_limits(const double* hottest, const double* coldest);
  [[nodiscard]] bool has_narrowed_limits() const;

  [[nodiscard]] PathPlanner& planner() { return planner_; }
  [[nodiscard]] const PathPlanner& planner() const { return planner_; }

 private:
  [[nodiscard]] bool needs_a_schedule(const StageGrid& grid) const;
  /// Runs the relaxed plan, but with the planner's `paths`, if given, for the units that share a zone.
  Reference trace(RelaxedPlan& relaxed, size_t stages, const std::uint8_t* paths);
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
  Buffer<FirstStepGain> own_gains_{backend_};
  Buffer<Index> own_zone_start_{backend_};
  Buffer<std::uint8_t> own_paths_{backend_};
  const PathUnit* units_;
  const Index* zone_start_;
  const FirstStepGain* gains_ = nullptr;
  Buffer<PathStart> starts_{backend_}, host_starts_{planning_};
  Buffer<float> host_duty_{planning_}, host_end_temp_{planning_}, host_gradient_{planning_};
  Buffer<double> bonus_{backend_}, low_{backend_}, high_{backend_};
};

}  // namespace switchfleet
