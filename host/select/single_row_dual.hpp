// Maximises a separable payoff under one two-sided row. For any multiplier p and the end t of the range that it belongs
// to, L(p) = max (value - p weight) + p t bounds every choice within the range.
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
  SingleRowDual(Context& context, size_t slots) : context_(context), slots_(slots), core_(context) {}

  /// Writes the best choice that it finds within the range, or else the nearest.
  Selection solve(Separable& choices, const double* gain, const CouplingRow& row, Tolerance tolerance, double* on);

 private:
  /// A response. Multipliers here are sizes; direction_ gives their sign.
  struct Point {
    double multiplier = -1;
    double value = 0;
    double weight = 0;
    double dual = kHuge;
    [[nodiscard]] bool known() const { return multiplier >= 0; }
  };

  void aim(double weight);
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
  void narrow();
  Point fill_by_ratio(double* on);
  void close_core(const Point& base, double* on);
  size_t gather_core(const OptionSet& listed);

  Context& context_;
  size_t slots_;
  CoreSolver core_;
  Separable* choices_ = nullptr;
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
