// The model that paths are planned on, and that an offer's ceiling is proved on: each unit's zone, stage by stage.
#pragma once

#include "kernels/common/condition_ops.hpp"
#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/zone.hpp"

namespace switchfleet {

/// One stage, as every unit meets it.
struct PathStage {
  double hours = 0;
  double step_hours = 0;  ///< Of its first step.
  double starts_min = 0;  ///< From now.
  double bias_share = 0;
  bool common_ambient = false;
  bool common_solar = false;
  bool is_outage = false;
  bool edges_bind = false;  ///< A comfort band's edge serves as the limit on a side that has no hard one.
  double ambient_c = 0;
  double solar = 0;
  double cost_per_kw = 0;
  double margin_c = 0;  ///< By which a path stays inside the hard limits.
};

struct StagesView {
  const PathStage* stages = nullptr;
  int count = 0;
  const ProfileTerms* profile_terms = nullptr;
  const Index* profile_places = nullptr;  ///< In those terms: by stage, then profile. Each stage has at least one.
  Index profiles = 1;

  /// The first stage that starts once so many minutes have passed since this one's start.
  [[nodiscard]] SWITCHFLEET_HD int after(int stage, double minutes) const {
    const double due = stages[stage].starts_min + minutes - kLockoutToleranceMin;
    while (stage != count && stages[stage].starts_min < due) ++stage;
    return stage;
  }
  [[nodiscard]] SWITCHFLEET_HD Lockouts<int> ends(int stage, const Lockouts<double>& lengths) const {
    return {after(stage, lengths.on), after(stage, lengths.off), after(stage, lengths.start_gap)};
  }
  [[nodiscard]] SWITCHFLEET_HD Timers<int> in_stages(const Timers<double>& timers) const {
    return {timers.on, after(0, timers.change_at), after(0, timers.start_at)};
  }
};

/// x' = A x + forcing - cooling u, in degC.
struct NodeDrive {
  double forcing, cooling, power;
};

struct NodeTerms : NodeDrive {
  ComfortTargets targets;
};

/// The comfort band's edge on each side that has no hard limit.
SWITCHFLEET_HD inline Range band_edges(const ComfortTargets& targets) {
  return {targets.step_limits.low == -kHuge ? targets.middle - targets.comfort_half_width : -kHuge,
          targets.step_limits.high == kHuge ? targets.middle + targets.comfort_half_width : kHuge};
}

struct NodeModel {
  OwnTerms own{.low = NAN, .high = NAN};
  WeatherTerms weather{};
  double drift = 0, cooling = 0, power = 0;

  [[nodiscard]] SWITCHFLEET_HD ComfortTargets targets(const StagesView& horizon, int k) const {
    return profiles(horizon, k).targets(0);
  }
  /// The last two are the estimator's.
  [[nodiscard]] SWITCHFLEET_HD NodeDrive drive(const StagesView& horizon, int k, double bias,
                                               double power_scale) const {
    const PathStage& stage = horizon.stages[k];
    NodeDrive terms{};
    op::SetConditions{.terms = &weather,
                      .rated_cooling = &cooling,
                      .rated_power = &power,
                      .power_scale = &power_scale,
                      .bias = &bias,
                      .bias_share = stage.bias_share,
                      .common_ambient = stage.common_ambient,
                      .common_solar = stage.common_solar,
                      .ambient_c = stage.ambient_c,
                      .solar = stage.solar,
                      .cooling = &terms.cooling,
                      .power = &terms.power,
                      .gain = &terms.forcing,
                      .profiles = profiles(horizon, k)}(0);
    terms.forcing += drift + own.leak * (stage.common_ambient ? stage.ambient_c : own.ambient) +
                     profiles(horizon, k).warming(0, stage.common_ambient, stage.ambient_c);
    return terms;
  }
  [[nodiscard]] SWITCHFLEET_HD NodeTerms in(const StagesView& horizon, int k, double bias, double power_scale) const {
    return {drive(horizon, k, bias, power_scale), targets(horizon, k)};
  }
  /// Whether its profile is the same in both stages.
  [[nodiscard]] SWITCHFLEET_HD bool is_alike_in(const StagesView& horizon, int k, int other) const {
    return own.profile == kNoIndex ||
           profiles(horizon, k).place[own.profile] == profiles(horizon, other).place[own.profile];
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD ProfilesView profiles(const StagesView& horizon, int k) const {
    return {&own, horizon.profile_terms, horizon.profile_places + size_t{horizon.profiles} * k};
  }
};

/// A switched unit with its zone. A few units with no comfort band or limit of their own, such as coils, may share one
/// room. Their zone's first node then stands for them all, and has their mean temperature by capacitance.
struct PathUnit {
  NodeModel own, partner;
  PairMatrix a;  ///< With the other neighbours standing still.
  Lockouts<double> lockouts;
  double shutdown;
  float start_cost;
  float swing;  ///< What a usual spell of running does to its temperature.
  ZoneModel zone;
  OwnThermostat thermostat;
  float share = 1;      ///< Its part of that node's capacitance.
  bool senses_partner;  ///< Its thermostat follows another node, for which the partner stands. See Model::sensor.

  /// The mean duty of a stage in which its cooling fades.
  [[nodiscard]] SWITCHFLEET_HD double faded_duty(const PathStage& stage) const {
    return shutdown > 0 ? (1 - exp(-shutdown * stage.step_hours)) / (shutdown * stage.hours) : 0;
  }
};

/// Its state now.
struct PathStart {
  Pair temp, bias;
  double power_scale;
  Timers<double> timers;
  bool is_available;
  double forced_min;  ///< As in State.
};

/// In a cluster that is more than one zone, a path is planned as a change from a run of the whole cluster. Each array
/// is by stage, then slot.
struct Reference {
  size_t slots = 0;
  const float* duty = nullptr;  ///< Null: the zones are exact, and need no reference.
  const float* end_temp = nullptr;
  const float* gradient = nullptr;  ///< Of the clusters' payoff in the duty. Null: each zone counts its own penalty.
};

/// The power band or a rule in one stage. Each hour at a load x costs the augmented Lagrangian
///   rho / 2 excess(x + multiplier / rho)^2.
struct PathRow {
  Range range;
  double load = 0;
  double multiplier = 0;
  double rho = 1;
  double shift = 0;       ///< multiplier / rho.
  bool is_level = false;  ///< Its range is an aim that moves, and no demand.
};

struct RowScale {
  double typical;  ///< The mean size of its coefficients.
  double reach;    ///< Their sum.
  double ticks;    ///< Loads are added up in integers, this many to 1, so that their order does not matter.
};

/// Costs are in multiples of a typical unit's cost for an hour. Each kind outweighs those before it.
struct PathPrices {
  static constexpr double kMostMultiplier = 1e3;
  static constexpr double kBrokenBand = 1e4;
  static constexpr float kLimitInLongStage = 1e7F;  ///< For each degC. Finer steps may yet keep that limit.
  static constexpr float kLimit = 1e10F;
  static constexpr double kBrokenRule = 1e12;
  /// In degC: what any miss of a limit counts for, beyond its size.
  static constexpr float kAnyMiss = 0.01F;
};

/// Row 0 is the power band, and the rules follow. Arrays of rows are by stage, then row.
struct PathsView {
  StagesView horizon;
  Index unit_count = 0;
  Index row_count = 0;
  Index zone_count = 0;
  const Index* zone_start = nullptr;  ///< Each zone's first unit, and then their end. Null: each unit has its own.
  const PathUnit* units = nullptr;
  const PathStart* starts = nullptr;
  ColumnsView columns;  ///< By unit.
  const RowScale* scales = nullptr;
  PathRow* rows = nullptr;
  std::int64_t* changes = nullptr;  ///< Of the rows' loads, in ticks.
  std::uint8_t* paths = nullptr;    ///< By unit, then stage. See PathBits.
  /// Later stages' strict rows then charge their multipliers too. Otherwise the first units to replan take all that is
  /// spare.
  bool prices_strict_rows = false;
  int walled_stages = 0;  ///< After the first, and before this one, priced rules have the walls of strict ones too.
  double broken_rule_price = PathPrices::kBrokenRule;
  double inset = 0;  ///< Loads aim this many typical coefficients inside their ranges.

  [[nodiscard]] SWITCHFLEET_HD size_t first_unit(size_t zone) const {
    return zone_start != nullptr ? zone_start[zone] : zone;
  }
  [[nodiscard]] SWITCHFLEET_HD std::uint8_t* path(size_t unit) const { return paths + unit * horizon.count; }
  [[nodiscard]] SWITCHFLEET_HD PathRow& row(int stage, Index place) const {
    return rows[size_t{row_count} * stage + place];
  }

  /// What an hour at this load costs. A strict row has a wall at each end of its range.
  [[nodiscard]] SWITCHFLEET_HD double row_cost(int stage, Index place, double load, bool is_strict) const {
    const PathRow& row = this->row(stage, place);
    const auto wall = [&] {
      const double past = row.range.distance(load);
      const double price = place == 0 ? +PathPrices::kBrokenBand : broken_rule_price;
      return past > 0 ? price * (1 + past / scales[place].typical) : 0;
    };
    if (is_strict && !row.is_level) return wall() + (prices_strict_rows && stage != 0 ? row.multiplier * load : 0);
    const double past = beyond_aim(row, scales[place], load);
    return row.rho / 2 * past * past + (place != 0 && stage != 0 && stage < walled_stages ? wall() : 0);
  }
  /// The augmented Lagrangian's excess.
  [[nodiscard]] SWITCHFLEET_HD double beyond_aim(const PathRow& row, const RowScale& scale, double load) const {
    const Range& range = row.range;
    if (inset == 0 || row.is_level) return excess(load + row.shift, range.low, range.high);
    const double by = lesser(inset * scale.typical, (range.high - greater(range.low, 0.0)) / 4);
    return excess(load + row.shift, range.low + (range.low > 0 && by > 0 ? by : 0),
                  range.high - (range.high < scale.reach && by > 0 ? by : 0));
  }
  template <class Visit>
  SWITCHFLEET_HD void each_rule(size_t unit, const Visit& visit) const {
    if (columns.start == nullptr) return;
    for (Index term = columns.start[unit]; term != columns.start[unit + 1]; ++term)
      visit(1 + columns.row[term], columns.coefficient[term]);
  }
  [[nodiscard]] SWITCHFLEET_HD std::int64_t ticks(Index row, double a) const {
    return static_cast<std::int64_t>(a * scales[row].ticks);
  }
  SWITCHFLEET_HD void add_ticks(int stage, Index row, std::int64_t more) const {
    std::int64_t* change = changes + size_t{row_count} * stage + row;
#ifdef __CUDA_ARCH__
    atomicAdd(reinterpret_cast<unsigned long long*>(change), static_cast<unsigned long long>(more));
#else
    __atomic_fetch_add(change, more, __ATOMIC_RELAXED);
#endif
  }
};

/// A stage of a path. The rival is the best path that begins with the other choice. The proposed path is
/// the kept one, but between a strict search and op::AcceptProposals.
enum PathBits : std::uint8_t { kPathOn = 1, kRivalOn = 2, kUnplanned = 4, kProposedOn = 8 };
inline constexpr std::uint8_t kAllOn = kPathOn | kRivalOn | kProposedOn;

/// What the search found for the step that starts now.
struct FirstStepGain {
  float gain;         ///< Of being ON, over the whole plan. Its sign is the kept path's first choice.
  float priced_gain;  ///< The same without the first stage's rows, for a step that is free to fill them as it likes.
  float own_gain;     ///< The part of either that the step counts itself.
  float lead;         ///< The least size of `gain`.
  /// Zero, or if a later hard limit needs one choice, what that choice does to the zone by the step's end.
  Vec<float, 2> needed;
};

/// Of one zone.
struct PathScore {
  float cost;  ///< Its penalty, energy and starts.
  float miss;  ///< Of its hard limits.
};

}  // namespace switchfleet
