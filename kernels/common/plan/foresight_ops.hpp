// What this step's choice commits each unit to: the lockout that it starts, and the hard limits that it puts out of
// reach. Those commitments are then held against the coming bands and rules.
#pragma once

#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/zone.hpp"
#include "kernels/common/profile_ops.hpp"
#include "kernels/common/select/block_ops.hpp"
#include "kernels/common/sums.hpp"

namespace switchfleet {

struct ComingStep {
  double hours;
  double starts_at;
  double warmer;  ///< Its ambient, over this step's.
  bool common_ambient = false;
  double ambient_c = 0;
};

struct Commitment {
  double high, avoidable_high, low, avoidable_low;
};

/// For one unit, after it is OFF (0) or ON (1) in this step.
struct Outlook {
  float hold_if_off, hold_if_on;      ///< From now, as in op::SetLocks.
  std::int8_t due_if_off, due_if_on;  ///< 1 or -1: a hard limit then forces it ON or OFF in the next step.
  bool is_free;

  /// 1, -1 or 0: whether it is forced ON, forced OFF or free in coming step j.
  [[nodiscard]] SWITCHFLEET_HD int forced(bool on, Index j, const ComingStep* steps) const {
    const double hold = on ? hold_if_on : hold_if_off;
    return fabs(hold) > steps[j].starts_at ? (hold > 0 ? 1 : -1) : j != 1 ? 0 : on ? due_if_on : due_if_off;
  }
  /// The least (side 1) or the most (side -1) that a term with this coefficient can then be, times `side`.
  [[nodiscard]] SWITCHFLEET_HD double least(bool on, Index j, const ComingStep* steps, double a, double side) const {
    const int must = forced(on, j, steps);
    return side * a > 0 ? (must > 0 ? side * a : 0) : (must < 0 ? 0 : side * a);
  }
  /// The least of each side, and how much the other choice would lower that.
  [[nodiscard]] SWITCHFLEET_HD Commitment commitment(bool on, Index j, const ComingStep* steps, double a) const {
    const double high = least(on, j, steps, a, 1);
    const double low = least(on, j, steps, a, -1);
    if (!is_free) return {high, 0, low, 0};
    return {high, greater(0.0, high - least(!on, j, steps, a, 1)), low,
            greater(0.0, low - least(!on, j, steps, a, -1))};
  }
};

/// What it costs to commit a row's upper and lower end in one coming step.
struct CommitmentMultiplier {
  double high = 0;
  double low = 0;

  /// Raises the multiplier of each end that the commitments pass. Returns by how much they need not have passed it.
  SWITCHFLEET_HD double raise(const Commitment& committed, const Range& range, double first_multiplier) {
    constexpr double kGrowth = 3;
    const double over = lesser(committed.high - range.high - row_tolerance(range.high), committed.avoidable_high);
    const double under = lesser(committed.low + range.low - row_tolerance(range.low), committed.avoidable_low);
    if (over > 0) high = greater(kGrowth * high, first_multiplier);
    if (under > 0) low = greater(kGrowth * low, first_multiplier);
    return greater(over, 0.0) + greater(under, 0.0);
  }
};

namespace op {

/// Fills in the outlooks. Where one choice leaves a later hard limit out of reach and the other does not, it narrows
/// the limit at this step's end to rule that choice out.
struct Foresee {
  static constexpr bool kHeavy = true;

  ZonesView view;
  const ComingStep* steps;
  Index count;
  double allowance;  ///< In degC, for what a zone leaves out of its cluster.
  const float* hold;
  const double* was_on;
  const double* minutes;
  const double* start_gap;  ///< May be null.
  const double* temp;       ///< Null without hard limits, like the rest.
  const double* slope;      ///< With every unit OFF.
  const double* cooling;
  const double* limit_low;
  const double* limit_high;
  const double* hottest;
  const double* coldest;
  double* row_low;
  double* row_high;
  Outlook* outlook;
  ProfilesView profiles{};  ///< With the terms of each coming step in turn.
  Index profile_count = 0;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    if (zone.slot == kNoIndex) return;
    Outlook& own = outlook[zone.slot];
    own = {hold_after(zone, false), hold_after(zone, true), 0, 0, hold[zone.slot] == 0};
    if (temp == nullptr) return;
    Trial trial(*this, zone);
    if (!trial.is_limited(1) && !trial.is_limited(-1)) return;
    const Pair if_off = trial.advance(Pair::zero(), 0, false);
    const Pair if_on = trial.advance(Pair::zero(), 0, true);
    own.due_if_off = due(trial, zone, if_off, false, own.hold_if_off);
    own.due_if_on = due(trial, zone, if_on, true, own.hold_if_on);
    if (!own.is_free) return;
    const int better =
        better_of(trial.later_miss(if_off, 1, own.hold_if_off), trial.later_miss(if_on, 1, own.hold_if_on));
    if (better == 0 || better * (trial.miss(if_on, 0) - trial.miss(if_off, 0)) > 0) return;
    const bool own_row = limit_low[zone.slot] != -kHuge || limit_high[zone.slot] != kHuge;
    const Index slot = own_row ? zone.slot : zone.partner;
    const Pair effect = (if_on - if_off) * (better / 2.0);
    const double half = own_row ? effect.at[0] : effect.at[1];
    if (half < 0) row_high[slot] = lesser(row_high[slot], greater(hottest[slot] + half, row_low[slot]));
    if (half > 0) row_low[slot] = greater(row_low[slot], lesser(coldest[slot] + half, row_high[slot]));
  }

 private:
  /// One zone's temperatures, as changes from now.
  class Trial {
   public:
    SWITCHFLEET_HD Trial(const Foresee& op, const ZoneModel& zone)
        : op_(op),
          a_(op.view.among_others(zone)),
          slope_(ZonesView::of(zone, op.slope)),
          leak_(ZonesView::of(zone, op.view.leak)),
          cooling_(op.cooling[zone.slot]),
          zone_(zone) {
      ZoneModel watched = zone;
      if (zone.sharers != 1) watched.partner = kNoIndex;  // No one unit answers for a shared node.
      low_ = ZonesView::of(watched, op.limit_low, -kHuge) - ZonesView::of(zone, op.temp);
      high_ = ZonesView::of(watched, op.limit_high, kHuge) - ZonesView::of(zone, op.temp);
    }

    [[nodiscard]] SWITCHFLEET_HD bool is_limited(double side) const {
      return changes() || beyond(Pair::zero(), side, 0) != -kHuge;
    }
    [[nodiscard]] SWITCHFLEET_HD double miss(const Pair& y, Index j) const {
      return greater(0.0, beyond(y, 1, j)) + greater(0.0, beyond(y, -1, j));
    }

    SWITCHFLEET_HD Pair advance(const Pair& y, Index j, bool on) {
      if (op_.steps[j].hours != flow_hours_) flow_ = ZonesView::flows(a_, flow_hours_ = op_.steps[j].hours).end;
      const Pair added = changes() ? warming(j) - warming(0) : Pair::zero();
      return y + flow_ * (a_ * y + slope_ + added + leak_ * op_.steps[j].warmer - Pair{{on ? cooling_ : 0, 0}});
    }

    /// How far each limit is passed from step `first` on, if the unit does all that it can once its lockout is over.
    SWITCHFLEET_HD double later_miss(const Pair& start, Index first, double hold) {
      double total = 0;
      for (double side = -1; side <= 1; side += 2) {
        double worst = 0;
        Pair y = start;
        for (Index j = first; j < op_.count && is_limited(side); ++j) {
          const bool is_held = fabs(hold) > op_.steps[j].starts_at;
          const Pair next = advance(y, j, is_held ? hold > 0 : side * cooling_ > 0);
          const bool recovers =
              !changes() && side * (next.at[0] - y.at[0]) <= 0 && beyond(next, side, j) <= beyond(y, side, j);
          worst = greater(worst, beyond(y = next, side, j));
          if (recovers && !is_held) break;
        }
        total += worst;
      }
      return total;
    }

   private:
    [[nodiscard]] SWITCHFLEET_HD bool changes() const { return op_.profiles.own != nullptr; }
    [[nodiscard]] SWITCHFLEET_HD ProfilesView profiles_in(Index j) const {
      return {op_.profiles.own, op_.profiles.terms + size_t{j} * op_.profile_count};
    }
    [[nodiscard]] SWITCHFLEET_HD Pair warming(Index j) const {
      const auto of = [&](Index slot) {
        return slot != kNoIndex ? profiles_in(j).warming(slot, op_.steps[j].common_ambient, op_.steps[j].ambient_c) : 0;
      };
      return {{of(zone_.slot), of(zone_.partner)}};
    }

    /// At the end of coming step j.
    [[nodiscard]] SWITCHFLEET_HD double beyond(const Pair& y, double side, Index j) const {
      Pair past = side > 0 ? y - high_ : low_ - y;
      if (changes() && j != 0) {
        const auto of = [&](Index slot, double change) {
          const Range limits = profiles_in(j).targets(slot).limits;
          return side > 0 ? op_.temp[slot] + change - limits.high : limits.low - op_.temp[slot] - change;
        };
        if (!profiles_in(j).targets(zone_.slot).is_available) return -kHuge;
        past = {{of(zone_.slot, y.at[0]),
                 zone_.partner != kNoIndex && zone_.sharers == 1 ? of(zone_.partner, y.at[1]) : -kHuge}};
      }
      return greater(past.at[0], past.at[1]) + op_.allowance;
    }

    const Foresee& op_;
    PairMatrix a_, flow_{};
    Pair slope_, leak_, low_, high_;
    double cooling_;
    ZoneModel zone_;
    double flow_hours_ = 0;
  };

  /// 1 for ON, -1 for OFF, and 0 if it makes no difference that a thermometer sees.
  [[nodiscard]] SWITCHFLEET_HD static int better_of(double miss_if_off, double miss_if_on) {
    const double enough = lesser(miss_if_off, miss_if_on) > 0 ? kLimitGive : 0;
    return miss_if_off > miss_if_on + enough ? 1 : miss_if_on > miss_if_off + enough ? -1 : 0;
  }

  /// The hours for which a change to this state holds, after a run of this many minutes if it is a stop.
  [[nodiscard]] SWITCHFLEET_HD double lockout(const ZoneModel& zone, bool on, double run_minutes) const {
    if (view.min_on == nullptr) return 0;
    const double length = on ? view.min_on[zone.slot] : off_minutes(view.min_off, start_gap, zone.slot, run_minutes);
    return greater(0.0, length - kLockoutToleranceMin) / 60;
  }

  [[nodiscard]] SWITCHFLEET_HD float hold_after(const ZoneModel& zone, bool on) const {
    const double was = was_on[zone.slot];
    if (hold[zone.slot] != 0 || was == (on ? 1 : 0)) return hold[zone.slot];
    return shorter_float((on ? 1 : -1) * lockout(zone, on, was == kUnknownSwitch ? 0 : minutes[zone.slot]));
  }

  SWITCHFLEET_HD std::int8_t due(Trial& trial, const ZoneModel& zone, const Pair& y, bool on, double held) const {
    if (fabs(held) > steps[1].starts_at) return 0;
    const double run = 60 * steps[0].hours + (was_on[zone.slot] == 1 ? minutes[zone.slot] : 0);
    double miss_if[2];
    SWITCHFLEET_UNROLL
    for (int next = 0; next != 2; ++next) {
      const Pair after = trial.advance(y, 1, next == 1);
      const double until = (next == 1) == on ? 0 : steps[1].starts_at + lockout(zone, next == 1, run);
      miss_if[next] = trial.miss(after, 1) + trial.later_miss(after, 2, next == 1 ? until : -until);
    }
    return static_cast<std::int8_t>(better_of(miss_if[0], miss_if[1]));
  }
};

/// The sums of Outlook::commitment for the band in coming step j.
struct CommitBand {
  const Outlook* outlook;
  const ComingStep* steps;
  Index j;
  const double* on;
  const double* power;

  SWITCHFLEET_HD Commitment operator()(size_t i) const {
    return outlook[i].commitment(on[i] > 0.5, j, steps, power[i]);
  }
};

/// Item i is rule i % rules in coming step 1 + i / rules.
struct SumRuleCommitments {
  static constexpr bool kHeavy = true;
  const Outlook* outlook;
  const ComingStep* steps;
  RowsView rows;
  const double* on;
  Commitment* committed;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t rule = i % rows.rules;
    Sums sums;
    for (size_t term = rows.start[rule]; term != rows.start[rule + 1]; ++term) {
      const Index slot = rows.slot[term];
      sums += to_sums(outlook[slot].commitment(on[slot] > 0.5, static_cast<Index>(1 + i / rows.rules), steps,
                                               rows.coefficient[term]));
    }
    committed[i] = from_sums<Commitment>(sums);
  }
};

/// Raises their multipliers. Returns the avoidable excess, in each rule's largest terms.
struct CommitRules {
  size_t rules;
  const Commitment* committed;
  const double* largest;  ///< By rule.
  const Range* range;
  double first_charge;
  CommitmentMultiplier* multiplier;

  SWITCHFLEET_HD double operator()(size_t i) const {
    const double size = greater(largest[i % rules], 1e-300);
    return multiplier[i].raise(committed[i], range[i], first_charge / size) / size;
  }
};

/// Takes what being ON commits, beyond what being OFF does, off the bonus at the commitments' multipliers.
struct ChargeCommitments {
  const Outlook* outlook;
  const ComingStep* steps;
  Index count;
  const double* power;
  ColumnsView columns;
  size_t rules;
  const CommitmentMultiplier* band_multiplier;  ///< From coming step 1 on, like the next.
  const CommitmentMultiplier* rule_multiplier;
  const double* base;  ///< May be null.
  double* bonus;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Outlook own = outlook[i];
    double total = base != nullptr ? base[i] : 0;
    for (Index j = 1; j < count && own.is_free; ++j) {
      const auto charge = [&](const CommitmentMultiplier& multiplier, double a) {
        total -= multiplier.high * (own.least(true, j, steps, a, 1) - own.least(false, j, steps, a, 1)) +
                 multiplier.low * (own.least(true, j, steps, a, -1) - own.least(false, j, steps, a, -1));
      };
      charge(band_multiplier[j - 1], power[i]);
      if (columns.start == nullptr) continue;
      for (Index term = columns.start[i]; term != columns.start[i + 1]; ++term)
        charge(rule_multiplier[(j - 1) * rules + columns.row[term]], columns.coefficient[term]);
    }
    bonus[i] = total;
  }
};

}  // namespace op
}  // namespace switchfleet
