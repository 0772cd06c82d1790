// Conditions gives a sweep the cooling, power and heat gain that follow from a step's weather, its profiles and the
// estimator, and says how far the true power may lie from the model's. A fleet with neither pays nothing for it.
#pragma once

#include <span>

#include "host/resident/profile_inputs.hpp"

namespace switchfleet {

class Conditions {
 public:
  Conditions(Context& context, ResidentFleet& fleet, const FleetState& state, ProfileInputs& inputs, const Fleet& given,
             const Options& options);

  /// For the step that starts now. It sets the fleet's power, and points the job at the rest.
  void begin_step(const TimedStep& step, Sweep& job);

  [[nodiscard]] bool varies_power() const { return varies_power_ || state_.power_scale.size() != 0; }
  /// How many vectors of slots apply() needs.
  [[nodiscard]] size_t vectors() const {
    return (varies_power() ? 1 : 0) + (has_weather_ ? 1 : 0) + (has_gain() ? 1 : 0);
  }
  /// For a later step, which starts `from` hours from now. The job points into `memory`.
  void apply(const Step& step, const ProfilesView& profiles, double from, double* memory, Sweep& job) const;
  [[nodiscard]] ProfileInputs& inputs() const { return inputs_; }

  /// How far inside this end of the power band the model's power must stay for the meters to stay within it.
  [[nodiscard]] double margin_kw(double limit_kw, double ambient_change_k) const;
  /// The step's power band, less its margins. `next` is the step after it, if that is known. Where later steps of a
  /// metering period can make up for this one, it keeps only a share of them. They are those of the cap without what
  /// earlier steps have spared.
  [[nodiscard]] Range safe_band(const Step& step, const Step* next, double margin_share, double spare_kw = 0) const;
  /// That share, for a step at its period's start.
  [[nodiscard]] double usual_margin_share(const Step& step) const {
    return period_h_ > step.hours && state_.metering.is_measured != 0 ? step.hours / period_h_ : 1;
  }

 private:
  [[nodiscard]] bool has_gain() const { return has_weather_ || state_.bias.size() != 0 || inputs_.has_profiles(); }
  void fill(const Step& step, const ProfilesView& profiles, double from, double* cooling, double* power,
            double* gain) const;

  Context& context_;
  ResidentFleet& fleet_;
  const FleetState& state_;
  ProfileInputs& inputs_;
  double deviations_;  ///< See Options::margin.
  double period_h_;
  bool has_weather_ = false;
  bool varies_power_ = false;
  op::SumPower::Result power_sums_{};  ///< For the step that starts now.
  Buffer<WeatherTerms> terms_{context_.backend};
  Buffer<double> rated_power_{context_.backend}, cooling_{context_.backend}, gain_{context_.backend};
};

}  // namespace switchfleet
