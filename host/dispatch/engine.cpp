#include "host/dispatch/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

#include "host/dispatch/long_work.hpp"
#include "host/method/certificate.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

void refuse_undistributable(const Options& options, Ranks& ranks) {
  if (ranks.count() == 1) return;
  if (options.method != Method::kCertified && options.method != Method::kOneShot &&
      options.method != Method::kThermostat) {
    throw InputError(
        fmt::format("the {} method cannot be distributed over MPI ranks; run it in one process", name(options.method)));
  }
}

PhaseLog log_for(const Options& options, const Ranks& ranks) {
  if (!options.verbose || ranks.index() != 0) return {};
  if (options.log) return PhaseLog(options.log);
  return PhaseLog([](const std::string& line) { std::fprintf(stderr, "%s\n", line.c_str()); });
}

}  // namespace

Engine::Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend, const Stopwatch& clock)
    : Engine(options, ranks, std::move(backend), clock, FleetStructure(fleet, ranks)) {}

Engine::Engine(const Options& options, Ranks& ranks, ChosenBackend backend, const Stopwatch& clock,
               FleetStructure&& structure)
    : backend_(std::move(backend)),
      options_(options),
      context_{*backend_.backend, ranks, options.poll, log_for(options, ranks)},
      solver_(context_, structure, options),
      look_ahead_(context_, fleet_, state(), solver_.conditions(), solver_.constraints(), structure.fleet,
                  structure.clusters, options),
      misses_(context_, fleet_, state(), solver_.constraints()),
      host_on_(fleet_.nodes()) {
  context_.setup_seconds = clock.seconds();
}

Engine::Effort Engine::effort_so_far() const {
  return {{}, context_.setup_seconds, context_.backend.counts().value_or(DeviceCounts{})};
}

void Engine::record_effort(const Effort& before, StepResult& result) const {
  result.seconds = before.clock.seconds() - (context_.setup_seconds - before.setup_seconds);
  if (const std::optional<DeviceCounts> now = context_.backend.counts()) {
    result.device = {
        now->launches - before.counts.launches,         now->syncs - before.counts.syncs,
        now->bytes_down - before.counts.bytes_down,     now->serial_instructions - before.counts.serial_instructions,
        now->instructions - before.counts.instructions, now->fp64_instructions - before.counts.fp64_instructions};
  }
}

Payoff Engine::begin_step(const Step& step) {
  solver_.check(step);
  pending_hours_ = 0;
  context_.log.begin_step(step.time);
  const Payoff payoff = solver_.begin_step(step);
  substeps_ = payoff.job().scheme.substeps;
  const std::optional<std::string> warning = warning_of_long_work(fleet_, payoff.job(), options_.time_limit);
  if (warning) warn_once(has_announced_, *warning);
  return payoff;
}

void Engine::warn_once(bool& has_warned, const std::string& message) const {
  if (options_.warn && !std::exchange(has_warned, true)) options_.warn(message);
}

SiteBand Engine::site_band(std::span<const Step> upcoming, size_t count) const {
  for (const Step& step : upcoming.first(count)) solver_.check(step);
  return {upcoming, count, options_.metering_period_min, state().metering, state().estimate().other_error_kw};
}

StepResult Engine::decide(std::span<const Step> upcoming) {
  if (upcoming.empty()) throw InputError("there is no step to decide; give at least one");
  const size_t known = upcoming.size();
  const double cap_kw = upcoming.front().max_kw;
  const SiteBand site = site_band(upcoming, steps_in_sight(upcoming, options_));
  upcoming = site.steps();
  const Step& step = upcoming.front();
  const Effort before = effort_so_far();
  Budget budget = solver_.new_budget();
  const Payoff payoff = begin_step(step);
  const auto finish = [&](StepResult result) {
    record_effort(before, result);
    context_.log.record(
        {"decision", result.solver, 1, result.gap, result.status != Status::kOk ? name(result.status) : ""},
        before.clock);
    return result;
  };
  if (options_.method == Method::kThermostat) return finish(result_of(site, solver_.solve(payoff, budget)));

  const bool looks_ahead = upcoming.size() > 1;
  const Range band =
      solver_.conditions().safe_band(step, looks_ahead ? &upcoming[1] : nullptr, site.margin_share(), site.spare_kw());
  const LookAhead::Terms ahead = look_ahead_.look(upcoming, upcoming.size() != known, budget);
  const auto narrow = [&](const LimitRows::Extremes& extremes) -> StepSolver::Limits {
    const Layout& layout = fleet_.view().layout;
    if (ahead.narrows_limits == nullptr) return {layout.limit_low, layout.limit_high};
    const auto [low, high] = ahead.narrows_limits->narrow_limits(extremes.hottest, extremes.coldest);
    return {low, high};
  };
  solver_.pose(step, payoff, band, budget, std::cref(narrow));
  const Payoff whole = payoff.with_terminal(ahead.terminal_gradient).with_bonus(ahead.bonus);
  StepResult result = result_of(site, solver_.solve(whole, budget, ahead.dead_band));
  result.plan_iterations = ahead.iterations;
  result.plan_converged = ahead.converged;
  if (band.high != step.max_kw) result.margin_kw = step.max_kw - band.high;
  if (band.low != step.min_kw) result.margin_kw = std::max(result.margin_kw, band.low - step.min_kw);

  constexpr double kLargeMarginShare = 0.1;
  const double usual_margin_kw =
      (step.max_kw - band.high) / site.margin_share() * solver_.conditions().usual_margin_share(step);
  if (usual_margin_kw > kLargeMarginShare * cap_kw && cap_kw > 0) {
    warn_once(has_warned_of_margin_,
              fmt::format("in step '{}' the margin for the power's scatter takes {:.3g} kW of a cap of {:.3g} kW; "
                          "if the cap is metered as a mean, give --metering-period, or else lower --margin",
                          step.time, usual_margin_kw, cap_kw));
  }

  // The solvers' proofs are about the demands that they were given, which may be narrower than the step's.
  Unavoidable proved = solver_.incumbent().feasible_set().unavoidable();
  const bool is_cautious = fleet_.is_cut() && fleet_.has_limits() && solver_.constraints().whole_limits() == nullptr;
  proved.limits = proved.limits && !looks_ahead && !is_cautious;
  proved.power_band = proved.power_band && result.margin_kw == 0 && !is_cautious;
  misses_.mark_unavoidable(step, payoff, proved, result.missed);
  return finish(std::move(result));
}

void Engine::check_duties(std::string_view name, std::span<const double> duty) const {
  if (duty.size() != fleet_.nodes()) {
    throw InputError(
        fmt::format("{} has {} entries; give one for each of the {} nodes", name, duty.size(), fleet_.nodes()));
  }
  const std::vector<std::uint8_t> switched = fleet_.switched.to_host();
  for (size_t node = 0; node != duty.size(); ++node) {
    if (duty[node] >= 0 && duty[node] <= switched[fleet_.packing().slot_of_node[node]]) continue;
    throw InputError(
        fmt::format("{}[{}] is {}; give 0 to 1 for a switched unit, and 0 for a passive node", name, node, duty[node]));
  }
}

StepResult Engine::impose(const Step& step, std::span<const std::uint8_t> on) {
  const std::vector<double> duty(on.begin(), on.end());
  check_duties("on", duty);
  const Effort before = effort_so_far();
  const SiteBand site = site_band({&step, 1}, 1);
  StepResult result = result_of(site, solver_.impose(begin_step(step), duty));
  record_effort(before, result);
  return result;
}

StepResult Engine::result_of(const SiteBand& site, const MethodResult& found) {
  const Step& step = site.steps().front();
  const Decision& decision = solver_.incumbent().best();
  const Outcome& outcome = decision.outcome;
  if (!std::isfinite(outcome.payoff)) {
    throw InputError(
        fmt::format("the payoff of step '{}' overflows; check the units of the rates and weights", step.time));
  }
  const auto outside =
      context_.board.post(fleet_.slots(), op::SumOutsideBand{.temp = decision.end_temp.data(),
                                                             .middle = fleet_.view().layout.middle,
                                                             .comfort_half_width = fleet_.comfort_half_width.data(),
                                                             .outside_h = state().outside_h.data(),
                                                             .step_hours = step.hours});
  const Certificate certificate = certify(found, outcome);
  if (certificate.is_refuted && options_.warn) {
    options_.warn(
        fmt::format("step '{}' has lost its bound: {} gave {}, below the decision's own payoff of {}, so nothing is "
                    "proved about it; the decision stands, and please report the case",
                    step.time, found.solver, found.bound, outcome.payoff));
  }
  const double energy_kwh = outcome.power_kw * step.hours;
  StepResult result{.missed_kw = Range{step.min_kw, step.max_kw}.distance(outcome.power_kw),
                    .missed = misses_.find(step, decision),
                    .power_kw = outcome.power_kw,
                    .energy_kwh = energy_kwh,
                    .cost = energy_kwh * step.price_per_kwh,
                    .penalty = outcome.penalty,
                    .starts = std::llround(outcome.starts),
                    .payoff = outcome.payoff,
                    .payoff_all_off = found.all_off,
                    .upper_bound = certificate.upper_bound,
                    .gap = certificate.gap,
                    .solver = found.solver,
                    .outside_band_c_h = step.hours * context_.board.get(outside).degrees,
                    .bound_was_lost = certificate.is_refuted,
                    .far_outside_count = std::llround(context_.board.get(outside).far_and_long)};
  if (result.far_outside_count != 0 && options_.method != Method::kThermostat) {
    warn_once(
        has_warned_of_comfort_,
        fmt::format("by the end of step '{}', {} nodes have been far outside their comfort bands for an hour; check "
                    "the cap, the margin and those units, and give them hard limits if they must be kept",
                    step.time, result.far_outside_count));
  }
  if (!result.missed.empty())
    result.status = result.missed.front().kind == Miss::Kind::kBand ? Status::kBandMissed : Status::kLimitMissed;
  if (inputs_.vary() && !result.missed.empty()) {
    const std::vector<double> is_available = fleet_.to_nodes(inputs_.is_available());
    for (Miss& miss : result.missed)
      std::erase_if(miss.units, [&](std::uint32_t unit) { return is_available[unit] == 0; });
  }
  pending_hours_ = step.hours;
  pending_account_ = site.account(outcome.power_kw);
  pending_far_outside_ = context_.board.get(outside).far != 0;
  has_host_on_ = false;
  return result;
}

std::span<const std::uint8_t> Engine::on() {
  if (std::exchange(has_host_on_, true)) return host_on_;
  fleet_.switches_to_nodes(solver_.incumbent().best().on.data(), host_on_);
  if (inputs_.is_available() == nullptr) return host_on_;
  std::vector<std::uint8_t> is_available;
  fleet_.switches_to_nodes(inputs_.is_available(), is_available);
  std::ranges::transform(host_on_, is_available, host_on_.begin(), std::bit_and{});
  return host_on_;
}

std::vector<std::uint8_t> Engine::running() {
  std::vector<std::uint8_t> by_node;
  fleet_.switches_to_nodes(solver_.incumbent().best().on.data(), by_node);
  return by_node;
}

void Engine::advance() {
  if (pending_hours_ == 0) throw InputError("there is no decision to advance by; decide the step first");
  const double hours = std::exchange(pending_hours_, 0);
  plan().pass_time(hours);
  solver_.state().metering = pending_account_;
  solver_.incumbent().advance(solver_.state(), hours);
  solver_.state().time_far_outside(pending_far_outside_, hours);
}

void Engine::release(const Step& step) {
  const Payoff payoff = begin_step(step);
  double* on = scratch_.resize(fleet_.slots());
  state().follow_thermostats(solver_.constraints().lock(), on);
  payoff.predict(on, coasted_temp_.resize(fleet_.slots()));
  solver_.state().advance(on, coasted_temp_, step.hours);
  plan().pass_time(step.hours);
}

void Engine::coast(const Step& step) {
  const Payoff payoff = begin_step(step);
  double* held = scratch_.resize(fleet_.slots());
  context_.backend.for_each(fleet_.slots(), op::HoldSwitches{state().was_on.data(), fleet_.switched.data(), held});
  payoff.predict(held, coasted_temp_.resize(fleet_.slots()));
  solver_.state().coast(coasted_temp_, step.hours);
  plan().pass_time(step.hours);
}

Derivatives Engine::derivatives(const Step& step, std::span<const double> at) {
  if (!at.empty()) check_duties("at", at);
  const double pending = pending_hours_;
  const Payoff payoff = begin_step(step);
  pending_hours_ = pending;
  Backend& backend = context_.backend;
  Buffer<double> point(backend, at.empty() ? 0 : fleet_.slots());
  const Buffer<double> standard(backend, fleet_.slots());
  const Buffer<double> nonstandard(backend, fleet_.slots());
  if (!at.empty()) fleet_.to_slots(at, point.data());
  const Outcome outcome = payoff.evaluate(
      point.data(), {.standard = standard.data(), .nonstandard = nonstandard.data(), .may_be_single = true});
  return {outcome.payoff, fleet_.to_nodes(standard.data()), fleet_.to_nodes(nonstandard.data())};
}

Setup Engine::setup() const {
  return {.backend = backend_.backend->name(),
          .backend_reason = backend_.reason,
          .integrator = fleet_.integrator(),
          .substeps = substeps_,
          .seconds = context_.setup_seconds,
          .units_without_band = fleet_.units_without_band()};
}

std::unique_ptr<Engine> make_engine(const Fleet& fleet, const Options& options, Ranks& ranks, size_t steps) {
  validate(options);
  validate(fleet);
  refuse_undistributable(options, ranks);
  return std::make_unique<Engine>(fleet, options, ranks, choose_backend(fleet, options, ranks, steps));
}

}  // namespace switchfleet
