#include "host/select/selector.hpp"

#include <algorithm>
#include <utility>

#include "host/search/refill.hpp"
#include "host/select/feasible_start.hpp"

namespace switchfleet {
namespace {

/// Larger fleets are split by multipliers instead of going to Clp or Cbc whole.
constexpr size_t kProgramSlots = 5000;
/// Up to these sizes, the feasible start is found in every step: under rules, and under hard limits in clusters. A
/// larger fleet looks for it only under a time limit, or once the multipliers have found nothing.
constexpr size_t kRuledSlots = 300'000;
constexpr size_t kLimitedSlots = 20'000;
/// Up to this size, a band that the blocks miss is settled like any conflict.
constexpr size_t kRestoredSlots = 5000;

constexpr double kRoughGap = 1e-5;
constexpr double kRefillShare = 0.6;
/// In degC. A hard limit feels every unit of its cluster, but most of them by less than this.
constexpr double kFaintEffect = 1e-4;

/// The hard limits' faint terms are held at `x`, which makes a flip many times cheaper.
LinearProgram without_faint_terms(const LinearProgram& program, std::span<const double> x, size_t rules) {
  LinearProgram rough{{}, program.bounds, program.binaries, {}, program.ranges};
  for (size_t row = 0; row != program.rows.size(); rough.rows.end_row(), ++row) {
    const bool is_limit = row >= rules && row + 1 != program.rows.size();
    double held = 0;
    program.rows.each(row, [&](Index j, double a) {
      if (is_limit && std::abs(a) < kFaintEffect) {
        held += a * x[j];
      } else {
        rough.rows.add(j, a);
      }
    });
    rough.ranges[row] = {program.ranges[row].low - held, program.ranges[row].high - held};
  }
  return rough;
}

}  // namespace

Selector::Selector(Context& context, Constraints& constraints, Blocks& blocks)
    : context_(context),
      constraints_(constraints),
      blocks_(blocks),
      units_(unit_choices(context, constraints)),
      flat_blocks_(block_choices(context, blocks, false)),
      curved_blocks_(block_choices(context, blocks, true)),
      single_row_(context, constraints.slots()),
      multi_row_(context, constraints),
      programs_(context, constraints, blocks) {}

bool Selector::wants_feasible_start() const {
  if (context_.ranks.count() > 1) return false;
  const size_t slots = context_.time_limit != kHuge ? 0 : constraints_.slots();
  return constraints_.has_whole_limits() || (constraints_.rule_count() != 0 && slots <= kRuledSlots) ||
         (constraints_.limit_count() != 0 && blocks_.largest() > 1 && slots <= kLimitedSlots);
}

void Selector::begin_step() {
  known_.clear();
  if (wants_feasible_start()) return restore_feasibility();
  if (!blocks_.has_rows()) return;
  const op::FindIncumbents find{blocks_.problem(nullptr, nullptr, false)};
  if (context_.sum(blocks_.count(), find) > 0) restore_feasibility();
}

void Selector::restore_feasibility() {
  const auto solve = [&](const std::vector<double>& gain, const std::vector<double>& start) -> DualChoice {
    keep_as_incumbent(retry_.assign(constraints_.own_part(start)));
    Buffer<double> own_gain(context_.backend);
    const Selection found =
        by_decomposition(linear_choices(), own_gain.assign(constraints_.own_part(gain)), {kRoughGap}, retry_.data());
    return {constraints_.to_host(retry_.data()), found.is_impossible ? -kHuge : found.bound};
  };
  known_ = find_feasible_start(context_, constraints_, solve);
  keep_as_incumbent(retry_.assign(constraints_.own_part(known_)));
}

void Selector::write_feasible_start(double* on) const { constraints_.from_host(known_, on); }

double Selector::rough_bound(const double* gain) {
  const Response response =
      context_.sum(constraints_.slots(), op::UnitResponse{{constraints_.lock.data(), gain, gain}, 0, true});
  return response.value + rounding_allowance(response.magnitude);
}

void Selector::improve(const Objective& objective, bool anneals, double* on) {
  const LinearProgram program = constraints_.to_host().program;
  const std::vector<double> start = constraints_.to_host(on);
  const std::vector<double> found =
      context_.on_first_rank([&] { return improved(program, objective, anneals, start); });
  if (!found.empty()) constraints_.from_host(found, on);
}

std::vector<double> Selector::improved(const LinearProgram& program, const Objective& objective, bool anneals,
                                       const std::vector<double>& start) {
  Assignment point(without_faint_terms(program, start, constraints_.rule_count()), start);
  const auto size = static_cast<double>(point.free().size());
  const double worthwhile = std::min(std::max(3e-3 * size, 0.35), 1e-4 * size * size);
  const double seconds = anneals ? std::min(context_.work_left(), worthwhile) : 0;
  // The first pass is what makes the decision sensible, so it does not heed the time.
  LocalSearch search(point);
  search.improve(objective, false, {2000 * size});
  if (seconds > 0 && !context_.out_of_time()) {
    Effort effort{kTermsInASecond * seconds, [&] { return context_.out_of_time(); }};
    if (constraints_.rule_count() != 0) {
      Refill refill(point, {kRefillShare * effort.terms, effort.out_of_time});
      Context unhurried{context_.backend, lone_process(), context_.poll};
      CoreSolver core(unhurried);
      refill.improve(objective, core);
      effort.terms -= refill.work();
    }
    search.improve(objective, true, effort);
  }
  context_.spend(std::max(seconds, 0.0));
  if (program.is_feasible(point.x())) return point.x();
  Assignment exact(program, point.x());
  if (LocalSearch(exact).mend(0, static_cast<Index>(exact.rows()), {2e4 * size})) return exact.x();
  return {};
}

bool Selector::mend_whole_limits(double* on) {
  if (!constraints_.has_whole_limits()) return true;
  Assignment point(constraints_.to_host().program, download(context_.backend, on, constraints_.slots()));
  const auto rows = static_cast<Index>(point.rows());
  constexpr double kSeconds = 0.02;
  context_.spend(kSeconds);
  if (!LocalSearch(point).mend(0, rows, {kTermsInASecond * kSeconds, [&] { return context_.out_of_time(); }}))
    return false;
  context_.backend.upload(on, point.x().data(), point.x().size() * sizeof(double));
  return true;
}

void Selector::keep_as_incumbent(const double* on) {
  if (blocks_.has_rows())
    context_.backend.for_each(blocks_.count(), op::StoreIncumbents{blocks_.problem(nullptr, nullptr, false), on});
}

bool Selector::can_bind(Index rule) const {
  return !constraints_.rule_shape(rule).always_within(constraints_.rule_range(rule));
}

Selection Selector::linear(const double* gain, double* on) {
  Selection found = has_feasible_start() && context_.out_of_time() ? Selection{} : linear_once(gain, on);
  if (found.feasible && mend_whole_limits(on)) return found;
  if (!has_feasible_start()) {
    // With the band as the only coupling row, the search has left the nearest choice that it could find. Among blocks
    // that may not be the nearest there is, so a small fleet settles it.
    const bool small = constraints_.all_slots() <= kRestoredSlots;
    if (binding_.empty() && (found.is_impossible || !small) && constraints_.rule_count() == 0 &&
        (found.out_of_reach || !blocks_.has_rows() || !small)) {
      constraints_.unavoidable.band = constraints_.unavoidable.band || found.is_impossible;
      constraints_.band = constraints_.band.widened(constraints_.band.distance(constraints_.power_of(on)));
    } else {
      restore_feasibility();
      write_feasible_start(on);
    }
    found = linear_once(gain, retry_.assign_zeros(constraints_.slots()));
    if (found.feasible && retry_.size() != 0) context_.backend.copy(on, retry_.data(), retry_.size() * sizeof(double));
    if (std::exchange(found.feasible, true) || !has_feasible_start()) return found;
  }
  write_feasible_start(on);
  improve({constraints_.to_host(gain)}, false, on);
  solver_ = kLocalSearch;
  return {context_.sum(constraints_.slots(), op::Dot{gain, on}).product, std::min(found.bound, rough_bound(gain)),
          true};
}

Selection Selector::linear_once(const double* gain, double* on) {
  const bool has_rules = constraints_.rule_count() != 0;
  const auto decomposed = [&] { return by_decomposition(linear_choices(), gain, kLinearTolerance, on); };
  if (has_rules && context_.ranks.count() > 1) return decomposed();
  binding_.clear();
  for (Index rule = 0; rule != constraints_.rule_count() && binding_.size() < 2; ++rule) {
    if (can_bind(rule)) binding_.push_back(rule);
  }
  if (has_one_row() && (has_rules ? constraints_.limit_count() == 0 : !blocks_.has_rows())) {
    const CouplingRow row = only_row();
    solver_ = row.shape.is_uniform() ? "sort" : "knapsack";
    return single_row_.solve(*units_, gain, row, kLinearTolerance, on);
  }
  if (!has_rules || constraints_.slots() > kProgramSlots) return decomposed();
  const Selection found = programs_.linear(gain, decomposed, known_, on);
  solver_ = programs_.solver();
  return found;
}

Selection Selector::quadratic(const double* gain, Tolerance tolerance, double* on) {
  Selection found = by_decomposition(*curved_blocks_, gain, tolerance, on);
  // Multipliers cannot see that counting rules overlap, as in an odd cycle of exclusive pairs. Cbc's cuts can.
  const auto is_counting = [&](Index rule) { return constraints_.rule_shape(rule).is_uniform(); };
  if (!tolerance.is_met(found) && std::ranges::count_if(binding_, is_counting) > 1 &&
      constraints_.slots() <= kProgramSlots && context_.ranks.count() == 1 && !context_.out_of_time()) {
    if (programs_.improve_quadratic(gain, tolerance, on, found)) solver_ = programs_.solver();
  }
  found.feasible = found.feasible && mend_whole_limits(on);
  return found;
}

Selection Selector::by_decomposition(Separable& choices, const double* gain, Tolerance tolerance, double* on) {
  solver_ = "decomposition";
  binding_.clear();
  std::ranges::copy_if(constraints_.coupling_rules(), std::back_inserter(binding_),
                       [&](Index rule) { return can_bind(rule); });
  return has_one_row() ? single_row_.solve(choices, gain, only_row(), tolerance, on)
                       : multi_row_.solve(choices, gain, binding_, tolerance, on);
}

bool Selector::has_one_row() const {
  return binding_.size() + (constraints_.power_shape().always_within(constraints_.band) ? 0 : 1) <= 1;
}

CouplingRow Selector::only_row() {
  if (binding_.empty()) return {constraints_.power(), constraints_.power_shape(), constraints_.band};
  const Index rule = binding_[0];
  if (weighted_rule_ != rule) {
    std::vector<double> weight(constraints_.slots());
    constraints_.rows().each(rule, [&](Index slot, double a) { weight[slot] = a; });
    rule_weight_.assign(weight);
    weighted_rule_ = rule;
  }
  return {rule_weight_.data(), constraints_.rule_shape(rule), constraints_.rule_range(rule)};
}

}  // namespace switchfleet
