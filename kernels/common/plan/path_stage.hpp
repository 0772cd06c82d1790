// One zone in one stage, as a path search sees it. `Free` units choose their paths together: one, or two that share the
// zone. A choice has bit j set where free unit j is ON.
#pragma once

#include "kernels/common/plan/path_model.hpp"

namespace switchfleet {

using FloatPair = Vec<float, 2>;
using FloatMatrix = Mat<float, 2>;

// F and I are float and int, or vectors of them with a label in each lane.

template <class F>
SWITCHFLEET_HD F along(const FloatPair& weights, const Vec<F, 2>& y) {
  return weights.at[0] * y.at[0] + weights.at[1] * y.at[1];
}

/// y' square y + slope' y.
struct Quadratic {
  FloatMatrix square;
  FloatPair slope;

  template <class F>
  [[nodiscard]] SWITCHFLEET_HD F at(const Vec<F, 2>& y) const {
    const float cross = square.column[0].at[1] + square.column[1].at[0];
    return y.at[0] * (slope.at[0] + square.column[0].at[0] * y.at[0] + cross * y.at[1]) +
           y.at[1] * (slope.at[1] + square.column[1].at[1] * y.at[1]);
  }
};

/// What a stage makes of a change y in the temperatures at its start, and of a change v in the unit's rate of warming.
/// They end at decay y + flows.end v. The penalty gains y' square y + v (cross' y + own v), and first-order terms.
struct StageResponse {
  Flows<float, 2> flows;
  FloatMatrix decay, square;
  FloatPair weight, cross;
  float own;

  /// A stage costs weight (mean^2 + change^2 / 12).
  [[nodiscard]] SWITCHFLEET_HD static StageResponse of(const FloatMatrix& a, double hours, const FloatPair& weight) {
    const Flows<float, 2> flows = ZonesView::flows(a, hours);
    const FloatMatrix change = flows.end * a;
    const FloatMatrix mean = FloatMatrix::identity() + flows.mean * a;
    const auto pull = [&](const FloatPair& of_mean, const FloatPair& of_change) {
      return mean.transpose_times(weight * of_mean) + change.transpose_times(weight * of_change * (1.0F / 12));
    };
    const FloatPair mean_push = flows.mean.column[0];
    const FloatPair end_push = flows.end.column[0];
    return {flows,
            FloatMatrix::identity() + change,
            FloatMatrix::each([&](int j) { return pull(mean.column[j], change.column[j]); }),
            weight,
            pull(mean_push, end_push) * 2.0F,
            dot(mean_push, weight * mean_push) + dot(end_push, weight * end_push) / 12};
  }
};

/// One free unit in one stage.
struct SwitchStage {
  double power;
  float cooling, faded_duty;
  float duty_price;  ///< Of the whole cluster's penalty.
  float energy_cost;
  Lockouts<int> lengths;  ///< In stages.
  int forced;
  Reach reach;
  FloatPair urgency_slope;  ///< As in op::Urgency, which is urgency + urgency_slope' y.
  float urgency;
  int kept_on;  ///< Negative until it is planned.
  float kept_duty;

  [[nodiscard]] SWITCHFLEET_HD float duty(int on, int was_on) const {
    return on != 0 ? 1 : was_on != 0 ? faded_duty : 0;
  }
  /// The state that the unit takes whatever we ask, as in op::LockUncontrolled, or kNotImposed. The timers count stages
  /// from this one's start.
  template <class F, class I>
  [[nodiscard]] SWITCHFLEET_HD I imposed(const Vec<F, 2>& y, const Timers<I, I>& timers) const {
    if (forced != kNotImposed) return I{} + forced;
    const I own = reach.is_limited() ? reach.imposed(urgency + along(urgency_slope, y), timers.on) : I{} + kNotImposed;
    return timers.change_at > 0 ? timers.on : own;
  }
  /// The timers at the next stage's start.
  template <class I>
  [[nodiscard]] SWITCHFLEET_HD Timers<I, I> after(int on, const Timers<I, I>& timers) const {
    const Timers<I, I> now = timers.after(I{} + on, {I{} + lengths.on, I{} + lengths.off, I{} + lengths.start_gap});
    return {now.on, greater(now.change_at - 1, I{}), greater(now.start_at - 1, I{})};
  }
};

/// Temperatures are from an origin at first, and from the kept paths' once those are followed.
template <int Free>
struct ZoneStage {
  static constexpr int kChoices = 1 << Free;

  SwitchStage units[Free];
  StageResponse response;
  FloatPair forcing, middle, low, high;
  float miss_price;
  float wall;  ///< A label that costs this much more than the best has broken something.
  /// By choice: the cost of the rows and of the energy. The least is zero, so that a path that avoids a large charge
  /// keeps its digits.
  float charge[kChoices];
  float row_charge[kChoices];  ///< The rows' part, over that of all OFF.

  int kept_choice;
  FloatPair slope;  ///< Of the kept paths' penalty, in y and then in v.
  float push_slope;
  Quadratic guide;        ///< At the stage's end.
  std::uint8_t found[2];  ///< By the first choice: the cheapest path's choice here.

  /// In degC.
  template <class F>
  [[nodiscard]] SWITCHFLEET_HD F miss(const Vec<F, 2>& y) const {
    const F past = greater(greater(y.at[0] - high.at[0], low.at[0] - y.at[0]), F{}) +
                   greater(greater(y.at[1] - high.at[1], low.at[1] - y.at[1]), F{});
    return past > 0 ? past + PathPrices::kAnyMiss : past;
  }
};

}  // namespace switchfleet
