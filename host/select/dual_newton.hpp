// Newton's method on a smooth model of the dual function. If the units' gains are spread evenly, the dual's Hessian is
//
//   density A A',   with A the coupling rows.
//
// That knows how the rows nest, so a feeder's multiplier and the power band's do not zigzag against each other.
#pragma once

#include <span>
#include <vector>

#include "host/model/rows.hpp"

namespace switchfleet {

class DualNewton {
 public:
  /// `columns` has a row for each unit: its coefficient in each of the coupling rows.
  DualNewton(const SparseRows& columns, size_t rows, Ranks& ranks);

  /// The multipliers at which the rows' sums would reach their ends, or be within them at no multiplier.
  [[nodiscard]] std::vector<double> next(std::span<const double> multipliers, std::span<const double> sums,
                                         std::span<const Range> ends, double density) const;
  /// d'A A'd.
  [[nodiscard]] double curvature(std::span<const double> move) const;

 private:
  SparseRows gram_;
  std::vector<double> diagonal_;
};

}  // namespace switchfleet
