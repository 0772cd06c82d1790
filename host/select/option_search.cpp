#include "host/select/option_search.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// Rows looked at and options tried, in one search.
constexpr double kSearchWork = 1e7;
/// Turns that count into a Budget's work.
constexpr double kSecondsForWork = 8e-9;

}  // namespace

OptionSearch::OptionSearch(const OptionSet& listed, SparseRows effects, std::vector<CoreGoal> rows,
                           std::vector<double> scale)
    : listed_(listed),
      effects_(std::move(effects)),
      rows_(std::move(rows)),
      scale_(std::move(scale)),
      movers_(rows_.size()),
      change_(rows_.size()),
      is_banned_(listed.options.size()),
      is_closed_(rows_.size()) {
  for (Index i = 0; i != listed.group.size(); ++i) {
    if (i == 0 || listed.group[i] != listed.group[i - 1]) taken_.push_back(kNoIndex);
    group_.push_back(static_cast<Index>(taken_.size() - 1));
    effects_.each(i, [&](Index row, double a) { movers_[row][a > 0 ? 0 : 1].push_back(i); });
  }
  for (auto& sides : movers_) {
    for (auto& options : sides) std::ranges::stable_sort(options, {}, [&](Index option) { return loss(option); });
  }
}

std::vector<double> OptionSearch::relaxed_multipliers(double seconds) const {
  LinearProgram program{{}, std::vector(group_.size(), Range{0, 1}), 0, {}, {}};
  for (const CoreGoal& row : rows_)
    program.ranges.push_back({row.range.low - row.base_weight, row.range.high - row.base_weight});
  program.ranges.resize(rows_.size() + taken_.size(), {-kHuge, 1});
  SparseRows columns;
  for (Index option = 0; option != group_.size(); ++option) {
    program.objective.push_back(gain(option));
    effects_.each(option, [&](Index row, double a) { columns.add(row, a); });
    columns.add(static_cast<Index>(rows_.size()) + group_[option], 1);
    columns.end_row();
  }
  program.rows = columns.transposed(program.ranges.size());
  return row_multipliers(program, seconds);
}

CoreAnswer OptionSearch::repair(std::span<const Index> picks) {
  answer_ = {};
  for (const Index pick : picks) replace(group_[pick], pick);
  mend();
  return answer_;
}

CoreAnswer OptionSearch::solve(double to_beat, double allowed, Budget& budget) {
  answer_ = {{kHuge, to_beat}, 0, {}};
  allowed_ = allowed;
  mend();
  std::ranges::fill(taken_, kNoIndex);
  std::ranges::fill(change_, 0);
  // Each pass allows more loss. One that ends proves that no set within that loss is better.
  const double work = work_left_ = std::min(kSearchWork, budget.seconds_left() / kSecondsForWork);
  most_loss_ = std::max(allowed, std::min(answer_.score.cost, listed_.complete_below) / 32);
  for (; !budget.is_spent(); most_loss_ *= 1.4) {
    loss_limited_ = false;
    descend(0);
    if (work_left_ <= 0) break;
    answer_.floor = std::min(loss_limited_ ? most_loss_ : kHuge, answer_.score.cost - allowed);
    if (!loss_limited_ || most_loss_ == 0 || most_loss_ >= listed_.complete_below) break;
  }
  budget.spend(kSecondsForWork * (work - work_left_ + 100 * static_cast<double>(group_.size())));
  return answer_;
}

double OptionSearch::replace(Index group, Index option) {
  double worse = 0;
  const auto shift = [&](Index which, double sign) {
    if (which == kNoIndex) return;
    effects_.each(which, [&](Index row, double a) {
      worse -= rows_[row].score(0, change_[row]).distance / scale_[row];
      change_[row] += sign * a;
      worse += rows_[row].score(0, change_[row]).distance / scale_[row];
    });
  };
  shift(taken_[group], -1);
  shift(taken_[group] = option, 1);
  return worse;
}

template <class IsBetter>
bool OptionSearch::take_in_order(std::vector<std::pair<double, Index>>& order, const IsBetter& is_better) {
  std::ranges::sort(order);
  bool changed = false;
  for (const auto& [key, option] : order) {
    const Index before = taken_[group_[option]];
    const bool better =
        is_better(replace(group_[option], option), gain(option) - (before != kNoIndex ? gain(before) : 0));
    if (!better) replace(group_[option], before);
    changed = changed || better;
  }
  order.clear();
  return changed;
}

/// Mends the broken rows at the least loss, then takes whatever gains still fit.
void OptionSearch::mend() {
  std::vector<std::pair<double, Index>> order;
  const auto holds = [](const CoreGoal& row, double change) { return row.score(0, change).distance == 0; };
  for (int pass = 0; !std::ranges::equal(rows_, change_, holds); ++pass) {
    for (Index option = 0; option != group_.size(); ++option) {
      const Index before = taken_[group_[option]];
      const double mended = -replace(group_[option], option);
      replace(group_[option], before);
      if (mended > 1e-9) order.emplace_back(loss(option) / mended, option);
    }
    if (pass == 8 || !take_in_order(order, [](double worse, double /*gained*/) { return worse < -1e-9; })) return;
  }
  for (int pass = 0; pass != 4; ++pass) {
    for (Index option = 0; option != group_.size(); ++option) order.emplace_back(loss(option), option);
    if (!take_in_order(order, [](double worse, double gained) { return worse < 1e-12 && gained > 0; })) break;
  }
  double total = 0;
  for (const Index option : taken_) total += option != kNoIndex ? loss(option) : 0;
  keep_if_better(total);
}

void OptionSearch::keep_if_better(double loss) {
  for (size_t row = 0; row != rows_.size(); ++row) {
    const CoreScore score = rows_[row].score(loss, change_[row]);
    if (score.distance > 0) return;
    loss = score.cost;
  }
  if (loss >= answer_.score.cost) return;
  answer_.score = {0, loss};
  answer_.picks = taken_;
  std::erase(answer_.picks, kNoIndex);
}

/// Takes the row that is most broken, or else leaves the dearest capacity. A better set either has an option that moves
/// this row toward its target, or closes it: no nearer than now, so that its cost is certain.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than the groups and rows together.
void OptionSearch::descend(double loss_so_far) {
  work_left_ -= static_cast<double>(rows_.size());
  double certain = loss_so_far;
  size_t worst = 0;
  CoreScore need{0, 0};
  for (size_t row = 0; row != rows_.size(); ++row) {
    CoreScore score = rows_[row].score(0, change_[row]);
    score.distance /= scale_[row];
    if (is_closed_[row] != 0) {
      if (score.distance > 0) return;
      certain += score.cost;
    } else if (std::pair(score.distance, score.cost) > std::pair(need.distance, need.cost)) {
      need = score;
      worst = row;
    }
  }
  if (need.distance == 0) keep_if_better(loss_so_far);
  if (need.distance == 0 && need.cost == 0) return;

  const CoreGoal& row = rows_[worst];
  const bool raise = need.distance > 0 ? row.base_weight + change_[worst] < row.range.low : row.multiplier > 0;
  const size_t bans = banned_.size();
  for (const Index option : movers_[worst][raise ? 0 : 1]) {
    if (certain + loss(option) >= answer_.score.cost - allowed_ || --work_left_ <= 0) break;
    if (loss_so_far + loss(option) > most_loss_) {
      loss_limited_ = true;
      break;
    }
    if (is_banned_[option] != 0 || taken_[group_[option]] != kNoIndex) continue;
    taken_[group_[option]] = option;
    effects_.each(option, [&](Index moved, double a) { change_[moved] += a; });
    descend(loss_so_far + loss(option));
    effects_.each(option, [&](Index moved, double a) { change_[moved] -= a; });
    taken_[group_[option]] = kNoIndex;
    is_banned_[option] = 1;
    banned_.push_back(option);
  }
  if (need.distance == 0 && certain + need.cost < answer_.score.cost - allowed_ && work_left_ > 0) {
    is_closed_[worst] = 1;
    descend(loss_so_far);
    is_closed_[worst] = 0;
  }
  for (; banned_.size() != bans; banned_.pop_back()) is_banned_[banned_.back()] = 0;
}

}  // namespace switchfleet
