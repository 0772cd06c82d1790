// The path planner's operations: zones replan against the rows' loads and multipliers, and the rows then follow.
#pragma once

#include <variant>

#include "kernels/common/plan/path_replan.hpp"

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
      view.paths[i * count + k] = (on ? +kAllOn : 0) | (source[k] == old_stages ? +kUnplanned : bits & kUnplanned);
      if (!on) continue;
      power += view.ticks(0, view.units[i].own.drive(view.horizon, k, 0, start.power_scale).power);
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
  double rho;
  bool only_where_broken;

  SWITCHFLEET_HD void operator()(size_t i) const {
    PathRow& row = view.rows[i];
    const RowScale scale = view.scales[i % view.row_count];
    row.load += static_cast<double>(view.changes[i]) / scale.ticks;
    view.changes[i] = 0;
    const double slope = row.rho * view.beyond_aim(row, scale, row.load);
    const double most = PathPrices::kMostMultiplier / scale.typical;
    if (!only_where_broken || !row.range.holds(row.load))
      row.multiplier = lesser(greater(row.multiplier + share * (slope - row.multiplier), -most), most);
    row.rho = rho * (1 / scale.typical + fabs(row.multiplier)) / scale.reach;
    row.shift = row.multiplier / row.rho;
  }
};

struct SpreadBonus {
  const PathUnit* units;
  const FirstStepGain* gains;
  bool follows_paths;
  double* bonus;  ///< By slot.

  SWITCHFLEET_HD void operator()(size_t i) const {
    bonus[units[i].zone.slot] = double{follows_paths ? gains[i].gain : gains[i].priced_gain} - gains[i].own_gain;
  }
};

/// Sets the reference's duties to the kept paths, for the units that share a zone, as far as those are planned.
struct CopyDuties {
  const PathUnit* units;
  const std::uint8_t* paths;
  int stages;
  size_t slots;
  float* duty;

  SWITCHFLEET_HD void operator()(size_t i) const {
    for (int k = 0; units[i].share != 1 && k != stages; ++k) {
      const std::uint8_t bits = paths[i * stages + k];
      if ((bits & kUnplanned) == 0) duty[k * slots + units[i].zone.slot] = bits & kPathOn;
    }
  }
};

/// Where a later hard limit needs some choices, narrows a limit at this step's end so that it rules the others out.
/// An item is a zone.
struct NarrowLimits {
  const PathUnit* units;
  const Index* zone_start;  ///< As in PathsView.
  const FirstStepGain* gains;
  const double* hottest;  ///< By slot, like the rest.
  const double* coldest;
  double* low;
  double* high;

  SWITCHFLEET_HD void operator()(size_t item) const {
    const size_t first = zone_start != nullptr ? zone_start[item] : item;
    const size_t end = zone_start != nullptr ? zone_start[item + 1] : item + 1;
    const ZoneModel zone = units[first].zone;
    const bool has_own_row = low[zone.slot] != -kHuge || high[zone.slot] != kHuge;
    if (!has_own_row && (zone.partner == kNoIndex || zone.sharers != static_cast<float>(end - first))) return;
    const Index slot = has_own_row ? zone.slot : zone.partner;
    // All that is needed one way, less half of the smallest part.
    const auto needed = [&](double side) {
      double sum = 0, smallest = kHuge;
      for (size_t i = first; i != end; ++i) {
        const double own = side * (has_own_row ? gains[i].needed.at[0] : gains[i].needed.at[1]);
        sum += greater(own, 0.0);
        smallest = own > 0 ? lesser(smallest, own) : smallest;
      }
      return sum - smallest / 2;
    };
    if (const double fall = needed(-1); fall > 0)
      high[slot] = lesser(high[slot], greater(hottest[slot] - fall, low[slot]));
    if (const double rise = needed(1); rise > 0)
      low[slot] = greater(low[slot], lesser(coldest[slot] + rise, high[slot]));
  }
};

}  // namespace op

/// Items may run in any order. See Backend::plan_paths.
struct PathOperation {
  std::variant<op::GatherStarts, op::CarryPaths, op::UpdateRows, op::ReplanZones<1>, op::ReplanZones<2>,
               op::AcceptProposals, op::CopyDuties, op::SpreadBonus, op::NarrowLimits>
      op;
};

/// An operation whose items each take a team, with labels and scratch of its own.
template <class Op>
inline constexpr bool kSearchesPaths = std::is_base_of_v<Replanning, Op>;

}  // namespace switchfleet
