// The path planner's operations: units replan against the rows' loads and multipliers, and the rows then follow.
#pragma once

#include <variant>

#include "kernels/common/plan/path_search.hpp"

namespace switchfleet {

/// The path of the last plan that a unit has taken, which is now in this state.
SWITCHFLEET_HD inline PathBits path_taken(std::uint8_t first_stage, int on) {
  return on == ((first_stage & kPathOn) != 0 ? 0 : 1) ? kRivalOn : kPathOn;
}

namespace op {

struct GatherStarts {
  const PathUnit* units;
  const double* temp;  ///< By slot, like the rest. The last five may be null.
  const double* was_on;
  const double* minutes;
  const double* last_run;
  const double* bias;
  const double* power_scale;
  const std::uint8_t* available;
  const double* forced_min;
  PathStart* starts;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = units[i].zone;
    const Index slot = zone.slot;
    starts[i] = {ZonesView::of(zone, temp),
                 ZonesView::of(zone, bias),
                 power_scale != nullptr ? power_scale[slot] : 1,
                 timers_of(units[i].lockouts, static_cast<int>(was_on[slot]), minutes[slot],
                           last_run != nullptr ? last_run[slot] : 0),
                 available == nullptr || available[slot] != 0,
                 forced_min != nullptr ? forced_min[slot] : 0};
  }
};

/// Lays the last plan's paths over the new stages, and adds up their loads. An item is one stage of a few units.
struct CarryPaths {
  static constexpr Index kUnits = 32;
  PathsView view;
  const std::uint8_t* old;  ///< Null: there is no last plan.
  int old_stages;
  const int* source;  ///< For each stage, the old one that its middle falls in, or their count if it is later.
  bool has_advanced;

  SWITCHFLEET_HD void operator()(size_t item) const {
    const int count = view.horizon.count;
    const auto k = static_cast<int>(item % count);
    const size_t first = item / count * kUnits;
    std::int64_t power = 0;
    for (size_t i = first; i != lesser<size_t>(first + kUnits, view.unit_count); ++i) {
      const PathStart& start = view.starts[i];
      const std::uint8_t* own = old + i * old_stages;
      const int bits = old != nullptr ? own[lesser(source[k], old_stages - 1)] : +kUnplanned;
      const bool on = old != nullptr && (bits & (has_advanced ? path_taken(own[0], start.timers.on) : kPathOn)) != 0;
      view.paths[i * count + k] =
          (on ? kPathOn | kRivalOn : 0) | (source[k] == old_stages ? +kUnplanned : bits & kUnplanned);
      if (!on) continue;
      power += view.ticks(0, view.units[i].own.in(view.horizon, k, 0, start.power_scale).power);
      view.each_rule(i, [&](Index row, double a) { view.add_ticks(k, row, view.ticks(row, a)); });
    }
    view.add_ticks(k, 0, power);
  }
};

/// Takes in the changes of load, and moves each multiplier a share of the way to the augmented Lagrangian's slope.
struct UpdateRows {
  PathsView view;
  double share;
  /// An excess of the row's whole reach adds this many times the multiplier, and as many typical ones.
  double stiffness;

  SWITCHFLEET_HD void operator()(size_t i) const {
    PathRow& row = view.rows[i];
    const RowScale scale = view.scales[i % view.row_count];
    row.load += static_cast<double>(view.changes[i]) / scale.ticks;
    view.changes[i] = 0;
    const double slope = row.stiffness * view.beyond_aim(row, scale, row.load);
    const double most = PathPrices::kMostMultiplier / scale.typical;
    row.multiplier = lesser(greater(row.multiplier + share * (slope - row.multiplier), -most), most);
    row.stiffness = stiffness * (1 / scale.typical + fabs(row.multiplier)) / scale.reach;
    row.shift = row.multiplier / row.stiffness;
  }
};

/// The units of one batch replan side by side. Item j is unit first + j % run + j / run run batches.
struct ReplanUnits {
  enum class Goal { kScore, kImprove, kWeigh };

  PathsView view;
  Reference reference;
  double per_cost;  ///< One over a typical unit's cost for an hour.
  float start_cost_share;
  Goal goal;  ///< kWeigh improves too, and searches both first choices for a verdict.
  /// Rows then cost nothing within their ranges and kBrokenBand or kBrokenRule outside, and a verdict favours the path.
  bool is_strict;
  int slots;
  Index first, run, batches;
  /// A unit cannot see what the rest of its batch does. It acts as if up to this share of the fleet had moved its way.
  double crowd;
  Index seed;
  PathScore* scores;  ///< Of the kept path, before any search.
  FirstStepGain* verdicts;

  /// For each team, beside its Labels.
  [[nodiscard]] SWITCHFLEET_HD size_t scratch_bytes() const { return view.horizon.count * (sizeof(UnitStage) + slots); }

  SWITCHFLEET_ANY_TEAM
  template <class Team>
  SWITCHFLEET_HD void operator()(size_t item, Team /*team*/, Labels& labels, std::byte* scratch) const {
    const size_t i = first + item % run + item / run * run * batches;
    if (i >= view.unit_count) return;
    const PathUnit& unit = view.units[i];
    const int count = view.horizon.count;
    auto* stages = reinterpret_cast<UnitStage*>(scratch);
    const FloatMatrix a = FloatMatrix::each([&](int j) { return narrowed(unit.a.column[j]); });
    StageResponse response{};
    for (int k = place<Team>(); k < count; k += kTeamSize<Team>)
      load(i, k, a, k >= kTeamSize<Team> ? k - kTeamSize<Team> : -1, response, stages[k]);
    Team::wait();
    const Lockouts<int> ends = stages[0].ends;
    const PathSearch<Team> search{
        .stages = stages,
        .count = count,
        .start = view.horizon.in_stages(view.starts[i].timers),
        .start_cost = static_cast<float>(per_cost) * start_cost_share * unit.start_cost,
        .swing = greater(unit.swing, fabsf(stages[0].cooling * stages[0].response.flows.end.column[0].at[0])),
        .slots = slots,
        .classes = greater(greater(ends.on, ends.off), ends.start_gap - 1) > 1 ? 4 : 2,
        .labels = &labels,
        .from = reinterpret_cast<std::uint8_t*>(stages + count)};
    if (Team::leads()) {
      scores[i] = search.follow(a);
      if (goal != Goal::kScore) search.find_guides();
    }
    Team::wait();
    int best = 0;
    if (goal == Goal::kImprove) search.cheapest(-1, 0);
    if (goal == Goal::kWeigh) {
      const double if_off = search.cheapest(0, 0);
      const double if_on = search.cheapest(1, 1);
      best = if_on < if_off ? 1 : 0;
      if (Team::leads()) verdicts[i] = verdict(stages[0], search.start.on, if_off, if_on);
    }
    for (int k = place<Team>(); k < count; k += kTeamSize<Team>) {
      const UnitStage& stage = stages[k];
      const int on = goal == Goal::kScore ? stage.kept_on : stage.found[best];
      std::uint8_t& bits = view.paths[i * count + k];
      const int change = on - (bits & kPathOn);
      bits = static_cast<std::uint8_t>(on * kPathOn + (goal == Goal::kWeigh ? stage.found[1 - best] : on) * kRivalOn);
      if (change == 0) continue;
      view.add_ticks(k, 0, change * view.ticks(0, stage.power));
      view.each_rule(i, [&](Index row, double term) { view.add_ticks(k, row, change * view.ticks(row, term)); });
    }
    Team::wait();
  }

 private:
  static constexpr float kFar = 1e9F;

  [[nodiscard]] SWITCHFLEET_HD static FloatPair narrowed(const Pair& values) {
    return FloatPair::each([&](int n) { return static_cast<float>(values.at[n]); });
  }

  /// What an hour of running adds to a row's cost. `ahead` is the share of the fleet that is taken to have moved first.
  [[nodiscard]] SWITCHFLEET_HD double charge(int k, Index place, double a, bool on, double ahead) const {
    const PathRow& row = view.rows[size_t{view.row_count} * k + place];
    const RowScale& scale = view.scales[place];
    const double moved = copysign(ahead * scale.reach, a);
    const double without = on ? row.load - a - moved : row.load + moved;
    const auto cost = [&](double load) {
      if (is_strict && !row.is_level) {
        const double past = row.range.distance(load);
        return past > 0
                   ? (place == 0 ? +PathPrices::kBrokenBand : +PathPrices::kBrokenRule) * (1 + past / scale.typical)
                   : 0;
      }
      const double past = view.beyond_aim(row, scale, load);
      return row.stiffness / 2 * past * past;
    };
    return cost(without + a) - cost(without);
  }

  /// `response` is that of stage `last`, unless that is negative.
  SWITCHFLEET_HD void load(size_t i, int k, const FloatMatrix& a, int last, StageResponse& response,
                           UnitStage& to) const {
    const PathUnit& unit = view.units[i];
    const PathStart& start = view.starts[i];
    const PathStage& stage = view.horizon.stages[k];
    const NodeTerms own = unit.own.in(view.horizon, k, start.bias.at[0], start.power_scale);
    const NodeTerms partner = unit.partner.in(view.horizon, k, start.bias.at[1], 1);
    const FloatPair weight = narrowed(Pair{{own.targets.weight, partner.targets.weight}} * (stage.hours * per_cost));
    if (last < 0 || view.horizon.stages[last].hours != stage.hours || weight.at[0] != response.weight.at[0] ||
        weight.at[1] != response.weight.at[1])
      response = StageResponse::of(a, stage.hours, weight);
    to.response = response;

    const Pair middle{{own.targets.middle, partner.targets.middle}};
    Pair begins = start.temp;
    Pair ends = start.temp;
    to.duty_price = 0;
    if (reference.duty == nullptr) {
      to.forcing = narrowed(Pair{{own.forcing, partner.forcing}} + unit.a * start.temp);
    } else {
      const size_t at = k * reference.slots;
      if (k != 0) begins = ZonesView::of(unit.zone, reference.end_temp + at - reference.slots);
      ends = ZonesView::of(unit.zone, reference.end_temp + at);
      to.forcing = narrowed({{own.cooling * reference.duty[at + unit.zone.slot], 0}});
      if (reference.gradient != nullptr)
        to.duty_price = static_cast<float>(-per_cost * reference.gradient[at + unit.zone.slot]);
    }
    to.middle = reference.gradient != nullptr ? FloatPair::zero() : narrowed(middle - (begins + ends) * 0.5);
    to.cooling = static_cast<float>(own.cooling);
    to.faded_duty = static_cast<float>(unit.faded_duty(stage));
    const bool is_available = start.is_available && own.targets.is_available;
    const bool senses_itself = !unit.senses_partner;
    const double comfort = senses_itself ? own.targets.comfort_half_width : partner.targets.comfort_half_width;
    const float per_degree = (own.cooling < 0 ? -1.0F : 1.0F) / static_cast<float>(unit.thermostat.half_width(comfort));
    to.reach = unit.thermostat.reach(comfort, is_available);
    to.forced = forced_state(start.forced_min, stage.starts_min, own.targets.forced);
    to.urgency_slope = {{senses_itself ? per_degree : 0, senses_itself ? 0 : per_degree}};
    to.urgency = dot(to.urgency_slope, narrowed(begins - middle));

    const bool is_long = stage.hours > stage.step_hours;
    const auto set_limits = [&](int n, const NodeTerms& node, bool holds) {
      const Range edges = stage.edges_bind ? node.band_edges() : Range{};
      const auto low = static_cast<float>(greater(node.targets.limits.low, edges.low) - ends.at[n]);
      const auto high = static_cast<float>(lesser(node.targets.limits.high, edges.high) - ends.at[n]);
      // A long stage needs space for its whole swing.
      const float swing = is_long ? fabsf(to.cooling * response.flows.end.column[0].at[n]) : 0;
      const float margin = lesser(static_cast<float>(stage.margin_c), (high - low) / (is_long ? 2 : 4) - swing);
      to.low.at[n] = holds ? greater(low + margin, -kFar) : -kFar;
      to.high.at[n] = holds ? lesser(high - margin, +kFar) : +kFar;
    };
    set_limits(0, own, is_available);
    // No one unit answers for a node that several share.
    set_limits(1, partner, is_available && partner.targets.is_available && unit.zone.sharers == 1);
    to.miss_price = static_cast<float>(stage.hours) * (is_long ? +PathPrices::kLimitInLongStage : +PathPrices::kLimit);
    to.wall = static_cast<float>(stage.hours * PathPrices::kBrokenBand / 2);

    const std::uint8_t bits = view.paths[i * view.horizon.count + k];
    const bool on = (bits & kPathOn) != 0;
    constexpr Index kGoldenRatio = 2654435769U;
    const double ahead =
        crowd * (1 / 4294967296.0) * ((static_cast<Index>(i / run / batches * run + i % run) + seed) * kGoldenRatio);
    double charged = charge(k, 0, own.power, on, ahead);
    view.each_rule(i, [&](Index row, double term) { charged += charge(k, row, term, on, ahead); });
    to.row_charge = static_cast<float>(stage.hours * charged);
    to.energy_cost = static_cast<float>(per_cost * stage.cost_per_kw * own.power);
    to.power = own.power;
    to.kept_on = (bits & kUnplanned) != 0 ? -1 : on ? 1 : 0;
    to.ends = view.horizon.ends(k, unit.lockouts);
  }

  /// The step counts its own penalty and cost, and keeps its own rows.
  [[nodiscard]] SWITCHFLEET_HD FirstStepGain verdict(const UnitStage& now, int was_on, double if_off,
                                                     double if_on) const {
    constexpr double kLargestGain = 8;
    constexpr double kLeastLead = 1e-3;
    const double sum = if_off + if_on;
    if (!(sum < kDeadLabel / 2)) return {0, FloatPair::zero()};
    const FloatPair push = now.response.flows.end.column[0];
    const float v_off = now.cooling * (now.kept_duty - now.duty(0, was_on));
    const float v_on = now.cooling * (now.kept_duty - 1);
    const double own_gain = now.change_of_penalty(FloatPair::zero(), v_off) -
                            now.change_of_penalty(FloatPair::zero(), v_on) - now.energy_cost;
    const double gain = if_off - if_on + (is_strict ? 0 : now.row_charge);
    // The step's gap is measured against its gains, so those that stand for a miss are squeezed, in their order.
    const double size = fabs(gain) > kLargestGain ? kLargestGain * (2 - kLargestGain / fabs(gain)) : fabs(gain);
    const float side = gain > 0 ? 1 : -1;
    const bool is_needed = fabs(gain) > now.miss_price * PathPrices::kAnyMiss / 2 &&
                           side * (now.miss(push * v_on) - now.miss(push * v_off)) <= 0;
    return {static_cast<float>((side * (size + (is_strict ? kLeastLead : 0)) - own_gain) / per_cost),
            push * (is_needed ? side * (v_on - v_off) : 0)};
  }
};

struct SpreadBonus {
  const PathUnit* units;
  const FirstStepGain* verdicts;
  double* bonus;  ///< By slot.

  SWITCHFLEET_HD void operator()(size_t i) const { bonus[units[i].zone.slot] = verdicts[i].bonus; }
};

/// Where a later hard limit needs one choice, narrows a limit at this step's end so that it rules the other out.
struct NarrowLimits {
  const PathUnit* units;
  const FirstStepGain* verdicts;
  const double* hottest;  ///< By slot, like the rest.
  const double* coldest;
  double* low;
  double* high;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = units[i].zone;
    const bool has_own_row = low[zone.slot] != -kHuge || high[zone.slot] != kHuge;
    if (!has_own_row && (zone.partner == kNoIndex || zone.sharers != 1)) return;
    const Index slot = has_own_row ? zone.slot : zone.partner;
    const double half = (has_own_row ? verdicts[i].needed.at[0] : verdicts[i].needed.at[1]) / 2;
    if (half < 0) high[slot] = lesser(high[slot], greater(hottest[slot] + half, low[slot]));
    if (half > 0) low[slot] = greater(low[slot], lesser(coldest[slot] + half, high[slot]));
  }
};

}  // namespace op

/// Items may run in any order. See Backend::plan_paths.
struct PathOperation {
  std::variant<op::GatherStarts, op::CarryPaths, op::UpdateRows, op::ReplanUnits, op::SpreadBonus, op::NarrowLimits> op;
};

}  // namespace switchfleet
