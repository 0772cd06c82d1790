// A ScenarioSet runs the control loop against one RandomPlant after another.
#pragma once

#include "host/scenario/random_plant.hpp"

namespace switchfleet {

class ScenarioSet {
 public:
  /// `errors` must be valid, with their count given.
  ScenarioSet(FleetSample sample, const ScenarioOptions& errors, Options options);

  [[nodiscard]] const FleetSample& sample() const { return sample_; }
  [[nodiscard]] const PlantModel& plants() const { return plants_; }
  [[nodiscard]] size_t units() const;

  /// The steps that count. A trial ends with them, or with the first that misses the power band.
  struct Trial {
    size_t first, end;
  };
  /// `schedule` is the sample's, with any power band. Several threads may call it at once.
  [[nodiscard]] Scenario run(int scenario, Steps schedule, std::optional<Trial> trial = {}) const;

  /// Calls `work` for each of the scenarios, on all cores, until it returns false.
  void for_each(std::span<const int> scenarios, const std::function<bool(int)>& work) const;

 private:
  FleetSample sample_;
  PlantModel plants_;
  Model model_{sample_.input.fleet};
  std::shared_ptr<const Estimator> estimator_ = std::make_shared<Estimator>(model_);
  Options options_;  ///< Of each scenario's loop and plant.
  std::function<void()> poll_;
  int threads_;
  std::shared_ptr<Backend> gpu_;  ///< It takes the scenarios in turn. Null: each has a CPU thread.
};

inline constexpr int kUsualScenarios = 49;

/// Each rank must hold the whole case. They share out the scenarios, and all get the whole result.
Scenarios run_scenarios(const Model& model, Steps schedule, const ScenarioOptions& scenarios, const Options& options,
                        const std::optional<State>& start, Ranks& ranks);

}  // namespace switchfleet
