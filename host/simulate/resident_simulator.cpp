#include "host/simulate/resident_simulator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "host/simulate/long_work.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

PhaseLog log_for(const Options& options, const Ranks& ranks) {
  if (!options.verbose || ranks.index() != 0) return {};
  if (options.log) return PhaseLog(options.log);
  return PhaseLog([](const std::string& line) { std::fprintf(stderr, "%s\n", line.c_str()); });
}

}  // namespace

void require_finite(double payoff, const Step& step) {
  if (std::isfinite(payoff)) return;
  throw InputError(
      fmt::format("the payoff of step '{}' overflows; check the units of the rates and weights", step.time));
}

Status status_of(std::span<const Miss> missed) {
  return missed.empty()                        ? Status::kOk
         : missed[0].kind == Miss::Kind::kBand ? Status::kBandMissed
                                               : Status::kLimitMissed;
}

FleetLayout::FleetLayout(const Model& model, Ranks& ranks, bool plans)
    : ranks(ranks),
      plans(plans),
      packing(pack(model.clusters(), model.nodes(), model.threads())),
      parts(partition(model.with_limit_rows(), model.clusters(), packing, ranks, model.facts().has_limits)) {}

ResidentSimulator::ResidentSimulator(const Model& model, const Options& options, ChosenBackend backend, Ranks& ranks)
    : ResidentSimulator(model, options, std::move(backend), FleetLayout(model, ranks, false)) {}

ResidentSimulator::ResidentSimulator(const Model& model, const Options& options, ChosenBackend backend,
                                     FleetLayout&& layout)
    : backend_(std::move(backend)),
      options_(options),
      context_{*backend_.backend, layout.ranks, options.poll, log_for(options, layout.ranks)},
      fleet_(context_, model, std::move(layout.packing), options, layout.plans),
      state_(context_, fleet_, model.fleet()),
      inputs_(context_, fleet_, state_, model),
      conditions_(context_, fleet_, state_, inputs_, model.fleet(), options),
      constraints_(context_, fleet_.slots(), fleet_.view().layout.power, fleet_.power_shape, layout.parts,
                   model.fleet().rules),
      profiles_(profile_facts(model.fleet())),
      host_on_(fleet_.nodes()) {
  state_.set(initial_state(model.fleet(), model.threads()));
  context_.setup_seconds = layout.clock.seconds();
}

FleetState& ResidentSimulator::edit_state() {
  pending_.reset();
  return state_;
}

ResidentSimulator::Effort ResidentSimulator::effort_so_far() const {
  return {{}, context_.setup_seconds, context_.backend.counts().value_or(DeviceCounts{})};
}

void ResidentSimulator::record_effort(const Effort& before, StepResult& result) const {
  result.seconds = before.clock.seconds() - (context_.setup_seconds - before.setup_seconds);
  if (const std::optional<DeviceCounts> now = context_.backend.counts()) {
    result.device = {
        now->launches - before.counts.launches,         now->syncs - before.counts.syncs,
        now->bytes_down - before.counts.bytes_down,     now->serial_instructions - before.counts.serial_instructions,
        now->instructions - before.counts.instructions, now->fp64_instructions - before.counts.fp64_instructions};
  }
}

SiteBand ResidentSimulator::site_band(Steps upcoming, size_t count) const {
  for (const Step& step : upcoming.first(count)) validate(step, constraints_.rule_count(), profiles_);
  return {upcoming, count, options_.metering_period_min, state_.metering, state_.estimate().other_error_kw};
}

Payoff ResidentSimulator::begin_step(const TimedStep& step) {
  validate(step, constraints_.rule_count(), profiles_);
  pending_.reset();
  context_.log.begin_step(step.time);
  state_.begin_step(constraints_.edit_lock());
  Sweep job = fleet_.job(step);
  conditions_.begin_step(step, job);
  job.fading = state_.fading.data();
  job.cost_per_kw = options_.penalty_per_money * step.price_per_kwh * step.hours;
  // Where energy is free, a heater and a cooler that undo each other tie with both OFF. This price breaks the tie.
  constexpr double kLeastPricePerKwh = 1e-11;
  if (job.cost_per_kw == 0 && fleet_.facts().heats && fleet_.facts().cools)
    job.cost_per_kw = kLeastPricePerKwh * step.hours;
  inputs_.lock_uncontrolled(step, constraints_.edit_lock());
  if (step.outage)
    backend().for_each(fleet_.slots(), op::CutPower{step.hours, constraints_.edit_lock(), state_.hold.data()});
  substeps_ = job.scheme.substeps;
  const std::optional<std::string> warning = warning_of_long_work(fleet_, job, options_.time_limit);
  if (warning && options_.warn && !std::exchange(has_announced_long_work_, true)) options_.warn(*warning);
  return {context_, fleet_, state_, job, workspace_};
}

void ResidentSimulator::check_duties(std::string_view name, std::span<const double> duty) const {
  require_size(name, duty.size(), fleet_.nodes());
  const std::vector<std::uint8_t> switched = fleet_.switched.to_host();
  for (size_t node = 0; node != duty.size(); ++node) {
    if (duty[node] >= 0 && duty[node] <= switched[fleet_.packing().slot_of_node[node]]) continue;
    throw InputError(
        fmt::format("{}[{}] is {}; give 0 to 1 for a switched unit, and 0 for a passive node", name, node, duty[node]));
  }
}

Decision& ResidentSimulator::own_decision() {
  return own_decision_ ? *own_decision_ : own_decision_.emplace(context_.backend, fleet_.slots());
}

StepResult ResidentSimulator::impose(const TimedStep& step, std::span<const std::uint8_t> on, bool keeps_lockouts) {
  const std::vector<double> duty(on.begin(), on.end());
  check_duties("on", duty);
  const Effort before = effort_so_far();
  const SiteBand site = site_band({&step, 1}, 1);
  const Payoff payoff = begin_step(step);
  Decision& given = own_decision();
  fleet_.to_slots(duty, given.on.data());
  const bool keeps_all = keeps_lockouts || step.outage;
  if (keeps_all || inputs_.vary())
    backend().for_each(fleet_.slots(), op::FollowLocks{keeps_all ? nullptr : inputs_.is_imposed(), constraints_.lock(),
                                                       given.on.data()});
  given.outcome = payoff.evaluate(given.on.data(), {.end_temp = given.end_temp.data(), .may_be_single = true});
  StepResult result = accept(site, given);
  result.payoff_all_off = payoff.evaluate(nullptr, {.may_be_single = true}).payoff;
  result.solver = "plan";
  record_effort(before, result);
  return result;
}

StepResult ResidentSimulator::accept(const SiteBand& site, Decision& decision) {
  const Step& step = site.steps().front();
  const Outcome& outcome = decision.outcome;
  require_finite(outcome.payoff, step);
  const auto outside =
      context_.board.post(fleet_.slots(), op::SumOutsideBand{.temp = decision.end_temp.data(),
                                                             .middle = fleet_.view().layout.middle,
                                                             .comfort_half_width = fleet_.comfort_half_width.data(),
                                                             .outside_h = state_.outside_h.data(),
                                                             .step_hours = step.hours});
  StepResult result = result_at_power(step, outcome.power_kw);
  result.missed = misses_.find(step, decision);
  result.status = status_of(result.missed);
  result.penalty = std::max(outcome.penalty, 0.0);
  result.starts = std::llround(outcome.starts);
  result.payoff = outcome.payoff;
  result.outside_band_c_h = step.hours * context_.board.get(outside).degrees;
  result.far_outside_count = std::llround(context_.board.get(outside).far_and_long);
  if (inputs_.vary() && !result.missed.empty()) {
    const std::vector<double> is_available = fleet_.to_nodes(inputs_.is_available());
    for (Miss& miss : result.missed)
      std::erase_if(miss.units, [&](std::uint32_t unit) { return is_available[unit] == 0; });
  }
  pending_ = {step.hours, site.account(outcome.power_kw), context_.board.get(outside).far != 0};
  latest_ = &decision;
  has_host_on_ = false;
  return result;
}

std::span<const std::uint8_t> ResidentSimulator::on() {
  if (std::exchange(has_host_on_, true)) return host_on_;
  fleet_.switches_to_nodes(latest_->on.data(), host_on_);
  if (inputs_.is_available() == nullptr) return host_on_;
  std::vector<std::uint8_t> is_available;
  fleet_.switches_to_nodes(inputs_.is_available(), is_available);
  std::ranges::transform(host_on_, is_available, host_on_.begin(), std::bit_and{});
  return host_on_;
}

std::vector<std::uint8_t> ResidentSimulator::running() {
  std::vector<std::uint8_t> by_node;
  fleet_.switches_to_nodes(latest_->on.data(), by_node);
  return by_node;
}

double ResidentSimulator::advance() {
  if (!pending_) throw InputError("there is no decision to advance by; decide the step first");
  const Pending step = *pending_;
  pending_.reset();
  state_.metering = step.account;
  state_.advance(latest_->on.data(), latest_->end_temp, step.hours);
  state_.time_far_outside(step.has_far_outside, step.hours);
  return step.hours;
}

StepResult ResidentSimulator::advance(const TimedStep& step, std::span<const std::uint8_t> on) {
  StepResult result = impose(step, on);
  advance();
  return result;
}

void ResidentSimulator::release(const TimedStep& step) {
  const Payoff payoff = begin_step(step);
  Decision sampled(backend(), fleet_.slots());
  state_.follow_thermostats(constraints_.lock(), sampled.on.data());
  payoff.predict(sampled.on.data(), sampled.end_temp.data());
  state_.advance(sampled.on.data(), sampled.end_temp, step.hours);
}

void ResidentSimulator::coast(const TimedStep& step) {
  const Payoff payoff = begin_step(step);
  Decision held(backend(), fleet_.slots());
  backend().for_each(fleet_.slots(), op::HoldSwitches{state_.was_on.data(), fleet_.switched.data(), held.on.data()});
  payoff.predict(held.on.data(), held.end_temp.data());
  state_.advance(state_.was_on.data(), held.end_temp, step.hours);
}

Derivatives ResidentSimulator::derivatives(const TimedStep& step, std::span<const double> at) {
  if (!at.empty()) check_duties("at", at);
  const std::optional<Pending> pending = pending_;
  const Payoff payoff = begin_step(step);
  pending_ = pending;
  Backend& backend = context_.backend;
  Buffer<double> point(backend, at.empty() ? 0 : fleet_.slots());
  const Buffer<double> standard(backend, fleet_.slots());
  const Buffer<double> nonstandard(backend, fleet_.slots());
  if (!at.empty()) fleet_.to_slots(at, point.data());
  const Outcome outcome = payoff.evaluate(
      point.data(), {.standard = standard.data(), .nonstandard = nonstandard.data(), .may_be_single = true});
  return {outcome.payoff, fleet_.to_nodes(standard.data()), fleet_.to_nodes(nonstandard.data())};
}

Setup ResidentSimulator::setup() const {
  return {.backend = backend_.backend->name(),
          .backend_reason = backend_.reason,
          .integrator = fleet_.integrator(),
          .substeps = substeps_,
          .seconds = context_.setup_seconds};
}

}  // namespace switchfleet
