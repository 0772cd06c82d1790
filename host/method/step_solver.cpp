#include "host/method/step_solver.hpp"

namespace switchfleet {

StepSolver::StepSolver(ResidentSimulator& simulator, const Model& model, const Partition& parts, const Options& options)
    : context_(simulator.context()),
      fleet_(simulator.fleet()),
      state_(simulator.resident_state()),
      constraints_(simulator.constraints()),
      time_limit_(options.time_limit),
      needs_pose_(options.method != Method::kThermostat),
      strategy_(strategy_for(shape_of(model.fleet(), model.clusters(), fleet_.packing(), parts, context_.ranks),
                             options.time_limit != kHuge)),
      blocks_(context_, constraints_, parts, options.method == Method::kCertified),
      selector_(context_, constraints_, blocks_, strategy_),
      responses_(needs_pose_ && strategy_.probes_clusters ? probe_clusters(context_, fleet_, model) : nullptr),
      limit_rows_(context_, fleet_, constraints_, responses_.get()),
      incumbent_(context_, constraints_, blocks_.start_count()),
      method_(make_method({context_, fleet_, selector_, responses_.get(), strategy_}, options,
                          [&] { return whole_clusters(model.clusters(), fleet_.packing()); })) {}

Budget StepSolver::new_budget() const { return Budget({time_limit_, strategy_.work}, context_.ranks, &context_.poll); }

void StepSolver::pose(const Step& step, const Payoff& payoff, const Range& power_band, Budget& budget,
                      const std::function<Limits(const LimitRows::Extremes&)>& narrow) {
  FeasibleSet& set = incumbent_.feasible_set();
  set.reset(step, power_band);
  blocks_.measure(fleet_, payoff.response());
  const LimitRows::Extremes extremes = limit_rows_.find_extremes(payoff);
  const Layout& layout = fleet_.view().layout;
  const Limits limits = narrow ? narrow(extremes) : Limits{layout.limit_low, layout.limit_high};
  limit_rows_.set_ranges(payoff, extremes, limits.low, limits.high, set);
  selector_.prepare(set, budget);
  is_posed_ = true;
}

MethodResult StepSolver::solve(const Payoff& payoff, Budget& budget, const double* dead_band) {
  SWITCHFLEET_ASSERT(is_posed_ == needs_pose_);
  incumbent_.forget();
  return method_->decide({payoff, state_, constraints_, blocks_, dead_band}, budget, incumbent_);
}

}  // namespace switchfleet
