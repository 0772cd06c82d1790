#include "host/select/single_row_dual.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// Above this many typical moves, another pass at a better multiplier is cheaper than sorting them.
constexpr double kMovesWorthSorting = 4096;
/// The groups whose options the core lists at first, and at most. It grows only if the cheapest groups cannot do.
constexpr size_t kCoreGroups = 4096;
constexpr size_t kMostCoreGroups = 1 << 20;
/// Ten bisections put a sample's multiplier as near to the fleet's as its noise allows.
constexpr int kSampleBisections = 10;
/// A guess is then bracketed by this share above it, or by these multiples below it.
constexpr double kStepAboveGuess = 1.0 / 32;
constexpr std::array kSharesBelowGuess{0.97, 0.85, 0.4};
/// Guards against a loop that rounding keeps from ending. Each is many times what a solve takes.
constexpr int kMostRaises = 40;
constexpr int kMostSecants = 20;
constexpr int kMostFills = 30;
/// Large enough to list every option, and small enough to subtract.
constexpr double kAnyLoss = 1e200;

}  // namespace

Selection SingleRowDual::solve(Separable& choices, const FeasibleSet& set, const double* gain, const CouplingRow& row,
                               Tolerance tolerance, Budget& budget, double* on) {
  set_ = &set;
  budget_ = &budget;
  choices_ = &choices;
  row_ = row;
  tolerance_ = tolerance;
  found_ = {};
  if (const Range grid = row.shape.snap(row.range); grid.low > grid.high) return {.is_impossible = true};
  if (!bracket(gain, on)) return found_;
  narrow_bracket();
  const Point base = fill_by_ratio(on);
  if (!tolerance_.is_met(found_)) close_core(base, on);
  found_.is_impossible = !found_.feasible && found_.bound < -kAnyLoss / 2;
  return found_;
}

/// Points the multiplier at the end of the range that this weight is beyond.
void SingleRowDual::choose_side(double weight) {
  const Range ends = row_.shape.furthest_sums(row_.range);
  direction_ = weight > row_.range.high ? 1 : -1;
  target_ = direction_ > 0 ? ends.high : ends.low;
}

double SingleRowDual::multiplier_scale() {
  const auto sizes = context_.board.get(sizes_);
  return sizes.x_norm > 0 && sizes.y_norm > 0 ? sizes.x_norm / sizes.y_norm : 1;
}

SingleRowDual::Point SingleRowDual::record_dual_bound(double multiplier, const Response& response) {
  double dual = response.value + response.unexplored + rounding_allowance(response.magnitude);
  if (multiplier > 0) dual += multiplier * direction_ * (target_ - response.weight);
  found_.bound = std::min(found_.bound, dual);
  ++found_.iterations;
  return {multiplier, response.value, response.weight, dual};
}

void SingleRowDual::keep(const Point& point) {
  const bool is_over = past(point.weight) > 0;
  (is_over ? over_ : under_) = point;
  choices_->keep(is_over ? Separable::kOver : Separable::kUnder);
}

/// The multiplier that a sample of the groups would need, if it needs one.
std::optional<double> SingleRowDual::guess_multiplier() {
  const std::optional<double> at_zero = choices_->sample_weight(0);
  if (!at_zero || row_.range.holds(*at_zero)) return {};
  choose_side(*at_zero);
  const double scale = multiplier_scale();
  double low = 0;
  double high = kHuge;
  for (int pass = 0; pass != kSampleBisections; ++pass) {
    const double multiplier = high == kHuge ? std::max(scale, 2 * low) : (low + high) / 2;
    (past(choices_->sample_weight(direction_ * multiplier).value_or(0)) > 0 ? low : high) = multiplier;
  }
  return low > 0 && high != kHuge ? std::optional((low + high) / 2) : std::nullopt;
}

bool SingleRowDual::bracket(const double* gain, double* on) {
  choices_->pose(*set_, gain, row_.weight, *budget_);
  under_ = over_ = {};
  sizes_ = context_.board.post(slots_, op::Dot{gain, row_.weight});
  if (const std::optional<double> guess = guess_multiplier()) {
    keep(solve_subproblems(*guess));
    if (over_.known()) return raise_multiplier(*guess, *guess * kStepAboveGuess, on);
    for (const double share : kSharesBelowGuess) {
      keep(solve_subproblems(*guess * share));
      if (over_.known()) return true;
    }
    choices_->pose(*set_, gain, row_.weight, *budget_);
    under_ = {};
  }
  const Point at_zero = solve_subproblems(0);
  if (row_.range.holds(at_zero.weight)) {
    choices_->write_latest(on);
    found_.value = at_zero.value;
    found_.feasible = true;
    return false;
  }
  choose_side(at_zero.weight);
  keep(at_zero);
  return raise_multiplier(0, multiplier_scale(), on);
}

bool SingleRowDual::raise_multiplier(double from, double step, double* on) {
  constexpr int kRaisesBeforeCheckingReach = 3;
  for (int tries = 0; tries != kMostRaises; ++tries, step *= 4) {
    if (tries == kRaisesBeforeCheckingReach && past(choices_->solve_subproblems(direction_, false).weight) > 0) break;
    keep(solve_subproblems(from + step));
    if (under_.known()) return true;
  }
  const Response furthest = choices_->solve_subproblems(direction_, false);
  const double extreme = furthest.weight;
  choices_->write_latest(on);
  found_.feasible = row_.range.holds(extreme);
  found_.out_of_reach = past(extreme) > 0;
  found_.is_impossible = past(extreme) > furthest.unexplored;
  return false;
}

/// The Illinois method, until few enough moves lie between the sides to sort them.
void SingleRowDual::narrow_bracket() {
  std::array<double, 2> damping{1, 1};
  const auto width = [&] { return std::abs(over_.weight - under_.weight); };
  for (int pass = 0, stalls = 0; pass != kMostSecants && !budget_->is_spent() && stalls != 3 &&
                                 width() > kMovesWorthSorting * row_.shape.typical();
       ++pass) {
    const double before = width();
    const double above = damping[0] * past(over_.weight);
    const double share = above / (above - damping[1] * past(under_.weight));
    const Point point =
        solve_subproblems(over_.multiplier + std::clamp(share, 0.02, 0.98) * (under_.multiplier - over_.multiplier));
    keep(point);
    const size_t moved = past(point.weight) > 0 ? 0 : 1;
    damping[moved] = 1;
    damping[1 - moved] /= 2;
    stalls = width() == before ? stalls + 1 : 0;
  }
}

/// Sorts the moves between the sides and takes the best that fit: Algorithm 1 for equal weights, and Dantzig's
/// bound otherwise. A block may have more choices between the sides, so this repeats at the break ratio until the
/// mixed choice is a best response to it.
SingleRowDual::Point SingleRowDual::fill_by_ratio(double* on) {
  for (int pass = 0;; ++pass) {
    const TakenMoves taken =
        choices_->take_best_moves(direction_, -past(under_.weight), {over_.multiplier, under_.multiplier});
    const Point point = record_dual_bound(taken.multiplier, taken.response);
    const Point mixed{point.multiplier, under_.value + taken.value, under_.weight + direction_ * taken.size,
                      point.dual};
    found_.feasible = row_.range.holds(mixed.weight);
    found_.value = mixed.value;
    const double regret = point.value - mixed.value - direction_ * point.multiplier * (point.weight - mixed.weight);
    const bool is_best_response =
        regret <= std::max(tolerance_.allowed(found_.bound) / 64, 1e-12 * std::abs(point.value));
    if (tolerance_.is_met(found_) || is_best_response || pass == kMostFills || budget_->is_spent()) {
      choices_->write_taken(on);
      return mixed;
    }
    keep(point);
  }
}

/// Returns where this rank's options begin among all ranks'.
size_t SingleRowDual::gather_core(const OptionSet& listed) {
  Ranks& ranks = context_.ranks;
  core_options_.clear();
  Index group = ranks.index();
  for (size_t i = 0; i != listed.options.size(); ++i) {
    if (i != 0 && listed.group[i] != listed.group[i - 1]) group += ranks.count();
    // A negative loss is already counted in the dual value.
    core_options_.push_back({group, std::max(0.0, listed.options[i].loss), listed.options[i].weight_change});
  }
  ranks.join(core_options_);
  const auto is_own = [&](const CoreOption& option) {
    return static_cast<int>(option.group % ranks.count()) == ranks.index();
  };
  return std::ranges::find_if(core_options_, is_own) - core_options_.begin();
}

/// Any choice is worth at most L(p) - cost, where cost is its options' losses plus p times the capacity that it
/// leaves unused. So only options that lose less than the best cost so far matter. The cheapest of them are tried
/// first.
void SingleRowDual::close_core(const Point& base, double* on) {
  const CoreGoal goal{row_.range, base.weight, direction_ * base.multiplier, target_};
  const double at_no_cost = base.value + goal.multiplier * (target_ - base.weight);
  base_.resize(slots_);
  base_.copy_from(on);
  CoreScore best = goal.score(0, 0);
  double slack =
      std::max({2 * tolerance_.allowed(found_.bound), std::abs(best.cost) / 32, 1e-9 * std::abs(base.dual), 1e-300});
  size_t groups = kCoreGroups;
  for (int round = 0;; ++round) {
    const OptionSet& listed = choices_->list_options(goal.multiplier, slack, base_.data(), groups, true);
    const size_t first = gather_core(listed);
    const double allowed = tolerance_.allowed(found_.bound);
    const CoreAnswer answer = answer_on_first_rank(
        *budget_, [&](Budget& own) { return core_.solve(core_options_, goal, row_.shape.quantum, allowed / 2, own); });
    found_.bound = std::min(found_.bound, base.dual - std::min(answer.floor, listed.complete_below));
    if (answer.score.beats(best)) {
      best = answer.score;
      picks_.clear();
      for (const Index pick : answer.picks) {
        if (pick >= first && pick - first < listed.options.size()) picks_.push_back(static_cast<Index>(pick - first));
      }
      if (slots_ != 0) context_.backend.copy(on, base_.data(), slots_ * sizeof(double));
      choices_->apply(picks_, on);
      found_.feasible = best.distance == 0;
      found_.value = at_no_cost - best.cost;
    }
    if (tolerance_.is_met(found_)) return;
    // The gap may be of a gain that has turned out smaller.
    if (tolerance_.allowed(found_.bound) < allowed / 2) continue;
    // Capacity for a large load takes many small moves.
    if (context_.ranks.any(listed.unlisted_above < std::min(slack, best.cost)) && groups < kMostCoreGroups &&
        !budget_->is_spent()) {
      groups *= 16;
      continue;
    }
    if (slack == kAnyLoss) return;
    if (found_.feasible && (slack >= best.cost || listed.complete_below < slack || budget_->is_spent())) return;
    slack = found_.feasible ? std::min(4 * slack, best.cost) : round < 4 ? 8 * slack : kAnyLoss;
  }
}

}  // namespace switchfleet
