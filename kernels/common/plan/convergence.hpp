// What follows each iteration of the plan: the test for convergence, and the search for each stage's power band
// multiplier.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/row_ops.hpp"

namespace switchfleet {

struct Convergence {
  static constexpr double kDiverged = 100;

  double residual = 0;  ///< The root mean square of what the duties still move.
  bool goes_on = false;

  /// The first iteration has not yet felt the power band.
  [[nodiscard]] SWITCHFLEET_HD static Convergence after(int iterations, double residual, double tolerance) {
    return {residual, residual < kDiverged && (iterations <= 1 || residual >= tolerance)};
  }
  [[nodiscard]] SWITCHFLEET_HD bool has_diverged() const { return !(residual < kDiverged); }
  /// For the next projection, as a share of the fleet's power.
  [[nodiscard]] SWITCHFLEET_HD double power_tolerance(double tolerance) const {
    return 0.1 * greater(residual, tolerance);
  }
};

/// Newton's method within a bracket, for the multiplier at which z's power keeps one stage's power band.
struct BandSearch {
  static constexpr int kMostPasses = 8;
  /// Where few units are free, a pass goes as far as if this share were. It shrinks with each pass.
  static constexpr double kLeastFreeShare = 0.05;

  Range band;
  double free_slope;  ///< Of the power in the multiplier, if every unit were free.
  double tolerance_kw;
  Range bracket{};
  double least_share = kLeastFreeShare;

  [[nodiscard]] SWITCHFLEET_HD bool is_needed() const { return band.low != -kHuge || band.high != kHuge; }

  /// Given z's power and its slope at the stage's present multiplier.
  SWITCHFLEET_HD void move(Stage& stage, double power, double slope) {
    const double multiplier = stage.band_multiplier;
    const double over =
        multiplier == 0 ? excess(power, band.low, band.high) : power - (multiplier > 0 ? band.high : band.low);
    stage.is_projected = fabs(over) <= tolerance_kw;
    if (over == 0) return;
    bracket = over > 0 ? Range{multiplier, bracket.high} : Range{bracket.low, multiplier};
    // The last move is not measured, so it is the one that cannot overshoot.
    double next = multiplier + over / (stage.is_projected ? free_slope : greater(slope, least_share * free_slope));
    if (next < bracket.low || next > bracket.high) next = (bracket.low + bracket.high) / 2;
    stage.band_multiplier = next * multiplier < 0 ? 0 : static_cast<float>(next);
    least_share /= 3;
  }
};

/// Both in one call: judges an iteration, and unless that was the last, finds the power band multipliers for the next.
struct IterationEnd {
  PlanView plan;
  Stage* stages;
  const Range* bands;
  double free_slope;
  double reach_kw;

  const float* residual;  ///< By zone. Null before the first iteration, which starts from `first_residual`.
  double first_residual;
  double duties;
  double tolerance;
  int iterations;
  Convergence* convergence;
};

}  // namespace switchfleet
