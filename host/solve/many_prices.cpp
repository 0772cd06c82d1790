#include "host/solve/many_prices.hpp"

#include <algorithm>
#include <map>

namespace switchfleet {
namespace {

constexpr int kPricePasses = 120;
constexpr size_t kListedGroups = 65536;
constexpr size_t kSearchedOptions = 2000;
/// Options times nodes, for one search.
constexpr size_t kSearchWork = 300'000;

}  // namespace

Selection ManyPrices::solve(Separable& choices, const double* gain, std::span<const Index> rules, Tolerance tolerance,
                            double* on) {
  choices_ = &choices;
  gain_ = gain;
  rules_ = rules;
  tolerance_ = tolerance;
  found_ = {};
  const size_t slots = constraints_.slots();
  if (host_power_.empty()) host_power_ = download(context_.backend, constraints_.power(), slots);
  base_.assign_zeros(slots);
  const double typical_gain = std::max(context_.sum(slots, op::Dot{gain, gain}).b / static_cast<double>(slots), 1e-12);
  rows_.clear();
  const auto add_row = [&](const Range& range, const RowShape& shape) {
    rows_.push_back({range, shape.typical(), typical_gain / shape.typical() / 8});
  };
  for (const Index rule : rules) add_row(constraints_.rule_range(rule), constraints_.rule_shape(rule));
  add_row(constraints_.power_shape().snap(constraints_.band), constraints_.power_shape());

  descend(on);
  if (tolerance.is_met(found_)) return found_;
  for (Row& row : rows_) row.price = row.best_price;
  const double dual = respond(on);

  // A choice that uses an option not listed is worth at most the dual value less that option's loss.
  double slack = std::max(4 * tolerance.allowed(dual), typical_gain / 64);
  for (int round = 0; round != 8; ++round, slack *= 4) {
    const OptionSet& listed = choices.list_options(1, slack, base_.data(), kListedGroups, false);
    if (listed.options.empty()) continue;
    const OptionProgram program = program_for(listed);
    const auto take = [&](const ProgramAnswer& answer) {
      std::vector<Index> picks;
      for (Index option = 0; option != answer.x.size(); ++option) {
        if (answer.x[option] != 0) picks.push_back(option);
      }
      if (!answer.x.empty()) offer(base_value_ + answer.value, picks, on);
    };
    const ProgramAnswer repaired = program.repair();
    take(repaired);
    if (tolerance.is_met(found_) || (found_.feasible && context_.out_of_time())) break;
    double complete_below = listed.complete_below;
    const auto nodes = static_cast<int>(kSearchWork / std::clamp<size_t>(listed.options.size(), 50, kSearchedOptions));
    const SearchLimits limits{tolerance.allowed(found_.bound) / 2, 0, nodes, context_.seconds_left(), context_.poll};
    const ProgramAnswer searched = program.search(kSearchedOptions, limits, repaired, complete_below);
    take(searched);
    found_.bound = std::min(found_.bound, std::max(base_value_ + searched.bound, dual - std::max(0.0, complete_below)));
    if (tolerance.is_met(found_) || (found_.feasible && (slack >= dual - found_.value || complete_below < slack)))
      break;
  }
  return found_;
}

double ManyPrices::respond(double* on) {
  const size_t slots = constraints_.slots();
  host_prices_.assign(constraints_.rule_count(), 0);
  for (size_t i = 0; i != rules_.size(); ++i) host_prices_[rules_[i]] = rows_[i].price;
  context_.backend.for_each(slots, op::PriceUnits{constraints_.columns_view(), prices_.assign(host_prices_),
                                                  rows_.back().price, constraints_.power(), charge_.resize(slots)});
  choices_->pose(gain_, charge_.data());
  const Sums sums = choices_->respond(1, true);
  choices_->write_latest(base_.data());
  base_value_ = sums.a;
  const std::span<const double> rule_sums = constraints_.rule_sums(base_.data());
  for (size_t i = 0; i != rules_.size(); ++i) rows_[i].sum = rule_sums[rules_[i]];
  rows_.back().sum = constraints_.power_of(base_.data());

  double dual = sums.a - sums.b + sums.c + rounding_allowance(sums.d);
  for (const Row& row : rows_) {
    if (row.price == 0) continue;
    const double target = row.price > 0 ? row.range.high : row.range.low;
    dual += row.price * target + std::abs(row.price) * row_tolerance(target);
  }
  if (std::ranges::all_of(rows_, [](const Row& row) { return row.range.holds(row.sum); })) offer(sums.a, {}, on);
  if (dual < found_.bound) {
    found_.bound = dual;
    for (Row& row : rows_) row.best_price = row.price;
  }
  return dual;
}

/// Resilient descent on the dual: each price has its own step, which grows while its row stays on one side.
void ManyPrices::descend(double* on) {
  for (int pass = 0; pass != kPricePasses; ++pass) {
    respond(on);
    if (tolerance_.is_met(found_) || context_.out_of_time(0.5)) return;
    for (Row& row : rows_) {
      const double slope = row.price == 0 ? excess(row.sum, row.range.low, row.range.high)
                                          : row.sum - (row.price > 0 ? row.range.high : row.range.low);
      if (std::abs(slope) <= row_tolerance(row.sum)) continue;
      row.step *= slope * row.last_slope > 0 ? 1.2 : slope * row.last_slope < 0 ? 0.7 : 1;
      row.last_slope = slope;
      const double next = row.price + std::copysign(row.step, slope);
      row.price = next * row.price < 0 ? 0 : next;
    }
  }
}

OptionProgram ManyPrices::program_for(const OptionSet& listed) const {
  std::vector<Index> row_of_rule(constraints_.rule_count(), kNoIndex);
  for (Index row = 0; row != rules_.size(); ++row) row_of_rule[rules_[row]] = row;
  SparseRows effects;
  std::map<Index, double> changes;
  for (size_t option = 0; option != listed.options.size(); ++option) {
    changes.clear();
    choices_->each_flip(option, [&](Index slot, double change) {
      changes[static_cast<Index>(rules_.size())] += change * host_power_[slot];
      constraints_.columns().each(slot, [&](Index rule, double a) { changes[row_of_rule[rule]] += change * a; });
    });
    for (const auto& [row, change] : changes) {
      if (row != kNoIndex && change != 0) effects.add(row, change);
    }
    effects.end_row();
  }
  std::vector<Range> room;
  std::vector<double> scale;
  for (const Row& row : rows_) {
    room.push_back({row.range.low - row.sum, row.range.high - row.sum});
    scale.push_back(row.scale);
  }
  return {listed, std::move(effects), std::move(room), std::move(scale)};
}

void ManyPrices::offer(double value, std::span<const Index> picks, double* on) {
  if (value <= found_.value) return;
  found_.value = value;
  found_.feasible = true;
  context_.backend.copy(on, base_.data(), base_.size() * sizeof(double));
  choices_->apply(picks, on);
}

}  // namespace switchfleet
