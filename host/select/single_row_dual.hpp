// Lagrangian relaxation of one coupling constraint, usually the power band:
//
//   maximise sum_b f_b(x_b)   subject to   low <= w'x <= high,   x binary.
//
// With a multiplier p the blocks b separate, and L(p) = sum_b max (f_b - p w_b'x_b) + p t is an upper bound, where t is
// `high` for p > 0 and `low` otherwise. solve() brackets the p that minimises L, sorts the moves inside the bracket by
// gain for each kW (the paper's Algorithm 1), and closes what gap remains with a small knapsack, the core.
#pragma once

#include "host/search/core.hpp"
#include "host/select/separable.hpp"

namespace switchfleet {

struct CouplingRow {
  const double* weight;  ///< By slot.
  RowShape shape;
  Range range;
};

class SingleRowDual {
 public:
  SingleRowDual(Context& context, size_t slots) : context_(context), slots_(slots), core_(context.backend) {}

  /// Writes the best choice that it finds within the range, or else the nearest.
  Selection solve(Separable& choices, const FeasibleSet& set, const double* gain, const CouplingRow& row,
                  Tolerance tolerance, Budget& budget, double* on);

 private:
  /// The subproblems' solution at one multiplier. Multipliers here are sizes; direction_ gives their sign.
  struct Point {
    double multiplier = -1;
    double value = 0;
    double weight = 0;
    double dual = kHuge;
    [[nodiscard]] bool known() const { return multiplier >= 0; }
  };

  void choose_side(double weight);
  /// How far this weight lies beyond the target, on the side that the multiplier pushes from.
  [[nodiscard]] double past(double weight) const {
    return direction_ * (weight - target_) - (row_.shape.quantum != 0 ? row_tolerance(target_) : 0);
  }
  /// A usual gain for a usual weight.
  double multiplier_scale();
  Point solve_subproblems(double multiplier) {
    return record_dual_bound(multiplier, choices_->solve_subproblems(direction_ * multiplier, true));
  }
  Point record_dual_bound(double multiplier, const Response& response);
  void keep(const Point& point);
  std::optional<double> guess_multiplier();
  /// Returns false if it has written the final answer instead.
  bool bracket(const double* gain, double* on);
  bool raise_multiplier(double from, double step, double* on);
  void narrow_bracket();
  Point fill_by_ratio(double* on);
  void close_core(const Point& base, double* on);
  size_t gather_core(const OptionSet& listed);

  Context& context_;
  size_t slots_;
  CoreSolver core_;
  // Of the solve that is under way.
  Separable* choices_ = nullptr;
  const FeasibleSet* set_ = nullptr;
  Budget* budget_ = nullptr;
  CouplingRow row_{};
  Tolerance tolerance_;
  double direction_ = 1;
  double target_ = 0;
  SumBoard::Ticket<op::Dot::Result> sizes_;
  Point under_, over_;
  Selection found_;
  std::vector<CoreOption> core_options_;
  std::vector<Index> picks_;
  Buffer<double> base_{context_.backend};
};

}  // namespace switchfleet
