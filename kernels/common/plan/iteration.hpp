// One iteration of the relaxed plan, by ADMM. The duties u follow the dynamics, and their copy z keeps the box from
// 0 to 1 and the power band. `split` is z plus its scaled multiplier, and z is `split` projected:
//   u += (H + rho)^-1 (gradient - rho (u - 2 z + split)),   split += relaxation (u - z).
// H is the curvature of each unit's zone, and a Riccati recursion solves with it. For a house that step is exact.
// Zones are worked on kLanes at a time, with V as in a sweep. All is in single precision: nothing proved rests on it.
#pragma once

#include <variant>

#include "kernels/common/plan/zone.hpp"

namespace switchfleet {

/// One or more steps that share a duty.
struct Stage {
  float hours = 0;
  float per_hour = 0;
  float starts_at = 0;  ///< Hours from now.
  int doublings = 0;
  float stiffness = 0;  ///< rho over the zone's own rho.
  float limit_stiffness = 0;
  float cost_per_kw = 0;
  float band_multiplier = 0;  ///< Over `stiffness`.
  bool is_projected = false;  ///< Its power band multiplier needs no more passes in this iteration.
};

/// Where a stage of the new plan takes its start from in the old one.
struct StageSource {
  Index stage;
  float factor;  ///< The old stiffness over the new.
};

/// Where a row of zones keeps its numbers, each kLanes wide: its own, and those of each stage.
template <int N>
struct ZoneFields {
  enum Own : Index {
    kA = 0,
    kLimited = N * N,
    kCooling = kLimited + N,
    kRho,
    kLater,
    kTargets,
    kOwn = kTargets + N,
    kStart = kOwn,
    kOwnIfExact = kStart + N
  };
  /// A zone's own, or under profiles each stage's. Only stages have the shift.
  enum Target : Index { kWeight = 0, kShift = N, kTargetsOfAStage = 2 * N };
  enum ByStage : Index {
    kEnd = 0,
    kFeedback = N * N,
    kPerPivot = kFeedback + N,
    kByStage,
    kMean = kByStage,
    kForcing = kMean + N * N,
    kStageCooling = kForcing + N,
    kState,
    kByStageIfExact = kState + N
  };
};

/// Arrays by stage hold one vector of zones for each.
struct PlanView {
  size_t zones = 0;  ///< A multiple of kLanes.
  Index stages = 0;
  Index own_fields = 0;
  Index stage_fields = 0;
  const Stage* stage = nullptr;
  float* own_values = nullptr;
  float* stage_values = nullptr;
  float* per_rho = nullptr;
  float* hold = nullptr;  ///< As in op::SetLocks, in whole steps.
  float* power = nullptr;
  size_t power_pitch = 0;  ///< Zero if the power is the same in every stage.
  float* duty = nullptr;   ///< By stage, like the next three.
  float* split = nullptr;
  float* gradient = nullptr;
  float* limit_multiplier = nullptr;  ///< Null without hard limits, as it always is for exact zone models.
  Index stage_targets = 0;            ///< Where a stage's fields have its targets. Zero if the zone's own serve.
  float* left_duty = nullptr;         ///< By stage: of a unit that is left to its thermostat, or else -1. May be null.

  [[nodiscard]] SWITCHFLEET_HD float* own(size_t zone) const {
    return own_values + zone / kLanes * own_fields * kLanes + zone % kLanes;
  }
  [[nodiscard]] SWITCHFLEET_HD float* in_stage(size_t zone, size_t k) const {
    return stage_values + (zone / kLanes * stages + k) * stage_fields * kLanes + zone % kLanes;
  }
  template <int N>
  [[nodiscard]] SWITCHFLEET_HD float* targets(size_t zone, size_t k) const {
    return stage_targets != 0 ? in_stage(zone, k) + stage_targets * kLanes
                              : own(zone) + ZoneFields<N>::kTargets * kLanes;
  }

  template <class V>
  struct Boxed {
    V duty;
    V is_free;  ///< 1 strictly inside the box.
  };
  /// What a zone's projections share.
  template <class V>
  struct Projected {
    size_t zone;
    V held, per_rho;
  };
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD Projected<V> projected(size_t zone) const {
    return {zone, load<V>(hold + zone), load<V>(per_rho + zone)};
  }
  /// z. The box is [0, 1], less what a lockout takes of the stage.
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD Boxed<V> project(const V& value, const Projected<V>& own, size_t k) const {
    const size_t zone = own.zone;
    const V held = own.held;
    const V begun(stage[k].starts_at);
    const V per_hour(stage[k].per_hour);
    V low = lesser(greater((held - begun) * per_hour, V(0)), V(1));
    V high = lesser(greater((held + begun) * per_hour + V(1), V(0)), V(1));
    if (left_duty != nullptr) {
      const V left = load<V>(left_duty + k * zones + zone);
      low = greater(low, lesser(left, high));
      high = lesser(high, greater(low, left * V(-1)));
    }
    const V shifted = value - load<V>(power + k * power_pitch + zone) * own.per_rho * V(stage[k].band_multiplier);
    const V boxed = lesser(greater(shifted, low), high);
    return {boxed, lesser((boxed - low) * (high - boxed) * V(1e12), V(1))};
  }

  /// z's power, and its slope in the power band multiplier.
  template <class V>
  SWITCHFLEET_HD void add_power(size_t zone, Index k, V& total, V& slope) const {
    const V own = load<V>(power + k * power_pitch + zone);
    const Boxed<V> boxed = project(load<V>(split + k * zones + zone), projected<V>(zone), k);
    total = total + own * boxed.duty;
    slope = slope + own * own * load<V>(per_rho + zone) * boxed.is_free;
  }
};

template <class V, int N>
SWITCHFLEET_HD Vec<V, N> load_vec(const float* row, Index field) {
  return Vec<V, N>::each([&](int i) { return load<V>(row + (field + i) * kLanes); });
}
template <class V, int N>
SWITCHFLEET_HD Mat<V, N> load_mat(const float* row, Index field) {
  return Mat<V, N>::each([&](int j) { return load_vec<V, N>(row, field + j * N); });
}
template <int N, class V, int Size>
SWITCHFLEET_HD void store_vec(float* row, Index field, const Vec<V, Size>& values) {
  SWITCHFLEET_UNROLL
  for (int i = 0; i != N; ++i) store(row + (field + i) * kLanes, values.at[i]);
}
template <int N, class V, int Size>
SWITCHFLEET_HD void store_mat(float* row, Index field, const Mat<V, Size>& values) {
  SWITCHFLEET_UNROLL
  for (int j = 0; j != N; ++j) store_vec<N>(row, field + j * N, values.column[j]);
}

namespace op {

/// The Riccati recursion, once for each decision. A stage costs hours weight (mean^2 + change^2 / 12).
/// `Exact` zones are their whole clusters, and give their own gradient.
template <int N, bool Exact>
struct FactorZones {
  using F = ZoneFields<N>;
  PlanView plan;

  template <class V>
  SWITCHFLEET_HD void at(size_t zone) const {
    using Matrix = Mat<V, N>;
    using Column = Vec<V, N>;
    float* own = plan.own(zone);
    const Matrix a = load_mat<V, N>(own, F::kA);
    Matrix later = Matrix::diagonal(Column::zero());
    for (Index k = plan.stages; k-- != 0;) {
      const Stage& stage = plan.stage[k];
      float* row = plan.in_stage(zone, k);
      const Flows<V, N> flows = flows_of(a, stage.hours, stage.doublings);
      const V push = V(0) - load<V>(Exact ? row + F::kStageCooling * kLanes : own + F::kCooling * kLanes);
      const Column weight = load_vec<V, N>(plan.template targets<N>(zone, k), F::kWeight) * V(2 * stage.hours);
      later = later + Matrix::diagonal(load_vec<V, N>(own, F::kLimited) * V(stage.limit_stiffness));
      if (k == 0) store(own + F::kLater * kLanes, dot(flows.end.column[0], later * flows.end.column[0]));
      const Matrix change = flows.end * a;
      const Matrix mean = Matrix::identity() + flows.mean * a;
      const Matrix end = Matrix::identity() + change;
      const auto curvature = [&](const Column& of_mean, const Column& of_change, const Column& of_end) {
        return mean.transpose_times(weight * of_mean) + change.transpose_times(weight * of_change * V(1.0 / 12)) +
               end.transpose_times(later * of_end);
      };
      const Column mean_push = flows.mean.column[0] * push;
      const Column end_push = flows.end.column[0] * push;
      const Column cross = curvature(mean_push, end_push, end_push);
      const V per_pivot = V(1) / (dot(mean_push, weight * mean_push) +
                                  dot(end_push, weight * end_push * V(1.0 / 12) + later * end_push) +
                                  load<V>(own + F::kRho * kLanes) * V(stage.stiffness));
      later = Matrix::each([&](int j) {
        return curvature(mean.column[j], change.column[j], end.column[j]) - cross * (cross.at[j] * per_pivot);
      });
      store_mat<N>(row, F::kEnd, flows.end);
      if constexpr (Exact) store_mat<N>(row, F::kMean, flows.mean);
      store_vec<N>(row, F::kFeedback, cross * per_pivot);
      store(row + F::kPerPivot * kLanes, per_pivot);
    }
  }
};

template <int N, bool Exact>
struct UpdateZones {
  using F = ZoneFields<N>;
  static constexpr size_t kZonesAhead = 6 * kLanes;
  PlanView plan;
  float relaxation;
  bool has_rules;  ///< Exact zone models then add their own gradient to the rules' pull.
  /// At the first stage's end, for each node in turn. Zone models that are not exact give only what to add at their
  /// unit.
  float* costate;
  float* residual;  ///< By zone: the squared movement, and distance from z.

  template <class V>
  SWITCHFLEET_HD void at(size_t zone) const {
    using Column = Vec<V, N>;
    const float* own = plan.own(zone);
    const Mat<V, N> a = load_mat<V, N>(own, F::kA);
    const auto projected = plan.template projected<V>(zone);
    const V rho = V(1) / projected.per_rho;
    const V own_cooling = load<V>(own + F::kCooling * kLanes);
    const auto cooling = [&](const float* row) {
      return Exact ? load<V>(row + F::kStageCooling * kLanes) : own_cooling;
    };
    Column y = Column::zero();
    if constexpr (Exact) y = simulate<V>(zone, a);

    Column pull = Column::zero();
    Column carried = Column::zero();
    V later_pull(0);
    for (size_t k = plan.stages; k-- != 0;) {
      const size_t at = k * plan.zones + zone;
      const float* row = plan.in_stage(zone, k);
      // No CPU foresees loads that go backwards through so many arrays.
      prefetch(plan.in_stage(zone + kZonesAhead, k),
               sizeof(float) * kLanes * (Exact ? F::kByStageIfExact : F::kByStage));
      prefetch(plan.split + at + kZonesAhead);
      const V duty = load<V>(plan.duty + at);
      const V split = load<V>(plan.split + at);
      const V boxed = plan.project(split, projected, k).duty;
      V residual = rho * V(plan.stage[k].stiffness) * (boxed + boxed - split - duty);
      if (!Exact || has_rules) residual = residual + load<V>(plan.gradient + at);
      if constexpr (Exact) residual = residual + step_back(zone, k, a, duty, y, pull);
      const Column by_slope = load_mat<V, N>(row, F::kEnd).transpose_times(carried);
      residual = residual - cooling(row) * by_slope.at[0];
      later_pull = by_slope.at[0];
      store(plan.gradient + at, residual * load<V>(row + F::kPerPivot * kLanes));
      carried = carried + a.transpose_times(by_slope) - load_vec<V, N>(row, F::kFeedback) * residual;
    }

    // The costate of a plan that is still moving is far off, as small errors add up over hours. That of the updated
    // plan, with the later duties answering to the temperatures, is not. Only its part along the unit's effect matters.
    const float* first = plan.in_stage(zone, 0);
    const V correction =
        (later_pull + cooling(first) * load<V>(own + F::kLater * kLanes) * load<V>(plan.gradient + zone)) /
        load<V>(first + F::kEnd * kLanes);
    store(costate + zone, Exact ? load<V>(costate + zone) + correction : correction);

    Column moved = Column::zero();
    V movement(0);
    for (size_t k = 0; k != plan.stages; ++k) {
      const size_t at = k * plan.zones + zone;
      const float* row = plan.in_stage(zone, k);
      const V change = load<V>(plan.gradient + at) - dot(load_vec<V, N>(row, F::kFeedback), moved);
      Column slope = a * moved;
      slope.at[0] = slope.at[0] - cooling(row) * change;
      moved = moved + load_mat<V, N>(row, F::kEnd) * slope;
      const V duty = load<V>(plan.duty + at) + change;
      const V split = load<V>(plan.split + at);
      const V outside = duty - plan.project(split, projected, k).duty;
      store(plan.duty + at, duty);
      store(plan.split + at, split + outside * V(relaxation));
      movement = movement + change * change + outside * outside;
    }
    store(residual + zone, movement);
  }

 private:
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD static Vec<V, N> slope_at(const float* row, const Mat<V, N>& a, const Vec<V, N>& y,
                                                         const V& duty) {
    Vec<V, N> slope = a * y + load_vec<V, N>(row, F::kForcing);
    slope.at[0] = slope.at[0] - load<V>(row + F::kStageCooling * kLanes) * duty;
    return slope;
  }

  /// Stores each stage's starting state, and returns the last one's end.
  template <class V>
  [[nodiscard]] SWITCHFLEET_HD Vec<V, N> simulate(size_t zone, const Mat<V, N>& a) const {
    Vec<V, N> y = load_vec<V, N>(plan.own(zone), F::kStart);
    for (Index k = 0; k != plan.stages; ++k) {
      float* row = plan.in_stage(zone, k);
      store_vec<N>(row, F::kState, y);
      y = y + load_mat<V, N>(row, F::kEnd) * slope_at(row, a, y, load<V>(plan.duty + k * plan.zones + zone));
    }
    return y;
  }

  /// Takes the state and the costate from the stage's end to its start. Returns the payoff's gradient in its duty.
  template <class V>
  SWITCHFLEET_HD V step_back(size_t zone, size_t k, const Mat<V, N>& a, const V& duty, Vec<V, N>& y,
                             Vec<V, N>& pull) const {
    using Column = Vec<V, N>;
    const Stage& stage = plan.stage[k];
    const float* targets = plan.template targets<N>(zone, k);
    const float* row = plan.in_stage(zone, k);
    SWITCHFLEET_UNROLL
    for (int i = 0; i != N; ++i) {
      if (k == 0) store(costate + i * plan.zones + zone, pull.at[i]);
    }
    const Column end = y;
    y = load_vec<V, N>(row, F::kState);
    const Mat<V, N> mean = load_mat<V, N>(row, F::kMean);
    const Column weight = load_vec<V, N>(targets, F::kWeight) * V(-2 * stage.hours);
    Column off_middle = y + mean * slope_at(row, a, y, duty);
    if (plan.stage_targets != 0) off_middle = off_middle - load_vec<V, N>(targets, F::kShift);
    const Column by_mean = weight * off_middle;
    const Column by_slope = mean.transpose_times(by_mean) +
                            load_mat<V, N>(row, F::kEnd).transpose_times(pull + weight * (end - y) * V(1.0 / 12));
    pull = pull + by_mean + a.transpose_times(by_slope);
    return V(0) - load<V>(row + F::kStageCooling * kLanes) * by_slope.at[0] -
           load<V>(plan.power + k * plan.power_pitch + zone) * V(stage.cost_per_kw);
  }
};

/// Over a chunk of zones in one stage, lane by lane: z's power, and its slope in the power band multiplier.
struct SumPlanPower {
  static constexpr size_t kChunkZones = 128 * kLanes;
  PlanView plan;
  size_t chunks;
  double* sums;  ///< For each stage, the powers and then the slopes.

  template <class V>
  SWITCHFLEET_HD void at(size_t item) const {
    const size_t width = chunks * kLanes;
    // A chunk's stages follow each other, as they share most of what they read.
    const auto k = static_cast<Index>(item / kLanes % plan.stages);
    if (plan.stage[k].is_projected) return;
    const size_t chunk = item / kLanes / plan.stages;
    const size_t first = chunk * kChunkZones;
    const size_t place = chunk * kLanes + item % kLanes;
    V total(0);
    V slope(0);
    for (size_t zone = first + item % kLanes; zone < lesser(plan.zones, first + kChunkZones); zone += kLanes) {
      plan.add_power(zone, k, total, slope);
    }
    store(sums + 2 * k * width + place, total);
    store(sums + (2 * k + 1) * width + place, slope);
  }
};

/// Starts a new plan from the old one: z stays, and so does the multiplier for each hour.
struct CarryPlan {
  PlanView old;
  Index stages;
  const StageSource* source;
  float* duty;
  float* new_split;  ///< Apart from the old one.

  template <class V>
  SWITCHFLEET_HD void at(size_t zone) const {
    for (Index k = 0; k != stages; ++k) {
      const V split = load<V>(old.split + source[k].stage * old.zones + zone);
      const V boxed = old.project(split, old.template projected<V>(zone), source[k].stage).duty;
      store(duty + k * old.zones + zone, boxed);
      store(new_split + k * old.zones + zone, boxed + (split - boxed) * V(source[k].factor));
    }
  }
};

/// Adds the pull of each stage's power band multiplier to the split.
struct AddBandPull {
  PlanView plan;

  template <class V>
  SWITCHFLEET_HD void at(size_t zone) const {
    for (Index k = 0; k != plan.stages; ++k) {
      float* split = plan.split + k * plan.zones + zone;
      store(split, load<V>(split) + load<V>(plan.power + k * plan.power_pitch + zone) * load<V>(plan.per_rho + zone) *
                                        V(plan.stage[k].band_multiplier));
    }
  }
};

}  // namespace op

/// These take kLanes items at a time on the CPU, through at<V>(first item).
using LaneOperation =
    std::variant<op::FactorZones<1, false>, op::FactorZones<1, true>, op::FactorZones<2, false>,
                 op::FactorZones<2, true>, op::UpdateZones<1, false>, op::UpdateZones<1, true>,
                 op::UpdateZones<2, false>, op::UpdateZones<2, true>, op::SumPlanPower, op::CarryPlan, op::AddBandPull>;
}  // namespace switchfleet
