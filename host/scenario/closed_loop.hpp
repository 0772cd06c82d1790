// A ClosedLoop runs the real dispatcher and its estimator against one Plant after another.
#pragma once

#include "host/estimate/estimator.hpp"
#include "host/scenario/plant.hpp"

namespace switchfleet {

class ClosedLoop {
 public:
  /// Throws InputError if `errors` are not valid. Their count must be given.
  ClosedLoop(FleetSample sample, const ScenarioOptions& errors, Options options);

  [[nodiscard]] const FleetSample& sample() const { return sample_; }
  [[nodiscard]] const PlantModel& plants() const { return plants_; }
  [[nodiscard]] size_t units() const;

  /// The steps that count. A trial ends with them, or with the first that misses the power band.
  struct Trial {
    size_t first, end;
  };
  /// `schedule` is the sample's, with any power band. Several threads may call it at once.
  [[nodiscard]] Scenario run(int scenario, std::span<const Step> schedule, std::optional<Trial> trial = {}) const;

  /// Calls `work` for each of the scenarios, on all cores, until it returns false.
  void for_each(std::span<const int> scenarios, const std::function<bool(int)>& work) const;

 private:
  FleetSample sample_;
  PlantModel plants_;
  Estimator estimator_;
  Options options_;  ///< Of each scenario's engines.
  std::function<void()> poll_;
  int threads_;
  std::shared_ptr<Backend> gpu_;  ///< It takes the scenarios in turn. Null: each has a CPU thread.
};

inline constexpr int kUsualScenarios = 49;

/// Each rank must hold the whole case. They share out the scenarios, and all get the whole result.
Scenarios run_scenarios(const Case& input, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start, Ranks& ranks);

}  // namespace switchfleet
