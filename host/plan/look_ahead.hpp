// Solves the relaxed plan over the horizon, in which each unit may run for any share of each step. The plan's
// costate at the end of the first step says what the temperatures left then are worth.
#pragma once

#include "host/resident/conditions.hpp"
#include "host/resident/fleet_state.hpp"
#include "host/select/constraints.hpp"

namespace switchfleet {

class LookAhead {
 public:
  LookAhead(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
            Constraints& constraints, const Options& options);

  /// The terminal payoff's gradient by slot, for two or more steps.
  const double* terminal_gradient(std::span<const Step> steps);
  /// Moves the plan one step on, as the start for the next.
  void advance();

 private:
  void restart();
  void factor_metric(std::span<const Step> steps);
  void build_jobs(std::span<const Step> steps);
  void measure_scale(std::span<const Step> steps);
  void price_rows(std::span<const Step> steps);
  /// Returns the mean squared movement.
  double iterate(std::span<const Step> steps);

  Context& context_;
  ResidentFleet& fleet_;
  const FleetState& state_;
  const Conditions& conditions_;
  Constraints& constraints_;
  double penalty_per_money_;
  size_t slots_, rules_;
  double units_;

  Index steps_ = 0;  ///< That the arrays hold.
  bool warm_ = false;
  double scaled_hours_ = 0;
  double caution_ = 1;
  double box_stiffness_ = 0;
  double band_stiffness_ = 0;
  std::vector<PlanStep> host_steps_;
  std::vector<Sweep> jobs_;
  std::vector<double> band_price_;
  std::vector<Range> host_ranges_;

  Backend& backend_ = context_.backend;
  Buffer<PlanStep> plan_steps_{backend_};
  /// `work_` holds each step's starting temperatures on the way out, and its gradient on the way back.
  Buffer<double> duty_{backend_}, work_{backend_}, limit_price_{backend_}, by_weather_{backend_};
  Buffer<float> split_{backend_};
  Buffer<double> costate_{backend_}, per_scale_{backend_}, unrest_{backend_};
  Buffer<double> rule_price_{backend_}, rule_pull_{backend_}, rule_stiffness_{backend_};
  Buffer<Range> ranges_{backend_};
};

}  // namespace switchfleet
