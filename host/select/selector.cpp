#include "host/select/selector.hpp"

#include <algorithm>

#include "host/select/feasible_start.hpp"

namespace switchfleet {
namespace {

/// Enough to tell whether the power band is within reach.
constexpr Tolerance kReachTolerance{1e-5};

bool can_bind(const FeasibleSet& set, Index rule) {
  return !set.constraints().rule_shape(rule).always_within(set.rule_range(rule));
}

bool has_one_row(const FeasibleSet& set, std::span<const Index> binding_rules) {
  return binding_rules.size() + (set.constraints().power_shape().always_within(set.power_band()) ? 0 : 1) <= 1;
}

Selection made_by(std::string_view solver, Selection found) {
  found.solver = solver;
  return found;
}

}  // namespace

Selector::Selector(Context& context, const Constraints& constraints, const Blocks& blocks, const Strategy& strategy)
    : context_(context),
      constraints_(constraints),
      blocks_(blocks),
      strategy_(strategy),
      units_(unit_choices(context, constraints.slots())),
      flat_blocks_(block_choices(context, blocks, false)),
      curved_blocks_(block_choices(context, blocks, true)),
      single_row_(context, constraints.slots()),
      multi_row_(context, constraints, strategy.takes_newton_steps),
      programs_(context.backend, blocks) {}

FeasibleSet& Selector::copy_into(std::optional<FeasibleSet>& copy, const FeasibleSet& set) {
  if (!copy) copy.emplace(context_, constraints_, blocks_.start_count());
  copy->assign(set);
  return *copy;
}

void Selector::prepare(FeasibleSet& set, Budget& budget) {
  SWITCHFLEET_ASSERT(set.start().empty());
  if (strategy_.starts_feasible) return restore_feasibility(set, budget);
  if (!blocks_.has_rows()) return;
  const double broken_blocks = context_.sum(blocks_.count(), op::FindIncumbents{blocks_.problem(set, budget, false)});
  if (broken_blocks > 0) restore_feasibility(set, budget);
}

void Selector::restore_feasibility(FeasibleSet& set, Budget& budget) {
  const Stopwatch clock;
  int iterations = 0;
  const auto solve = [&](std::span<const Range> ranges, const std::vector<double>& gain,
                         const std::vector<double>& start, Budget& part) -> DualChoice {
    FeasibleSet& trial = copy_into(own_copy_, set);
    trial.set_ranges(ranges);
    store_block_starts(trial, start);
    Buffer<double> own_gain(context_.backend);
    const Selection found = by_decomposition(linear_choices(), trial, own_gain.assign(constraints_.own_part(gain)),
                                             kReachTolerance, part, choice_.data());
    iterations += found.iterations;
    return {constraints_.to_host(choice_.data()), found.is_impossible ? -kHuge : found.bound};
  };
  set.relax(find_feasible_start(set, solve, budget));
  store_block_starts(set, set.start());
  const Unavoidable& proved = set.unavoidable();
  context_.log.record({.name = "feasible start",
                       .solver = kLocalSearch,
                       .iterations = iterations,
                       .remark = proved.rules || proved.limits || proved.power_band ? "the demands conflict" : ""},
                      clock);
}

/// It leaves the choice in choice_.
void Selector::store_block_starts(FeasibleSet& set, std::span<const double> on) {
  choice_.assign(constraints_.own_part(on));
  if (blocks_.has_rows())
    context_.backend.for_each(blocks_.count(),
                              op::StoreIncumbents{blocks_.problem(set, Budget{}, false), choice_.data()});
}

double Selector::bound_from_locks(const double* gain) const {
  const UnitProblem problem{.lock = constraints_.lock(), .gain = gain, .weight = gain};
  const Response response =
      context_.sum(constraints_.slots(), op::UnitResponse{.problem = problem, .multiplier = 0, .with_payoff = true});
  return response.value + rounding_allowance(response.magnitude);
}

Selection Selector::linear_or_relax(FeasibleSet& set, const double* gain, Budget& budget, double* on) {
  const bool had_start = !set.start().empty();
  Selection found = had_start && budget.is_spent() ? Selection{} : linear(set, gain, budget, on);
  if (found.feasible && repair_whole_limits(set, budget, on)) return found;
  if (!had_start) {
    // With the power band as the only coupling row, `on` is the nearest choice that the solver could find. Among blocks
    // with rows of their own, that may not be the nearest there is.
    const bool is_nearest = found.is_impossible && (found.out_of_reach || !blocks_.has_rows());
    if (constraints_.rule_count() == 0 && (is_nearest || !strategy_.restores_power_band)) {
      set.relax_power_band(constraints_.power_of(on), found.is_impossible);
    } else {
      restore_feasibility(set, budget);
      constraints_.from_host(set.start(), on);
    }
    found = linear(set, gain, budget, choice_.assign_zeros(constraints_.slots()));
    if (found.feasible && choice_.size() != 0)
      context_.backend.copy(on, choice_.data(), choice_.size() * sizeof(double));
    if (std::exchange(found.feasible, true) || set.start().empty()) return found;
  }
  constraints_.from_host(set.start(), on);
  improve_locally(context_.backend, set, {constraints_.to_host(gain)}, false, budget, on);
  return {.value = context_.sum(constraints_.slots(), op::Dot{gain, on}).product,
          .bound = std::min(found.bound, bound_from_locks(gain)),
          .feasible = true,
          .solver = kLocalSearch,
          .iterations = found.iterations};
}

Selection Selector::linear(const FeasibleSet& set, const double* gain, Budget& budget, double* on) {
  const bool has_rules = constraints_.rule_count() != 0;
  const auto decompose = [&](Budget& part) {
    return by_decomposition(linear_choices(), set, gain, kLinearTolerance, part, on);
  };
  if (has_rules && context_.ranks.count() > 1) return decompose(budget);
  binding_.clear();
  for (Index rule = 0; rule != constraints_.rule_count() && binding_.size() < 2; ++rule) {
    if (can_bind(set, rule)) binding_.push_back(rule);
  }
  if (has_one_row(set, binding_) && (has_rules ? constraints_.limit_count() == 0 : !blocks_.has_rows())) {
    const CouplingRow row = only_row(set, binding_);
    return made_by(row.shape.is_uniform() ? "sort" : "knapsack",
                   single_row_.solve(*units_, set, gain, row, kLinearTolerance, budget, on));
  }
  if (!has_rules || !strategy_.solves_whole_programs) return decompose(budget);
  return programs_.linear(set, gain, decompose, budget, on);
}

Selection Selector::quadratic(const FeasibleSet& set, const double* gain, Tolerance tolerance, Budget& budget,
                              double* on) {
  Selection found = by_decomposition(*curved_blocks_, set, gain, tolerance, budget, on);
  // Multipliers cannot see that counting rules overlap, as in an odd cycle of exclusive pairs. Cbc's cuts can.
  const auto counts = [&](Index rule) { return can_bind(set, rule) && constraints_.rule_shape(rule).is_uniform(); };
  if (!tolerance.is_met(found) && strategy_.solves_whole_programs &&
      std::ranges::count_if(constraints_.coupling_rules(), counts) > 1 && !budget.is_spent())
    found = programs_.quadratic(set, gain, tolerance, found, budget, on);
  found.feasible = found.feasible && repair_whole_limits(set, budget, on);
  return found;
}

Selection Selector::by_decomposition(Separable& choices, const FeasibleSet& set, const double* gain,
                                     Tolerance tolerance, Budget& budget, double* on) {
  binding_.clear();
  std::ranges::copy_if(constraints_.coupling_rules(), std::back_inserter(binding_),
                       [&](Index rule) { return can_bind(set, rule); });
  return made_by("decomposition",
                 has_one_row(set, binding_)
                     ? single_row_.solve(choices, set, gain, only_row(set, binding_), tolerance, budget, on)
                     : multi_row_.solve(choices, set, gain, binding_, tolerance, budget, on));
}

CouplingRow Selector::only_row(const FeasibleSet& set, std::span<const Index> rules) {
  if (rules.empty()) return {constraints_.power(), constraints_.power_shape(), set.power_band()};
  const Index rule = rules[0];
  if (weighted_rule_ != rule) {
    std::vector<double> weight(constraints_.slots());
    constraints_.rows().each(rule, [&](Index slot, double a) { weight[slot] = a; });
    rule_weight_.assign(weight);
    weighted_rule_ = rule;
  }
  return {rule_weight_.data(), constraints_.rule_shape(rule), set.rule_range(rule)};
}

}  // namespace switchfleet
