// Small random 0-1 programs, and a walk over all their points.
#pragma once

#include <numeric>

#include "host/search/milp.hpp"
#include "tests/support.hpp"

namespace switchfleet {

/// Its rows hold at a planted point, unless it is `tightened`, which may leave no solution.
inline LinearProgram random_program(Dice& dice, bool tightened = false) {
  const size_t size = 4 + dice.below(8);
  LinearProgram program{.binaries = size};
  std::vector<double> planted;
  for (size_t j = 0; j != size; ++j) {
    planted.push_back(dice.below(2));
    program.objective.push_back(dice.between(-3, 9));
    program.bounds.push_back(dice.chance(0.15) ? Range{planted[j], planted[j]} : Range{0, 1});
  }
  for (size_t row = 0, rows = 1 + dice.below(4); row != rows; ++row) {
    for (Index j = 0; j != size; ++j) {
      if (j == row || dice.chance(0.6)) program.rows.add(j, (dice.chance(0.2) ? -1 : 1) * (1.0 + dice.below(9)));
    }
    program.rows.end_row();
    const double sum = program.rows.sum(row, planted) - (tightened ? dice.below(14) : 0);
    program.ranges.push_back({dice.chance(0.5) ? sum - dice.below(3) : -kHuge, sum + dice.below(3)});
  }
  return program;
}

/// Calls visit(x) for every 0-1 point within the bounds.
template <class Visit>
void each_point(std::span<const Range> bounds, const Visit& visit) {
  std::vector<size_t> free;
  std::vector<double> x;
  for (const Range& range : bounds) {
    if (range.low != range.high) free.push_back(x.size());
    x.push_back(range.low);
  }
  for (size_t subset = 0; subset != size_t{1} << free.size(); ++subset) {
    for (size_t k = 0; k != free.size(); ++k) x[free[k]] = static_cast<double>((subset >> k) & 1);
    visit(x);
  }
}

inline double value_of(std::span<const double> gain, std::span<const double> x) {
  return std::inner_product(x.begin(), x.end(), gain.begin(), 0.0);
}

/// Minus infinity if there is no solution.
inline double optimum_of(const LinearProgram& program) {
  double best = -kHuge;
  each_point(program.bounds, [&](const std::vector<double>& x) {
    if (program.is_feasible(x)) best = std::max(best, value_of(program.objective, x));
  });
  return best;
}

}  // namespace switchfleet
