// One iteration of the relaxed plan over the horizon: linearised ADMM, with the box split off and the band and
// rules under multipliers. Arrays hold one vector of slots, or of rules, for each step.
#pragma once

#include "kernels/common/row_ops.hpp"
#include "kernels/common/tile.hpp"

namespace switchfleet {

/// The step's row of the factored metric K + r D, in the variables c_k = sum_{j<=k} hours_j change_j, where it is
/// tridiagonal. K is the curvature of a room that neither leaks nor is linked, and D = diag(hours).
struct PlanStep {
  double hours;
  double per_hour;
  double starts_at;  ///< Hours from now.
  double with_earlier;
  double per_pivot;
  double band_pull;
};

/// duty -= (scale (K + r D))^-1 gradient of the augmented Lagrangian, then the box's own update.
/// `split` is the boxed plan plus its scaled multiplier, so the boxed plan is `split` clipped.
struct PlanUpdate {
  static constexpr double kOverRelaxation = 1.6;
  size_t slots;
  Index steps;
  const PlanStep* step;
  double box_stiffness;
  const double* per_scale;
  const double* power;
  const float* hold;
  double* gradient;  ///< Of the payoff, less the rules' pull. Overwritten.
  double* duty;
  float* split;
  double* unrest;  ///< By slot: the squared movement and distance from the box.

  template <class V>
  SWITCHFLEET_HD void at(size_t slot) const {
    const V inverse = load<V>(per_scale + slot);
    const V watts = load<V>(power + slot);
    const V held = load<V>(hold + slot);
    V later_residual(0);
    V carried(0);
    for (Index k = steps; k-- != 0;) {
      const size_t at = k * slots + slot;
      const V v = load<V>(split + at);
      const V boxed = clip(v, held, step[k].starts_at);
      const V residual = (watts * V(step[k].band_pull) - load<V>(gradient + at)) * inverse * V(step[k].per_hour) +
                         V(box_stiffness) * (load<V>(duty + at) - boxed - boxed + v);
      const V eliminated = (residual - later_residual - carried) * V(step[k].per_pivot);
      store(gradient + at, eliminated);
      carried = eliminated * V(step[k].with_earlier);
      later_residual = residual;
    }
    V earlier(0);
    V movement(0);
    for (Index k = 0; k != steps; ++k) {
      const size_t at = k * slots + slot;
      const V total = load<V>(gradient + at) - earlier * V(step[k].with_earlier * step[k].per_pivot);
      const V change = (total - earlier) * V(step[k].per_hour);
      const V next = load<V>(duty + at) - change;
      const V v = load<V>(split + at);
      const V outside = next - clip(v, held, step[k].starts_at);
      store(duty + at, next);
      store(split + at, v + outside * V(kOverRelaxation));
      movement = movement + change * change + outside * outside;
      earlier = total;
    }
    store(unrest + slot, movement);
  }

 private:
  /// Clips to [0, 1], or to the held state while a lockout lasts.
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD static V clip(const V& value, const V& held, double hours) {
    const V low = lesser(greater((held - V(hours)) * V(1e12), V(0)), V(1));
    const V high = V(1) - lesser(greater((V(-hours) - held) * V(1e12), V(0)), V(1));
    return lesser(greater(value, low), high);
  }
};

/// A row's multiplier in the plan, and the pull 2 new - old that the next update feels.
SWITCHFLEET_HD inline double ascend(double& price, double sum, const Range& range, double stiffness) {
  const double before = price;
  price = stiffness > 0 ? stiffness * excess(sum + before / stiffness, range.low, range.high) : 0;
  return 2 * price - before;
}

namespace op {

struct AscendRules {
  size_t rules;
  const PlanStep* step;
  const double* sums;
  const Range* range;
  const double* stiffness;
  double* price;
  double* pull;

  SWITCHFLEET_HD void operator()(size_t i) const {
    pull[i] = ascend(price[i], sums[i], range[i], stiffness[i % rules] * step[i / rules].hours);
  }
};

struct SubtractRulePull {
  ColumnsView columns;
  size_t slots;
  size_t rules;
  Index steps;
  const double* pull;
  double* gradient;

  SWITCHFLEET_HD void operator()(size_t slot) const {
    for (Index k = 0; k != steps; ++k) gradient[k * slots + slot] -= columns.dot(slot, pull + k * rules);
  }
};

/// Moves the plan one step on. The last step stays as the guess for the new one.
struct ShiftPlan {
  size_t pitch;
  Index steps;
  double* values;
  float* narrow_values;  ///< May be null.

  SWITCHFLEET_HD void operator()(size_t i) const {
    for (Index k = 1; k < steps; ++k, i += pitch) {
      values[i] = values[i + pitch];
      if (narrow_values != nullptr) narrow_values[i] = narrow_values[i + pitch];
    }
  }
};

struct RaiseScale {
  const double* curvature;
  double factor;
  double* scale;
  SWITCHFLEET_HD void operator()(size_t i) const { scale[i] = greater(scale[i], factor * fabs(curvature[i])); }
};

/// a: the sum of power^2 rows / scale, where `rows` counts the band and the unit's rules.
struct InvertScale {
  ColumnsView columns;
  const double* power;
  const double* cooling;
  double limit_share;  ///< The hard limits' curvature, for each unit of cooling squared.
  double floor;
  double* scale;

  SWITCHFLEET_HD Sums operator()(size_t i) const {
    scale[i] = 1 / greater(scale[i] + limit_share * cooling[i] * cooling[i], floor);
    const double rows = 1 + (columns.start != nullptr ? columns.start[i + 1] - columns.start[i] : 0);
    return {power[i] * power[i] * rows * scale[i]};
  }
};

/// By Cauchy-Schwarz, rows this stiff add at most `budget` scale to any unit's curvature.
struct SetRuleStiffness {
  RowsView rows;
  ColumnsView columns;
  const double* per_scale;
  double budget;
  double* stiffness;

  SWITCHFLEET_HD void operator()(size_t row) const {
    double sum = 0;
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
      const Index slot = rows.slot[term];
      const double a = rows.coefficient[term];
      sum += a * a * (1 + columns.start[slot + 1] - columns.start[slot]) * per_scale[slot];
    }
    stiffness[row] = sum > 0 ? budget / sum : 0;
  }
};

}  // namespace op
}  // namespace switchfleet
