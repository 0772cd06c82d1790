// What follows each iteration of the plan: the test for convergence, and the search for each stage's band price.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/row_ops.hpp"

namespace switchfleet {

struct Verdict {
  static constexpr double kDiverged = 100;

  double unrest = 0;  ///< The root mean square of what the duties still move.
  bool goes_on = false;

  /// The first iteration has not yet felt the band.
  [[nodiscard]] SWITCHFLEET_HD static Verdict after(int iterations, double unrest, double settled) {
    return {unrest, unrest < kDiverged && (iterations <= 1 || unrest >= settled)};
  }
  [[nodiscard]] SWITCHFLEET_HD bool has_diverged() const { return !(unrest < kDiverged); }
  /// For the next projection, as a share of the fleet's power.
  [[nodiscard]] SWITCHFLEET_HD double tolerance(double settled) const { return 0.1 * greater(unrest, settled); }
};

/// Newton's method within a bracket, for the price at which z's power keeps one stage's band.
struct BandSearch {
  static constexpr int kMostPasses = 8;
  /// Where few units are free, a pass goes as far as if this share were. It shrinks with each pass.
  static constexpr double kLeastFreeShare = 0.05;

  Range band;
  double free_slope;  ///< Of the power in the price, if every unit were free.
  double tolerance_kw;
  Range bracket{};
  double least_share = kLeastFreeShare;

  [[nodiscard]] SWITCHFLEET_HD bool is_needed() const { return band.low != -kHuge || band.high != kHuge; }

  /// Given z's power and its slope at the stage's present price.
  SWITCHFLEET_HD void move(Stage& stage, double power, double slope) {
    const double price = stage.band_price;
    const double over = price == 0 ? excess(power, band.low, band.high) : power - (price > 0 ? band.high : band.low);
    stage.is_settled = fabs(over) <= tolerance_kw;
    if (over == 0) return;
    bracket = over > 0 ? Range{price, bracket.high} : Range{bracket.low, price};
    // The last move is not measured, so it is the one that cannot overshoot.
    double next = price + over / (stage.is_settled ? free_slope : greater(slope, least_share * free_slope));
    if (next < bracket.low || next > bracket.high) next = (bracket.low + bracket.high) / 2;
    stage.band_price = next * price < 0 ? 0 : next;
    least_share /= 3;
  }
};

/// Both in one call: judges an iteration, and unless that was the last, finds the band prices for the next.
struct Settling {
  PlanView plan;
  Stage* stages;
  const Range* bands;
  double free_slope;
  double reach_kw;

  const double* unrest;  ///< By room. Null before the first iteration, which starts from `first_unrest`.
  double first_unrest;
  double duties;
  double settled;
  int iterations;
  Verdict* verdict;
};

}  // namespace switchfleet
