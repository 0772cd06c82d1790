// The zones of one batch search their cheapest paths side by side, each against the others' loads.
//
// Under priced rows a zone takes its new paths at once. Under strict rows it only proposes them, since two zones may
// count on the same spare power, and op::AcceptProposals then goes through the batch in order.
#pragma once

#include "kernels/common/plan/path_search.hpp"

namespace switchfleet {

/// Item j is zone first + j % run + j / run run count. The zones of a run lie together in memory.
struct ZoneBatch {
  Index first, run, count;

  [[nodiscard]] SWITCHFLEET_HD size_t zone(size_t item) const { return first + item % run + item / run * run * count; }
};

enum class PathGoal {
  kScore,    ///< Only follow the kept paths.
  kImprove,  ///< Take the cheapest paths.
  kCompare   ///< Search with each first choice in turn, for a FirstStepGain.
};

struct Replanning {
  PathsView view;
  Reference reference;
  double per_cost;  ///< One over a typical unit's cost for an hour.
  float start_cost_share;
  PathGoal goal;
  bool is_strict;
  bool only_where_broken;  ///< A zone that adds to no broken row keeps its paths.
  bool skips_locked;       ///< A unit that has no choice in the first stage keeps its path.
  int slots;
  ZoneBatch batch;
  /// A unit cannot see what the rest of its batch does. It acts as if up to this share of the fleet had moved its way.
  double crowd;
  Index seed;
  // By zone.
  PathScore* scores;     ///< Of the kept paths, before any search.
  double* allowances;    ///< A proposal is still worth taking if it adds less than this to the strict rows.
  FirstStepGain* gains;  ///< By unit.
};

/// Lays one zone out over the stages.
template <int Free>
class ZoneLoader {
 public:
  SWITCHFLEET_HD ZoneLoader(const Replanning& job, size_t zone, size_t one, size_t other)
      : job_(job),
        view_(job.view),
        first_(view_.first_unit(zone)),
        end_(view_.first_unit(zone + 1)),
        one_(one),
        other_(other),
        unit_(view_.units[one]),
        start_(view_.starts[one]) {
    constexpr Index kGoldenRatio = 2654435769U;
    const ZoneBatch& batch = job.batch;
    const auto place =
        static_cast<Index>(zone) / batch.run / batch.count * batch.run + static_cast<Index>(zone) % batch.run;
    ahead_ = job.crowd * (1 / 4294967296.0) * ((place + job.seed) * kGoldenRatio);
  }

  [[nodiscard]] SWITCHFLEET_HD size_t free_unit(int j) const { return j == 0 ? one_ : other_; }
  [[nodiscard]] SWITCHFLEET_HD FloatMatrix rates() const {
    return FloatMatrix::each([&](int j) { return narrowed(unit_.a.column[j]); });
  }

  SWITCHFLEET_HD void load(int k, ZoneStage<Free>& to) {
    const StagesView& horizon = view_.horizon;
    const PathStage& stage = horizon.stages[k];
    if (!keeps_aims(k)) find_aims(k);
    last_ = k;
    to.response = response_;
    const Reference& reference = job_.reference;
    Pair begins = start_.temp;
    Pair ends = start_.temp;
    if (reference.duty != nullptr) {
      if (k != 0) begins = ZonesView::of(unit_.zone, reference.end_temp + (k - 1) * reference.slots);
      ends = ZonesView::of(unit_.zone, reference.end_temp + k * reference.slots);
    }
    to.middle = reference.gradient != nullptr ? FloatPair::zero() : narrowed(middle_ - (begins + ends) * 0.5);
    Pair forcing{{forcing_by_others(k), 0}};
    // No loop, which nvcc would keep, and with it the loader in local memory.
    forcing.at[0] += load_switch(k, one_, switches_[0], narrowed(begins - middle_), to.units[0]);
    if constexpr (Free == 2)
      forcing.at[0] += load_switch(k, other_, switches_[1], narrowed(begins - middle_), to.units[1]);
    if (reference.duty == nullptr) {
      if (unit_.zone.partner != kNoIndex) forcing.at[1] = unit_.partner.drive(horizon, k, start_.bias.at[1], 1).forcing;
      forcing = forcing + unit_.a * start_.temp;
    }
    to.forcing = narrowed(forcing);
    load_limits(stage, ends, to);
    load_charges(k, to);
  }

 private:
  static constexpr float kFar = 1e9F;

  struct SwitchAims {
    Reach reach;
    FloatPair urgency_slope;
    float faded_duty;
    int forced;
  };

  [[nodiscard]] SWITCHFLEET_HD static FloatPair narrowed(const Pair& values) {
    return FloatPair::each([&](int n) { return static_cast<float>(values.at[n]); });
  }
  [[nodiscard]] SWITCHFLEET_HD bool is_free(size_t i) const { return i == one_ || i == other_; }
  [[nodiscard]] SWITCHFLEET_HD double reference_duty(int k, size_t i) const {
    return job_.reference.duty[k * job_.reference.slots + view_.units[i].zone.slot];
  }

  [[nodiscard]] SWITCHFLEET_HD bool keeps_aims(int k) const {
    const StagesView& horizon = view_.horizon;
    if (last_ < 0 || Free != 1) return false;
    const PathStage &now = horizon.stages[k], &then = horizon.stages[last_];
    return now.hours == then.hours && now.step_hours == then.step_hours && now.edges_bind == then.edges_bind &&
           unit_.own.is_alike_in(horizon, k, last_) && unit_.partner.is_alike_in(horizon, k, last_);
  }

  /// All that changes only with a stage's length or with a profile.
  SWITCHFLEET_HD void find_aims(int k) {
    const PathStage& stage = view_.horizon.stages[k];
    const ComfortTargets partner = unit_.partner.targets(view_.horizon, k);
    ComfortTargets own{};
    bool is_available = true;
    SWITCHFLEET_UNROLL
    for (int j = Free - 1; j >= 0; --j) {
      const PathUnit& unit = view_.units[free_unit(j)];
      own = unit.own.targets(view_.horizon, k);
      is_available = view_.starts[free_unit(j)].is_available && own.is_available;
      const double comfort = unit.senses_partner ? partner.comfort_half_width : own.comfort_half_width;
      const float per_degree =
          (unit.own.cooling < 0 ? -1.0F : 1.0F) / static_cast<float>(unit.thermostat.half_width(comfort));
      switches_[j] = {unit.thermostat.reach(comfort, is_available),
                      {{unit.senses_partner ? 0 : per_degree, unit.senses_partner ? per_degree : 0}},
                      static_cast<float>(unit.faded_duty(stage)),
                      own.forced};
    }
    const FloatPair weight = narrowed(Pair{{own.weight, partner.weight}} * (stage.hours * job_.per_cost));
    if (last_ < 0 || view_.horizon.stages[last_].hours != stage.hours || weight.at[0] != response_.weight.at[0] ||
        weight.at[1] != response_.weight.at[1])
      response_ = StageResponse::of(rates(), stage.hours, weight);
    middle_ = {{own.middle, partner.middle}};
    const auto limits_of = [&](const ComfortTargets& node) {
      const Range edges = stage.edges_bind ? band_edges(node) : Range{};
      return Range{greater(node.limits.low, edges.low), lesser(node.limits.high, edges.high)};
    };
    // No one unit answers for a node that it shares with units outside its zone.
    const bool is_shared = end_ - first_ > 1;
    const bool holds_partner = partner.is_available && (is_shared || (is_available && unit_.zone.sharers == 1));
    limits_[0] = is_available ? limits_of(own) : Range{};
    limits_[1] = holds_partner ? limits_of(partner) : Range{};
  }

  /// By the zone's other units, as far as their paths differ from the reference.
  [[nodiscard]] SWITCHFLEET_HD double forcing_by_others(int k) const {
    double sum = 0;
    for (size_t i = first_; i != end_; ++i) {
      if (is_free(i)) continue;
      const int on = (view_.path(i)[k] & kProposedOn) != 0 ? 1 : 0;
      sum += view_.units[i].share * view_.units[i].own.cooling * (reference_duty(k, i) - on);
    }
    return sum;
  }

  /// Returns the unit's part of the zone's forcing.
  SWITCHFLEET_HD double load_switch(int k, size_t i, const SwitchAims& aims, const FloatPair& off_middle,
                                    SwitchStage& to) const {
    const NodeDrive own =
        view_.units[i].own.drive(view_.horizon, k, view_.starts[i].bias.at[0], view_.starts[i].power_scale);
    const PathUnit& unit = view_.units[i];
    const PathStage& stage = view_.horizon.stages[k];
    const Reference& reference = job_.reference;
    const Lockouts<int> ends = view_.horizon.ends(k, unit.lockouts);
    const std::uint8_t bits = view_.path(i)[k];
    const double gradient =
        reference.gradient != nullptr ? reference.gradient[k * reference.slots + unit.zone.slot] : 0;
    to = {.power = own.power,
          .cooling = unit.share * static_cast<float>(own.cooling),
          .faded_duty = aims.faded_duty,
          .duty_price = static_cast<float>(-job_.per_cost * gradient),
          .energy_cost = static_cast<float>(job_.per_cost * stage.cost_per_kw * own.power),
          .lengths = {lesser(ends.on - k, +kLongestLock), lesser(ends.off - k, +kLongestLock),
                      lesser(ends.start_gap - k, +kLongestLock)},
          .forced = stage.is_outage ? 0 : forced_state(view_.starts[i].forced_min, stage.starts_min, aims.forced),
          .reach = aims.reach,
          .urgency_slope = aims.urgency_slope,
          .urgency = dot(aims.urgency_slope, off_middle),
          .kept_on = (bits & kUnplanned) != 0    ? -1
                     : (bits & kProposedOn) != 0 ? 1
                                                 : 0,
          .kept_duty = 0};
    return reference.duty != nullptr ? double{to.cooling} * reference_duty(k, i) : own.forcing;
  }

  SWITCHFLEET_HD void load_limits(const PathStage& stage, const Pair& ends, ZoneStage<Free>& to) const {
    const bool is_long = stage.hours > stage.step_hours;
    SWITCHFLEET_UNROLL
    for (int n = 0; n != 2; ++n) {
      const auto low = static_cast<float>(limits_[n].low - ends.at[n]);
      const auto high = static_cast<float>(limits_[n].high - ends.at[n]);
      // A long stage needs space for its whole swing.
      const float swing = is_long ? fabsf(to.units[0].cooling * response_.flows.end.column[0].at[n]) : 0;
      const float margin = lesser(static_cast<float>(stage.margin_c), (high - low) * (is_long ? 0.5F : 0.25F) - swing);
      to.low.at[n] = greater(low + margin, -kFar);
      to.high.at[n] = lesser(high - margin, +kFar);
    }
    to.miss_price = static_cast<float>(stage.hours) * (is_long ? +PathPrices::kLimitInLongStage : +PathPrices::kLimit);
    to.wall = static_cast<float>(stage.hours * (PathPrices::kBrokenBand / 2));
  }

  /// A row's load without a term `a` that is `on`, once the share `ahead_` of the fleet has moved the other way.
  [[nodiscard]] SWITCHFLEET_HD double load_without(int k, Index place, double a, bool on) const {
    const double moved = copysign(ahead_ * view_.scales[place].reach, a);
    return view_.row(k, place).load + (on ? -a - moved : moved);
  }

  SWITCHFLEET_HD void load_charges(int k, ZoneStage<Free>& to) const {
    const auto is_on = [&](size_t i) { return (view_.path(i)[k] & kPathOn) != 0; };
    const auto cost = [&](Index place, double load) { return view_.row_cost(k, place, load, job_.is_strict); };
    double others_kw = load_without(k, 0, to.units[0].power, is_on(one_));
    if (Free == 2 && is_on(other_)) others_kw -= to.units[Free - 1].power;
    for (size_t i = first_; i != end_; ++i) {
      if (!is_free(i) && ((view_.path(i)[k] & kProposedOn) != 0) != is_on(i))
        others_kw += is_on(i) ? -view_.units[i].own.power : view_.units[i].own.power;
    }
    double by_rules[Free];
    SWITCHFLEET_UNROLL
    for (int j = 0; j != Free; ++j) {
      by_rules[j] = 0;
      view_.each_rule(free_unit(j), [&](Index place, double a) {
        const double without = load_without(k, place, a, is_on(free_unit(j)));
        by_rules[j] += cost(place, without + a) - cost(place, without);
      });
    }
    const double all_off = cost(0, others_kw);
    float least = to.row_charge[0] = to.charge[0] = 0;
    SWITCHFLEET_UNROLL
    for (int choice = 1; choice != ZoneStage<Free>::kChoices; ++choice) {
      double kw = others_kw, rules = 0;
      float energy = 0;
      SWITCHFLEET_UNROLL
      for (int j = 0; j != Free; ++j) {
        if (((choice >> j) & 1) == 0) continue;
        kw += to.units[j].power;
        rules += by_rules[j];
        energy += to.units[j].energy_cost;
      }
      to.row_charge[choice] = static_cast<float>(view_.horizon.stages[k].hours * (cost(0, kw) - all_off + rules));
      least = lesser(least, to.charge[choice] = to.row_charge[choice] + energy);
    }
    SWITCHFLEET_UNROLL
    for (int choice = 0; choice != ZoneStage<Free>::kChoices; ++choice) to.charge[choice] -= least;
  }

  const Replanning& job_;
  const PathsView& view_;
  size_t first_, end_;  ///< The zone's units.
  size_t one_, other_;  ///< The free ones.
  const PathUnit& unit_;
  const PathStart& start_;
  double ahead_;

  int last_ = -1;  ///< The stage that the rest are of.
  StageResponse response_{};
  Pair middle_{};
  Range limits_[2];
  SwitchAims switches_[Free]{};
};

namespace op {

/// With one free unit, a zone's units search in turn. With two, so does each unit together with the next.
template <int Free>
struct ReplanZones : Replanning {
  using TeamMemory = Labels<Free>;

  /// For each team, beside its Labels.
  [[nodiscard]] SWITCHFLEET_HD size_t scratch_bytes() const {
    return view.horizon.count * (sizeof(ZoneStage<Free>) + slots * sizeof(std::uint16_t));
  }

  SWITCHFLEET_ANY_TEAM
  template <class Team>
  SWITCHFLEET_HD void operator()(size_t item, Team /*team*/, Labels<Free>& labels, std::byte* scratch) const {
    const size_t zone = batch.zone(item);
    if (zone >= view.zone_count) return;
    const size_t first = view.first_unit(zone);
    const size_t units = view.first_unit(zone + 1) - first;
    const size_t searches = only_where_broken && !adds_to_broken_row(first, first + units) ? 0
                            : Free == 2 && units <= 2                                      ? units - 1
                                                                                           : units;
    if (Team::leads()) {
      scores[zone] = {};
      allowances[zone] = -kHuge;
    }
    for (size_t turn = 0; turn != searches; ++turn) {
      const size_t one = first + (seed + turn) % units;
      const size_t other = Free == 1 ? one : first + (seed + turn + 1) % units;
      if (skips_locked && is_locked(one)) {
        if (Team::leads()) gains[one] = {};
      } else {
        replan<Team>(zone, turn, ZoneLoader<Free>(*this, zone, one, other), labels, scratch);
      }
    }
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD bool is_locked(size_t unit) const {
    return view.starts[unit].timers.change_at > kLockoutToleranceMin && (view.path(unit)[0] & kUnplanned) == 0;
  }

  [[nodiscard]] SWITCHFLEET_HD bool adds_to_broken_row(size_t first, size_t end) const {
    bool adds = false;
    for (size_t i = first; i != end; ++i) {
      for (int k = 0; k != view.horizon.count && !adds; ++k) {
        const auto check = [&](Index place, double a) {
          const PathRow& row = view.row(k, place);
          if (row.is_level || row.range.holds(row.load)) return;
          adds = adds || ((view.path(i)[k] & kPathOn) != 0) == ((row.load > row.range.high) == (a > 0));
        };
        check(0, 1);
        view.each_rule(i, check);
      }
    }
    return adds;
  }

  SWITCHFLEET_ANY_TEAM
  template <class Team>
  SWITCHFLEET_HD void replan(size_t zone, size_t turn, ZoneLoader<Free> loader, Labels<Free>& labels,
                             std::byte* scratch) const {
    const int count = view.horizon.count;
    auto* stages = reinterpret_cast<ZoneStage<Free>*>(scratch);
    for (int k = place<Team>(); k < count; k += kTeamSize<Team>) loader.load(k, stages[k]);
    Team::wait();
    const PathSearch<Team, Free> search = search_for<Team>(loader, stages, labels);
    KeptCost kept;
    if (Team::leads()) {
      kept = search.follow(loader.rates());
      // Each of a zone's units sees all its penalty and all its misses.
      scores[zone] = {scores[zone].cost + kept.own + (turn == 0 ? kept.penalty : 0), kept.miss};
      if (goal != PathGoal::kScore) search.find_guides();
    }
    Team::wait();
    int best = 0;
    double least = 0;
    if constexpr (Free == 1) {
      if (goal == PathGoal::kCompare) {
        const double if_off = search.cheapest(0, 0);
        const double if_on = search.cheapest(1, 1);
        best = if_on < if_off ? 1 : 0;
        least = lesser(if_on, if_off);
        if (Team::leads()) {
          const size_t unit = loader.free_unit(0);
          FirstStepGain found = gain_of(view.units[unit], stages[0], search.start[0].on, if_off, if_on);
          if (only_where_broken) found.priced_gain = gains[unit].priced_gain;
          gains[unit] = found;
        }
      }
    }
    if (goal == PathGoal::kImprove) least = search.cheapest(-1, 0);
    const bool proposes = is_strict && goal != PathGoal::kScore;
    if (proposes && Team::leads()) allow(zone, stages, best, kept, least);
    for (int k = place<Team>(); k < count; k += kTeamSize<Team>) {
      const int choice = goal == PathGoal::kScore ? stages[k].kept_choice : stages[k].found[best];
      SWITCHFLEET_UNROLL
      for (int j = 0; j != Free; ++j) {
        const int rival = goal == PathGoal::kCompare ? stages[k].found[1 - best] : -1;
        write(loader.free_unit(j), k, stages[k].units[j].power, (choice >> j) & 1, rival, proposes);
      }
    }
    Team::wait();
  }

  template <class Team>
  [[nodiscard]] SWITCHFLEET_HD PathSearch<Team, Free> search_for(const ZoneLoader<Free>& loader,
                                                                 ZoneStage<Free>* stages, Labels<Free>& labels) const {
    PathSearch<Team, Free> search{.stages = stages,
                                  .count = view.horizon.count,
                                  .start = {},
                                  .start_cost = {},
                                  .swing = 0,
                                  .slots = slots,
                                  .class_bits = 1,
                                  .labels = &labels,
                                  .from = reinterpret_cast<std::uint16_t*>(stages + view.horizon.count)};
    SWITCHFLEET_UNROLL
    for (int j = 0; j != Free; ++j) {
      const PathUnit& unit = view.units[loader.free_unit(j)];
      const Timers<int> timers = view.horizon.in_stages(view.starts[loader.free_unit(j)].timers);
      const SwitchStage& now = stages[0].units[j];
      search.start[j] = {timers.on, lesser(timers.change_at, +kLongestLock), lesser(timers.start_at, +kLongestLock)};
      search.start_cost[j] = static_cast<float>(per_cost) * start_cost_share * unit.start_cost;
      search.swing =
          greater(search.swing, greater(unit.swing, fabsf(now.cooling * stages[0].response.flows.end.column[0].at[0])));
      if (greater(greater(now.lengths.on, now.lengths.off), now.lengths.start_gap - 1) > 1) search.class_bits = 2;
    }
    return search;
  }

  /// Adds to the zone's allowance what its new paths save, and what it has seen them add to the rows.
  SWITCHFLEET_HD void allow(size_t zone, const ZoneStage<Free>* stages, int best, const KeptCost& kept,
                            double least) const {
    constexpr double kRounding = 1e-6;
    double by_rows = 0;
    bool differs = false;
    for (int k = 0; k != view.horizon.count; ++k) {
      const ZoneStage<Free>& stage = stages[k];
      differs = differs || stage.found[best] != stage.kept_choice;
      by_rows += stage.row_charge[stage.found[best]] - stage.row_charge[stage.kept_choice];
    }
    if (!differs && !kept.was_altered) return;
    const double saved = greater(kept.as_searched - least, 0.0) + kRounding * (1 + fabs(by_rows));
    allowances[zone] =
        (allowances[zone] == -kHuge ? 0 : allowances[zone]) + (kept.was_altered ? kHuge : by_rows + saved);
  }

  /// `rival` is negative if there is none.
  SWITCHFLEET_HD void write(size_t unit, int k, double power, int on, int rival, bool only_proposes) const {
    std::uint8_t& bits = view.path(unit)[k];
    const int was = bits & kPathOn;
    const int rival_bit = rival >= 0 ? rival * kRivalOn : is_strict ? bits & kRivalOn : on * kRivalOn;
    bits = static_cast<std::uint8_t>((only_proposes ? was : on * kPathOn) | rival_bit | on * kProposedOn);
    if (only_proposes || on == was) return;
    view.add_ticks(k, 0, (on - was) * view.ticks(0, power));
    view.each_rule(unit, [&](Index row, double a) { view.add_ticks(k, row, (on - was) * view.ticks(row, a)); });
  }

  /// The step counts its own penalty and cost, and keeps its own rows.
  [[nodiscard]] SWITCHFLEET_HD FirstStepGain gain_of(const PathUnit& unit, const ZoneStage<Free>& now, int was_on,
                                                     double if_off, double if_on) const {
    constexpr double kLargestGain = 8;
    // Units that share a room also feel each other within the step, which no gain of one unit allows for.
    const double lead = unit.share != 1 ? 1 : 1e-3;
    if (!(if_off + if_on < kDeadLabel / 2)) return {};
    const SwitchStage& own = now.units[0];
    const FloatPair push = now.response.flows.end.column[0];
    const auto warming = [&](int on) { return own.cooling * (own.kept_duty - own.duty(on, was_on)); };
    const auto penalty = [&](int on) {
      return warming(on) * (now.push_slope + warming(on) * now.response.own) + own.duty_price * own.duty(on, was_on);
    };
    // The step's gap is measured against its gains, so those that stand for a miss are squeezed, in their order.
    const auto squeezed = [](double value) {
      return fabs(value) > kLargestGain ? copysign(kLargestGain * (2 - kLargestGain / fabs(value)), value) : value;
    };
    const double gain = if_off - if_on;
    const float side = gain > 0 ? 1 : -1;
    // Where either of two units could keep their room's limit, neither is needed alone. That a path still breaks the
    // first stage's rows then shows the need.
    const bool outranks_rows = fabs(gain) > now.miss_price * PathPrices::kAnyMiss / 2 ||
                               (unit.share != 1 && side * now.row_charge[1] > now.wall);
    const bool is_needed = outranks_rows && side * (now.miss(push * warming(1)) - now.miss(push * warming(0))) <= 0;
    return {.gain = static_cast<float>((squeezed(gain) + side * lead) / per_cost),
            .priced_gain = static_cast<float>(squeezed(gain + now.row_charge[1]) / per_cost),
            .own_gain = static_cast<float>((penalty(0) - penalty(1) - own.energy_cost) / per_cost),
            .lead = static_cast<float>(lead / per_cost),
            .needed = push * (is_needed ? side * (warming(1) - warming(0)) : 0)};
  }
};

/// One item, which takes each of a batch's proposals that is still worth it under the loads as they then are.
struct AcceptProposals {
  PathsView view;
  ZoneBatch batch;
  size_t items;
  const double* allowances;
  FirstStepGain* gains;

  SWITCHFLEET_HD void operator()(size_t /*item*/) const {
    for (size_t item = 0; item != items; ++item) {
      const size_t zone = batch.zone(item);
      if (zone >= view.zone_count || allowances[zone] == -kHuge) continue;
      const size_t first = view.first_unit(zone), end = view.first_unit(zone + 1);
      double added = 0;
      for (size_t i = first; i != end; ++i) added += move_loads(i, 1);
      const bool is_taken = added < allowances[zone];
      for (size_t i = first; i != end; ++i) {
        if (!is_taken) move_loads(i, -1);
        settle(i, is_taken);
      }
    }
  }

 private:
  /// From the kept path to the proposed one, or back. Returns what that adds to the rows' cost.
  SWITCHFLEET_HD double move_loads(size_t unit, int direction) const {
    double added = 0;
    for (int k = 0; k != view.horizon.count; ++k) {
      const std::uint8_t bits = view.path(unit)[k];
      const int change = direction * (((bits & kProposedOn) != 0 ? 1 : 0) - (bits & kPathOn));
      if (change == 0) continue;
      const auto move = [&](Index place, double a) {
        PathRow& row = view.row(k, place);
        const double before = view.row_cost(k, place, row.load, true);
        row.load += static_cast<double>(change * view.ticks(place, a)) / view.scales[place].ticks;
        added += view.horizon.stages[k].hours * (view.row_cost(k, place, row.load, true) - before);
      };
      move(0, view.units[unit].own.drive(view.horizon, k, 0, view.starts[unit].power_scale).power);
      view.each_rule(unit, move);
    }
    return added;
  }

  /// If the two paths begin differently, the loser becomes the rival, and the unit's gain must favour the winner.
  SWITCHFLEET_HD void settle(size_t unit, bool is_taken) const {
    std::uint8_t* path = view.path(unit);
    const int winner = is_taken ? kProposedOn : kPathOn;
    const int loser = is_taken ? kPathOn : kProposedOn;
    const bool on = (path[0] & winner) != 0;
    const int rival = on != ((path[0] & loser) != 0) ? loser : +kRivalOn;
    for (int k = 0; k != view.horizon.count; ++k)
      path[k] = ((path[k] & winner) != 0 ? kPathOn | kProposedOn : 0) | ((path[k] & rival) != 0 ? +kRivalOn : 0);
    FirstStepGain& gain = gains[unit];
    if ((gain.gain > 0) != on)
      gain = {on ? gain.lead : -gain.lead, gain.priced_gain, gain.own_gain, gain.lead, FloatPair::zero()};
  }
};

}  // namespace op
}  // namespace switchfleet
