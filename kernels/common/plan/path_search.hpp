// The search for one unit's cheapest ON/OFF path: a forward dynamic program with exact temperatures and lockouts.
//
// A label is a path so far. It holds its temperatures and its penalty as changes from those of the kept path, so single
// precision will do. After each stage, labels compete for slots: one for each switch state, lock and cell of
// temperature. They are ranked by their cost and a quadratic guide to what their temperatures will cost later.
#pragma once

#include "kernels/common/plan/path_model.hpp"
#include "kernels/common/select/thread_group.hpp"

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

/// One unit in one stage. Temperatures are from an origin at first, and from the kept path's once that is followed.
struct UnitStage {
  StageResponse response;
  FloatPair forcing, middle, low, high;
  float cooling, faded_duty, miss_price;
  float wall;        ///< A label that costs this much more than the best has broken something.
  float duty_price;  ///< Of the whole cluster's penalty.
  float energy_cost, row_charge;
  double power;
  Lockouts<int> ends;
  int forced;
  Reach reach;
  FloatPair urgency_slope;  ///< As in op::Urgency, which is urgency + urgency_slope' y.
  float urgency;

  int kept_on;
  float kept_duty;
  FloatPair slope;  ///< Of the kept path's penalty, in y and then in v.
  float own_slope;
  Quadratic guide;        ///< At the stage's end.
  std::uint8_t found[2];  ///< By the first choice: the cheapest path's choice here.

  [[nodiscard]] SWITCHFLEET_HD float duty(int on, int was_on) const {
    return on != 0 ? 1 : was_on != 0 ? faded_duty : 0;
  }
  /// In degC.
  template <class F>
  [[nodiscard]] SWITCHFLEET_HD F miss(const Vec<F, 2>& y) const {
    const F past = greater(greater(y.at[0] - high.at[0], low.at[0] - y.at[0]), F{}) +
                   greater(greater(y.at[1] - high.at[1], low.at[1] - y.at[1]), F{});
    return past > 0 ? past + PathPrices::kAnyMiss : past;
  }
  /// It is never negative, so that a path that avoids a large charge keeps its digits.
  [[nodiscard]] SWITCHFLEET_HD float charge(int on) const {
    return greater(on != 0 ? energy_cost + row_charge : -energy_cost - row_charge, 0.0F);
  }
  template <class F>
  [[nodiscard]] SWITCHFLEET_HD F change_of_penalty(const Vec<F, 2>& y, F v) const {
    return Quadratic{response.square, slope}.at(y) + v * (along(response.cross, y) + own_slope + v * response.own);
  }
  /// The state that the unit takes whatever we ask, as in op::LockUncontrolled, or kNotImposed.
  template <class F, class I>
  [[nodiscard]] SWITCHFLEET_HD I imposed(const Vec<F, 2>& y, const Timers<I, I>& timers, int k) const {
    if (forced != kNotImposed) return I{} + forced;
    const I own = reach.is_limited() ? reach.imposed(urgency + along(urgency_slope, y), timers.on) : I{} + kNotImposed;
    return timers.change_at > k ? timers.on : own;
  }
};

inline constexpr float kDeadLabel = 1e30F;

/// A team's fastest memory.
struct Labels {
  static constexpr int kMostSlots = 128;
  /// The first slots hold the kept path, the best label, and the coldest and hottest that break nothing.
  enum Slot : int { kKept, kBest, kColdest, kHottest, kFirstCell };

  /// Each label after OFF, and then after ON.
  struct Table {
    float y0[2 * kMostSlots], y1[2 * kMostSlots], cost[2 * kMostSlots];
    int on[2 * kMostSlots], change_at[2 * kMostSlots], start_at[2 * kMostSlots];
  };
  Table tables[2];  ///< Stages use them in turn.
  int key[2 * kMostSlots], slot[2 * kMostSlots], least[kMostSlots];
};

SWITCHFLEET_ANY_TEAM
template <class Team>
SWITCHFLEET_HD int place() {
  return static_cast<int>(Team::place());
}
template <class Team>
inline constexpr int kTeamSize = Team::kSize;

/// A Team is a thread group whose threads each hold kWidth labels in a Float or an Int. It can `load` and `store`
/// those, `gather` them, convert a Float to its `bits` or its `whole` part, give their `places`, and `keep_least` of
/// them.
template <class Team>
struct PathSearch {
  using F = typename Team::Float;
  using I = typename Team::Int;

  UnitStage* stages;
  int count;
  Timers<int> start;
  float start_cost;
  float swing;
  int slots;    ///< A multiple of 8.
  int classes;  ///< 4 if a lockout can outlast a stage, and otherwise 2.
  Labels* labels;
  std::uint8_t* from;  ///< By stage and slot: the place in the table that holds its winner.

  /// Follows the kept path, as far as the lockouts and the thermostat allow, and measures the stages from it.
  SWITCHFLEET_HD PathScore follow(const FloatMatrix& a) const {
    PathScore score{0, 0};
    FloatPair y = FloatPair::zero();
    Timers<int> timers = start;
    for (int k = 0; k != count; ++k) {
      UnitStage& stage = stages[k];
      const auto& [flows, decay, square, weight, cross, own] = stage.response;
      int on = stage.imposed(y, timers, k);
      if (on == kNotImposed) on = stage.kept_on;
      if (on < 0) on = thermostat_runs(stage.urgency + dot(stage.urgency_slope, y), timers.on) ? 1 : 0;
      stage.kept_on = on;
      stage.kept_duty = stage.duty(on, timers.on);
      stage.urgency += dot(stage.urgency_slope, y);
      const FloatPair rate = a * y + stage.forcing - FloatPair{{stage.cooling * stage.kept_duty, 0}};
      const FloatPair change = flows.end * rate;
      const FloatPair mean = y + flows.mean * rate - stage.middle;
      const FloatPair by_mean = weight * mean * 2.0F;
      const FloatPair by_change = weight * change * (1.0F / 6);
      const FloatPair by_rate = flows.mean.transpose_times(by_mean) + flows.end.transpose_times(by_change);
      stage.slope = by_mean + a.transpose_times(by_rate);
      stage.own_slope = by_rate.at[0] - (stage.cooling != 0 ? stage.duty_price / stage.cooling : 0);
      y = y + change;
      score.miss += stage.miss(y) * stage.miss_price;
      score.cost += (dot(by_mean, mean) + dot(by_change, change)) / 2 + stage.duty_price * stage.kept_duty +
                    (on != 0 ? stage.energy_cost + (timers.on == 0 ? start_cost : 0) : 0);
      stage.low = stage.low - y;
      stage.high = stage.high - y;
      timers = timers.after(on, stage.ends);
    }
    return score;
  }

  /// The Riccati recursion along the kept path, in which each of its switches may come earlier or later.
  SWITCHFLEET_HD void find_guides() const {
    constexpr float kLeastCurvature = 1e-3F;
    Quadratic later{FloatMatrix::diagonal(FloatPair::zero()), FloatPair::zero()};
    for (int k = count - 1; (stages[k].guide = later), k != 0; --k) {
      const UnitStage& stage = stages[k];
      const FloatMatrix decay = stage.response.decay;
      const FloatPair push = stage.response.flows.end.column[0];
      later.square.column[0].at[0] += kLeastCurvature / (swing * swing);
      const FloatPair pushed = later.square * push;
      const FloatPair cross = stage.response.cross + decay.transpose_times(pushed) * 2.0F;
      const float here = stage.energy_cost + stage.row_charge;
      const float before = stages[k - 1].energy_cost + stages[k - 1].row_charge;
      const bool moves = stage.kept_on != stages[k - 1].kept_on && stage.cooling != 0 &&
                         lesser(fabsf(here), fabsf(before)) < PathPrices::kMostMultiplier;
      const float pull = !moves ? 0
                                : stage.own_slope + dot(later.slope, push) -
                                      (fabsf(here) < fabsf(before) ? here : before) / stage.cooling;
      const float give = moves ? 0.45F / (stage.response.own + dot(push, pushed)) : 0;
      later = {FloatMatrix::each([&](int j) {
                 return stage.response.square.column[j] + decay.transpose_times(later.square * decay.column[j]) -
                        cross * (cross.at[j] * give / 2);
               }),
               stage.slope + decay.transpose_times(later.slope) - cross * (pull * give)};
    }
  }

  /// Searches the paths that begin with `first`, or with either choice if it is negative. Leaves the cheapest in
  /// UnitStage::found[into], and returns its cost with the penalty counted from the kept path's.
  SWITCHFLEET_ANY_TEAM
  SWITCHFLEET_HD double cheapest(int first, int into) const {
    Labels& own = *labels;
    for (int i = place<Team>(); i < slots; i += kTeamSize<Team>) own.least[i] = i == Labels::kKept ? 0 : +kNoKey;
    if (Team::leads()) {
      Labels::Table& table = own.tables[1];
      table.y0[0] = table.y1[0] = table.cost[0] = 0;
      table.on[0] = start.on;
      table.change_at[0] = start.change_at;
      table.start_at[0] = start.start_at;
    }
    Team::wait();
    double total = 0;
    float best = 0;
    for (int k = 0; k != count && best < kDeadLabel; ++k) {
      expand(k, best, k == 0 ? first : -1);
      const int key = own.least[Labels::kBest];
      total += best = key != kNoKey ? own.tables[k % 2].cost[key & kPlaceBits] : +kDeadLabel;
      for (int i = place<Team>(); i < slots; i += kTeamSize<Team>)
        from[k * slots + i] = static_cast<std::uint8_t>(own.least[i]);
      Team::wait();
    }
    for (int k = count, slot = Labels::kBest; Team::leads() && k-- != 0;) {
      const int at = best < kDeadLabel ? from[k * slots + slot] : stages[k].kept_on * Labels::kMostSlots;
      stages[k].found[into] = static_cast<std::uint8_t>(at / Labels::kMostSlots);
      slot = at % Labels::kMostSlots;
    }
    Team::wait();
    return total;
  }

 private:
  /// A key orders labels as a number does, and its last bits give the label's place.
  static constexpr int kPlaceBits = 2 * Labels::kMostSlots - 1;
  static constexpr int kNoKey = 0x7fffffff & ~kPlaceBits;

  SWITCHFLEET_ANY_TEAM
  [[nodiscard]] SWITCHFLEET_HD static I key_of(F value, I place) {
    const I bits = Team::bits(value);
    return ((bits ^ ((bits >> 31) & 0x7fffffff)) & ~kPlaceBits) | place;
  }

  /// Takes each slot's winner through stage k both ways, and finds the new winners. Costs are then counted from `best`.
  SWITCHFLEET_ANY_TEAM
  SWITCHFLEET_HD void expand(int k, float best, int only) const {
    Labels& own = *labels;
    const Labels::Table& now = own.tables[1 - k % 2];
    Labels::Table& next = own.tables[k % 2];
    const UnitStage& stage = stages[k];
    const FloatMatrix& decay = stage.response.decay;
    const FloatPair& push = stage.response.flows.end.column[0];
    const Lockouts<I> ends{I{} + stage.ends.on, I{} + stage.ends.off, I{} + stage.ends.start_gap};
    const int whole_cells = (slots - Labels::kFirstCell) >> (classes / 2);
    const auto cells = static_cast<float>(whole_cells);
    const I no_key = I{} + kNoKey;
    I least = no_key, coldest = no_key, hottest = no_key;
    for (int i = place<Team>() * Team::kWidth; i < slots; i += kTeamSize<Team> * Team::kWidth) {
      const I winner = Team::load(own.least + i);
      const I source = winner & kPlaceBits;
      const Vec<F, 2> y{{Team::gather(now.y0, source), Team::gather(now.y1, source)}};
      const F so_far = Team::gather(now.cost, source) - best;
      const Timers<I, I> timers{Team::gather(now.on, source), Team::gather(now.change_at, source),
                                Team::gather(now.start_at, source)};
      const Vec<F, 2> drifted{{decay.column[0].at[0] * y.at[0] + decay.column[1].at[0] * y.at[1],
                               decay.column[0].at[1] * y.at[0] + decay.column[1].at[1] * y.at[1]}};
      const I imposed = stage.imposed(y, timers, k);
      Team::store(own.least + i, no_key);
      SWITCHFLEET_UNROLL
      for (int on = 0; on != 2; ++on) {
        const int at = on * Labels::kMostSlots + i;
        const I places = Team::places() + at;
        const F v =
            stage.cooling * (stage.kept_duty - (timers.on != 0 ? F{} + stage.duty(on, 1) : F{} + stage.duty(on, 0)));
        const Vec<F, 2> end{{drifted.at[0] + push.at[0] * v, drifted.at[1] + push.at[1] * v}};
        const F cost = so_far + (only == 1 - on ? +kDeadLabel : stage.charge(on)) + stage.change_of_penalty(y, v) +
                       (timers.on == 0 ? F{} + (on != 0 ? start_cost : 0) : F{}) + stage.miss(end) * stage.miss_price;
        const Timers<I, I> after = timers.after(I{} + on, ends);
        Team::store(next.y0 + at, end.at[0]);
        Team::store(next.y1 + at, end.at[1]);
        Team::store(next.cost + at, cost);
        Team::store(next.on + at, after.on);
        Team::store(next.change_at + at, after.change_at);
        Team::store(next.start_at + at, after.start_at);
        const auto lives = winner != no_key && cost < kDeadLabel / 2 && imposed != 1 - on;
        const I key = lives ? key_of(cost + stage.guide.at(end), places) : no_key;
        // Cells are narrowest round the kept path.
        const F cell = (end.at[0] / (greater(end.at[0], -end.at[0]) + swing) + 1) * (cells / 2);
        const I slot = Team::whole(lesser(greater(F{}, cell), F{} + (cells - 1))) * classes +
                       (Labels::kFirstCell + on) + (after.change_at > k + 1 ? I{} + (classes - 2) : I{});
        Team::store(own.key + at, key);
        // The dead each try their own slot, so that they do not queue at one.
        Team::store(own.slot + at, lives ? slot : Team::places() + i);
        const auto is_sound = lives && cost < stage.wall;
        least = lesser(least, key);
        coldest = lesser(coldest, is_sound ? key_of(end.at[0], places) : no_key);
        hottest = lesser(hottest, is_sound ? key_of(-end.at[0], places) : no_key);
      }
    }
    Team::wait();
    for (int i = place<Team>(); i < slots; i += kTeamSize<Team>) {
      Team::keep_least(own.least[own.slot[i]], own.key[i]);
      Team::keep_least(own.least[own.slot[Labels::kMostSlots + i]], own.key[Labels::kMostSlots + i]);
    }
    if (Team::leads()) Team::keep_least(own.least[Labels::kKept], own.key[stage.kept_on * Labels::kMostSlots]);
    Team::keep_least(own.least[Labels::kBest], least);
    Team::keep_least(own.least[Labels::kColdest], coldest);
    Team::keep_least(own.least[Labels::kHottest], hottest);
    Team::wait();
  }
};

}  // namespace switchfleet
