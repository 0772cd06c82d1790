#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

enum class Method { kCertified, kOneShot, kGreedy, kExhaustive, kThermostat, kPriorityStack };
enum class BackendKind { kAuto, kCpu, kCuda };
enum class Precision { kDouble, kSingle };
/// kAuto is RK4, or exact where the fleet is stiff.
enum class Integrator { kAuto, kExact, kRk4, kEuler };
enum class DerivativeKind { kBoth, kStandard, kNonstandard };

/// The default of Options::horizon, which leaves it to look_ahead_h.
inline constexpr int kUsualHorizon = 1'000'000;

struct Options {
  Method method = Method::kCertified;
  int horizon = kUsualHorizon;    ///< From 1 to 1000: exactly the steps that kCertified looks at, this one included.
  double gap = 1e-4;              ///< kCertified stops once it has proved this.
  double time_limit = kInfinity;  ///< Seconds for one decision. Without one, results are repeatable.
  double penalty_per_money = 1;   ///< The penalty, in degC^2 h, that one unit of the prices' currency is worth.

  DerivativeKind derivative = DerivativeKind::kBoth;
  std::vector<std::uint32_t> at;  ///< The units that are ON where kOneShot linearises.

  Integrator integrator = Integrator::kAuto;
  int substeps = 0;  ///< 0: chosen from the fleet's fastest rate.

  BackendKind backend = BackendKind::kAuto;
  Precision precision = Precision::kDouble;
  int threads = 0;  ///< 0: all cores. Results do not depend on it.

  /// Called often during long work. An exception from it ends the call and reaches the caller.
  std::function<void()> poll;

  /// How far kCertified looks unless `horizon` is set. Not given: about six hours, but longer for slow loads and
  /// shorter for fast ones, and at least 12 steps.
  double look_ahead_h = kNotGiven;
  double start_cost = 0;  ///< For the units that have none.
  /// Told at once of work that will take long, and of a bound that was lost.
  std::function<void(const std::string&)> warn{};
  /// Writes a line for each phase of a decision: what ran, its iterations, the gap that stands after it, and its time.
  bool verbose = false;
  std::function<void(const std::string&)> log{};  ///< Takes those lines, in place of standard error.
  double margin = 3.5;  ///< Inside the power band, in standard deviations of the fleet's power.
  /// The power band holds for the mean over each such period of the clock, so later steps make up for earlier ones.
  /// 0: for each step.
  double metering_period_min = 0;
  bool day_bound = false;  ///< Has run() prove Totals::day_bound.
};

/// The command line's spelling of a choice.
SWITCHFLEET_API std::string_view name(Method value);
SWITCHFLEET_API std::string_view name(BackendKind value);
SWITCHFLEET_API std::string_view name(Precision value);
SWITCHFLEET_API std::string_view name(Integrator value);
SWITCHFLEET_API std::string_view name(DerivativeKind value);

/// Sets a choice from its spelling, or throws an InputError that lists the spellings.
SWITCHFLEET_API void parse(std::string_view text, Method& value);
SWITCHFLEET_API void parse(std::string_view text, BackendKind& value);
SWITCHFLEET_API void parse(std::string_view text, Precision& value);
SWITCHFLEET_API void parse(std::string_view text, Integrator& value);
SWITCHFLEET_API void parse(std::string_view text, DerivativeKind& value);

}  // namespace switchfleet
