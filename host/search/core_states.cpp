#include "host/search/core_states.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace switchfleet {
namespace {

/// An option this many times the usual size is decided first, as the small ones can only fill in round it.
constexpr double kLarge = 12;

}  // namespace

void CoreStates::order_groups() {
  sizes_.clear();
  for (const CoreOption& option : options_) sizes_.push_back(std::abs(option.change));
  const auto middle = sizes_.begin() + static_cast<long>(sizes_.size() / 2);
  std::ranges::nth_element(sizes_, middle);
  groups_.clear();
  for (Index i = 0; i != options_.size(); ++i) {
    if (i == 0 || options_[i].group != options_[i - 1].group) groups_.push_back({i, i, kHuge, false});
    Group& group = groups_.back();
    const double size = std::abs(options_[i].change);
    group.last = i + 1;
    if (size > 0) group.ratio = std::min(group.ratio, options_[i].loss / size);
    group.is_large = group.is_large || size > kLarge * *middle;
  }
  std::ranges::sort(groups_, {},
                    [](const Group& group) { return std::tuple(!group.is_large, group.ratio, group.first); });
}

void CoreStates::list_moves(size_t first_group) {
  for (auto& moves : moves_) moves.clear();
  for (auto group = static_cast<Index>(first_group); group != groups_.size(); ++group) {
    for (Index i = groups_[group].first; i != groups_[group].last; ++i) {
      const double change = sign_ * options_[i].change;
      if (change != 0) moves_[change > 0 ? 0 : 1].push_back({options_[i].loss / std::abs(change), 0, 0, i, group});
    }
  }
  for (auto& moves : moves_) {
    std::ranges::sort(moves, {}, [](const Move& move) { return std::pair(move.ratio, move.option); });
    moves.push_back({kHuge, 0, 0, kNoIndex, kNoIndex});
    for (size_t k = 1; k != moves.size(); ++k) {
      const CoreOption& option = options_[moves[k - 1].option];
      moves[k].size_before = moves[k - 1].size_before + std::abs(option.change);
      moves[k].loss_before = moves[k - 1].loss_before + option.loss;
    }
  }
  next_ = {0, 0};
  worth_taking_ = std::ranges::lower_bound(moves_[0], multiplier_, {}, &Move::ratio) - moves_[0].begin();
}

double CoreStates::least_cost(const State& state) const {
  const bool is_short = state.change <= capacity_left_;
  const std::vector<Move>& moves = moves_[is_short ? 0 : 1];
  const size_t next = next_[is_short ? 0 : 1];
  const size_t end = is_short ? std::max(worth_taking_, next) : moves.size() - 1;
  const double way = is_short ? capacity_left_ - state.change
                              : std::max(0.0, state.change - capacity_left_ - row_tolerance(goal_.target));
  if (way == 0) return state.loss;
  const double wanted = moves[next].size_before + way;
  size_t last = next;
  if (last != end && moves[last + 1].size_before < wanted) {
    last = std::ranges::lower_bound(moves.begin() + static_cast<long>(next), moves.begin() + static_cast<long>(end) + 1,
                                    wanted, {}, &Move::size_before) -
           moves.begin() - 1;
  }
  const double ratio = last == end && is_short ? multiplier_ : moves[last].ratio;
  return state.loss + (moves[last].loss_before - moves[next].loss_before) + ratio * (wanted - moves[last].size_before);
}

void CoreStates::merge(Index option, double cell, double tolerance) {
  const double change = sign_ * options_[option].change;
  spare_.swap(merged_);
  merged_.clear();
  const auto value = [&](const State& state) { return multiplier_ * state.change - state.loss; };
  for (size_t old = 0, moved = 0; old != spare_.size() || moved != states_.size();) {
    const bool takes_old =
        moved == states_.size() || (old != spare_.size() && spare_[old].change <= states_[moved].change + change);
    const State next = takes_old ? spare_[old]
                                 : State{states_[moved].change + change, states_[moved].loss + options_[option].loss,
                                         states_[moved].trail, option};
    ++(takes_old ? old : moved);
    const bool shares_cell =
        !merged_.empty() && (cell > 0 ? std::round(next.change / cell) == std::round(merged_.back().change / cell)
                                      : next.change == merged_.back().change);
    if (!merged_.empty() && (shares_cell || cell == 0) && value(next) <= value(merged_.back()) + tolerance) continue;
    if (shares_cell) merged_.pop_back();
    merged_.push_back(next);
  }
}

void CoreStates::keep_if_better(const State& state, std::span<const Index> more, double loss, double change) {
  const CoreScore score = goal_.score(loss, sign_ * change);
  if (!score.beats(answer_->score)) return;
  answer_->score = score;
  answer_->picks.assign(more.begin(), more.end());
  if (state.option != kNoIndex) answer_->picks.push_back(state.option);
  for (Index trail = state.trail; trail != kNoIndex; trail = trails_[trail].second)
    answer_->picks.push_back(trails_[trail].first);
}

void CoreStates::complete_greedily(size_t first_group) {
  const State& state = *std::ranges::min_element(states_, {}, [&](const State& one) { return least_cost(one); });
  double change = state.change;
  double loss = state.loss;
  more_.clear();
  used_.assign(groups_.size(), false);
  for (const size_t side : {1, 0}) {
    for (const Move& move : std::span(moves_[side]).subspan(next_[side])) {
      if (move.option == kNoIndex || (side == 1 ? change <= capacity_left_ : move.ratio >= multiplier_)) break;
      const double size = sign_ * options_[move.option].change;
      if (move.group < first_group || used_[move.group] || (side == 0 && change + size > capacity_left_)) continue;
      used_[move.group] = true;
      more_.push_back(move.option);
      change += size;
      loss += options_[move.option].loss;
    }
  }
  keep_if_better(state, more_, loss, change);
}

size_t CoreStates::solve(std::span<const CoreOption> options, const CoreGoal& goal, double allowed, double cell,
                         bool exact, size_t most_work, CoreAnswer& answer) {
  if (options.empty()) return 0;
  options_ = options;
  goal_ = goal;
  answer_ = &answer;
  const bool aims_high = goal.range.holds(goal.base_weight)
                             ? std::abs(goal.target - goal.range.high) <= std::abs(goal.target - goal.range.low)
                             : goal.base_weight > goal.range.high;
  sign_ = goal.multiplier > 0 || (goal.multiplier == 0 && aims_high) ? 1 : -1;
  multiplier_ = std::abs(goal.multiplier);
  capacity_left_ = sign_ * ((goal.multiplier != 0 ? goal.target
                             : sign_ > 0          ? goal.range.high
                                                  : goal.range.low) -
                            goal.base_weight);
  if (std::isinf(capacity_left_)) return 0;
  order_groups();
  list_moves(0);
  trails_.clear();
  states_.assign(1, {0, 0, kNoIndex, kNoIndex});

  // Each merge may drop a set that is this much better than one that it keeps.
  const double tolerance = cell > 0 ? 0 : allowed / 2 / static_cast<double>(options.size());
  const double window = cell > 0 ? std::abs(capacity_left_) + 3 * std::ranges::max(sizes_) : kHuge;
  double dropped = 0;
  double floor = kHuge;
  size_t work = 0;
  size_t next_completion = 0;
  for (size_t group = 0; group != groups_.size() && !states_.empty() && work < most_work; ++group) {
    merged_ = states_;
    for (Index option = groups_[group].first; option != groups_[group].last && work < most_work; ++option) {
      merge(option, cell, tolerance);
      dropped += tolerance;
      work += (spare_.size() + states_.size()) / 2 + 1;
    }
    if (work >= most_work) break;
    const bool was_last_large =
        groups_[group].is_large && (group + 1 == groups_.size() || !groups_[group + 1].is_large);
    if (was_last_large || (groups_[group].is_large && group < 16)) list_moves(group + 1);
    for (const size_t side : {0, 1}) {
      while (moves_[side][next_[side]].group <= group) ++next_[side];
    }
    states_.clear();
    for (State& state : merged_) {
      if (state.option != kNoIndex) keep_if_better(state, {}, state.loss, state.change);
      const double least = least_cost(state);
      if (least >= (answer.score.distance == 0 ? answer.score.cost - allowed / 2 : kHuge) ||
          std::abs(state.change - capacity_left_) > window) {
        floor = std::min(floor, least);
        continue;
      }
      if (state.option != kNoIndex) trails_.emplace_back(state.option, state.trail);
      states_.push_back({state.change, state.loss,
                         state.option != kNoIndex ? static_cast<Index>(trails_.size() - 1) : state.trail, kNoIndex});
    }
    if (states_.empty() || (!was_last_large && work < next_completion)) continue;
    complete_greedily(group + 1);
    next_completion = 2 * work + options.size();
  }
  for (const State& state : states_) floor = std::min(floor, least_cost(state));
  if (cell == 0 || exact)
    answer.floor =
        std::max(answer.floor, std::min(floor - dropped, answer.score.distance == 0 ? answer.score.cost : kHuge));
  return work;
}

}  // namespace switchfleet
