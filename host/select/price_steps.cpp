#include "host/select/price_steps.hpp"

#include <cmath>

namespace switchfleet {

PriceSteps::PriceSteps(const SparseRows& columns, size_t rows, Ranks& ranks) : diagonal_(rows) {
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
std::vector<double> PriceSteps::next(std::span<const double> prices, std::span<const double> sums,
                                     std::span<const Range> ends, double density) const {
  constexpr int kSweeps = 300;
  std::vector<double> move(prices.size());
  for (int sweep = 0; sweep != kSweeps; ++sweep) {
    for (size_t row = 0; row != prices.size(); ++row) {
      const double slope = density * diagonal_[row];
      if (slope == 0) continue;
      const double unpriced = sums[row] - density * gram_.sum(row, move) + slope * (prices[row] + move[row]);
      move[row] = excess(unpriced, ends[row].low, ends[row].high) / slope - prices[row];
    }
  }
  for (size_t row = 0; row != prices.size(); ++row) {
    const double price = prices[row] + move[row];
    move[row] = std::isinf(price > 0 ? ends[row].high : ends[row].low) ? 0 : price;
  }
  return move;
}

double PriceSteps::curvature(std::span<const double> move) const {
  double total = 0;
  for (size_t row = 0; row != move.size(); ++row) total += move[row] * gram_.sum(row, move);
  return total;
}

}  // namespace switchfleet
