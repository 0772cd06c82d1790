// Dynamic programming for the core (see host/search/core.hpp), over a table with one cell for each rounded change of
// weight. A row of the table depends only on the row before, so its cells are filled in parallel.
#pragma once

#include "kernels/common/row_ops.hpp"

namespace switchfleet {

/// How a set of options ranks: nearer the range first, then cheaper.
struct CoreScore {
  double distance = kHuge;
  double cost = kHuge;

  [[nodiscard]] SWITCHFLEET_HD bool beats(const CoreScore& other) const {
    return fabs(distance - other.distance) > row_tolerance(0) ? distance < other.distance : cost < other.cost;
  }
};

struct CoreGoal {
  Range range;
  double base_weight = 0;
  double multiplier = 0;
  double target = 0;  ///< The end of the range that the multiplier belongs to.

  [[nodiscard]] SWITCHFLEET_HD CoreScore score(double loss, double weight_change) const {
    const double weight = base_weight + weight_change;
    return {range.distance(weight), loss + multiplier * (target - weight)};
  }
};

/// A cell holds the least loss among the sets whose rounded changes add up to it, and that set's true change.
struct KnapsackTable {
  Index groups = 0;
  Index width = 0;
  Index origin = 0;  ///< The cell of no change.
  const Index* group_start = nullptr;
  const int* shift = nullptr;  ///< By option: the change in cells.
  const double* loss = nullptr;
  const double* weight_change = nullptr;
  CoreGoal goal;

  double* cell_loss = nullptr;  ///< Two rows each, used in turn.
  double* cell_change = nullptr;
  std::uint16_t* taken = nullptr;  ///< groups x width: 0, or 1 + the option's place in its group.
  Index* picks = nullptr;          ///< The answer, by group: an option, or kNoIndex.

  SWITCHFLEET_HD void clear(Index cell) const {
    cell_loss[cell] = cell == origin ? 0 : kHuge;
    cell_change[cell] = 0;
  }

  SWITCHFLEET_HD void add_group(Index group, Index cell) const {
    const size_t from = size_t{group % 2} * width;
    double best = cell_loss[from + cell];
    Index pick = 0;
    for (Index option = group_start[group]; option != group_start[group + 1]; ++option) {
      const Index source = cell - static_cast<Index>(shift[option]);  // Wraps past `width` below zero.
      if (source >= width) continue;
      const double total = cell_loss[from + source] + loss[option];
      pick = total < best ? option + 1 : pick;
      best = lesser(best, total);
    }
    const size_t to = width - from + cell;
    cell_loss[to] = best;
    cell_change[to] = pick == 0
                          ? cell_change[from + cell]
                          : cell_change[from + (cell - static_cast<Index>(shift[pick - 1]))] + weight_change[pick - 1];
    taken[size_t{group} * width + cell] = static_cast<std::uint16_t>(pick == 0 ? 0 : pick - group_start[group]);
  }

  /// The best of the last row's cells cell_at(first) to cell_at(last - 1), or `otherwise` if none is reached.
  template <class CellAt>
  [[nodiscard]] SWITCHFLEET_HD Index best_end(Index otherwise, Index first, Index last, const CellAt& cell_at) const {
    const size_t row = size_t{groups % 2} * width;
    CoreScore best;
    for (; first < last; ++first) {
      const Index end = cell_at(first);
      if (cell_loss[row + end] == kHuge) continue;
      const CoreScore score = goal.score(cell_loss[row + end], cell_change[row + end]);
      if (!score.beats(best)) continue;
      best = score;
      otherwise = end;
    }
    return otherwise;
  }

  SWITCHFLEET_HD void trace_back(Index cell) const {
    for (Index group = groups; group-- != 0;) {
      const Index place = taken[size_t{group} * width + cell];
      picks[group] = place == 0 ? kNoIndex : group_start[group] + place - 1;
      if (place != 0) cell -= static_cast<Index>(shift[picks[group]]);
    }
  }
};

}  // namespace switchfleet
