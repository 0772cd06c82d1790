#include "host/search/core.hpp"

#include <algorithm>

#include "host/search/count_split.hpp"

namespace switchfleet {
namespace {

/// Most cores end within the short search, which takes a fifth of a millisecond. The long one is the last resort.
constexpr size_t kShortSearchNodes = 20'000;
constexpr size_t kLongSearchNodes = 2'000'000;
/// Options times cells, for a table that is exact and for one that only looks for a better answer.
constexpr double kExactTableWork = 6e7;
constexpr double kRoughTableWork = 1e6;
constexpr size_t kRoughTableOptions = 64;
/// A table this wide takes 128 MB.
constexpr double kMostCells = 1 << 22;
/// The split by count reads each option some 2,600 times.
constexpr size_t kMostSplitOptions = 20'000;
/// Keeps the recursion well within a thread's stack.
constexpr size_t kDeepest = 4096;
/// In seconds of work: for the search over undominated sets, and for one such set.
constexpr double kStatesSeconds = 0.15;
constexpr double kSecondsForAState = 2.5e-8;

}  // namespace

const CoreAnswer& CoreSolver::solve(std::span<const CoreOption> options, const CoreGoal& goal, double quantum,
                                    double allowed, Budget& budget, double share) {
  budget_ = &budget;
  options_ = options;
  goal_ = goal;
  allowed_ = allowed;
  answer_.score = goal.score(0, 0);
  answer_.floor = 0;
  answer_.picks.clear();
  sort_moves();
  if (search(kShortSearchNodes) || budget_->is_spent()) return answer_;
  if (share == 1 && options.size() <= kMostSplitOptions) budget_->spend(2e-9 * split_by_count(options, goal, answer_));
  if (is_done()) return answer_;
  const auto by_states = [&](double cell) {
    const double seconds = std::min({share * kStatesSeconds, budget_->seconds_left() / 2, budget_->work_left() / 2});
    const auto most = static_cast<size_t>(std::max(seconds, 1e-3) / kSecondsForAState) + 4 * options.size();
    budget_->spend(kSecondsForAState *
                   static_cast<double>(states_.solve(options, goal, allowed, cell, cell == quantum, most, answer_)));
    return is_done() || budget_->is_spent();
  };
  if (by_states(0) && (answer_.score.distance == 0 || share < 1)) return answer_;
  // The range's far end matters. A good answer from a small table often lets the search finish, and it narrows the
  // exact table.
  tabulate(quantum, false);
  if (search(kShortSearchNodes) || budget_->is_spent()) return answer_;
  if (quantum > 0 && (reach(0) + reach(1)) / quantum <=
                         std::min(kMostCells, share * kExactTableWork / static_cast<double>(options.size()))) {
    tabulate(quantum, true);
    answer_.floor = answer_.score.distance == 0 ? answer_.score.cost : kHuge;
    return answer_;
  }
  const double cell = std::max(quantum, (goal.range.high - goal.range.low) / 4);
  if (!(cell > 0 && cell < kHuge && by_states(cell))) search(static_cast<size_t>(share * kLongSearchNodes));
  return answer_;
}

bool CoreSolver::is_done() const {
  return answer_.score.distance == 0 && answer_.score.cost - answer_.floor <= allowed_ * (1 + 1e-9);
}

void CoreSolver::sort_moves() {
  group_start_.clear();
  for (auto& moves : moves_) moves.clear();
  for (Index i = 0; i != options_.size(); ++i) {
    if (i == 0 || options_[i].group != options_[i - 1].group) group_start_.push_back(i);
    const double change = options_[i].change;
    if (change == 0) continue;
    moves_[change > 0 ? 0 : 1].push_back(
        {options_[i].loss / std::abs(change), i, static_cast<Index>(group_start_.size() - 1)});
  }
  used_.assign(group_start_.size(), false);
  group_start_.push_back(static_cast<Index>(options_.size()));
  for (auto& moves : moves_)
    std::ranges::sort(moves, {}, [](const Move& move) { return std::pair(move.ratio, move.option); });
}

void CoreSolver::keep_if_better(std::span<const Index> picks, double loss, double change) {
  const CoreScore score = goal_.score(loss, change);
  if (!score.beats(answer_.score)) return;
  answer_.score = score;
  answer_.picks.assign(picks.begin(), picks.end());
}

bool CoreSolver::search(size_t nodes) {
  nodes_left_ = nodes;
  pruned_ = kHuge;
  descend({0, 0}, 0, 0);
  budget_->spend(1e-8 * static_cast<double>(nodes - nodes_left_) + 1e-7 * static_cast<double>(options_.size()));
  answer_.floor = std::max(answer_.floor, std::min(pruned_, answer_.score.distance == 0 ? answer_.score.cost : kHuge));
  return nodes_left_ != 0;
}

/// The relaxed cost of going on from `weight` toward the target with moves no cheaper than `ratio`: the way into the
/// range must be paid for, and the rest may be paid for or left unused at the multiplier.
double CoreSolver::least_cost(size_t side, double ratio, double weight) const {
  const double sign = side == 0 ? 1 : -1;
  const double entry = side == 0 ? goal_.range.low : goal_.range.high;
  const double must = std::max(0.0, sign * (entry - weight) - row_tolerance(entry));
  const double may = std::max(0.0, sign * (goal_.target - weight) - must);
  return ratio * must + std::min(ratio, std::abs(goal_.multiplier)) * may;
}

/// Pisinger's expanding search: add weight while short of the target and shed it while past. A set whose next move
/// would lead away from the target is no better than its part so far, so every best set is reached.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than kDeepest.
void CoreSolver::descend(std::array<size_t, 2> next, double loss, double change) {
  keep_if_better(path_, loss, change);
  const double weight = goal_.base_weight + change;
  if (std::abs(weight - goal_.target) <= 2 * row_tolerance(goal_.target) && goal_.range.holds(weight)) return;
  const size_t side = weight < goal_.target ? 0 : 1;
  while (next[side] != moves_[side].size()) {
    const Move& move = moves_[side][next[side]++];
    const double enough = answer_.score.distance == 0 ? answer_.score.cost - allowed_ : kHuge;
    const double bound = loss + least_cost(side, move.ratio, weight);
    if (path_.size() == kDeepest) nodes_left_ = 0;
    if (bound >= enough || nodes_left_ == 0) {
      pruned_ = std::min(pruned_, bound);
      return;
    }
    --nodes_left_;
    const CoreOption& option = options_[move.option];
    if (used_[move.group]) continue;
    if (loss + option.loss >= enough) {
      pruned_ = std::min(pruned_, loss + option.loss);
      continue;
    }
    used_[move.group] = true;
    path_.push_back(move.option);
    descend(next, loss + option.loss, change + option.change);
    path_.pop_back();
    used_[move.group] = false;
  }
}

double CoreSolver::reach(size_t side) const {
  double budget = answer_.score.distance == 0 ? answer_.score.cost : kHuge;
  double total = 0;
  for (const Move& move : moves_[side]) {
    const CoreOption& option = options_[move.option];
    if (option.loss > budget) return total + budget / move.ratio;
    budget -= option.loss;
    total += std::abs(option.change);
  }
  return total;
}

void CoreSolver::tabulate(double quantum, bool exact) {
  double up = reach(0);
  double down = reach(1);
  size_t groups = used_.size();
  double cell = quantum;
  if (!exact) {
    // The groups come cheapest first. Keep the first few, and a window of a few moves around the target.
    while (groups > 1 && group_start_[groups] > kRoughTableOptions) --groups;
    double largest = 0;
    for (const CoreOption& option : options_.first(group_start_[groups]))
      largest = std::max(largest, std::abs(option.change));
    const double window = std::abs(goal_.target - goal_.base_weight) + 3 * largest;
    up = std::min(up, window);
    down = std::min(down, window);
    cell = std::max({quantum, (up + down) * group_start_[groups] / kRoughTableWork, (up + down) / kMostCells, 1e-300});
  }
  const size_t count = group_start_[groups];
  host_shift_.clear();
  host_values_.resize(2 * count);
  for (size_t i = 0; i != count; ++i) {
    host_shift_.push_back(
        static_cast<int>(std::clamp(std::round(options_[i].change / cell), -2 * kMostCells, 2 * kMostCells)));
    host_values_[i] = options_[i].loss;
    host_values_[count + i] = options_[i].change;
  }
  KnapsackTable table;
  table.groups = static_cast<Index>(groups);
  table.origin = static_cast<Index>(down / cell) + 1;
  table.width = table.origin + static_cast<Index>(up / cell) + 2;
  table.group_start = device_start_.assign(group_start_);
  table.shift = shift_.assign(host_shift_);
  table.loss = values_.assign(host_values_);
  table.weight_change = table.loss + count;
  table.goal = goal_;
  table.cell_loss = cells_.resize(4 * size_t{table.width});
  table.cell_change = table.cell_loss + 2 * size_t{table.width};
  table.taken = taken_.resize(groups * table.width);
  table.picks = picks_.resize(groups);
  backend_.knapsack(table);
  budget_->spend(3e-9 * static_cast<double>(count) * table.width);

  path_.resize(groups);
  picks_.read(0, path_);
  std::erase(path_, kNoIndex);
  double loss = 0;
  double change = 0;
  for (const Index pick : path_) {
    loss += options_[pick].loss;
    change += options_[pick].change;
  }
  keep_if_better(path_, loss, change);
  path_.clear();
}

}  // namespace switchfleet
