// A Plant is the fleet as it truly is in one scenario: the model, in a back end's memory, with random errors. See
// plant_ops.hpp.
#pragma once

#include "host/dispatch/engine.hpp"
#include "host/scenario/sample.hpp"
#include "kernels/common/plant_ops.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/scenarios.hpp"

namespace switchfleet {

/// What sets one scenario apart. The errors that all units share matter most, so those are stratified over the
/// scenarios.
struct Luck {
  Draws draws;
  double forecast_error_c = 0;
  double shared_bias = 0;  ///< At the start, in standard deviations.
};

/// What the plants of all scenarios share.
struct PlantModel {
  PlantModel(const FleetSample& sample, const ScenarioOptions& errors);

  /// Whether every scenario is the model itself.
  [[nodiscard]] bool is_exact() const;
  [[nodiscard]] Luck luck(int scenario) const;

  ScenarioOptions errors;
  Fleet fleet;  ///< With the power that the meters have shown.
  State start;
  std::vector<PlantNoise> noise;  ///< By node, like the next two.
  std::vector<bool> has_sensor, has_meter;
  double unknown_bias_share = 1;  ///< Of the bias's deviation, which the start's estimate has not yet seen.
  bool has_forecast = false;
};

class Plant {
 public:
  /// The model must outlive it.
  Plant(const PlantModel& model, const Luck& luck, const Options& options, const ChosenBackend& backend);

  /// Takes a step under these commands, and says what truly happened.
  StepResult take(Step step, std::span<const std::uint8_t> on);
  /// At that step's end.
  [[nodiscard]] const Readings& readings() const { return readings_; }
  [[nodiscard]] bool ends_a_period() const;

 private:
  void opt_out(const Draws& draws, double hours);

  const PlantModel& model_;
  Luck luck_;
  std::unique_ptr<Engine> engine_;
  ResidentFleet& fleet_ = engine_->solver().fleet();
  Backend& backend_ = engine_->backend();
  Buffer<PlantNoise> noise_{backend_};
  Buffer<double> on_{backend_, fleet_.slots()}, reading_{backend_, fleet_.slots()};
  std::uint64_t steps_ = 0;
  double renewal_ = 0;
  Readings readings_;
};

}  // namespace switchfleet
