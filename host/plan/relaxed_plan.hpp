// Model predictive control on the continuous relaxation, in which unit i may run for any share u_ik of stage k:
//
//   minimise penalty + penalty_per_money cost   subject to   the dynamics,  0 <= u <= 1,  each stage's power band,
//                                                            rules and hard limits,  and the lockouts now running.
//
// It is solved by ADMM, warm-started from the last step's plan. The costate at the end of the first step says what the
// temperatures left then are worth, and becomes the step's terminal term.
#pragma once

#include <span>

#include "host/plan/band_projection.hpp"
#include "host/plan/plan_arrays.hpp"
#include "host/plan/stages.hpp"
#include "host/search/budget.hpp"
#include "kernels/common/plan/path_model.hpp"

namespace switchfleet {

class RelaxedPlan {
 public:
  RelaxedPlan(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
              const Constraints& constraints, const ZoneModels& zones, const Options& options);

  struct Solution {
    const double* terminal_gradient = nullptr;  ///< By slot.
    int iterations = 0;
    bool converged = true;
  };
  /// `step_hours` are those of a whole step: the first may be what is left of one.
  Solution solve(const StageGrid& grid, double step_hours, double hours_ago, const Budget& budget);
  /// Runs the solution once more, for paths to be planned about, and leaves that run's costate as the terminal
  /// gradient. It is only for zone models that are not exact. `edit` may first change a copy of the duties.
  Reference trace(const std::function<void(float* duty)>& edit);

  /// The latest plan, which is the next one's start.
  [[nodiscard]] PlanArrays& arrays() { return arrays_; }

 private:
  void describe_stages();
  void measure_scale();
  template <int N>
  [[nodiscard]] op::LoadZones<N> zone_loader() const;
  void load_zones();
  /// Whether the last decision's zone models and tightened limits still hold.
  [[nodiscard]] bool keeps_zones() const;
  void load_stages();
  void build_jobs();
  /// Fills all that the iterations read.
  void factor();
  void ascend_rule_multipliers();
  void iterate();
  /// Each goes on from `convergence` until the plan converges or diverges, or its iterations or its time run out.
  void iterate_watched(int& iterations, Convergence& convergence, const Budget& budget);
  void iterate_in_batches(int& iterations, Convergence& convergence, const Budget& budget);

  [[nodiscard]] double tolerance() const;
  [[nodiscard]] double least_weight() const;

  Context& context_;
  Backend& backend_ = context_.backend;
  ResidentFleet& fleet_;
  const FleetState& state_;
  const Conditions& conditions_;
  const Constraints& constraints_;
  const ZoneModels& zones_;
  double penalty_per_money_;

  size_t slots_, rules_;
  double units_;

  const StageGrid* grid_ = nullptr;
  std::vector<Stage> stages_;
  PlanArrays arrays_;
  BandProjection band_{context_};
  PlanView plan_;
  double step_hours_ = 0;
  double scaled_hours_ = 0;
  double loaded_hours_ = 0;
  bool is_cold_ = true;
  double rho_scale_ = 1;
  std::vector<Sweep> jobs_;

  Buffer<float> scale_{backend_};
  Buffer<double> limit_low_{backend_}, limit_high_{backend_}, by_weather_{backend_}, terminal_{backend_},
      slot_duty_{backend_};
  Buffer<float> start_temp_{backend_}, traced_duty_{backend_}, end_temp_{backend_}, costate_{backend_},
      zone_costate_{backend_}, residual_{backend_};
  Buffer<double> rule_pull_{backend_}, rule_softness_{backend_};
  Buffer<Range> rule_ranges_{backend_};
  Buffer<Convergence> convergence_{backend_};
};

}  // namespace switchfleet
