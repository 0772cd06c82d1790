// The search for a zone's cheapest ON/OFF paths: a forward dynamic program with exact temperatures and lockouts.
//
// A label is a path so far. It holds its temperatures and its penalty as changes from those of the kept path, so single
// precision will do. After each stage, labels compete for slots: one for each switch state, lock and cell of
// temperature. They are ranked by their cost and a quadratic guide to what their temperatures will cost later.
#pragma once

#include "kernels/common/plan/path_stage.hpp"
#include "kernels/common/select/thread_group.hpp"

namespace switchfleet {

inline constexpr float kDeadLabel = 1e30F;
inline constexpr int kMostLabelSlots = 128;
/// A label's timers share one word, so a lockout counts for at most so many stages.
inline constexpr int kLongestLock = 0x3fff;

/// A team's fastest memory.
template <int Free>
struct Labels {
  static constexpr int kPlaces = kMostLabelSlots << Free;
  /// The first slots hold the kept path, the best label, and the coldest and hottest that break nothing.
  enum Slot : int { kKept, kBest, kColdest, kHottest, kFirstCell };

  /// Each label after each choice in turn.
  struct Table {
    float y0[kPlaces], y1[kPlaces], cost[kPlaces];
    int timers[Free][kPlaces];
  };
  Table tables[2];  ///< Stages use them in turn.
  int key[kPlaces], slot[kPlaces], least[kMostLabelSlots];
};

SWITCHFLEET_ANY_TEAM
template <class Team>
SWITCHFLEET_HD int place() {
  return static_cast<int>(Team::place());
}
template <class Team>
inline constexpr int kTeamSize = Team::kSize;

/// What the kept paths come to.
struct KeptCost {
  float penalty = 0, own = 0, miss = 0;  ///< As in PathScore.
  double as_searched = 0;                ///< What PathSearch::cheapest would count for them.
  bool was_altered = false;              ///< By a lockout or a thermostat, or where they were not planned yet.
};

/// A Team is a thread group whose threads each hold kWidth labels in a Float or an Int. It can `load` and `store`
/// those, `gather` them, convert a Float to its `bits` or its `whole` part, give their `places`, and `keep_least` of
/// them.
template <class Team, int Free>
struct PathSearch {
  using F = typename Team::Float;
  using I = typename Team::Int;
  using Stage = ZoneStage<Free>;

  Stage* stages;
  int count;
  Timers<int> start[Free];
  float start_cost[Free];
  float swing;
  int slots;       ///< A multiple of 8.
  int class_bits;  ///< For each unit: 2 if a lockout can outlast a stage, and otherwise 1.
  Labels<Free>* labels;
  std::uint16_t* from;  ///< By stage and slot: the place in the table that holds its winner.

  /// Follows the kept paths, as far as the lockouts and the thermostats allow, and measures the stages from them.
  SWITCHFLEET_HD KeptCost follow(const FloatMatrix& a) const {
    KeptCost kept;
    FloatPair y = FloatPair::zero();
    Timers<int> timers[Free];
    SWITCHFLEET_UNROLL
    for (int j = 0; j != Free; ++j) timers[j] = start[j];
    for (int k = 0; k != count; ++k) {
      Stage& stage = stages[k];
      FloatPair rate = a * y + stage.forcing;
      stage.kept_choice = 0;
      SWITCHFLEET_UNROLL
      for (int j = 0; j != Free; ++j) {
        SwitchStage& unit = stage.units[j];
        int on = unit.imposed(y, timers[j]);
        unit.urgency += dot(unit.urgency_slope, y);
        if (on == kNotImposed) on = unit.kept_on;
        if (on < 0) on = thermostat_runs(unit.urgency, timers[j].on) ? 1 : 0;
        kept.was_altered = kept.was_altered || on != unit.kept_on;
        unit.kept_on = on;
        unit.kept_duty = unit.duty(on, timers[j].on);
        stage.kept_choice |= on << j;
        rate.at[0] -= unit.cooling * unit.kept_duty;
        const float started = on != 0 && timers[j].on == 0 ? start_cost[j] : 0;
        kept.own += unit.duty_price * unit.kept_duty + (on != 0 ? unit.energy_cost : 0) + started;
        kept.as_searched += started;
        timers[j] = unit.after(on, timers[j]);
      }
      const Flows<float, 2>& flows = stage.response.flows;
      const FloatPair change = flows.end * rate;
      const FloatPair mean = y + flows.mean * rate - stage.middle;
      const FloatPair by_mean = stage.response.weight * mean * 2.0F;
      const FloatPair by_change = stage.response.weight * change * (1.0F / 6);
      const FloatPair by_rate = flows.mean.transpose_times(by_mean) + flows.end.transpose_times(by_change);
      stage.slope = by_mean + a.transpose_times(by_rate);
      stage.push_slope = by_rate.at[0];
      y = y + change;
      const float miss = stage.miss(y) * stage.miss_price;
      kept.miss += miss;
      kept.penalty += (dot(by_mean, mean) + dot(by_change, change)) / 2;
      kept.as_searched += stage.charge[stage.kept_choice] + miss;
      stage.low = stage.low - y;
      stage.high = stage.high - y;
    }
    return kept;
  }

  /// The Riccati recursion along the kept paths, in which each of their switches may come earlier or later.
  SWITCHFLEET_HD void find_guides() const {
    constexpr float kLeastCurvature = 1e-3F;
    const float least_curvature = kLeastCurvature / (swing * swing);
    Quadratic later{FloatMatrix::diagonal(FloatPair::zero()), FloatPair::zero()};
    for (int k = count - 1; (stages[k].guide = later), k != 0; --k) {
      const Stage& stage = stages[k];
      const FloatMatrix decay = stage.response.decay;
      later.square.column[0].at[0] += least_curvature;
      const Quadratic held{FloatMatrix::each([&](int j) {
                             return stage.response.square.column[j] +
                                    decay.transpose_times(later.square * decay.column[j]);
                           }),
                           stage.slope + decay.transpose_times(later.slope)};
      const int switched = stage.kept_choice ^ stages[k - 1].kept_choice;
      later = switched == 0 ? held : with_moving_switch(k, Free == 2 && switched == 2 ? 1 : 0, later, held);
    }
  }

  /// Searches the paths that begin with the choice `first`, or with any if it is negative. Leaves the cheapest in
  /// ZoneStage::found[into], and returns its cost with the penalty counted from the kept paths'.
  SWITCHFLEET_ANY_TEAM
  SWITCHFLEET_HD double cheapest(int first, int into) const {
    Labels<Free>& own = *labels;
    for (int i = place<Team>(); i < slots; i += kTeamSize<Team>) own.least[i] = i == Slot::kKept ? 0 : +kNoKey;
    if (Team::leads()) {
      Table& table = own.tables[1];
      table.y0[0] = table.y1[0] = table.cost[0] = 0;
      SWITCHFLEET_UNROLL
      for (int j = 0; j != Free; ++j) table.timers[j][0] = packed(start[j]);
    }
    Team::wait();
    double total = 0;
    float best = 0;
    for (int k = 0; k != count && best < kDeadLabel; ++k) {
      expand(k, best, k == 0 ? first : -1);
      const int key = own.least[Slot::kBest];
      total += best = key != kNoKey ? own.tables[k % 2].cost[key & kPlaceBits] : +kDeadLabel;
      for (int i = place<Team>() * Team::kWidth; i < slots; i += kTeamSize<Team> * Team::kWidth)
        Team::store_short(from + k * slots + i, Team::load(own.least + i) & kPlaceBits);
      Team::wait();
    }
    for (int k = count, slot = Slot::kBest; Team::leads() && k-- != 0;) {
      const int at = best < kDeadLabel ? from[k * slots + slot] : stages[k].kept_choice * kMostLabelSlots;
      stages[k].found[into] = static_cast<std::uint8_t>(at / kMostLabelSlots);
      slot = at % kMostLabelSlots;
    }
    Team::wait();
    return total;
  }

 private:
  using Slot = typename Labels<Free>::Slot;
  using Table = typename Labels<Free>::Table;
  /// A key orders labels as a number does, and its last bits give the label's place.
  static constexpr int kPlaceBits = Labels<Free>::kPlaces - 1;
  static constexpr int kNoKey = 0x7fffffff & ~kPlaceBits;

  template <class Int>
  [[nodiscard]] SWITCHFLEET_HD static Int packed(const Timers<Int, Int>& timers) {
    return (timers.on + 1) | (timers.change_at << 2) | (timers.start_at << 16);
  }
  [[nodiscard]] SWITCHFLEET_HD static Timers<I, I> unpacked(I word) {
    return {(word & 3) - 1, (word >> 2) & kLongestLock, word >> 16};
  }

  SWITCHFLEET_ANY_TEAM
  [[nodiscard]] SWITCHFLEET_HD static I key_of(F value, I place) {
    const I bits = Team::bits(value);
    return ((bits ^ ((bits >> 31) & 0x7fffffff)) & ~kPlaceBits) | place;
  }

  /// `held` is the guide before stage k if no duty may change in it. Unit j switches there, so its duty may.
  [[nodiscard]] SWITCHFLEET_HD Quadratic with_moving_switch(int k, int j, const Quadratic& later,
                                                            const Quadratic& held) const {
    const Stage& stage = stages[k];
    const SwitchStage& unit = stage.units[j];
    const float here = stage.charge[1 << j] - stage.charge[0];
    const float before = stages[k - 1].charge[1 << j] - stages[k - 1].charge[0];
    const float price = fabsf(here) < fabsf(before) ? here : before;
    if (unit.cooling == 0 || !(fabsf(price) < PathPrices::kMostMultiplier)) return held;
    const FloatPair push = stage.response.flows.end.column[0];
    const FloatPair pushed = later.square * push;
    const FloatPair cross = stage.response.cross + stage.response.decay.transpose_times(pushed) * 2.0F;
    const float pull = stage.push_slope + dot(later.slope, push) - (price + unit.duty_price) / unit.cooling;
    const float give = 0.45F / (stage.response.own + dot(push, pushed));
    return {FloatMatrix::each([&](int i) { return held.square.column[i] - cross * (cross.at[i] * give / 2); }),
            held.slope - cross * (pull * give)};
  }

  /// Takes each slot's winner through stage k with each choice, and finds the new winners. Costs are then counted from
  /// `best`.
  SWITCHFLEET_ANY_TEAM
  SWITCHFLEET_HD void expand(int k, float best, int only) const {
    Labels<Free>& own = *labels;
    const Table& now = own.tables[1 - k % 2];
    Table& next = own.tables[k % 2];
    const Stage& stage = stages[k];
    const FloatMatrix& decay = stage.response.decay;
    const FloatPair& push = stage.response.flows.end.column[0];
    const auto cells = static_cast<float>((slots - Slot::kFirstCell) >> (Free * class_bits));
    const I no_key = I{} + kNoKey;
    I least = no_key, coldest = no_key, hottest = no_key;
    // The first stage has one label.
    const int used = k == 0 ? 1 : slots;
    for (int i = place<Team>() * Team::kWidth; i < used; i += kTeamSize<Team> * Team::kWidth) {
      const I winner = Team::load(own.least + i);
      const I source = winner & kPlaceBits;
      const Vec<F, 2> y{{Team::gather(now.y0, source), Team::gather(now.y1, source)}};
      const F so_far = Team::gather(now.cost, source) - best + Quadratic{stage.response.square, stage.slope}.at(y);
      const F push_slope = along(stage.response.cross, y) + stage.push_slope;
      const Vec<F, 2> drifted{{decay.column[0].at[0] * y.at[0] + decay.column[1].at[0] * y.at[1],
                               decay.column[0].at[1] * y.at[0] + decay.column[1].at[1] * y.at[1]}};
      Timers<I, I> timers[Free];
      I imposed[Free];
      SWITCHFLEET_UNROLL
      for (int j = 0; j != Free; ++j) {
        timers[j] = unpacked(Team::gather(now.timers[j], source));
        imposed[j] = stage.units[j].imposed(y, timers[j]);
      }
      Team::store(own.least + i, no_key);
      SWITCHFLEET_UNROLL
      for (int choice = 0; choice != Stage::kChoices; ++choice) {
        const int at = choice * kMostLabelSlots + i;
        F v{};
        F cost = so_far + (only >= 0 && only != choice ? +kDeadLabel : stage.charge[choice]);
        I label_class = I{} + choice;
        auto lives = winner != no_key;
        SWITCHFLEET_UNROLL
        for (int j = 0; j != Free; ++j) {
          const SwitchStage& unit = stage.units[j];
          const int on = (choice >> j) & 1;
          const F more_duty = (timers[j].on != 0 ? F{} + unit.duty(on, 1) : F{} + unit.duty(on, 0)) - unit.kept_duty;
          v = v - unit.cooling * more_duty;
          cost = cost + unit.duty_price * more_duty;
          if (on != 0) cost = cost + (timers[j].on == 0 ? F{} + start_cost[j] : F{});
          const Timers<I, I> after = unit.after(on, timers[j]);
          Team::store(next.timers[j] + at, packed(after));
          label_class = label_class + (after.change_at > 0 ? I{} + ((class_bits - 1) << (Free + j)) : I{});
          lives = lives && imposed[j] != 1 - on;
        }
        const Vec<F, 2> end{{drifted.at[0] + push.at[0] * v, drifted.at[1] + push.at[1] * v}};
        cost = cost + v * (push_slope + v * stage.response.own) + stage.miss(end) * stage.miss_price;
        lives = lives && cost < kDeadLabel / 2;
        Team::store(next.y0 + at, end.at[0]);
        Team::store(next.y1 + at, end.at[1]);
        Team::store(next.cost + at, cost);
        const I places = Team::places() + at;
        const I key = lives ? key_of(cost + stage.guide.at(end), places) : no_key;
        // Cells are narrowest round the kept path.
        const F cell = (end.at[0] / (greater(end.at[0], -end.at[0]) + swing) + 1) * (cells / 2);
        const I slot = (Team::whole(lesser(greater(F{}, cell), F{} + (cells - 1))) << (Free * class_bits)) +
                       label_class + static_cast<int>(Slot::kFirstCell);
        Team::store(own.key + at, key);
        // The dead each try their own slot, so that they do not queue at one.
        Team::store(own.slot + at, lives ? slot : Team::places() + i);
        const auto is_sound = lives && cost < stage.wall;
        const I warmth = key_of(end.at[0], places);
        least = lesser(least, key);
        coldest = lesser(coldest, is_sound ? warmth : no_key);
        hottest = lesser(hottest, is_sound ? warmth ^ ~kPlaceBits : no_key);
      }
    }
    Team::wait();
    for (int i = place<Team>(); i < used; i += kTeamSize<Team>) {
      SWITCHFLEET_UNROLL
      for (int choice = 0; choice != Stage::kChoices; ++choice)
        Team::keep_least(own.least[own.slot[choice * kMostLabelSlots + i]], own.key[choice * kMostLabelSlots + i]);
    }
    if (Team::leads()) Team::keep_least(own.least[Slot::kKept], own.key[stage.kept_choice * kMostLabelSlots]);
    Team::keep_least(own.least[Slot::kBest], least);
    Team::keep_least(own.least[Slot::kColdest], coldest);
    Team::keep_least(own.least[Slot::kHottest], hottest);
    Team::wait();
  }
};

}  // namespace switchfleet
