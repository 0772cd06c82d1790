// Linear and mixed-integer programs on the host, through Clp and Cbc:
//
//   maximise c'x   subject to   low <= A x <= high,   x within its bounds,   the first variables binary.
#pragma once

#include <functional>
#include <vector>

#include "host/model/rows.hpp"

namespace switchfleet {

/// Maximise objective'x with every row in its range. The first `binaries` columns are 0 or 1.
struct LinearProgram {
  std::vector<double> objective;
  std::vector<Range> bounds;
  size_t binaries = 0;
  SparseRows rows;
  std::vector<Range> ranges;

  [[nodiscard]] bool is_feasible(std::span<const double> x) const;
  /// The least and the most that a row can sum to within the bounds.
  [[nodiscard]] Range reach(size_t row) const;
};

struct SearchLimits {
  double gap = 0;  ///< Absolute, like the objective.
  double relative_gap = 0;
  int nodes = 0;
  double seconds = kHuge;
  std::function<void()> poll;
  double work = kHuge;  ///< As in Budget::spend.
};

struct ProgramAnswer {
  std::vector<double> x;  ///< Empty if no solution was found.
  double value = -kHuge;
  double bound = kHuge;  ///< Minus infinity if there is proved to be no solution.
  double work = 0;
};

/// Solves the relaxation. It gives a solution only if the vertex is integral as it stands, which totally unimodular
/// rows ensure. The bound is worked out again from the duals, so it does not rest on the solver's tolerances.
ProgramAnswer solve_if_integral(const LinearProgram& program, double seconds);

/// The relaxation's multiplier for each row, or nothing if it has no optimum.
std::vector<double> row_multipliers(const LinearProgram& program, double seconds);

/// A bound from the relaxation's duals, which rests on no tolerance. Infinite if it was not solved.
double relaxed_bound(const LinearProgram& program);

/// `start` is a known solution, or empty.
ProgramAnswer solve_milp(const LinearProgram& program, const SearchLimits& limits, std::span<const double> start = {});

}  // namespace switchfleet
