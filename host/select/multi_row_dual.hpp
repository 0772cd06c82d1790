// MultiRowDual maximises a separable payoff under several rows that span its groups: the band and fleet-wide rules.
#pragma once

#include "host/select/option_search.hpp"
#include "host/select/row_cores.hpp"

namespace switchfleet {

class MultiRowDual {
 public:
  MultiRowDual(Context& context, Constraints& constraints)
      : context_(context), constraints_(constraints), row_cores_(context) {}

  /// Multipliers these rules and the band. `on` is written only if a feasible choice is found.
  Selection solve(Separable& choices, const double* gain, std::span<const Index> rules, Tolerance tolerance,
                  double* on);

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

  /// Responds to the rows' multipliers in base_, fills in their sums, and returns the dual value.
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
  void polish(double slack, double* on);
  void close_core(double slack, double* on);
  void keep_if_better(double value, std::span<const Index> picks, double* on);

  Context& context_;
  Constraints& constraints_;
  RowCores row_cores_;
  Separable* choices_ = nullptr;
  const double* gain_ = nullptr;
  std::span<const Index> rules_;
  Tolerance tolerance_;
  Selection found_;
  double base_value_ = 0;
  double least_dual_ = kHuge;
  std::vector<Row> rows_;  ///< The rules, then the band.
  std::vector<Index> row_of_rule_;
  OptionSet listed_;
  size_t first_option_ = 0, own_options_ = 0;  ///< This rank's, in listed_.
  Ranks::Share groups_{};
  std::vector<double> host_multipliers_, host_power_;
  Buffer<double> multipliers_{context_.backend}, charge_{context_.backend}, base_{context_.backend};
};

}  // namespace switchfleet
