// An Assignment is a 0-1 point of a linear program that knows, as its variables flip, which rows it breaks.
#pragma once

#include <span>
#include <vector>

#include "host/search/milp.hpp"

namespace switchfleet {

class Assignment {
 public:
  struct Entry {
    Index at;  ///< A variable in a row, or a row in a column.
    double a;
  };

  /// Keeps a copy of what it needs: the free variables' terms in the rows that can break.
  Assignment(const LinearProgram& program, std::span<const double> x);

  [[nodiscard]] const std::vector<double>& x() const { return x_; }
  [[nodiscard]] const std::vector<Index>& free() const { return free_; }
  [[nodiscard]] const std::vector<Index>& broken() const { return broken_; }
  [[nodiscard]] size_t rows() const { return sums_.size(); }
  /// By rising size of coefficient.
  [[nodiscard]] std::span<const Entry> row(Index i) const {
    return {by_row_.data() + row_start_[i], by_row_.data() + row_start_[i + 1]};
  }
  [[nodiscard]] std::span<const Entry> column(Index j) const {
    return {by_column_.data() + column_start_[j], by_column_.data() + column_start_[j + 1]};
  }

  /// 1 if flipping the variable switches it ON, and otherwise -1.
  [[nodiscard]] double direction(Index j) const { return 1 - 2 * x_[j]; }
  [[nodiscard]] double sum(Index i) const { return sums_[i]; }
  [[nodiscard]] const Range& range(Index i) const { return ranges_[i]; }
  [[nodiscard]] const Range& reach(Index i) const { return reach_[i]; }
  /// How far the row would be above (positive) or below its range, if its sum changed by this much.
  [[nodiscard]] double beyond(Index i, double change = 0) const {
    return excess(sums_[i] + change, ranges_[i].low, ranges_[i].high);
  }
  /// One over the size of the row's usual move.
  [[nodiscard]] double per_scale(Index i) const { return per_scale_[i]; }

  void flip(Index j);
  void move_to(std::span<const double> x);
  /// A row can only be widened.
  void set_range(Index i, const Range& range);

 private:
  void update_broken(Index i);

  std::vector<double> x_, sums_, per_scale_;
  std::vector<Range> ranges_, reach_;  ///< The ranges have most of their tolerance added.
  std::vector<Index> free_, broken_, place_in_broken_;
  std::vector<size_t> row_start_, column_start_;
  std::vector<Entry> by_row_, by_column_;
};

}  // namespace switchfleet
