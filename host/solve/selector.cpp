#include "host/solve/selector.hpp"

#include <algorithm>

#include "host/solve/conflicts.hpp"

namespace switchfleet {
namespace {

/// "Exact", with room for rounding.
constexpr Tolerance kLinearTolerance{1e-9};
/// Larger fleets are split by prices instead of going to Clp or Cbc whole.
constexpr size_t kProgramSlots = 5000;
constexpr double kProgramGap = 1e-6;
/// Columns times nodes, for one search.
constexpr size_t kProgramWork = 2'000'000;

}  // namespace

Selector::Selector(Context& context, Constraints& constraints, Blocks& blocks)
    : context_(context),
      constraints_(constraints),
      blocks_(blocks),
      units_(unit_choices(context, constraints)),
      flat_blocks_(block_choices(context, blocks, false)),
      curved_blocks_(block_choices(context, blocks, true)),
      one_price_(context, constraints.slots()),
      many_prices_(context, constraints) {}

void Selector::begin_step() {
  known_.clear();
  if (!blocks_.has_rows()) return;
  const op::FindWitnesses find{blocks_.problem(nullptr, nullptr, false)};
  if (context_.sum(blocks_.count(), find).a > 0) settle(retry_.resize(constraints_.slots()));
}

void Selector::settle(double* on) {
  known_ = settle_conflicts(context_, constraints_);
  context_.backend.upload(on, known_.data(), known_.size() * sizeof(double));
  if (blocks_.has_rows())
    context_.backend.for_each(blocks_.count(), op::StoreWitnesses{blocks_.problem(nullptr, nullptr, false), on});
}

bool Selector::can_bind(Index rule) const {
  return !constraints_.rule_shape(rule).always_within(constraints_.rule_range(rule));
}

Selection Selector::linear(const double* gain, double* on) {
  Selection found = linear_once(gain, on);
  if (found.feasible) return found;

  // With the band as the only priced row, the search has left the nearest choice that it could find. Among blocks
  // that may not be the nearest there is, so a small fleet asks Cbc.
  const bool small = constraints_.slots() <= kProgramSlots && context_.ranks.count() == 1;
  const bool nearest = binding_.empty() && (found.out_of_reach || !blocks_.has_rows() || !small);
  if (nearest && (constraints_.rule_count() == 0 || !small)) {
    constraints_.band = constraints_.band.widened(constraints_.band.distance(constraints_.power_of(on)));
  } else {
    settle(on);
  }
  found = linear_once(gain, retry_.assign_zeros(constraints_.slots()));
  if (found.feasible && retry_.size() != 0) context_.backend.copy(on, retry_.data(), retry_.size() * sizeof(double));
  found.feasible = true;
  return found;
}

Selection Selector::linear_once(const double* gain, double* on) {
  if (constraints_.rule_count() != 0 && constraints_.slots() <= kProgramSlots) return by_program(gain, on);
  const Selection found = by_prices(blocks_.has_rows() ? *flat_blocks_ : *units_, gain, kLinearTolerance, on);
  if (!blocks_.has_rows() && binding_.empty()) solver_ = constraints_.power_shape().is_uniform() ? "sort" : "knapsack";
  return found;
}

Selection Selector::quadratic(const double* gain, Tolerance tolerance, double* on) {
  return by_prices(*curved_blocks_, gain, tolerance, on);
}

Selection Selector::by_program(const double* gain, double* on) {
  LinearProgram program = constraints_.to_host().program;
  program.objective = download(context_.backend, gain, constraints_.slots());
  // A totally unimodular matrix has one size of entry in each row. The vertex is checked, not assumed.
  bool may_be_unimodular = true;
  for (size_t row = 0; row != program.rows.size(); ++row) {
    const RowShape shape = shape_of(program.rows.coefficients(row));
    may_be_unimodular = may_be_unimodular && (shape.is_uniform() || shape.always_within(program.ranges[row]));
  }
  ProgramAnswer answer;
  solver_ = "lp";
  if (may_be_unimodular) answer = solve_if_integral(program, context_.seconds_left());
  if (answer.x.empty()) {
    solver_ = "milp";
    const auto nodes = static_cast<int>(kProgramWork / std::max<size_t>(constraints_.slots(), 20));
    answer = solve_milp(program, {0, kProgramGap, nodes, context_.seconds_left() / 2, context_.poll}, known_);
  }
  if (answer.x.empty()) return {-kHuge, answer.bound == -kHuge ? kHuge : answer.bound};
  context_.backend.upload(on, answer.x.data(), answer.x.size() * sizeof(double));
  return {answer.value, answer.bound, true};
}

Selection Selector::by_prices(Separable& choices, const double* gain, Tolerance tolerance, double* on) {
  solver_ = "decomposition";
  binding_.clear();
  std::ranges::copy_if(constraints_.priced_rules(), std::back_inserter(binding_),
                       [&](Index rule) { return can_bind(rule); });
  const PricedRow band{constraints_.power(), constraints_.power_shape(), constraints_.band};
  if (binding_.empty()) return one_price_.solve(choices, gain, band, tolerance, on);
  if (binding_.size() > 1 || !band.shape.always_within(band.range))
    return many_prices_.solve(choices, gain, binding_, tolerance, on);

  const Index rule = binding_[0];
  if (weighted_rule_ != rule) {
    std::vector<double> weight(constraints_.slots());
    constraints_.rows().each(rule, [&](Index slot, double a) { weight[slot] = a; });
    rule_weight_.assign(weight);
    weighted_rule_ = rule;
  }
  const PricedRow row{rule_weight_.data(), constraints_.rule_shape(rule), constraints_.rule_range(rule)};
  return one_price_.solve(choices, gain, row, tolerance, on);
}

}  // namespace switchfleet
