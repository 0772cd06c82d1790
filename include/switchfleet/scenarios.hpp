#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// How the plants differ from the model, beyond each unit's sensor_sd_k, wander_sd_k, bias_sd_k_per_h and
/// power_scatter. One of those that is not given counts as zero.
struct ScenarioOptions {
  int count = 0;  ///< 0: 49, or more for an offer whose confidence needs them.
  std::uint64_t seed = 1;
  double forecast_sd_c = 1;     ///< Of the error in Step::ambient_c, which all units share, and which lasts.
  double opt_outs_per_day = 0;  ///< For each unit. One that opts out stays away.
  double lost_command_share = 0;
  std::size_t most_units = 2000;  ///< A fleet with more is stood in for by a sample of half as many.
  std::function<void(std::size_t done, std::size_t all)> progress{};  ///< Called on the caller's thread.
};

/// What the plant did in one day. The figures of a sample are scaled to the whole fleet.
struct Scenario {
  double forecast_error_c = 0;  ///< The true ambient less the forecast.
  double penalty = 0;
  double energy_kwh = 0;
  double cost = 0;
  double peak_kw = 0;
  double starts = 0;
  double missed_steps = 0;
  double band_missed_steps = 0;  ///< With a metering period, only its last step counts.
  double missed_kw = 0;          ///< At worst, like the next.
  double past_limit_c = 0;
  std::vector<double> power_kw{};  ///< By step.
};

/// The 5th, 50th and 95th percentiles.
using Percentiles = std::array<double, 3>;

/// Statistics about the model and its stated errors. Nothing here is proved.
struct SWITCHFLEET_API Scenarios {
  std::vector<Scenario> days;
  std::size_t units = 0;  ///< The switched units that were simulated.

  [[nodiscard]] Percentiles spread(double Scenario::*figure) const;
  [[nodiscard]] Percentiles power_spread(std::size_t step) const;
  /// The share of the days that kept the power band throughout.
  [[nodiscard]] double kept_share() const;
};

/// Runs the dispatcher, with its estimator, in closed loop against plants with random errors.
SWITCHFLEET_API Scenarios run_scenarios(const Case& input, const ScenarioOptions& scenarios = {},
                                        const Options& options = {}, const std::optional<State>& start = {});

}  // namespace switchfleet
