// Operations that ready the relaxed plan for its iterations, a zone at a time, and that update its rules' multipliers.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/profile_ops.hpp"

namespace switchfleet {

/// A row's multiplier in the plan, and the pull 2 new - old that the next update feels.
SWITCHFLEET_HD inline double ascend(float& multiplier, double sum, const Range& range, double stiffness) {
  const double before = multiplier;
  multiplier =
      stiffness > 0 ? static_cast<float>(stiffness * excess(sum + before / stiffness, range.low, range.high)) : 0;
  return 2 * multiplier - before;
}

namespace op {

/// Raises a zone's scale until its curvature covers what a push on the whole fleet has shown over `hours`.
struct ScaleZones {
  ZonesView view;
  double least_weight;
  double hours;
  const float* curvature;  ///< By slot.
  float* scale;

  SWITCHFLEET_HD void operator()(size_t i) const {
    constexpr int kPieces = 8;
    const ZoneModel zone = view.zones[i];
    if (zone.slot == kNoIndex) return;
    const PairMatrix a = view.alone(zone);
    const Flows<double, 2> flows = ZonesView::flows(a, hours / kPieces);
    Pair weight = view.weights(zone);
    weight.at[0] = greater(weight.at[0], least_weight);
    Pair y = Pair::zero();
    double own = 0;
    for (int piece = 0; piece != kPieces; ++piece) {
      const Pair slope = a * y + Pair{{view.cooling[zone.slot], 0}};
      const Pair mean = y + flows.mean * slope;
      own += 2 * hours / kPieces * dot(mean, weight * mean);
      y = y + flows.end * slope;
    }
    if (own > 0) scale[i] = greater(scale[i], static_cast<float>(fabs(curvature[zone.slot]) / own));
  }
};

/// Moves a zone's hard limits inward by the ripple that its shortest periods leave round a relaxed plan.
struct TightenLimits {
  ZonesView view;
  double step_hours;
  double ripple_share;
  double* low;  ///< By slot.
  double* high;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    if (zone.slot == kNoIndex) return;
    const double hours =
        greater(view.shortest_hours(zone, true, step_hours), view.shortest_hours(zone, false, step_hours));
    const Pair swing = ZonesView::flows(view.among_others(zone), hours).end.column[0] * fabs(view.cooling[zone.slot]);
    tighten(zone.slot, swing.at[0]);
    if (zone.partner != kNoIndex && zone.sharers == 1) tighten(zone.partner, swing.at[1]);
  }

 private:
  SWITCHFLEET_HD void tighten(Index slot, double swing) const {
    const double margin = lesser(ripple_share * swing, (high[slot] - low[slot]) / 4);
    low[slot] += margin;
    high[slot] -= margin;
  }
};

/// Fills a zone's own fields. Its rho is the curvature of a push that lasts `usual_hours`, times `rho_factor`.
template <int N>
struct LoadZones {
  using F = ZoneFields<N>;
  static constexpr double kLeastRho = 1e-3;
  static constexpr double kLeastScale = 0.05;

  ZonesView view;
  PlanView plan;
  ColumnsView columns;
  const float* scale;  ///< Null for exact zone models.
  double least_weight;
  double rho_scale;
  double usual_hours;
  double rho_factor;
  double step_hours;
  const float* hold;  ///< By slot, like the rest.
  const double* temp;
  const double* middle;
  const double* low;  ///< Null without hard limits.
  const double* high;
  bool keeps_model;   ///< Only the state has changed since the last call.
  float* start_temp;  ///< For the sweeps, where there is a zone for each slot. Null for exact zone models.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    if (!keeps_model) load_model(i);
    plan.hold[i] = -1e20F;
    if (start_temp != nullptr) start_temp[i] = static_cast<float>(temp[i]);
    if (zone.slot == kNoIndex) return;
    const double held = hold[zone.slot];
    store(plan.hold + i, held != 0 ? copysign(step_hours * ceil(fabs(held) / step_hours - 1e-5), held) : 0);
    if (scale == nullptr) store_vec<N>(plan.own(i), F::kStart, ZonesView::of(zone, temp) - ZonesView::of(zone, middle));
  }

  SWITCHFLEET_HD void load_model(size_t i) const {
    const ZoneModel zone = view.zones[i];
    float* own = plan.own(i);
    for (Index field = 0; field != plan.own_fields; ++field) own[field * kLanes] = 0;
    own[F::kRho * kLanes] = plan.per_rho[i] = 1;
    if (zone.slot == kNoIndex) return;

    const PairMatrix a = view.alone(zone);
    const Pair lows = ZonesView::of(zone, low, -kHuge);
    const Pair highs = ZonesView::of(zone, high, kHuge);
    const bool may_be_limited = low != nullptr && plan.stage_targets != 0;
    const Pair limited = Pair::each(
        [&](int n) { return may_be_limited || lows.at[n] != -kHuge || highs.at[n] != kHuge ? rho_scale : 0; });
    plan.per_rho[i] = static_cast<float>(1 / rho_of(i, a));
    const double rho = 1 / double{plan.per_rho[i]};
    const bool is_ruled = columns.start != nullptr && columns.start[zone.slot] != columns.start[zone.slot + 1];
    store_mat<N>(own, F::kA, a);
    store_targets(own + F::kTargets * kLanes, i, view);
    store_vec<N>(own, F::kLimited, limited * Pair{{1, zone.sharers}});
    store(own + F::kCooling * kLanes, view.cooling[zone.slot]);
    store(own + F::kRho * kLanes, is_ruled ? 2 * rho : rho);  // The rules take as much again.
  }

  SWITCHFLEET_HD void store_targets(float* targets, size_t i, const ZonesView& weighted) const {
    const Pair weight = weighted.weights(view.zones[i]);
    store_vec<N>(targets, F::kWeight, scale != nullptr ? raised(weight, i) * rho_scale : weight);
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD double rho_of(size_t i, const PairMatrix& a) const {
    const ZoneModel zone = view.zones[i];
    const Pair swing = ZonesView::flows(a, usual_hours).end.column[0] * view.cooling[zone.slot];
    return greater(rho_factor * dot(swing, raised(view.weights(zone), i) * swing), kLeastRho * least_weight);
  }

  /// The scale was measured under one step's weights, which profiles may change.
  [[nodiscard]] SWITCHFLEET_HD Pair raised(const Pair& weight, size_t i) const {
    return Pair{{greater(weight.at[0], least_weight), weight.at[1]}} *
           (scale != nullptr ? greater(double{scale[i]}, plan.stage_targets != 0 ? 1 : +kLeastScale) : 1.0);
  }
};

/// Fills a stage's targets, after op::LoadStage. Exact zone models stay measured from this step's middles.
template <int N>
struct LoadStageTargets {
  using F = ZoneFields<N>;
  LoadZones<N> zones;
  Index stage;
  TargetArrays targets;
  double ambient;  ///< As in op::LoadStage, like the rest.
  const double* forcing;
  const double* gain;
  const double* cooling;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const PlanView& plan = zones.plan;
    const ZoneModel zone = zones.view.zones[i];
    float* own = plan.template targets<N>(i, stage);
    for (Index field = 0; field != F::kTargetsOfAStage; ++field) own[field * kLanes] = 0;
    plan.left_duty[stage * plan.zones + i] = -1;
    if (zone.slot == kNoIndex) return;
    ZonesView weighted = zones.view;
    if (targets.weight != nullptr) weighted.weight = targets.weight;
    zones.store_targets(own, i, weighted);

    const PairMatrix a = zones.view.alone(zone);
    const Pair slope =
        ZonesView::of(zone, forcing) + ZonesView::of(zone, zones.view.leak) * ambient + ZonesView::of(zone, gain);
    if (stage != 0 && targets.forced[zone.slot] != kNotImposed) {
      store(plan.left_duty + stage * plan.zones + i, targets.forced[zone.slot]);
    } else if (stage != 0 && targets.is_available[zone.slot] == 0) {
      // A thermostat runs for as long as it takes to hold mid-band, once the partner has settled.
      const double settled = a.column[1].at[1] < 0 ? -slope.at[1] / a.column[1].at[1] : 0;
      const double duty = cooling[zone.slot] != 0 ? (slope.at[0] + zone.rate * settled) / cooling[zone.slot] : 0;
      store(plan.left_duty + stage * plan.zones + i, lesser(greater(duty, 0.0), 1.0));
    }
    if (zones.scale != nullptr || targets.middle == nullptr) return;
    const Pair shift = ZonesView::of(zone, targets.middle) - ZonesView::of(zone, zones.middle);
    store_vec<N>(own, F::kShift, shift);
    store_vec<N>(plan.in_stage(i, stage), F::kForcing, slope - a * shift);
  }
};

/// Fills a stage's power, and for exact zone models their forcing and cooling, from the job that would sweep it.
template <int N>
struct LoadStage {
  using F = ZoneFields<N>;
  ZonesView view;
  PlanView plan;
  Index stage;
  bool exact;
  double ambient;  ///< Zero if `forcing` holds each unit's own.
  const double* forcing;
  const double* gain;
  const double* cooling;
  const double* power;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    const bool is_unit = zone.slot != kNoIndex;
    store(plan.power + stage * plan.power_pitch + i, is_unit ? power[zone.slot] : 0);
    if (!exact) return;
    float* row = plan.in_stage(i, stage);
    store_vec<N>(
        row, F::kForcing,
        is_unit ? ZonesView::of(zone, forcing) + ZonesView::of(zone, view.leak) * ambient + ZonesView::of(zone, gain)
                : Pair::zero());
    store(row + F::kStageCooling * kLanes, is_unit ? cooling[zone.slot] : 0);
  }
};

/// Copies vectors of zones to their slots: to those of the units, or of their partners.
struct SpreadZones {
  const ZoneModel* zones;
  size_t count;
  size_t slots;
  bool to_partner;
  const float* by_zone;
  double* by_slot;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Index slot = to_partner ? zones[i % count].partner : zones[i % count].slot;
    if (slot != kNoIndex) by_slot[i / count * slots + slot] = by_zone[i];
  }
};

/// Starts a new plan's multipliers from the old one's. They grow with their stage's length.
struct CarryMultipliers {
  size_t width;
  const StageSource* source;
  const float* old;
  float* multipliers;

  SWITCHFLEET_HD void operator()(size_t i) const {
    multipliers[i] = old[source[i / width].stage * width + i % width] * source[i / width].factor;
  }
};

/// The sum of power^2 / rho: the slope of the plan's power in the power band's multiplier, if every unit is free.
struct SumBandSlope {
  const float* power;
  const float* per_rho;

  SWITCHFLEET_HD double operator()(size_t i) const { return double{power[i]} * power[i] * per_rho[i]; }
};

/// The inverse of a row's stiffness. By Cauchy-Schwarz, such rows add at most its rho to any unit's curvature.
struct SetRuleSoftness {
  RowsView rows;
  ColumnsView columns;
  const Index* zone_of_slot;
  const float* per_rho;
  double* softness;

  SWITCHFLEET_HD void operator()(size_t row) const {
    double sum = 0;
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
      const Index slot = rows.slot[term];
      const double a = rows.coefficient[term];
      sum += a * a * (columns.start[slot + 1] - columns.start[slot]) * per_rho[zone_of_slot[slot]];
    }
    softness[row] = sum;
  }
};

struct AscendRules {
  size_t rules;
  const Stage* stage;
  const double* sums;
  const Range* range;
  const double* softness;
  float* multiplier;
  double* pull;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double own = softness[i % rules];
    pull[i] = ascend(multiplier[i], sums[i], range[i], own > 0 ? stage[i / rules].stiffness / own : 0);
  }
};

/// With `replaces`, the gradient holds nothing yet.
struct SubtractRulePull {
  const ZoneModel* zones;
  PlanView plan;
  ColumnsView columns;
  size_t rules;
  bool replaces;
  const double* pull;

  SWITCHFLEET_HD void operator()(size_t i) const {
    for (Index k = 0; k != plan.stages; ++k) {
      float& gradient = plan.gradient[k * plan.zones + i];
      const double own = zones[i].slot != kNoIndex ? columns.dot(zones[i].slot, pull + k * rules) : 0;
      gradient = (replaces ? 0 : gradient) - static_cast<float>(own);
    }
  }
};

}  // namespace op
}  // namespace switchfleet
