#include "host/method/step_solver.hpp"

#include "host/model/profiles.hpp"
#include "host/model/validate.hpp"

namespace switchfleet {

FleetStructure::FleetStructure(const Fleet& given, Ranks& ranks)
    : with_limits(given.profiles.empty() ? nullptr : std::make_unique<Fleet>(with_limit_rows(given))),
      fleet(with_limits ? *with_limits : given),
      clusters(fleet),
      packing(pack(clusters, fleet.units.size())),
      parts(partition(fleet, clusters, packing, ranks)),
      shape(shape_of(fleet, clusters, packing, parts, ranks)) {}

StepSolver::StepSolver(Context& context, FleetStructure& structure, const Options& options)
    : context_(context),
      penalty_per_money_(options.penalty_per_money),
      time_limit_(options.time_limit),
      needs_pose_(options.method != Method::kThermostat),
      strategy_(strategy_for(structure.shape, options.time_limit != kHuge)),
      fleet_(context, structure.fleet, structure.clusters, std::move(structure.packing), options),
      state_(context, fleet_, structure.fleet),
      inputs_(context, fleet_, state_, structure.fleet, structure.clusters),
      conditions_(context, fleet_, state_, inputs_, structure.fleet, options),
      constraints_(context, fleet_.slots(), fleet_.view().layout.power, fleet_.power_shape, structure.parts,
                   structure.fleet.rules),
      blocks_(context, constraints_, structure.parts, options.method == Method::kCertified),
      selector_(context, constraints_, blocks_, strategy_),
      responses_(needs_pose_ && strategy_.probes_clusters
                     ? probe_clusters(context, fleet_, structure.fleet, structure.clusters)
                     : nullptr),
      limit_rows_(context, fleet_, constraints_, responses_.get()),
      workspace_(context.backend),
      incumbent_(context, constraints_, blocks_.start_count()),
      method_(make_method({context, fleet_, selector_, responses_.get(), strategy_}, options,
                          [&] { return whole_clusters(structure.fleet, structure.clusters, fleet_.packing()); })) {
  state_.set(initial_state(structure.fleet));
}

void StepSolver::check(const Step& step) const {
  validate(step, constraints_.rule_count());
  inputs_.check(step);
}

Budget StepSolver::new_budget() const { return Budget({time_limit_, strategy_.work}, context_.ranks, &context_.poll); }

Payoff StepSolver::begin_step(const Step& step) {
  progress_ = Progress::kBegun;
  state_.begin_step(constraints_.edit_lock());
  Sweep job = fleet_.job(step);
  conditions_.begin_step(step, job);
  job.fading = state_.fading.data();
  job.cost_per_kw = penalty_per_money_ * step.price_per_kwh * step.hours;
  inputs_.lock_uncontrolled(step, constraints_.edit_lock());
  return {context_, fleet_, state_, job, workspace_};
}

void StepSolver::pose(const Step& step, const Payoff& payoff, const Range& power_band, Budget& budget,
                      const std::function<Limits(const LimitRows::Extremes&)>& narrow) {
  SWITCHFLEET_ASSERT(progress_ != Progress::kIdle);
  FeasibleSet& set = incumbent_.feasible_set();
  set.reset(step, power_band);
  blocks_.measure(fleet_, payoff.response());
  const LimitRows::Extremes extremes = limit_rows_.find_extremes(payoff);
  const Layout& layout = fleet_.view().layout;
  const Limits limits = narrow ? narrow(extremes) : Limits{layout.limit_low, layout.limit_high};
  limit_rows_.set_ranges(payoff, extremes, limits.low, limits.high, set);
  selector_.prepare(set, budget);
  progress_ = Progress::kPosed;
}

MethodResult StepSolver::solve(const Payoff& payoff, Budget& budget, const double* dead_band) {
  SWITCHFLEET_ASSERT(progress_ == (needs_pose_ ? Progress::kPosed : Progress::kBegun));
  incumbent_.forget();
  return method_->decide({payoff, state_, constraints_, blocks_, dead_band}, budget, incumbent_);
}

MethodResult StepSolver::impose(const Payoff& payoff, std::span<const double> duty) {
  SWITCHFLEET_ASSERT(progress_ != Progress::kIdle);
  incumbent_.forget();
  double* on = incumbent_.candidate().data();
  fleet_.to_slots(duty, on);
  if (inputs_.vary())
    context_.backend.for_each(fleet_.slots(), op::FollowLocks{inputs_.is_imposed(), constraints_.lock(), on});
  incumbent_.try_candidate(payoff, true);
  return {payoff.evaluate(nullptr, {.may_be_single = true}).payoff, kHuge, "plan"};
}

}  // namespace switchfleet
