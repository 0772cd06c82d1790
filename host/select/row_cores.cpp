#include "host/select/row_cores.hpp"

#include <algorithm>
#include <numeric>

namespace switchfleet {

CoreAnswer RowCores::solve(const OptionSet& listed, const SparseRows& effects, std::span<const CoreRow> rows,
                           size_t groups, double allowed, Budget& budget) {
  const SparseRows movers = effects.transposed(rows.size());
  std::vector<double> complete_below(groups, listed.unlisted_above);
  for (const auto& [group, loss] : listed.cut_short) complete_below[group] = std::min(complete_below[group], loss);
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::stable_sort(order, {},
                           [&](Index row) { return rows[row].groups.empty() ? groups + 1 : rows[row].groups.size(); });
  const auto count = std::ranges::count_if(
      rows, [](const CoreRow& row) { return row.goal.multiplier != 0 || !row.goal.range.holds(row.goal.base_weight); });

  CoreAnswer all;
  std::vector<double> change(rows.size());
  std::vector<bool> in_floor(groups), is_taken(groups), is_closed(rows.size());
  std::vector<CoreOption> options;
  std::vector<Index> places;
  for (const Index index : order) {
    const CoreRow& row = rows[index];
    CoreGoal goal = row.goal;
    goal.base_weight += change[index];
    if (goal.multiplier == 0 && goal.range.holds(goal.base_weight)) continue;
    if (goal.multiplier == 0) goal.target = std::clamp(goal.base_weight, goal.range.low, goal.range.high);
    // A row above one that is closed must leave that one as it is, and so proves nothing.
    const bool is_lowest = !row.groups.empty() && std::ranges::none_of(row.groups, [&](Index group) {
      return in_floor[group] || is_taken[group];
    });
    options.clear();
    places.clear();
    movers.each(index, [&](Index option, double a) {
      bool is_open = !is_taken[listed.group[option]];
      effects.each(option, [&](Index other, double b) {
        const CoreGoal& own = rows[other].goal;
        is_open = is_open && (is_lowest || other == index || !is_closed[other]) &&
                  (is_lowest || other == index || own.multiplier != 0 ||
                   own.range.holds(own.base_weight + change[other] + b));
      });
      if (!is_open) return;
      options.push_back({listed.group[option], std::max(0.0, listed.options[option].loss), a});
      places.push_back(option);
    });
    const CoreAnswer& answer =
        core_.solve(options, goal, row.quantum, allowed / static_cast<double>(std::max<long>(count, 1)), budget,
                    1.0 / static_cast<double>(std::max<long>(count, 1)));
    is_closed[index] = true;
    for (const Index pick : answer.picks) {
      all.picks.push_back(places[pick]);
      is_taken[options[pick].group] = true;
      effects.each(places[pick], [&](Index other, double a) { change[other] += a; });
    }
    if (!is_lowest) continue;
    double floor = answer.floor;
    for (const Index group : row.groups) {
      floor = std::min(floor, complete_below[group]);
      in_floor[group] = true;
    }
    all.floor += std::max(floor, 0.0);
  }
  return all;
}

}  // namespace switchfleet
