#include "host/select/dual_newton.hpp"

#include <cmath>

namespace switchfleet {

DualNewton::DualNewton(const SparseRows& columns, size_t rows, Ranks& ranks) : diagonal_(rows) {
  const SparseRows by_row = columns.transposed(rows);
  std::vector<double> sums(rows);
  for (Index row = 0; row != rows; ++row) {
    by_row.each(
        row, [&](Index unit, double a) { columns.each(unit, [&](Index other, double b) { sums[other] += a * b; }); });
    diagonal_[row] = sums[row];
    by_row.each(row, [&](Index unit, double /*a*/) {
      columns.each(unit, [&](Index other, double /*b*/) {
        if (sums[other] != 0) gram_.add(other, sums[other]);
        sums[other] = 0;
      });
    });
    gram_.end_row();
  }
  gram_.join(ranks, rows, std::identity{}, 0);
  ranks.add_up(diagonal_);
}

/// By projected Gauss-Seidel.
std::vector<double> DualNewton::next(std::span<const double> multipliers, std::span<const double> sums,
                                     std::span<const Range> ends, double density) const {
  constexpr int kSweeps = 300;
  std::vector<double> move(multipliers.size());
  for (int sweep = 0; sweep != kSweeps; ++sweep) {
    for (size_t row = 0; row != multipliers.size(); ++row) {
      const double slope = density * diagonal_[row];
      if (slope == 0) continue;
      const double at_zero = sums[row] - density * gram_.sum(row, move) + slope * (multipliers[row] + move[row]);
      move[row] = excess(at_zero, ends[row].low, ends[row].high) / slope - multipliers[row];
    }
  }
  for (size_t row = 0; row != multipliers.size(); ++row) {
    const double multiplier = multipliers[row] + move[row];
    move[row] = std::isinf(multiplier > 0 ? ends[row].high : ends[row].low) ? 0 : multiplier;
  }
  return move;
}

double DualNewton::curvature(std::span<const double> move) const {
  double total = 0;
  for (size_t row = 0; row != move.size(); ++row) total += move[row] * gram_.sum(row, move);
  return total;
}

}  // namespace switchfleet
