#include "host/plan/relaxed_plan.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

/// A zone's rho, for each hour, is this much of the curvature of a push that lasts kUsualHours.
constexpr double kRhoFactor = 2;
constexpr double kUsualHours = 0.5;
/// A unit with no band is given this share of a typical weight, in its rho and its metric alone.
constexpr double kLeastWeightShare = 0.05;
/// Where the zones only stand in for their clusters, the step is not exact, and may not go as far.
constexpr float kRelaxation = 1.6F;
constexpr float kRelaxationIfRough = 1.5F;
/// The hard limits' stiffness, against a typical weight, and their margin, against the swing of a unit's shortest
/// period.
constexpr double kLimitStiffness = 4;
constexpr double kRippleShare = 0.35;
/// The plan has converged when its duties are this close to their last values and to z. The next decisions go on from
/// this plan, so in haste the first may be rougher still.
constexpr double kToleranceIfSmall = 1e-3;
constexpr double kTolerance = 3e-3;
constexpr double kToleranceInHaste = 1.7e-2;
constexpr double kSmallFleet = 1000;
constexpr int kMostIterations = 500;
/// The iterations between two looks by the host, where the back end judges them.
constexpr int kShortestBatch = 4;
constexpr int kLongestBatch = 16;

/// The plan may take half of the budget, and always gets the two iterations in which it first feels the power band.
bool may_go_on(int iterations, const Convergence& convergence, const Budget& budget) {
  return convergence.goes_on && iterations != kMostIterations && (iterations <= 1 || !budget.is_spent(0.5));
}

/// Paths keep their hard limits against one run of the plan, which must be right to a thousandth of a degree.
Scheme finer(Scheme scheme) {
  scheme.substeps *= 4;
  scheme.is_rough = false;
  return scheme;
}

template <class Call>
void with_zone_size(const ZoneModels& zones, const Call& call) {
  zones.nodes() == 2 ? call(std::integral_constant<int, 2>{}) : call(std::integral_constant<int, 1>{});
}

}  // namespace

RelaxedPlan::RelaxedPlan(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
                         const Constraints& constraints, const ZoneModels& zones, const Options& options)
    : context_(context),
      fleet_(fleet),
      state_(state),
      conditions_(conditions),
      constraints_(constraints),
      zones_(zones),
      penalty_per_money_(options.penalty_per_money),

      slots_(fleet.slots()),
      rules_(constraints.rule_count()),
      units_(std::max(fleet.switch_count(), 1.0)),
      arrays_(context, fleet, zones, rules_) {}

RelaxedPlan::Solution RelaxedPlan::solve(const StageGrid& grid, double step_hours, double hours_ago,
                                         const Budget& budget) {
  const Stopwatch clock;
  grid_ = &grid;
  step_hours_ = step_hours;
  describe_stages();
  is_cold_ = context_.ranks.any(arrays_.stages.empty());
  plan_ = arrays_.carry_over(stages_, hours_ago, {conditions_.varies_power(), conditions_.inputs().vary()});
  factor();

  Solution solution;
  const bool is_watched = context_.ranks.count() > 1 || !backend_.ends_iterations(plan_.zones);
  for (Convergence convergence{10 * tolerance(), true};; convergence = {1, true}) {
    is_watched ? iterate_watched(solution.iterations, convergence, budget)
               : iterate_in_batches(solution.iterations, convergence, budget);
    solution.converged = !convergence.goes_on && !convergence.has_diverged();
    if (!convergence.has_diverged()) break;
    // The zones can underestimate their clusters' curvature. Shorter strides always converge.
    rho_scale_ *= 4;
    loaded_hours_ = 0;
    arrays_.forget();
    plan_ = arrays_.carry_over(stages_, hours_ago, {conditions_.varies_power(), conditions_.inputs().vary()});
    factor();
    zone_costate_.assign_zeros(zone_costate_.size());
  }
  for (int node = 0; zones_.are_exact() && node != zones_.nodes(); ++node) {
    backend_.for_each(plan_.zones, op::SpreadZones{.zones = zones_.view().zones,
                                                   .count = plan_.zones,
                                                   .slots = slots_,
                                                   .to_partner = node == 1,
                                                   .by_zone = zone_costate_.data() + node * plan_.zones,
                                                   .by_slot = terminal_.data()});
  }
  if (!zones_.are_exact())
    backend_.for_each(slots_, op::Widen{terminal_.data(), costate_.data(), zone_costate_.data()});
  solution.terminal_gradient = terminal_.data();
  context_.log.record({.name = "relaxed plan",
                       .solver = "admm",
                       .iterations = solution.iterations,
                       .remark = solution.converged ? "" : "not converged"},
                      clock);
  return solution;
}

Reference RelaxedPlan::trace(const std::function<void(float* duty)>& edit) {
  float* duty = traced_duty_.resize(plan_.stages * slots_);
  traced_duty_.copy_from(plan_.duty);
  edit(duty);
  float* end_temp = end_temp_.resize(plan_.stages * slots_);
  std::vector<Sweep> jobs = jobs_;
  for (Index k = 0; k != plan_.stages; ++k) {
    Sweep& back = jobs[jobs.size() - 1 - k];
    if (k != 0) jobs[k].temp = back.temp = end_temp + (k - 1) * slots_;
    jobs[k].end_temp = end_temp + k * slots_;
    jobs[k].on = back.on = duty + k * slots_;
    back.cost_per_kw = 0;
    if (fleet_.has_limits()) jobs[k].scheme = back.scheme = finer(back.scheme);
  }
  fleet_.sweep_in_single(jobs);
  backend_.for_each(slots_, op::Widen{terminal_.data(), costate_.data(), nullptr});
  return {.slots = slots_, .duty = duty, .end_temp = end_temp, .gradient = plan_.gradient};
}

double RelaxedPlan::tolerance() const {
  if (units_ < kSmallFleet) return kToleranceIfSmall;
  return kTolerance * std::pow((is_cold_ ? 2 : 1) * kToleranceInHaste / kTolerance, haste_of(units_));
}

void RelaxedPlan::iterate_watched(int& iterations, Convergence& convergence, const Budget& budget) {
  while (may_go_on(iterations, convergence, budget)) {
    band_.project(plan_, convergence.power_tolerance(tolerance()), arrays_.stages, arrays_.resident_stages);
    if (haste_of(units_) > 0) band_.extrapolate_multipliers(plan_, arrays_.stages, arrays_.resident_stages);
    iterate();
    const double squares = context_.sum(plan_.zones, op::SumFloats{residual_.data()});
    convergence = Convergence::after(++iterations, std::sqrt(squares / (units_ * plan_.stages)), tolerance());
  }
}

/// Iterations that were launched after the last one do nothing, so the batches' lengths do not change the result.
void RelaxedPlan::iterate_in_batches(int& iterations, Convergence& convergence, const Budget& budget) {
  IterationEnd iteration_end = band_.iteration_end(plan_, arrays_.resident_stages);
  iteration_end.first_residual = convergence.residual;
  iteration_end.duties = units_ * plan_.stages;
  iteration_end.tolerance = tolerance();
  iteration_end.iterations = iterations;
  iteration_end.convergence = convergence_.assign_zeros(kMostIterations + 1) + iterations;
  backend_.end_iteration(iteration_end);
  iteration_end.residual = residual_.data();
  std::array<Convergence, kLongestBatch> found;
  while (may_go_on(iterations, convergence, budget)) {
    const int wanted = budget.has_time_limit() ? 2 : std::clamp(iterations / 2, kShortestBatch, kLongestBatch);
    const std::span batch = std::span(found).first(std::min(wanted, kMostIterations - iterations));
    {
      const std::unique_ptr<Backend, void (*)(Backend*)> skipping(
          &backend_, [](Backend* own) { own->skip_when_converged(nullptr); });
      for (size_t launched = 0; launched != batch.size(); ++launched) {
        backend_.skip_when_converged(iteration_end.convergence++);
        ++iteration_end.iterations;
        iterate();
        backend_.end_iteration(iteration_end);
      }
    }
    backend_.download_all(
        std::array{convergence_.into(batch, iterations + 1), arrays_.resident_stages.into(arrays_.stages)});
    for (size_t i = 0; i != batch.size() && convergence.goes_on; ++i, ++iterations) convergence = batch[i];
  }
}

double RelaxedPlan::least_weight() const { return kLeastWeightShare * fleet_.typical_weight(); }

void RelaxedPlan::describe_stages() {
  stages_.clear();
  double now = 0;
  for (const Step& step : grid_->stages()) {
    Stage& stage = stages_.emplace_back(stage_of(now, step.hours));
    stage.doublings = doublings_for(fleet_.fastest_rate(), step.hours);
    stage.limit_stiffness = now == 0 ? 0 : static_cast<float>(kLimitStiffness * fleet_.typical_weight() * step.hours);
    stage.cost_per_kw = static_cast<float>(penalty_per_money_ * step.price_per_kwh * step.hours);
    now += step.hours;
  }
}

void RelaxedPlan::factor() {
  terminal_.assign_zeros(slots_);
  if (!zones_.are_exact()) {
    costate_.assign_zeros(slots_);
    start_temp_.resize(slots_);
  }
  zone_costate_.resize((zones_.are_exact() ? zones_.nodes() : 1) * plan_.zones);
  residual_.resize(plan_.zones);
  if (!zones_.are_exact() && scaled_hours_ != step_hours_) measure_scale();
  load_zones();
  load_stages();
  arrays_.complete();
  with_zone_size(zones_, [&](auto n) {
    zones_.are_exact() ? backend_.for_each_lane(plan_.zones, op::FactorZones<n, true>{plan_})
                       : backend_.for_each_lane(plan_.zones, op::FactorZones<n, false>{plan_});
  });
  band_.begin(plan_, grid_->stages(), arrays_.stages, arrays_.resident_stages);
  if (rules_ == 0) return;
  rule_ranges_.assign(grid_->rule_ranges());
  rule_pull_.resize(plan_.stages * rules_);
  slot_duty_.assign_zeros(plan_.stages * slots_);
  backend_.for_each(rules_, op::SetRuleSoftness{.rows = constraints_.rows_view(),
                                                .columns = constraints_.columns_view(),
                                                .zone_of_slot = zones_.zone_of_slot(),
                                                .per_rho = plan_.per_rho,
                                                .softness = rule_softness_.resize(rules_)});
  constraints_.add_up_coupling_rules(rule_softness_.data(), 1, rules_);
}

/// Pushes every unit the same way for one step, and then for the whole plan.
void RelaxedPlan::measure_scale() {
  scale_.assign_zeros(plan_.zones);
  double* push = terminal_.data();
  backend_.for_each(slots_, op::ExtremeDecision{
                                .cooling = fleet_.view().f64.cooling, .direction = 1, .signed_unit = true, .on = push});
  for (const double hours : {step_hours_, double{stages_.back().starts_at + stages_.back().hours}}) {
    const TimedStep step(Step{.hours = hours, .ambient_c = 0});
    fleet_.prepare_coarse_jobs({&step, 1});
    Sweep job = fleet_.coarse_job(step);
    job.on = push;
    job.nonstandard = plan_.gradient;
    fleet_.sweep_in_single({&job, 1});
    backend_.for_each(plan_.zones, op::ScaleZones{.view = zones_.view(),
                                                  .least_weight = least_weight(),
                                                  .hours = hours,
                                                  .curvature = plan_.gradient,
                                                  .scale = scale_.data()});
  }
  scaled_hours_ = step_hours_;
}

template <int N>
op::LoadZones<N> RelaxedPlan::zone_loader() const {
  return {.view = zones_.view(),
          .plan = plan_,
          .columns = constraints_.columns_view(),
          .scale = scale_.data(),
          .least_weight = least_weight(),
          .rho_scale = rho_scale_,
          .usual_hours = kUsualHours,
          .rho_factor = kRhoFactor,
          .step_hours = step_hours_,
          .hold = state_.hold.data(),
          .temp = state_.temp.data(),
          .middle = fleet_.view().layout.middle,
          .low = limit_low_.data(),
          .high = limit_high_.data(),
          .keeps_model = keeps_zones(),
          .start_temp = start_temp_.data()};
}

void RelaxedPlan::load_zones() {
  const Layout& layout = fleet_.view().layout;
  if (fleet_.has_limits() && !keeps_zones()) {
    for (const auto& [tightened, given] :
         {std::pair{&limit_low_, layout.limit_low}, {&limit_high_, layout.limit_high}}) {
      tightened->resize(slots_);
      tightened->copy_from(given);
    }
    backend_.for_each(plan_.zones, op::TightenLimits{.view = zones_.view(),
                                                     .step_hours = step_hours_,
                                                     .ripple_share = kRippleShare,
                                                     .low = limit_low_.data(),
                                                     .high = limit_high_.data()});
  }
  with_zone_size(zones_, [&](auto n) { backend_.for_each(plan_.zones, zone_loader<n>()); });
  loaded_hours_ = conditions_.inputs().vary() ? 0 : step_hours_;
}

bool RelaxedPlan::keeps_zones() const {
  return !is_cold_ && !arrays_.was_loaded() && loaded_hours_ == step_hours_ && !conditions_.inputs().vary() &&
         !conditions_.varies_power();
}

/// Exact zone models copy what they need, so one stage's conditions at a time will do.
void RelaxedPlan::load_stages() {
  const ModelView& view = fleet_.view();
  const bool exact = zones_.are_exact();
  ProfileInputs& inputs = conditions_.inputs();
  const ProfilesView first = inputs.view_of(grid_->stages());
  const size_t pitch = (conditions_.vectors() + inputs.vectors()) * slots_;
  by_weather_.resize((exact ? 1 : plan_.stages) * pitch);
  jobs_.resize(2 * plan_.stages - 1);
  if (!exact) fleet_.prepare_coarse_jobs(grid_->stages());
  for (Index k = 0; k != plan_.stages; ++k) {
    const Step& stage = grid_->stages()[k];
    Sweep& job = jobs_[jobs_.size() - 1 - k] = exact ? Sweep{} : fleet_.coarse_job(stage);
    double* memory = by_weather_.data() + (exact ? 0 : k * pitch);
    const ProfilesView profiles{first.own, first.terms, first.place + size_t{k} * inputs.profile_count()};
    conditions_.apply(stage, profiles, stages_[k].starts_at, memory, job);
    const double* forcing = stage.ambient_c ? view.f64.indoor_forcing : view.f64.forcing;
    const double* cooling = job.cooling != nullptr ? job.cooling : view.f64.cooling;
    with_zone_size(zones_, [&](auto n) {
      if (!exact && k != 0 && plan_.power_pitch == 0) return;
      backend_.for_each(plan_.zones, op::LoadStage<n>{.view = zones_.view(),
                                                      .plan = plan_,
                                                      .stage = k,
                                                      .exact = exact,
                                                      .ambient = stage.ambient_c.value_or(0),
                                                      .forcing = forcing,
                                                      .gain = job.gain,
                                                      .cooling = cooling,
                                                      .power = job.power != nullptr ? job.power : view.layout.power});
    });
    job.limit_low = limit_low_.data();
    job.limit_high = limit_high_.data();
    if (!inputs.vary()) continue;
    const TargetArrays targets = inputs.targets_in(profiles, memory + conditions_.vectors() * slots_);
    std::tie(job.middle, job.weight, job.limit_low, job.limit_high) =
        std::tie(targets.middle, targets.weight, targets.limit_low, targets.limit_high);
    if (fleet_.has_limits())
      backend_.for_each(plan_.zones, op::TightenLimits{.view = zones_.view(),
                                                       .step_hours = step_hours_,
                                                       .ripple_share = kRippleShare,
                                                       .low = targets.limit_low,
                                                       .high = targets.limit_high});
    with_zone_size(zones_, [&](auto n) {
      backend_.for_each(plan_.zones, op::LoadStageTargets<n>{.zones = zone_loader<n>(),
                                                             .stage = k,
                                                             .targets = targets,
                                                             .ambient = stage.ambient_c.value_or(0),
                                                             .forcing = forcing,
                                                             .gain = job.gain,
                                                             .cooling = cooling});
    });
  }
  if (!exact) build_jobs();
}

/// Out over all stages but the last, then back over all. The gradient's array holds each stage's starting
/// temperatures on the way out. The first stage leaves the costate at its end as it is.
void RelaxedPlan::build_jobs() {
  for (Index k = 0; k != plan_.stages; ++k) {
    Sweep& job = jobs_[jobs_.size() - 1 - k];
    job.temp = k == 0 ? start_temp_.data() : plan_.gradient + k * slots_;
    job.on = plan_.duty + k * slots_;
    if (k + 1 != plan_.stages) {
      jobs_[k] = job;
      jobs_[k].end_temp = plan_.gradient + (k + 1) * slots_;
      job.terminal = costate_.data();
    }
    job.cost_per_kw = stages_[k].cost_per_kw;
    job.nonstandard = plan_.gradient + k * slots_;
    if (k == 0) continue;
    job.costate = costate_.data();
    if (plan_.limit_multiplier == nullptr) continue;
    job.limit_multiplier = plan_.limit_multiplier + k * slots_;
    job.limit_stiffness = stages_[k].limit_stiffness;
  }
}

void RelaxedPlan::ascend_rule_multipliers() {
  const bool exact = zones_.are_exact();
  const ZoneModel* zones = zones_.view().zones;
  backend_.for_each(plan_.stages * plan_.zones, op::SpreadZones{.zones = zones,
                                                                .count = plan_.zones,
                                                                .slots = slots_,
                                                                .to_partner = false,
                                                                .by_zone = plan_.duty,
                                                                .by_slot = slot_duty_.data()});
  const double* sums = constraints_.sums(slot_duty_.data(), plan_.stages, rules_);
  backend_.for_each(plan_.stages * rules_, op::AscendRules{.rules = rules_,
                                                           .stage = plan_.stage,
                                                           .sums = sums,
                                                           .range = rule_ranges_.data(),
                                                           .softness = rule_softness_.data(),
                                                           .multiplier = arrays_.rule_multiplier.data(),
                                                           .pull = rule_pull_.data()});
  backend_.for_each(plan_.zones, op::SubtractRulePull{.zones = zones,
                                                      .plan = plan_,
                                                      .columns = constraints_.columns_view(),
                                                      .rules = rules_,
                                                      .replaces = exact,
                                                      .pull = rule_pull_.data()});
}

void RelaxedPlan::iterate() {
  const bool exact = zones_.are_exact();
  LaneOperation update;
  with_zone_size(zones_, [&](auto n) {
    float* costate = zone_costate_.data();
    update = exact ? LaneOperation(op::UpdateZones<n, true>{.plan = plan_,
                                                            .relaxation = kRelaxation,
                                                            .has_rules = rules_ != 0,
                                                            .costate = costate,
                                                            .residual = residual_.data()})
                   : op::UpdateZones<n, false>{.plan = plan_,
                                               .relaxation = kRelaxationIfRough,
                                               .has_rules = rules_ != 0,
                                               .costate = costate,
                                               .residual = residual_.data()};
  });
  if (!exact && rules_ == 0) return fleet_.sweep_then(jobs_, update);
  context_.check_in();
  if (!exact) fleet_.sweep_in_single(jobs_);
  if (rules_ != 0) ascend_rule_multipliers();
  backend_.for_each_lane(plan_.zones, update);
}

}  // namespace switchfleet
