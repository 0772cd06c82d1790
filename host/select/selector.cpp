#include "host/select/selector.hpp"

#include <algorithm>

#include "host/select/conflicts.hpp"

namespace switchfleet {
namespace {

/// Larger fleets are split by prices instead of going to Clp or Cbc whole.
constexpr size_t kProgramSlots = 5000;
/// Above this, conflicts are first settled without Cbc.
constexpr size_t kSettledSlots = 1000;
constexpr double kRoughGap = 1e-5;

}  // namespace

Selector::Selector(Context& context, Constraints& constraints, Blocks& blocks)
    : context_(context),
      constraints_(constraints),
      blocks_(blocks),
      units_(unit_choices(context, constraints)),
      flat_blocks_(block_choices(context, blocks, false)),
      curved_blocks_(block_choices(context, blocks, true)),
      one_price_(context, constraints.slots()),
      many_prices_(context, constraints),
      programs_(context, constraints, blocks) {}

void Selector::begin_step() {
  known_.clear();
  if (!blocks_.has_rows()) return;
  const op::FindIncumbents find{blocks_.problem(nullptr, nullptr, false)};
  if (context_.sum(blocks_.count(), find).a > 0) settle(retry_.resize(constraints_.slots()), false);
}

void Selector::settle(double* on, bool blocks_keep_rules) {
  const auto solve = [&](const std::vector<double>& gain) {
    const bool found =
        by_prices(linear_choices(), Buffer<double>(context_.backend, gain).data(), {kRoughGap}, on).feasible;
    if (found) keep_as_incumbent(on);
    return download(context_.backend, on, found ? gain.size() : 0);
  };
  known_.clear();
  if (blocks_keep_rules && constraints_.slots() > kSettledSlots) known_ = settle_roughly(constraints_, solve);
  if (known_.empty()) known_ = settle_conflicts(context_, constraints_);
  context_.backend.upload(on, known_.data(), known_.size() * sizeof(double));
  keep_as_incumbent(on);
}

void Selector::keep_as_incumbent(const double* on) {
  if (blocks_.has_rows())
    context_.backend.for_each(blocks_.count(), op::StoreIncumbents{blocks_.problem(nullptr, nullptr, false), on});
}

bool Selector::can_bind(Index rule) const {
  return !constraints_.rule_shape(rule).always_within(constraints_.rule_range(rule));
}

Selection Selector::linear(const double* gain, double* on) {
  Selection found = linear_once(gain, on);
  if (found.feasible) return found;

  // With the band as the only priced row, the search has left the nearest choice that it could find. Among blocks
  // that may not be the nearest there is, so a small fleet asks Cbc.
  const bool small = constraints_.slots() <= kSettledSlots && context_.ranks.count() == 1;
  const bool nearest = binding_.empty() && (found.out_of_reach || !blocks_.has_rows() || !small);
  if (nearest && (constraints_.rule_count() == 0 || constraints_.slots() > kProgramSlots)) {
    constraints_.band = constraints_.band.widened(constraints_.band.distance(constraints_.power_of(on)));
  } else {
    settle(on, true);
  }
  found = linear_once(gain, retry_.assign_zeros(constraints_.slots()));
  if (found.feasible && retry_.size() != 0) context_.backend.copy(on, retry_.data(), retry_.size() * sizeof(double));
  found.feasible = true;
  return found;
}

Selection Selector::linear_once(const double* gain, double* on) {
  const bool has_rules = constraints_.rule_count() != 0;
  binding_.clear();
  for (Index rule = 0; rule != constraints_.rule_count() && binding_.size() < 2; ++rule) {
    if (can_bind(rule)) binding_.push_back(rule);
  }
  if (has_one_row() && (has_rules ? constraints_.limit_count() == 0 : !blocks_.has_rows())) {
    const PricedRow row = only_row();
    solver_ = row.shape.is_uniform() ? "sort" : "knapsack";
    return one_price_.solve(*units_, gain, row, kLinearTolerance, on);
  }
  const auto priced = [&] { return by_prices(linear_choices(), gain, kLinearTolerance, on); };
  if (!has_rules || constraints_.slots() > kProgramSlots) return priced();
  const Selection found = programs_.linear(gain, priced, known_, on);
  solver_ = programs_.solver();
  return found;
}

Selection Selector::quadratic(const double* gain, Tolerance tolerance, double* on) {
  Selection found = by_prices(*curved_blocks_, gain, tolerance, on);
  // Prices cannot see that counting rules overlap, as in an odd cycle of exclusive pairs. Cbc's cuts can.
  const auto is_counting = [&](Index rule) { return constraints_.rule_shape(rule).is_uniform(); };
  if (!tolerance.is_met(found) && std::ranges::count_if(binding_, is_counting) > 1 &&
      constraints_.slots() <= kProgramSlots && !context_.out_of_time()) {
    if (programs_.improve_quadratic(gain, tolerance, on, found)) solver_ = programs_.solver();
  }
  return found;
}

Selection Selector::by_prices(Separable& choices, const double* gain, Tolerance tolerance, double* on) {
  solver_ = "decomposition";
  binding_.clear();
  std::ranges::copy_if(constraints_.priced_rules(), std::back_inserter(binding_),
                       [&](Index rule) { return can_bind(rule); });
  return has_one_row() ? one_price_.solve(choices, gain, only_row(), tolerance, on)
                       : many_prices_.solve(choices, gain, binding_, tolerance, on);
}

bool Selector::has_one_row() const {
  return binding_.size() + (constraints_.power_shape().always_within(constraints_.band) ? 0 : 1) <= 1;
}

PricedRow Selector::only_row() {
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
