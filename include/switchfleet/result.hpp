#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

/// kLimitMissed covers hard temperature limits, rules and lockouts, and outranks kBandMissed.
enum class Status { kOk, kBandMissed, kLimitMissed };

/// One demand that a decision did not meet.
struct Miss {
  enum class Kind { kLockout, kRule, kLimitLow, kLimitHigh, kBand };
  Kind kind = Kind::kBand;
  std::uint32_t rule = 0;            ///< For kRule, its place in Fleet::rules.
  double amount = 0;                 ///< The worst distance: in degC, kW, the rule's units, or a count for lockouts.
  std::vector<std::uint32_t> units;  ///< Who missed it, or for a rule or band, who was held against it.
  std::string_view cause{};          ///< With its remedy, if one is known. Valid for the life of the program.
  /// It is proved that no decision in this step keeps every demand of this kind, along with those that outrank them.
  bool unavoidable = false;
};

SWITCHFLEET_API std::string_view name(Status value);
SWITCHFLEET_API std::string_view name(Miss::Kind value);

/// What one decision asked of a CUDA back end. A call of cuBLAS or Thrust counts as one launch.
struct DeviceCounts {
  std::int64_t launches = 0;
  std::int64_t syncs = 0;  ///< The times that the host waited for the device.
  std::int64_t bytes_down = 0;
  // Only switchfleet-ptx counts these.
  std::int64_t serial_instructions = 0;  ///< The sum, over the launches, of the longest thread's.
  std::int64_t instructions = 0;         ///< Over all threads, like the next.
  std::int64_t fp64_instructions = 0;
};

struct StepResult {
  Status status = Status::kOk;
  double missed_kw = 0;
  std::vector<Miss> missed;

  double power_kw = 0;
  double energy_kwh = 0;
  double cost = 0;
  double penalty = 0;  ///< The step's integral of the temperature penalty, in degC^2 h.
  std::int64_t starts = 0;

  double payoff =
      0;  ///< -penalty - penalty_per_money * cost + the look-ahead's terminal term - the charges for switching.
  double payoff_all_off = 0;
  std::optional<double> upper_bound;  ///< No feasible decision has a higher payoff. Empty where nothing is proved.
  std::optional<double> gap;          ///< (upper_bound - payoff) / |upper_bound - payoff_all_off|.

  std::string_view solver;  ///< What made the choice. Valid for the life of the program.
  double seconds = 0;
  double margin_kw = 0;         ///< How far inside the band the decision had to stay, for the meters' scatter.
  double outside_band_c_h = 0;  ///< How far the nodes end the step outside their bands, times its hours.
  int plan_iterations = 0;      ///< Of the relaxed plan, and the passes over paths.
  bool plan_converged =
      true;  ///< If not, the look-ahead's terminal term may steer badly. The bound holds all the same.
  std::optional<DeviceCounts> device{};  ///< Empty on the CPU.
  /// A solver gave a bound below `payoff`, so `upper_bound` is empty. It should never happen, and Options::warn is
  /// told.
  bool bound_was_lost = false;
  /// The nodes that have been further outside their comfort bands than 2 degC and the band's width, for an hour.
  std::int64_t far_outside_count = 0;
  std::optional<double> off_target_kw{};  ///< The power less Step::target_kw.
  int horizon = 1;                        ///< The steps that it looked at, this one included.
  double look_ahead_h = 0;                ///< Their hours. Zero if it looked at no later step.
};

/// A group's means over one step. The temperature is that of its nodes with a comfort band, and NaN if it has none.
struct GroupStep {
  double power_kw = 0;
  double units_on = 0;
  double temp_c = kNotGiven;
};

struct GroupTotals {
  std::string name;
  double peak_kw = 0;
  double energy_kwh = 0;
};

/// The payoff's derivatives for each node of Fleet::units; zero for passive nodes.
struct Derivatives {
  double payoff = 0;
  std::vector<double> standard;
  std::vector<double> nonstandard;
};

/// How a dispatcher does its work.
struct Setup {
  std::string backend;
  std::string backend_reason;
  Integrator integrator = Integrator::kRk4;  ///< That of the latest step.
  int substeps = 0;
  double seconds = 0;  ///< Spent on packing, step matrices and curvature; not part of StepResult::seconds.
  std::size_t units_without_band = 0;  ///< Nor any in their cluster, so that a thermostat never runs them.
  double usual_look_ahead_h = 0;       ///< The most that this fleet looks ahead unless the options say otherwise.
};

struct Totals {
  double penalty = 0;
  double energy_kwh = 0;
  double cost = 0;
  double peak_kw = 0;
  std::int64_t starts = 0;
  int missed_steps = 0;
  std::optional<double> worst_gap;  ///< Empty unless every step has a gap.
  double seconds = 0;
  double outside_band_c_h = 0;
  int unconverged_steps = 0;
  std::vector<GroupTotals> groups{};
  /// The sum of the units' own peaks over the fleet's. Under held switches it is found only if there are groups.
  std::optional<double> diversity_factor{};
  std::optional<double> tracking_rms_kw{};  ///< Over the steps that have a target.
  /// The heat or cold that the nodes have gained by the end, as the electricity that makes it at rated efficiency.
  /// If it is negative, so much of the energy was only put off.
  std::optional<double> stored_kwh{};
  /// With Options::day_bound: no day that keeps the lockouts, the rules and the power band as well as this one does has
  /// a lower total of penalty, cost and start costs. Empty where nothing is proved.
  std::optional<double> day_bound{};
  std::optional<double> day_gap{};  ///< (total - day_bound) / |total|.
};

struct RunResult {
  std::vector<StepResult> steps;
  Totals totals;
  Setup setup;
};

}  // namespace switchfleet
