// Lagrangian relaxation of several coupling constraints, the power band and the rules that span blocks:
//
//   maximise sum_b f_b(x_b)   subject to   low <= A x <= high,   x binary.
//
// For any multipliers p, L(p) = sum_b max (f_b - p'A_b x_b) + p't is an upper bound, where t_r is high_r for p_r > 0
// and low_r otherwise. solve() lowers L by Newton steps, by descent and by column generation, and looks for a feasible
// choice among the options that lose little at the best p. It stops as soon as the gap is proved.
#pragma once

#include "host/select/option_search.hpp"
#include "host/select/row_cores.hpp"

namespace switchfleet {

class MultiRowDual {
 public:
  MultiRowDual(Context& context, const Constraints& constraints, bool takes_newton_steps)
      : context_(context),
        constraints_(constraints),
        takes_newton_steps_(takes_newton_steps),
        row_cores_(context.backend) {}

  /// Dualises these rules and the power band. `on` is written only if a feasible choice is found.
  Selection solve(Separable& choices, const FeasibleSet& set, const double* gain, std::span<const Index> rules,
                  Tolerance tolerance, Budget& budget, double* on);

 private:
  struct Row {
    Range range;
    Range ends;  ///< See RowShape::furthest_sums.
    double scale;
    double step;
    double quantum;
    double multiplier = 0;
    double best_multiplier = 0;
    double sum = 0;
    double last_slope = 0;

    [[nodiscard]] double target() const { return multiplier > 0 ? ends.high : multiplier < 0 ? ends.low : 0; }
  };

  /// At the rows' multipliers. It leaves the choice in base_, fills in the rows' sums, and returns the dual value.
  double solve_subproblems(double* on);
  double solve_at_best_multipliers(double* on);
  void take_newton_steps(double typical_gain, double* on);
  void close_rows(double slack, double* on);
  /// The value of the base choice, if each row paid for the capacity that it leaves.
  [[nodiscard]] double at_no_cost() const;
  void descend(double* on);
  /// Lists every rank's options in listed_, and returns the search over them.
  OptionSearch list_options(double slack, size_t most_groups);
  [[nodiscard]] SparseRows effects_of(size_t options) const;
  void generate_columns(double slack, double* on);
  void close_core(double slack, double* on);
  void keep_if_better(double value, std::span<const Index> picks, double* on);

  Context& context_;
  const Constraints& constraints_;
  bool takes_newton_steps_;
  RowCores row_cores_;
  // Of the solve that is under way.
  Separable* choices_ = nullptr;
  const FeasibleSet* set_ = nullptr;
  Budget* budget_ = nullptr;
  const double* gain_ = nullptr;
  std::span<const Index> rules_;
  Tolerance tolerance_;
  Selection found_;
  double base_value_ = 0;
  double least_dual_ = kHuge;
  std::vector<Row> rows_;  ///< The rules, then the power band.
  std::vector<Index> row_of_rule_;
  OptionSet listed_;
  size_t first_option_ = 0, own_options_ = 0;  ///< This rank's, in listed_.
  Ranks::Share groups_{};
  std::vector<double> host_multipliers_, host_power_;
  Buffer<double> multipliers_{context_.backend}, charge_{context_.backend}, base_{context_.backend};
};

}  // namespace switchfleet
