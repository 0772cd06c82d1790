// Operations that ready the relaxed plan for its iterations, a room at a time, and that price its rules.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/profile_ops.hpp"

namespace switchfleet {

/// A row's multiplier in the plan, and the pull 2 new - old that the next update feels.
SWITCHFLEET_HD inline double ascend(double& price, double sum, const Range& range, double stiffness) {
  const double before = price;
  price = stiffness > 0 ? stiffness * excess(sum + before / stiffness, range.low, range.high) : 0;
  return 2 * price - before;
}

namespace op {

/// Raises a room's scale until its curvature covers what a push on the whole fleet has shown over `hours`.
struct ScaleRooms {
  RoomsView view;
  double least_weight;
  double hours;
  const double* curvature;  ///< By slot.
  float* scale;

  SWITCHFLEET_HD void operator()(size_t i) const {
    constexpr int kPieces = 8;
    const Room room = view.rooms[i];
    if (room.slot == kNoIndex) return;
    const PairMatrix a = view.alone(room);
    const Flows<double, 2> flows = RoomsView::flows(a, hours / kPieces);
    Pair weight = view.weights(room);
    weight.at[0] = greater(weight.at[0], least_weight);
    Pair y = Pair::zero();
    double own = 0;
    for (int piece = 0; piece != kPieces; ++piece) {
      const Pair slope = a * y + Pair{{view.cooling[room.slot], 0}};
      const Pair mean = y + flows.mean * slope;
      own += 2 * hours / kPieces * dot(mean, weight * mean);
      y = y + flows.end * slope;
    }
    if (own > 0) scale[i] = greater(scale[i], static_cast<float>(fabs(curvature[room.slot]) / own));
  }
};

/// Moves a room's hard limits inward by the ripple that its shortest spells leave round a relaxed plan.
struct TightenLimits {
  RoomsView view;
  double step_hours;
  double ripple_share;
  double* low;  ///< By slot.
  double* high;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Room room = view.rooms[i];
    if (room.slot == kNoIndex) return;
    const double hours =
        greater(view.shortest_hours(room, true, step_hours), view.shortest_hours(room, false, step_hours));
    const Pair swing = RoomsView::flows(view.among_others(room), hours).end.column[0] * fabs(view.cooling[room.slot]);
    tighten(room.slot, swing.at[0]);
    if (room.partner != kNoIndex && room.sharers == 1) tighten(room.partner, swing.at[1]);
  }

 private:
  SWITCHFLEET_HD void tighten(Index slot, double swing) const {
    const double margin = lesser(ripple_share * swing, (high[slot] - low[slot]) / 4);
    low[slot] += margin;
    high[slot] -= margin;
  }
};

/// Fills a room's own fields. Its rho is the curvature of a push that lasts `usual_hours`, times `rho_factor`.
template <int N>
struct LoadRooms {
  using F = RoomFields<N>;
  static constexpr double kLeastRho = 1e-3;
  static constexpr double kLeastScale = 0.05;

  RoomsView view;
  PlanView plan;
  ColumnsView columns;
  const float* scale;  ///< Null for whole rooms.
  double least_weight;
  double caution;
  double usual_hours;
  double rho_factor;
  double step_hours;
  const float* hold;  ///< By slot, like the rest.
  const double* temp;
  const double* middle;
  const double* low;  ///< Null without hard limits.
  const double* high;
  bool keeps_rho;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Room room = view.rooms[i];
    const float last_per_rho = keeps_rho ? plan.per_rho[i] : 0;
    float* own = plan.own(i);
    for (Index field = 0; field != plan.own_fields; ++field) own[field * kLanes] = 0;
    own[F::kRho * kLanes] = plan.per_rho[i] = 1;
    plan.hold[i] = -1e20F;
    if (room.slot == kNoIndex) return;

    const PairMatrix a = view.alone(room);
    const Pair lows = RoomsView::of(room, low, -kHuge);
    const Pair highs = RoomsView::of(room, high, kHuge);
    const bool may_be_limited = low != nullptr && plan.stage_aims != 0;
    const Pair limited =
        Pair::each([&](int n) { return may_be_limited || lows.at[n] != -kHuge || highs.at[n] != kHuge ? caution : 0; });
    plan.per_rho[i] = keeps_rho ? last_per_rho : static_cast<float>(1 / rho_of(i, a));
    const double rho = 1 / double{plan.per_rho[i]};
    const bool is_ruled = columns.start != nullptr && columns.start[room.slot] != columns.start[room.slot + 1];
    store_mat<N>(own, F::kA, a);
    store_aims(own + F::kAims * kLanes, i, view, low, high);
    store_vec<N>(own, F::kLimited, limited * Pair{{1, room.sharers}});
    store(own + F::kCooling * kLanes, view.cooling[room.slot]);
    store(own + F::kRho * kLanes, is_ruled ? 2 * rho : rho);  // The rules take as much again.
    const double held = hold[room.slot];
    store(plan.hold + i, copysign(step_hours * ceil(fabs(held) / step_hours - 1e-5), held));
    if (scale == nullptr) store_vec<N>(own, F::kStart, RoomsView::of(room, temp) - RoomsView::of(room, middle));
  }

  /// Weights from `weighted`, and these limits, by slot.
  SWITCHFLEET_HD void store_aims(float* aims, size_t i, const RoomsView& weighted, const double* lows,
                                 const double* highs) const {
    const Room room = view.rooms[i];
    const Pair weight = weighted.weights(room);
    store_vec<N>(aims, F::kWeight, scale != nullptr ? raised(weight, i) * caution : weight);
    if (scale != nullptr) return;
    store_vec<N>(aims, F::kLow, RoomsView::of(room, lows, -kHuge) - RoomsView::of(room, middle));
    store_vec<N>(aims, F::kHigh, RoomsView::of(room, highs, kHuge) - RoomsView::of(room, middle));
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD double rho_of(size_t i, const PairMatrix& a) const {
    const Room room = view.rooms[i];
    const Pair swing = RoomsView::flows(a, usual_hours).end.column[0] * view.cooling[room.slot];
    return greater(rho_factor * dot(swing, raised(view.weights(room), i) * swing), kLeastRho * least_weight);
  }

  /// The scale was measured under one step's weights, which profiles may change.
  [[nodiscard]] SWITCHFLEET_HD Pair raised(const Pair& weight, size_t i) const {
    return Pair{{greater(weight.at[0], least_weight), weight.at[1]}} *
           (scale != nullptr ? greater(double{scale[i]}, plan.stage_aims != 0 ? 1 : +kLeastScale) : 1.0);
  }
};

/// Fills a stage's aims, after op::LoadStage. Whole rooms stay measured from this step's middles.
template <int N>
struct LoadStageAims {
  using F = RoomFields<N>;
  LoadRooms<N> rooms;
  Index stage;
  AimArrays aims;
  double ambient;  ///< As in op::LoadStage, like the rest.
  const double* forcing;
  const double* gain;
  const double* cooling;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const PlanView& plan = rooms.plan;
    const Room room = rooms.view.rooms[i];
    float* own = plan.template aims<N>(i, stage);
    for (Index field = 0; field != F::kAimsOfAStage; ++field) own[field * kLanes] = 0;
    plan.left_duty[stage * plan.rooms + i] = -1;
    if (room.slot == kNoIndex) return;
    RoomsView weighted = rooms.view;
    if (aims.weight != nullptr) weighted.weight = aims.weight;
    rooms.store_aims(own, i, weighted, aims.limit_low, aims.limit_high);

    const PairMatrix a = rooms.view.alone(room);
    const Pair slope =
        RoomsView::of(room, forcing) + RoomsView::of(room, rooms.view.leak) * ambient + RoomsView::of(room, gain);
    if (stage != 0 && aims.is_ours[room.slot] == 0) {
      // A thermostat runs for as long as it takes to hold mid-band, once the partner has settled.
      const double settled = a.column[1].at[1] < 0 ? -slope.at[1] / a.column[1].at[1] : 0;
      const double duty = cooling[room.slot] != 0 ? (slope.at[0] + room.rate * settled) / cooling[room.slot] : 0;
      store(plan.left_duty + stage * plan.rooms + i, lesser(greater(duty, 0.0), 1.0));
    }
    if (rooms.scale != nullptr || aims.middle == nullptr) return;
    const Pair shift = RoomsView::of(room, aims.middle) - RoomsView::of(room, rooms.middle);
    store_vec<N>(own, F::kShift, shift);
    store_vec<N>(plan.in_stage(i, stage), F::kForcing, slope - a * shift);
  }
};

/// Fills a stage's power, and for whole rooms their forcing and cooling, from the job that would sweep it.
template <int N>
struct LoadStage {
  using F = RoomFields<N>;
  RoomsView view;
  PlanView plan;
  Index stage;
  bool whole;
  double ambient;  ///< Zero if `forcing` holds each unit's own.
  const double* forcing;
  const double* gain;
  const double* cooling;
  const double* power;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Room room = view.rooms[i];
    const bool is_unit = room.slot != kNoIndex;
    store(plan.power + stage * plan.power_pitch + i, is_unit ? power[room.slot] : 0);
    if (!whole) return;
    float* row = plan.in_stage(i, stage);
    store_vec<N>(
        row, F::kForcing,
        is_unit ? RoomsView::of(room, forcing) + RoomsView::of(room, view.leak) * ambient + RoomsView::of(room, gain)
                : Pair::zero());
    store(row + F::kStageCooling * kLanes, is_unit ? cooling[room.slot] : 0);
  }
};

/// Copies vectors of rooms to their slots: to those of the units, or of their partners.
struct SpreadRooms {
  const Room* rooms;
  size_t count;
  size_t slots;
  bool to_partner;
  const double* by_room;
  double* by_slot;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Index slot = to_partner ? rooms[i % count].partner : rooms[i % count].slot;
    if (slot != kNoIndex) by_slot[i / count * slots + slot] = by_room[i];
  }
};

/// Starts a new plan's prices from the old one's. They grow with their stage's length.
struct CarryPrices {
  size_t width;
  const StageSource* source;
  const double* old;
  double* prices;

  SWITCHFLEET_HD void operator()(size_t i) const {
    prices[i] = old[source[i / width].stage * width + i % width] * source[i / width].factor;
  }
};

/// a: the sum of power^2 / rho, which is the band's slope if every unit is free.
struct SumBandSlope {
  const float* power;
  const float* per_rho;

  SWITCHFLEET_HD Sums operator()(size_t i) const { return {double{power[i]} * power[i] * per_rho[i]}; }
};

/// The inverse of a row's stiffness. By Cauchy-Schwarz, such rows add at most its rho to any unit's curvature.
struct SetRuleSoftness {
  RowsView rows;
  ColumnsView columns;
  const Index* room_of_slot;
  const float* per_rho;
  double* softness;

  SWITCHFLEET_HD void operator()(size_t row) const {
    double sum = 0;
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
      const Index slot = rows.slot[term];
      const double a = rows.coefficient[term];
      sum += a * a * (columns.start[slot + 1] - columns.start[slot]) * per_rho[room_of_slot[slot]];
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
  double* price;
  double* pull;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double own = softness[i % rules];
    pull[i] = ascend(price[i], sums[i], range[i], own > 0 ? stage[i / rules].stiffness / own : 0);
  }
};

/// With `replaces`, the gradient holds nothing yet.
struct SubtractRulePull {
  const Room* rooms;
  PlanView plan;
  ColumnsView columns;
  size_t rules;
  bool replaces;
  const double* pull;

  SWITCHFLEET_HD void operator()(size_t i) const {
    for (Index k = 0; k != plan.stages; ++k) {
      double& gradient = plan.gradient[k * plan.rooms + i];
      gradient =
          (replaces ? 0 : gradient) - (rooms[i].slot != kNoIndex ? columns.dot(rooms[i].slot, pull + k * rules) : 0);
    }
  }
};

}  // namespace op
}  // namespace switchfleet
