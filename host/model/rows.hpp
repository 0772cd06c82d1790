// Sparse rows on the host, and the grid that their sums lie on.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/model/ranks.hpp"
#include "kernels/common/row_ops.hpp"

namespace switchfleet {

struct SparseRows {
  std::vector<size_t> start{0};
  std::vector<Index> column;
  std::vector<double> coefficient;

  [[nodiscard]] size_t size() const { return start.size() - 1; }
  void add(Index at, double value) {
    column.push_back(at);
    coefficient.push_back(value);
  }
  void end_row() { start.push_back(column.size()); }

  template <class Visit>
  void each(size_t row, Visit&& visit) const {
    for (size_t term = start[row]; term != start[row + 1]; ++term) visit(column[term], coefficient[term]);
  }
  [[nodiscard]] std::span<const double> coefficients(size_t row) const {
    return {coefficient.data() + start[row], coefficient.data() + start[row + 1]};
  }
  [[nodiscard]] double sum(size_t row, std::span<const double> values) const;
  [[nodiscard]] SparseRows transposed(size_t columns) const;
  /// Takes in every rank's terms. This rank's row r becomes row_of(r) of `rows`, and its columns move up.
  void join(Ranks& ranks, size_t rows, const std::function<size_t(size_t)>& row_of, size_t first_column);
};

/// What the coefficients of one row say about its sums.
struct RowShape {
  double quantum = 0;       ///< Every sum is a multiple of this. Zero if there is no such number.
  Range reach{0, 0};        ///< The least and the greatest sum.
  double smallest = kHuge;  ///< Of the sizes of the nonzero coefficients, like `largest`.
  double largest = 0;
  double count = 0;

  [[nodiscard]] bool is_uniform() const { return count == 0 || smallest == largest; }
  [[nodiscard]] double typical() const { return count > 0 ? (reach.high - reach.low) / count : 1; }
  [[nodiscard]] bool always_within(const Range& range) const {
    return range.holds(reach.low) && range.holds(reach.high);
  }
  /// The range's ends moved inward to the grid. They cross if no multiple lies within it.
  [[nodiscard]] Range snap(const Range& range) const;
  /// The least and the greatest sum that could count as within the range.
  [[nodiscard]] Range furthest_sums(const Range& range) const {
    return quantum != 0 ? snap(range)
                        : Range{range.low - row_tolerance(range.low), range.high + row_tolerance(range.high)};
  }
  void merge(const RowShape& other);
  /// For coefficients that have changed, and of which only the reach is known.
  void loosen(const Range& new_reach) { *this = {0, new_reach, 0, new_reach.high - new_reach.low, count}; }
};

RowShape shape_of(std::span<const double> coefficients);

}  // namespace switchfleet
