#include "host/solve/option_program.hpp"

#include <algorithm>
#include <numeric>

namespace switchfleet {

OptionProgram::OptionProgram(const OptionSet& listed, SparseRows effects, std::vector<Range> room,
                             std::vector<double> scale)
    : listed_(listed), effects_(std::move(effects)), room_(std::move(room)), scale_(std::move(scale)) {
  for (size_t i = 0; i != listed.group.size(); ++i) {
    group_.push_back(i == 0 ? 0 : group_.back() + (listed.group[i] != listed.group[i - 1] ? 1 : 0));
  }
}

ProgramAnswer OptionProgram::repair() const {
  std::vector<double> sums(room_.size());
  std::vector<Index> taken(group_.empty() ? 0 : group_.back() + 1, kNoIndex);
  // Puts an option in the place of its group's present one, and returns how much further the rows are from holding.
  const auto replace = [&](Index group, Index option) {
    double worse = 0;
    for (const auto& [which, sign] : {std::pair{taken[group], -1.0}, {option, 1.0}}) {
      if (which == kNoIndex) continue;
      effects_.each(which, [&, direction = sign](Index row, double a) {
        worse -= room_[row].distance(sums[row]) / scale_[row];
        sums[row] += direction * a;
        worse += room_[row].distance(sums[row]) / scale_[row];
      });
    }
    taken[group] = option;
    return worse;
  };
  std::vector<std::pair<double, Index>> order;
  const auto take_in_order = [&](const auto& is_better) {
    std::ranges::sort(order);
    bool changed = false;
    for (const auto& [key, option] : order) {
      const Index before = taken[group_[option]];
      const double gained = gain(option) - (before != kNoIndex ? gain(before) : 0);
      const bool better = is_better(replace(group_[option], option), gained);
      if (!better) replace(group_[option], before);
      changed = changed || better;
    }
    order.clear();
    return changed;
  };
  const auto all_hold = [&] {
    return std::ranges::equal(room_, sums, [](const Range& room, double sum) { return room.holds(sum); });
  };

  for (int pass = 0; !all_hold(); ++pass) {
    for (Index option = 0; option != group_.size(); ++option) {
      const Index before = taken[group_[option]];
      const double mended = -replace(group_[option], option);
      replace(group_[option], before);
      if (mended > 1e-9) order.emplace_back(listed_.options[option].loss / mended, option);
    }
    if (pass == 50 || !take_in_order([](double worse, double /*gained*/) { return worse < -1e-9; })) return {};
  }
  for (int pass = 0; pass != 4; ++pass) {
    for (Index option = 0; option != group_.size(); ++option) order.emplace_back(listed_.options[option].loss, option);
    if (!take_in_order([](double worse, double gained) { return worse < 1e-12 && gained > 0; })) break;
  }
  if (!all_hold()) return {};
  ProgramAnswer answer{std::vector<double>(group_.size()), 0};
  for (const Index option : taken) {
    if (option == kNoIndex) continue;
    answer.x[option] = 1;
    answer.value += gain(option);
  }
  return answer;
}

ProgramAnswer OptionProgram::search(size_t most, const SearchLimits& limits, const ProgramAnswer& start,
                                    double& complete_below) const {
  std::vector<Index> kept(group_.size());
  std::iota(kept.begin(), kept.end(), 0U);
  if (kept.size() > most) {
    const auto rank = [&](Index i) {
      return std::pair(!start.x.empty() && start.x[i] != 0 ? -kHuge : listed_.options[i].loss, i);
    };
    std::ranges::sort(kept, {}, rank);
    for (size_t i = most; i != kept.size(); ++i)
      complete_below = std::min(complete_below, listed_.options[kept[i]].loss);
    kept.resize(most);
    std::ranges::sort(kept);
  }
  LinearProgram program{{}, std::vector(kept.size(), Range{0, 1}), kept.size(), {}, room_};
  SparseRows columns;
  std::vector<double> from;
  for (size_t i = 0; i != kept.size(); ++i) {
    if (i == 0 || group_[kept[i]] != group_[kept[i - 1]]) program.ranges.push_back({-kHuge, 1});
    program.objective.push_back(gain(kept[i]));
    effects_.each(kept[i], [&](Index row, double a) { columns.add(row, a); });
    columns.add(static_cast<Index>(program.ranges.size() - 1), 1);
    columns.end_row();
    if (!start.x.empty()) from.push_back(start.x[kept[i]]);
  }
  program.rows = columns.transposed(program.ranges.size());
  ProgramAnswer answer = solve_milp(program, limits, from);
  if (answer.x.empty()) return answer;
  std::vector<double> by_option(group_.size());
  for (size_t i = 0; i != kept.size(); ++i) by_option[kept[i]] = answer.x[i];
  answer.x = std::move(by_option);
  return answer;
}

}  // namespace switchfleet
