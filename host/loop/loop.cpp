#include "host/loop/loop.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/method/certificate.hpp"
#include "host/simulate/advice.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// One unit wide, so that some decision meets it, and as near the target as the power band allows.
Range about_target(double target_kw, double unit_kw, const Range& band) {
  const double low = std::max(std::min(target_kw - unit_kw / 2, band.high - unit_kw), band.low);
  return {low, std::min(low + unit_kw, band.high)};
}

}  // namespace

Loop::Loop(const Model& model, const Options& options, ChosenBackend backend, Ranks& ranks,
           std::shared_ptr<const Estimator> estimator)
    : Loop(model, options, std::move(backend), FleetLayout(model, ranks, looks_ahead(options))) {
  estimator_ = std::move(estimator);
}

Loop::Loop(const Model& model, const Options& options, ChosenBackend backend, FleetLayout&& layout)
    : options_(options),
      simulator_(model, options, std::move(backend), std::move(layout)),
      solver_(simulator_, model, layout.parts, options),  // NOLINT(bugprone-use-after-move): only the packing is taken.
      planner_(simulator_, model, options),
      units_without_band_(model.units_without_band()) {
  simulator_.context().setup_seconds = layout.clock.seconds();  // NOLINT(bugprone-use-after-move)
}

Loop::Turn Loop::step(const Readings* readings, Steps upcoming) {
  Turn turn;
  if (readings != nullptr) turn.start = observe(*readings, upcoming);
  turn.result = decide(upcoming);
  advance();
  return turn;
}

RunResult run(Loop& loop, Steps schedule, const RunHooks& hooks, Plant* plant) {
  RunResult result = run_steps(loop.simulator(), schedule, hooks, [&](size_t k) {
    Loop::Turn turn = loop.step(plant != nullptr ? plant->readings() : nullptr, schedule.subspan(k));
    return plant != nullptr ? plant->apply(schedule[k], loop.commands()) : std::move(turn.result);
  });
  result.setup = loop.setup();
  return result;
}

Loop::Estimated Loop::observe(const Readings& readings, Steps upcoming) {
  SWITCHFLEET_ASSERT(estimator_ != nullptr);
  Estimated now{simulator_.state()};
  now.doubts = estimator_->observe(readings, upcoming, now.state);
  simulator_.set_state(now.state);
  return now;
}

std::vector<std::uint8_t> Loop::commands() {
  std::vector<std::uint8_t> on(simulator_.on().begin(), simulator_.on().end());
  for (Index node = 0; node != on.size(); ++node) {
    if (is_stuck_on(simulator_.resident_state().estimate(), node)) on[node] = 0;
  }
  return on;
}

StepResult Loop::decide(Steps upcoming) {
  if (upcoming.empty()) throw InputError("there is no step to decide; give at least one");
  const SiteBand site = simulator_.site_band(upcoming, steps_in_sight(upcoming, options_, planner_.usual_sight()));
  const ResidentSimulator::Effort before = simulator_.effort_so_far();
  Budget budget = solver_.new_budget();
  const Payoff payoff = simulator_.begin_step(site.steps().front());
  StepResult result = options_.method == Method::kThermostat ? result_of(site, solver_.solve(payoff, budget))
                                                             : look_ahead_and_solve(site, upcoming, payoff, budget);
  simulator_.record_effort(before, result);
  simulator_.context().log.record(
      {"decision", result.solver, 1, result.gap, result.status != Status::kOk ? name(result.status) : ""},
      before.clock);
  return result;
}

StepResult Loop::look_ahead_and_solve(const SiteBand& site, Steps upcoming, const Payoff& payoff, Budget& budget) {
  const Steps in_sight = site.steps();
  const Step& step = in_sight.front();
  const ResidentFleet& fleet = simulator_.fleet();
  const Conditions& conditions = simulator_.conditions();
  const double cap_kw = upcoming.front().max_kw;
  const bool sees_later_steps = in_sight.size() > 1;
  const Range band =
      conditions.safe_band(step, sees_later_steps ? &in_sight[1] : nullptr, site.margin_share(), site.spare_kw());
  const LookAhead::Terms ahead = planner_.look(in_sight, in_sight.size() != upcoming.size(), budget);
  const auto narrow = [&](const LimitRows::Extremes& extremes) -> StepSolver::Limits {
    const Layout& layout = fleet.view().layout;
    if (ahead.narrows_limits == nullptr) return {layout.limit_low, layout.limit_high};
    const auto [low, high] = ahead.narrows_limits->narrow_limits(extremes.hottest, extremes.coldest);
    return {low, high};
  };
  solver_.pose(step, payoff, step.target_kw ? about_target(*step.target_kw, fleet.mean_power_kw(), band) : band, budget,
               std::cref(narrow));
  const Payoff whole = payoff.with_terminal(ahead.terminal_gradient).with_bonus(ahead.bonus);
  StepResult result = result_of(site, solver_.solve(whole, budget, ahead.dead_band));
  result.plan_iterations = ahead.iterations;
  result.plan_converged = ahead.converged;
  result.horizon = static_cast<int>(in_sight.size());
  for (const Step& seen : sees_later_steps ? in_sight : Steps{}) result.look_ahead_h += seen.hours;
  if (band.high != step.max_kw) result.margin_kw = step.max_kw - band.high;
  if (band.low != step.min_kw) result.margin_kw = std::max(result.margin_kw, band.low - step.min_kw);

  constexpr double kLargeMarginShare = 0.1;
  const double usual_margin_kw = (step.max_kw - band.high) / site.margin_share() * conditions.usual_margin_share(step);
  if (usual_margin_kw > kLargeMarginShare * cap_kw && cap_kw > 0) {
    warn_once(has_warned_of_margin_,
              fmt::format("in step '{}' the margin for the power's scatter takes {:.3g} kW of a cap of {:.3g} kW; "
                          "if the cap is metered as a mean, give --metering-period, or else lower --margin",
                          step.time, usual_margin_kw, cap_kw));
  }

  // The solvers' proofs are about the demands that they were given, which may be narrower than the step's.
  Unavoidable proved = solver_.incumbent().feasible_set().unavoidable();
  const bool is_cautious = fleet.is_cut() && fleet.has_limits() && simulator_.constraints().whole_limits() == nullptr;
  proved.limits = proved.limits && !sees_later_steps && !is_cautious;
  proved.power_band = proved.power_band && result.margin_kw == 0 && !is_cautious && !step.target_kw;
  const bool misses_band = !result.missed.empty() && result.missed.back().kind == Miss::Kind::kBand;
  const bool has_narrowed =
      misses_band && ahead.narrows_limits != nullptr && ahead.narrows_limits->has_narrowed_limits();
  proved.power_band = proved.power_band && !has_narrowed;
  simulator_.misses().mark_unavoidable(step, payoff, proved, result.missed);
  if (has_narrowed && !result.missed.back().unavoidable)
    result.missed.back().cause = "the power band was given up for a later hard limit, which outranks it";
  return result;
}

StepResult Loop::result_of(const SiteBand& site, const MethodResult& found) {
  const Step& step = site.steps().front();
  const Outcome& outcome = solver_.incumbent().best().outcome;
  StepResult result = simulator_.accept(site, solver_.incumbent().best());
  // A fleet at rest has a payoff of nothing but rounding, so rounding is measured against that of this distance.
  constexpr double kFinestKelvin = 0.1;
  const Certificate certificate =
      certify(found, outcome, simulator_.fleet().facts().weight * step.hours * kFinestKelvin * kFinestKelvin);
  if (certificate.is_refuted && options_.warn) {
    options_.warn(
        fmt::format("step '{}' has lost its bound: {} gave {}, below the decision's own payoff of {}, so nothing is "
                    "proved about it; the decision stands, and please report the case",
                    step.time, found.solver, found.bound, outcome.payoff));
  }
  result.payoff_all_off = found.all_off;
  result.upper_bound = certificate.upper_bound;
  result.gap = certificate.gap;
  result.solver = found.solver;
  result.bound_was_lost = certificate.is_refuted;
  warn_of_comfort(step, result);
  return result;
}

void Loop::warn_of_comfort(const Step& step, const StepResult& result) {
  if (result.far_outside_count != 0)
    warn_once(has_warned_of_comfort_, warning_of_far_outside(step, result, options_.method != Method::kThermostat));
}

void Loop::warn_once(bool& has_warned, const std::string& message) const {
  if (options_.warn && !std::exchange(has_warned, true)) options_.warn(message);
}

StepResult Loop::impose(const TimedStep& step, std::span<const std::uint8_t> on) {
  StepResult result = simulator_.impose(step, on);
  warn_of_comfort(step, result);
  return result;
}

void Loop::coast(const TimedStep& step) {
  simulator_.coast(step);
  planner_.pass_time(step.hours);
}

void Loop::release(const TimedStep& step) {
  simulator_.release(step);
  planner_.pass_time(step.hours);
}

Setup Loop::setup() const {
  Setup setup = simulator_.setup();
  const bool follows_bands = options_.method == Method::kThermostat || options_.method == Method::kPriorityStack;
  setup.units_without_band = follows_bands ? units_without_band_ : 0;
  setup.usual_look_ahead_h = planner_.usual_sight().hours;
  return setup;
}

}  // namespace switchfleet
