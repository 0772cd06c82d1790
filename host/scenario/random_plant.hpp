// A RandomPlant is the fleet as it truly is in one scenario: the model with random errors. See plant_ops.hpp.
#pragma once

#include "host/loop/loop.hpp"
#include "host/scenario/sample.hpp"
#include "kernels/common/plant_ops.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/scenarios.hpp"

namespace switchfleet {

/// What sets one scenario apart. The errors that all units share matter most, so those are stratified over the
/// scenarios.
struct SharedErrors {
  Draws draws;
  double forecast_error_c = 0;
  double shared_bias = 0;  ///< At the start, in standard deviations.
};

/// What the plants of all scenarios share.
struct PlantModel {
  PlantModel(const FleetSample& sample, const ScenarioOptions& errors);
  PlantModel(const PlantModel&) = delete;

  /// Whether every scenario is the model itself.
  [[nodiscard]] bool is_exact() const;
  [[nodiscard]] SharedErrors shared_errors(int scenario) const;

  ScenarioOptions errors;
  Fleet fleet;  ///< With the power that the meters have shown.
  Model model{fleet};
  State start;
  std::vector<PlantNoise> noise;  ///< By node, like the next two.
  std::vector<bool> has_sensor, has_meter;
  double unknown_bias_share = 1;  ///< Of the bias's deviation, which the start's estimate has not yet seen.
  bool has_forecast = false;
};

class RandomPlant final : public Plant {
 public:
  /// The model must outlive it.
  RandomPlant(const PlantModel& model, const SharedErrors& shared, const Options& options, ChosenBackend backend);

  /// There are none before the first step.
  [[nodiscard]] const Readings* readings() const override { return steps_ != 0 ? &readings_ : nullptr; }
  StepResult apply(const TimedStep& forecast, std::span<const std::uint8_t> commands) override;
  [[nodiscard]] bool ends_a_period() const;

 private:
  void opt_out(const Draws& draws, double hours);

  const PlantModel& model_;
  SharedErrors shared_;
  ResidentSimulator simulator_;
  ResidentFleet& fleet_ = simulator_.fleet();
  Backend& backend_ = simulator_.backend();
  Buffer<PlantNoise> noise_{backend_};
  Buffer<double> on_{backend_, fleet_.slots()}, reading_{backend_, fleet_.slots()};
  std::uint64_t steps_ = 0;
  double renewal_ = 0;
  Readings readings_;
};

}  // namespace switchfleet
