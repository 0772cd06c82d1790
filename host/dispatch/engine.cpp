#include "host/dispatch/engine.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/dispatch/long_work.hpp"
#include "host/dispatch/misses.hpp"
#include "host/model/profiles.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A bound this close to the payoff, against the payoff's size, differs from it only by rounding.
constexpr double kRoundingGap = 1e-12;

/// The work that the searches of one decision get, in seconds.
double work_for(size_t slots) {
  const auto size = static_cast<double>(slots);
  return std::min(0.3 + 2e-3 * size, 1.2) + 5e-5 * size;
}

void refuse_undistributable(const Options& options, Ranks& ranks) {
  if (ranks.count() == 1) return;
  if (options.method != Method::kCertified && options.method != Method::kOneShot &&
      options.method != Method::kThermostat) {
    throw InputError(
        fmt::format("the {} method cannot be distributed over MPI ranks; run it in one process", name(options.method)));
  }
}

}  // namespace

/// What is needed only while setting up.
struct Engine::Structure {
  Structure(const Fleet& given, Ranks& ranks)
      : with_limits(given.profiles.empty() ? nullptr : std::make_unique<Fleet>(with_limit_rows(given))),
        fleet(with_limits ? *with_limits : given),
        clusters(fleet),
        packing(pack(clusters, fleet.units.size())),
        parts(partition(fleet, clusters, packing, ranks)) {}
  Stopwatch clock;
  std::unique_ptr<Fleet> with_limits;
  const Fleet& fleet;
  Clusters clusters;
  Packing packing;
  Partition parts;
};

Engine::Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend)
    : Engine(options, ranks, std::move(backend), Structure(fleet, ranks)) {}

Engine::Engine(const Options& options, Ranks& ranks, ChosenBackend backend, Structure&& structure)
    : Engine(structure.fleet, options, ranks, std::move(backend), structure) {}

Engine::Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend, Structure& structure)
    : backend_(std::move(backend)),
      context_{*backend_.backend, ranks, options.poll, options.time_limit},
      options_(options),
      fleet_(context_, fleet, structure.clusters, std::move(structure.packing), options),
      state_(context_, fleet_, fleet),
      inputs_(context_, fleet_, state_, fleet, structure.clusters),
      conditions_(context_, fleet_, state_, inputs_, fleet),
      constraints_(context_, fleet_.slots(), fleet_.view().layout.power, fleet_.power_shape, structure.parts,
                   fleet.rules),
      blocks_(context_, constraints_, structure.parts, options.method == Method::kCertified),
      selector_(context_, constraints_, blocks_),
      payoff_(context_, fleet_, state_, options.penalty_per_money),
      zones_(context_, fleet_, fleet, structure.clusters,
             (options.method == Method::kCertified && options.horizon != 1) ||
                 StartCosts::are_given(fleet, options, ranks)),
      look_ahead_(context_, fleet_, state_, conditions_, constraints_, zones_, options),
      start_costs_(context_, fleet_, state_, zones_, fleet, options),
      foresight_(context_, fleet_, state_, conditions_, constraints_, zones_),
      responses_(options.method != Method::kThermostat ? probe_clusters(context_, fleet_, fleet, structure.clusters)
                                                       : nullptr),
      problem_{context_, fleet_, state_, constraints_, blocks_, selector_, payoff_, start_costs_, responses_.get()},
      host_on_(fleet.units.size()) {
  state_.set(initial_state(fleet));
  const auto clusters = [&] { return whole_clusters(fleet, structure.clusters, fleet_.packing()); };
  switch (options.method) {
    case Method::kCertified:
      method_ = make_certified(problem_, options);
      break;
    case Method::kOneShot:
      method_ = std::make_unique<OneShot>(problem_, options);
      break;
    case Method::kGreedy:
      method_ = make_greedy(problem_, clusters());
      break;
    case Method::kExhaustive:
      method_ = make_exhaustive(problem_, clusters());
      break;
    case Method::kThermostat:
      method_ = make_thermostat(problem_);
      break;
    case Method::kPriorityStack:
      method_ = make_priority_stack(problem_);
      break;
  }
  context_.setup_seconds = structure.clock.seconds();
}

void Engine::check(const Step& step) const {
  validate(step, constraints_.rule_count());
  inputs_.check(step);
}

void Engine::begin_step(const Step& step) {
  check(step);
  pending_hours_ = 0;
  context_.clock = {};
  setup_before_step_ = context_.setup_seconds;
  counts_before_step_ = context_.backend.counts().value_or(DeviceCounts{});
  state_.begin_step(constraints_.lock.data());
  payoff_.begin_step(step, conditions_);
  inputs_.leave_to_thermostats(step, constraints_.lock.data());
  renew_work();
  const std::optional<std::string> warning = warning_of_long_work(fleet_, payoff_.job(), context_.time_limit);
  if (warning && options_.warn && !std::exchange(has_announced_, true)) options_.warn(*warning);
}

void Engine::renew_work() {
  context_.work = 0;
  // Without rules the searches are short, and ranks spare themselves the exchanges that a limit takes.
  if (context_.ranks.count() == 1 || constraints_.rule_count() != 0)
    context_.work_limit = work_for(constraints_.all_slots());
}

/// A limit's row is about the end temperature less what it is with every unit OFF.
void Engine::set_whole_limits(const double* hottest) {
  responses_->measure(payoff_.response());
  const SparseRows& rows = responses_->limit_rows();
  const auto on_host = [&](const double* by_slot) { return download(context_.backend, by_slot, fleet_.slots()); };
  const std::vector<double> most = on_host(hottest), low = on_host(foresight_.limit_low()),
                            high = on_host(foresight_.limit_high());
  const std::vector<double> cooling = on_host(fleet_.view().f64.cooling);
  std::vector<Range> ranges;
  for (const Index slot : constraints_.limited_slots.to_host()) {
    double all_off = most[slot];
    rows.each(ranges.size(), [&](Index unit, double a) { all_off -= cooling[unit] < 0 ? a : 0; });
    ranges.push_back({low[slot] - all_off, high[slot] - all_off});
  }
  constraints_.set_whole_limits(rows, std::move(ranges));
}

void Engine::set_rows(std::span<const Step> upcoming, const Range& band) {
  constraints_.begin_step(upcoming.front(), band);
  blocks_.measure(fleet_, payoff_.response());
  const ModelView& view = fleet_.view();
  double* hottest = payoff_.trial.end_temp.data();
  double* coldest = payoff_.best.end_temp.data();
  for (const auto& [direction, end_temp] : {std::pair{-1.0, hottest}, {1.0, coldest}}) {
    if (!fleet_.has_limits()) break;
    context_.backend.for_each(
        view.slots,
        op::ExtremeDecision{
            .cooling = view.f64.cooling, .direction = direction, .signed_unit = false, .on = payoff_.trial.on.data()});
    payoff_.predict(payoff_.trial.on.data(), end_temp);
  }
  foresight_.begin_step(upcoming, payoff_.job(), hottest, coldest);
  context_.backend.for_each(constraints_.limit_count(), op::SetLimitRows{.rows = constraints_.rows_view(),
                                                                         .node = constraints_.limited_slots.data(),
                                                                         .cooling = view.f64.cooling,
                                                                         .hottest = hottest,
                                                                         .coldest = coldest,
                                                                         .limit_low = foresight_.limit_low(),
                                                                         .limit_high = foresight_.limit_high(),
                                                                         .spread = constraints_.limit_spread.data()});
  if (fleet_.is_cut() && fleet_.has_limits() && responses_) set_whole_limits(hottest);
  selector_.begin_step();
}

MethodResult Engine::select(const double* bonus) {
  const auto typical_gain = [&] {
    double* gain = payoff_.trial.on.data();
    payoff_.differentiate(nullptr, gain);
    return context_.sum(fleet_.slots(), op::Dot{gain, gain}).x_norm / std::max(fleet_.switch_count(), 1.0);
  };
  for (const double* charged = bonus;;) {
    payoff_.set_bonus(charged);
    const MethodResult found = method_->decide();
    renew_work();
    charged = foresight_.objection(payoff_.best.on.data(), payoff_.best.outcome.power_kw, bonus, typical_gain);
    if (charged == nullptr) return found;
  }
}

StepResult Engine::decide(std::span<const Step> upcoming) {
  if (upcoming.empty()) throw InputError("there is no step to decide; give at least one");
  upcoming = upcoming.first(steps_in_sight(upcoming, options_));
  for (const Step& later : upcoming.subspan(1)) check(later);
  const Step& step = upcoming.front();
  begin_step(step);
  if (options_.method == Method::kThermostat) return finish(step, method_->decide());

  const bool looks_ahead = upcoming.size() > 1;
  const Range band = conditions_.safe_band(step, looks_ahead ? &upcoming[1] : nullptr);
  set_rows(upcoming, band);
  const double work = std::exchange(context_.work, 0);  // The plan has a limit of its own.
  const LookAhead::Solution ahead = looks_ahead ? look_ahead_.solve(upcoming) : LookAhead::Solution{};
  context_.work = work;
  payoff_.set_terminal(ahead.terminal_gradient);
  double sight_hours = 0;
  for (const Step& seen : upcoming) sight_hours += seen.hours;
  StepResult result =
      finish(step, select(start_costs_.bonus(step.hours, sight_hours, looks_ahead ? plan().view() : PlanView{})));
  result.plan_iterations = ahead.iterations;
  result.plan_converged = ahead.converged;
  if (band.high != step.max_kw) result.margin_kw = step.max_kw - band.high;
  if (band.low != step.min_kw) result.margin_kw = std::max(result.margin_kw, band.low - step.min_kw);
  // The solvers' proofs are about the demands that they were given, which may be narrower than the step's.
  Unavoidable proved = constraints_.unavoidable;
  const bool is_cautious = fleet_.is_cut() && fleet_.has_limits() && !constraints_.has_whole_limits();
  proved.limits = proved.limits && !looks_ahead && !is_cautious;
  proved.band = proved.band && result.margin_kw == 0 && !is_cautious;
  mark_unavoidable(problem_, step, proved, result);
  note_effort(result);
  return result;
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
  begin_step(step);
  fleet_.to_slots(duty, payoff_.trial.on.data());
  if (inputs_.vary())
    context_.backend.for_each(
        fleet_.slots(), op::FollowLocks{inputs_.is_available(), constraints_.lock.data(), payoff_.trial.on.data()});
  payoff_.try_incumbent(true);
  return finish(step, {payoff_.evaluate(nullptr, {.may_be_single = true}).payoff, kHuge, "plan"});
}

StepResult Engine::finish(const Step& step, const MethodResult& found) {
  const Outcome& outcome = payoff_.best.outcome;
  if (!std::isfinite(outcome.payoff)) {
    throw InputError(
        fmt::format("the payoff of step '{}' overflows; check the units of the rates and weights", step.time));
  }
  StepResult result;
  result.power_kw = outcome.power_kw;
  result.energy_kwh = outcome.power_kw * step.hours;
  result.cost = result.energy_kwh * step.price_per_kwh;
  result.penalty = outcome.penalty;
  result.starts = std::llround(outcome.starts);
  const auto outside = context_.board.post(
      fleet_.slots(),
      op::SumOutsideBand{payoff_.best.end_temp.data(), fleet_.view().layout.middle, fleet_.comfort_half_width.data()});
  result.payoff = outcome.payoff;
  result.payoff_all_off = found.all_off;
  result.solver = found.solver;
  const double rounding = kRoundingGap * std::max({std::abs(found.all_off), std::abs(outcome.payoff), outcome.penalty});
  // A bound clearly below a payoff that was reached has been lost to a solver's tolerances, and proves nothing.
  if (std::isfinite(found.bound) && found.bound >= outcome.payoff - 1e3 * rounding) {
    const double bound = std::max(found.bound, outcome.payoff);
    result.upper_bound = bound;
    if (bound - outcome.payoff <= rounding) {
      result.gap = 0;
    } else if (bound != found.all_off) {
      result.gap = (bound - outcome.payoff) / std::abs(bound - found.all_off);
    }
  }
  report_misses(problem_, step, result);
  if (inputs_.vary() && !result.missed.empty()) {
    const std::vector<double> is_available = fleet_.to_nodes(inputs_.is_available());
    for (Miss& miss : result.missed)
      std::erase_if(miss.units, [&](std::uint32_t unit) { return is_available[unit] == 0; });
  }
  result.outside_band_c_h = step.hours * context_.board.get(outside);
  pending_hours_ = step.hours;
  has_host_on_ = false;
  note_effort(result);
  return result;
}

void Engine::note_effort(StepResult& result) const {
  result.seconds = context_.clock.seconds() - (context_.setup_seconds - setup_before_step_);
  if (const std::optional<DeviceCounts> now = context_.backend.counts()) {
    result.device = {now->launches - counts_before_step_.launches, now->syncs - counts_before_step_.syncs,
                     now->bytes_down - counts_before_step_.bytes_down};
  }
}

std::span<const std::uint8_t> Engine::on() {
  if (std::exchange(has_host_on_, true)) return host_on_;
  fleet_.switches_to_nodes(payoff_.best.on.data(), host_on_);
  if (inputs_.is_available() == nullptr) return host_on_;
  std::vector<std::uint8_t> is_available;
  fleet_.switches_to_nodes(inputs_.is_available(), is_available);
  std::ranges::transform(host_on_, is_available, host_on_.begin(), std::bit_and{});
  return host_on_;
}

void Engine::advance() {
  if (pending_hours_ == 0) throw InputError("there is no decision to advance by; call decide or impose first");
  plan().pass_time(pending_hours_);
  state_.advance(payoff_.best.on.data(), payoff_.best.end_temp, std::exchange(pending_hours_, 0));
}

void Engine::coast(const Step& step) {
  begin_step(step);
  Decision& held = payoff_.trial;
  context_.backend.for_each(fleet_.slots(),
                            op::HoldSwitches{state_.was_on.data(), fleet_.switched.data(), held.on.data()});
  payoff_.predict(held.on.data(), held.end_temp.data());
  state_.coast(held.end_temp, step.hours);
  plan().pass_time(step.hours);
}

Derivatives Engine::derivatives(const Step& step, std::span<const double> at) {
  if (!at.empty()) check_duties("at", at);
  const double pending = pending_hours_;
  begin_step(step);
  pending_hours_ = pending;
  Backend& backend = context_.backend;
  Buffer<double> point(backend, at.empty() ? 0 : fleet_.slots());
  const Buffer<double> standard(backend, fleet_.slots());
  const Buffer<double> nonstandard(backend, fleet_.slots());
  if (!at.empty()) fleet_.to_slots(at, point.data());
  const Outcome outcome = payoff_.evaluate(point.data(), {standard.data(), nonstandard.data(), nullptr, true});
  return {outcome.payoff, fleet_.to_nodes(standard.data()), fleet_.to_nodes(nonstandard.data())};
}

Setup Engine::setup() const {
  return {backend_.backend->name(),  backend_.reason,        fleet_.integrator(),
          payoff_.scheme().substeps, context_.setup_seconds, fleet_.units_without_band()};
}

std::unique_ptr<Engine> make_engine(const Fleet& fleet, const Options& options, Ranks& ranks) {
  validate(options);
  validate(fleet);
  refuse_undistributable(options, ranks);
  return std::make_unique<Engine>(fleet, options, ranks, choose_backend(fleet, options, ranks));
}

}  // namespace switchfleet
