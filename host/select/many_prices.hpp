// ManyPrices maximises a separable payoff under several rows that span its groups: the band and fleet-wide rules.
#pragma once

#include "host/select/option_search.hpp"

namespace switchfleet {

class ManyPrices {
 public:
  ManyPrices(Context& context, Constraints& constraints) : context_(context), constraints_(constraints) {}

  /// Prices these rules and the band. `on` is written only if a feasible choice is found.
  Selection solve(Separable& choices, const double* gain, std::span<const Index> rules, Tolerance tolerance,
                  double* on);

 private:
  struct Row {
    Range range;
    Range ends;  ///< See RowShape::furthest_sums.
    double scale;
    double step;
    double price = 0;
    double best_price = 0;
    double sum = 0;
    double last_slope = 0;

    [[nodiscard]] double target() const { return price > 0 ? ends.high : price < 0 ? ends.low : 0; }
  };

  /// Responds to the rows' prices in base_, fills in their sums, and returns the dual value.
  double respond(double* on);
  double respond_at_best_prices(double* on);
  void descend(double* on);
  [[nodiscard]] OptionSearch search_over(const OptionSet& listed) const;
  void polish(double slack, double* on);
  void close_core(double slack, double* on);
  void offer(double value, std::span<const Index> picks, double* on);

  Context& context_;
  Constraints& constraints_;
  Separable* choices_ = nullptr;
  const double* gain_ = nullptr;
  std::span<const Index> rules_;
  Tolerance tolerance_;
  Selection found_;
  double base_value_ = 0;
  std::vector<Row> rows_;  ///< The rules, then the band.
  std::vector<double> host_prices_, host_power_;
  Buffer<double> prices_{context_.backend}, charge_{context_.backend}, base_{context_.backend};
};

}  // namespace switchfleet
