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
struct NodeTerms {
  double forcing, cooling, power;
  ComfortTargets targets;

  /// The comfort band's edge on each side that has no hard limit.
  [[nodiscard]] SWITCHFLEET_HD Range band_edges() const {
    return {targets.step_limits.low == -kHuge ? targets.middle - targets.comfort_half_width : -kHuge,
            targets.step_limits.high == kHuge ? targets.middle + targets.comfort_half_width : kHuge};
  }
};

struct NodeModel {
  OwnTerms own{.low = NAN, .high = NAN};
  WeatherTerms weather{};
  double drift = 0, cooling = 0, power = 0;

  /// The last two are the estimator's.
  [[nodiscard]] SWITCHFLEET_HD NodeTerms in(const StagesView& horizon, int k, double bias, double power_scale) const {
    const PathStage& stage = horizon.stages[k];
    const ProfilesView profiles{&own, horizon.profile_terms, horizon.profile_places + size_t{horizon.profiles} * k};
    NodeTerms terms{0, 0, 0, profiles.targets(0)};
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
                      .profiles = profiles}(0);
    terms.forcing += drift + own.leak * (stage.common_ambient ? stage.ambient_c : own.ambient) +
                     profiles.warming(0, stage.common_ambient, stage.ambient_c);
    return terms;
  }
};

/// A switched unit with its zone.
struct PathUnit {
  NodeModel own, partner;
  PairMatrix a;  ///< With the other neighbours standing still.
  Lockouts<double> lockouts;
  double shutdown;
  float start_cost;
  float swing;  ///< What a usual spell of running does to its temperature.
  ZoneModel zone;
  OwnThermostat thermostat;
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
///   stiffness / 2 excess(x + multiplier / stiffness)^2.
struct PathRow {
  Range range;
  double load = 0;
  double multiplier = 0;
  double stiffness = 1;
  double shift = 0;       ///< multiplier / stiffness.
  bool is_level = false;  ///< Its range is an aim that moves, and no demand.
};

struct RowScale {
  double typical;  ///< The mean size of its coefficients.
  double reach;    ///< Their sum.
  double ticks;    ///< Loads are added up in integers, this many to 1, so that their order does not matter.
};

/// Row 0 is the power band, and the rules follow. Arrays of rows are by stage, then row.
struct PathsView {
  StagesView horizon;
  Index unit_count = 0;
  Index row_count = 0;
  const PathUnit* units = nullptr;
  const PathStart* starts = nullptr;
  ColumnsView columns;  ///< By unit.
  const RowScale* scales = nullptr;
  PathRow* rows = nullptr;
  std::int64_t* changes = nullptr;  ///< Of the rows' loads, in ticks.
  std::uint8_t* paths = nullptr;    ///< By unit, then stage. See PathBits.
  double inset = 0;                 ///< Loads aim this many typical coefficients inside their ranges.

  /// The augmented Lagrangian's excess.
  [[nodiscard]] SWITCHFLEET_HD double beyond_aim(const PathRow& row, const RowScale& scale, double load) const {
    const Range& range = row.range;
    const double by = row.is_level ? 0 : lesser(inset * scale.typical, (range.high - greater(range.low, 0.0)) / 4);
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

/// A stage of a path. The rival is the best path that begins with the other choice.
enum PathBits : std::uint8_t { kPathOn = 1, kRivalOn = 2, kUnplanned = 4 };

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

/// What the search found for the step that starts now.
struct FirstStepGain {
  float bonus;  ///< What the later stages and the start cost add to the gain of being ON.
  /// Zero, or if a later hard limit needs one choice, what that choice does to the zone by the step's end.
  Vec<float, 2> needed;
};

struct PathScore {
  float cost, miss;
};

}  // namespace switchfleet
