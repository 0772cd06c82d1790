#include "host/select/multi_row_dual.hpp"

#include <algorithm>
#include <utility>

#include "host/select/dual_newton.hpp"

namespace switchfleet {
namespace {

/// The most iterations of each phase. Later ones seldom lower the dual bound by a share of the gap that matters.
constexpr int kNewtonPasses = 25;
constexpr int kDescentPasses = 80;
constexpr int kColumnRounds = 6;
constexpr int kRowRounds = 4;
constexpr int kCoreRounds = 12;
/// The multipliers may take this share of the budget, so that some is left for finding a choice.
constexpr double kDualShare = 0.5;
/// The groups whose options are listed: for a search, and for Clp, whose time grows faster.
constexpr size_t kListedGroups = 65536;
constexpr size_t kRelaxedGroups = 4096;
/// Against a typical gain, the most that a listed option may lose at first. A deeper search lists fewer.
constexpr double kColumnSlack = 1.0 / 16;
constexpr double kRowSlack = 1.0 / 32;
constexpr double kCoreSlack = 1.0 / 64;
/// A descent step grows while its row's slope keeps its sign, and shrinks when that turns (Rprop).
constexpr double kStepGrowth = 1.2;
constexpr double kStepShrinkage = 0.7;

}  // namespace

Selection MultiRowDual::solve(Separable& choices, const FeasibleSet& set, const double* gain,
                              std::span<const Index> rules, Tolerance tolerance, Budget& budget, double* on) {
  set_ = &set;
  budget_ = &budget;
  choices_ = &choices;
  gain_ = gain;
  rules_ = rules;
  tolerance_ = tolerance;
  found_ = {};
  least_dual_ = kHuge;
  const size_t slots = constraints_.slots();
  host_power_ = download(context_.backend, constraints_.power(), slots);
  base_.assign_zeros(slots);
  const double typical_gain = std::max(
      context_.sum(slots, op::Dot{gain, gain}).x_norm / static_cast<double>(constraints_.slot_share().all), 1e-12);
  groups_ = context_.ranks.share_of(choices.groups());
  rows_.clear();
  const auto add_row = [&](const Range& range, const RowShape& shape) {
    rows_.push_back(
        {range, shape.furthest_sums(range), shape.typical(), typical_gain / shape.typical() / 8, shape.quantum});
  };
  for (const Index rule : rules) add_row(set.rule_range(rule), constraints_.rule_shape(rule));
  add_row(constraints_.power_shape().snap(set.power_band()), constraints_.power_shape());

  row_of_rule_.assign(constraints_.rule_count(), kNoIndex);
  for (Index row = 0; row != rules.size(); ++row) row_of_rule_[rules[row]] = row;
  const auto is_open = [&] { return !tolerance.is_met(found_) && !budget_->is_spent(); };
  if (takes_newton_steps_) {
    take_newton_steps(typical_gain, on);
    if (is_open()) close_rows(kRowSlack * typical_gain, on);
    if (!is_open()) return found_;
  }
  descend(on);
  if (is_open()) generate_columns(kColumnSlack * typical_gain, on);
  if (is_open()) close_rows(kRowSlack * typical_gain, on);
  if (is_open()) close_core(kCoreSlack * typical_gain, on);
  return found_;
}

void MultiRowDual::take_newton_steps(double typical_gain, double* on) {
  SparseRows columns;
  for (Index slot = 0; slot != constraints_.slots(); ++slot) {
    constraints_.columns().each(slot, [&](Index rule, double a) {
      if (row_of_rule_[rule] != kNoIndex) columns.add(row_of_rule_[rule], a);
    });
    if (host_power_[slot] != 0) columns.add(static_cast<Index>(rules_.size()), host_power_[slot]);
    columns.end_row();
  }
  const DualNewton steps(columns, rows_.size(), context_.ranks);
  const auto each_row = [&](auto member) {
    std::vector<std::remove_cvref_t<decltype(rows_[0].*member)>> values;
    for (const Row& row : rows_) values.push_back(row.*member);
    return values;
  };
  const std::vector<Range> ends = each_row(&Row::ends);
  double density = 0.25 / typical_gain;
  double dual = solve_subproblems(on);
  std::vector<double> sums = each_row(&Row::sum);
  for (int pass = 0, stalls = 0;
       pass != kNewtonPasses && stalls != 3 && !tolerance_.is_met(found_) && !budget_->is_spent(kDualShare); ++pass) {
    std::vector<double> move = each_row(&Row::best_multiplier);
    const std::vector<double> next = steps.next(move, sums, ends, density);
    for (size_t i = 0; i != rows_.size(); ++i) move[i] = (rows_[i].multiplier = next[i]) - move[i];
    const double curvature = steps.curvature(move);
    if (!(curvature > 0)) break;
    const double found = solve_subproblems(on);
    // The secant gives the density that the move met.
    double fall = 0;
    for (size_t i = 0; i != rows_.size(); ++i) fall += move[i] * (sums[i] - rows_[i].sum);
    density = std::clamp(fall / curvature, density * (found < dual ? 0.25 : 1.5), density * 4);
    stalls = std::abs(found - dual) < tolerance_.allowed(dual) / 16 ? stalls + 1 : 0;
    if (found >= dual) continue;
    dual = found;
    sums = each_row(&Row::sum);
  }
  for (Row& row : rows_) {
    row.multiplier = row.best_multiplier;
    row.step /= 8;
  }
}

double MultiRowDual::at_no_cost() const {
  double value = base_value_;
  for (const Row& row : rows_) value += row.multiplier * (row.target() - row.sum);
  return value;
}

void MultiRowDual::close_rows(double slack, double* on) {
  const double dual = solve_at_best_multipliers(on);
  const std::vector<Index> group_of = choices_->group_of_slot();
  std::vector<std::vector<Index>> groups(rows_.size());
  std::vector<CoreRow> rows;
  for (size_t i = 0; i != rows_.size(); ++i) {
    if (i != rules_.size())
      constraints_.rows().each(rules_[i], [&](Index slot, double /*a*/) { groups[i].push_back(group_of[slot]); });
    std::ranges::sort(groups[i]);
    groups[i].erase(std::unique(groups[i].begin(), groups[i].end()), groups[i].end());
    for (Index& group : groups[i]) group += static_cast<Index>(groups_.first);
    context_.ranks.join(groups[i]);
    rows.push_back(
        {{rows_[i].range, rows_[i].sum, rows_[i].multiplier, rows_[i].target()}, rows_[i].quantum, groups[i]});
  }
  for (int round = 0; round != kRowRounds && !tolerance_.is_met(found_) && !budget_->is_spent(); ++round, slack *= 3) {
    const double before = found_.bound - found_.value;
    OptionSearch search = list_options(slack, kListedGroups);
    const CoreAnswer apart = answer_on_first_rank(*budget_, [&](Budget& own) {
      return row_cores_.solve(listed_, search.effects(), rows, groups_.all, tolerance_.allowed(found_.bound) / 4, own);
    });
    found_.bound = std::min(found_.bound, dual - apart.floor);
    const CoreAnswer mended = search.repair(apart.picks);
    if (mended.score.distance == 0) keep_if_better(at_no_cost() - mended.score.cost, mended.picks, on);
    if (round != 0 && found_.feasible && found_.bound - found_.value > 0.9 * before) return;
  }
}

/// Column generation: the relaxation over the cheap options gives better multipliers, which list better options.
void MultiRowDual::generate_columns(double slack, double* on) {
  double dual = solve_at_best_multipliers(on);
  for (int round = 0; round != kColumnRounds && !budget_->is_spent(kDualShare); ++round) {
    const OptionSearch search = list_options(slack, kRelaxedGroups);
    const std::vector<double> multipliers = budget_->on_first_rank([&](Budget& own) {
      return listed_.options.empty() ? std::vector<double>{} : search.relaxed_multipliers(own.seconds_left() / 2);
    });
    budget_->spend(3e-6 * static_cast<double>(listed_.options.size()) +
                   5e-8 * static_cast<double>(listed_.options.size() * rows_.size()));
    for (size_t i = 0; !multipliers.empty() && i != rows_.size(); ++i) {
      rows_[i].multiplier = multipliers[i];
      if (std::isinf(rows_[i].target())) rows_[i].multiplier = 0;
    }
    const double found = multipliers.empty() ? kHuge : solve_subproblems(on);
    if (std::abs(found - dual) <= tolerance_.allowed(dual) / 8) return;
    if (found > dual) {
      slack *= 3;
      solve_at_best_multipliers(on);
    }
    dual = std::min(dual, found);
  }
}

/// As with one multiplier, any choice is worth at most the dual value less its cost.
void MultiRowDual::close_core(double slack, double* on) {
  const double dual = solve_at_best_multipliers(on);
  const double at_no_cost = this->at_no_cost();
  slack = std::max(slack, 2 * tolerance_.allowed(dual));
  for (int round = 0; round != kCoreRounds; ++round) {
    OptionSearch search = list_options(slack, kListedGroups);
    const double allowed = tolerance_.allowed(found_.bound);
    const CoreAnswer answer = answer_on_first_rank(
        *budget_, [&](Budget& own) { return search.solve(at_no_cost - found_.value, allowed / 2, own); });
    if (answer.score.distance == 0) keep_if_better(at_no_cost - answer.score.cost, answer.picks, on);
    found_.bound = std::min(found_.bound, dual - std::min(answer.floor, listed_.complete_below));
    if (tolerance_.is_met(found_) || budget_->is_spent()) return;
    if (tolerance_.allowed(found_.bound) < allowed / 2) continue;
    const bool ran_out = answer.floor < slack || listed_.complete_below < slack;
    if (found_.feasible && ran_out) return;
    slack = std::min(4 * slack, at_no_cost - found_.value);
  }
}

double MultiRowDual::solve_subproblems(double* on) {
  const size_t slots = constraints_.slots();
  host_multipliers_.assign(constraints_.rule_count(), 0);
  for (size_t i = 0; i != rules_.size(); ++i) host_multipliers_[rules_[i]] = rows_[i].multiplier;
  context_.backend.for_each(slots, op::ChargeUnits{.columns = constraints_.columns_view(),
                                                   .rule_multiplier = multipliers_.assign(host_multipliers_),
                                                   .band_multiplier = rows_.back().multiplier,
                                                   .power = constraints_.power(),
                                                   .charge = charge_.resize(slots)});
  choices_->pose(*set_, gain_, charge_.data(), *budget_);
  ++found_.iterations;
  const Response response = choices_->solve_subproblems(1, true);
  choices_->write_latest(base_.data());
  base_value_ = response.value;
  const std::span<const double> rule_sums = constraints_.rule_sums(base_.data());
  for (size_t i = 0; i != rules_.size(); ++i) rows_[i].sum = rule_sums[rules_[i]];
  rows_.back().sum = constraints_.power_of(base_.data());

  double dual = response.value - response.weight + response.unexplored + rounding_allowance(response.magnitude);
  for (const Row& row : rows_) dual += row.multiplier * row.target();
  if (std::ranges::all_of(rows_, [](const Row& row) { return row.range.holds(row.sum); }))
    keep_if_better(response.value, {}, on);
  found_.bound = std::min(found_.bound, dual);
  budget_->spend(1e-8 * static_cast<double>(slots));
  if (dual < least_dual_) {
    least_dual_ = dual;
    for (Row& row : rows_) row.best_multiplier = row.multiplier;
  }
  return dual;
}

double MultiRowDual::solve_at_best_multipliers(double* on) {
  for (Row& row : rows_) row.multiplier = row.best_multiplier;
  return solve_subproblems(on);
}

/// Resilient descent on the dual: each multiplier has its own step, which grows while its row stays on one side.
void MultiRowDual::descend(double* on) {
  for (int pass = 0; pass != kDescentPasses; ++pass) {
    solve_subproblems(on);
    if (tolerance_.is_met(found_) || budget_->is_spent(kDualShare)) return;
    for (Row& row : rows_) {
      const double slope =
          row.multiplier == 0 ? excess(row.sum, row.range.low, row.range.high) : row.sum - row.target();
      if (std::abs(slope) <= 2 * row_tolerance(row.sum)) continue;
      row.step *= slope * row.last_slope > 0 ? kStepGrowth : slope * row.last_slope < 0 ? kStepShrinkage : 1;
      row.last_slope = slope;
      const double next = row.multiplier + std::copysign(row.step, slope);
      row.multiplier = next * row.multiplier < 0 ? 0 : next;
    }
  }
}

SparseRows MultiRowDual::effects_of(size_t options) const {
  SparseRows effects;
  std::vector<double> changes(rows_.size());
  std::vector<Index> touched;
  const auto add = [&](Index row, double change) {
    if (row == kNoIndex) return;
    touched.push_back(row);
    changes[row] += change;
  };
  for (size_t option = 0; option != options; ++option) {
    choices_->each_flip(option, [&](Index slot, double change) {
      constraints_.columns().each(slot, [&](Index rule, double a) { add(row_of_rule_[rule], change * a); });
      add(static_cast<Index>(rules_.size()), change * host_power_[slot]);
    });
    for (const Index row : touched) {
      if (changes[row] != 0) effects.add(row, std::exchange(changes[row], 0));
    }
    touched.clear();
    effects.end_row();
  }
  return effects;
}

OptionSearch MultiRowDual::list_options(double slack, size_t most_groups) {
  Ranks& ranks = context_.ranks;
  listed_ = choices_->list_options(1, slack, base_.data(), most_groups, false);
  own_options_ = listed_.options.size();
  const Ranks::Share options = ranks.share_of(own_options_);
  first_option_ = options.first;
  SparseRows effects = effects_of(own_options_);
  effects.join(
      ranks, options.all, [&](size_t option) { return first_option_ + option; }, 0);
  for (Index& group : listed_.group) group += static_cast<Index>(groups_.first);
  for (auto& [group, loss] : listed_.cut_short) group += static_cast<Index>(groups_.first);
  ranks.join(listed_.options);
  ranks.join(listed_.group);
  ranks.join(listed_.cut_short);
  listed_.unlisted_above = -ranks.highest(-listed_.unlisted_above);
  budget_->spend(5e-7 * static_cast<double>(options.all));
  std::vector<CoreGoal> goals;
  std::vector<double> scale;
  for (const Row& row : rows_) {
    goals.push_back({row.range, row.sum, row.multiplier, row.target()});
    scale.push_back(row.scale);
  }
  return {listed_, std::move(effects), std::move(goals), std::move(scale)};
}

void MultiRowDual::keep_if_better(double value, std::span<const Index> picks, double* on) {
  if (value <= found_.value) return;
  found_.value = value;
  found_.feasible = true;
  if (base_.size() != 0) context_.backend.copy(on, base_.data(), base_.size() * sizeof(double));
  std::vector<Index> own;
  for (const Index pick : picks) {
    if (pick >= first_option_ && pick - first_option_ < own_options_)
      own.push_back(static_cast<Index>(pick - first_option_));
  }
  choices_->apply(own, on);
}

}  // namespace switchfleet
