// The random errors by which a scenario's plant differs from the model. Each number is a function of a counter, so no
// order of evaluation, thread or back end changes it.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

/// A counter-based generator: each key is folded in by the finaliser of SplitMix64.
struct Draws {
  std::uint64_t state = 0;

  [[nodiscard]] SWITCHFLEET_HD Draws with(std::uint64_t key) const {
    std::uint64_t z = state + 0x9e3779b97f4a7c15U * (key + 1);
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return {z ^ (z >> 31)};
  }
  /// Between 0 and 1.
  [[nodiscard]] SWITCHFLEET_HD double uniform() const {
    return (static_cast<double>(state >> 12) + 0.5) / 4503599627370496.0;
  }
  /// The sum of twelve uniform numbers, less 6. It is near normal, and needs no function that back ends round apart.
  [[nodiscard]] SWITCHFLEET_HD double normal() const {
    constexpr int kBits = 10;
    const std::uint64_t more = with(0).state;
    int sum = 0;
    for (int part = 0; part != 6; ++part)
      sum += static_cast<int>(((state >> (kBits * part)) & 1023) + ((more >> (kBits * part)) & 1023));
    return (sum + 6) / 1024.0 - 6;
  }
};

/// What each number is drawn for.
enum DrawKind : std::uint8_t { kDrawBias, kDrawWander, kDrawPower, kDrawSensor, kDrawLoss, kDrawOptOut };

/// One node's standard deviations, as in Unit.
struct PlantNoise {
  float sensor_sd_k = 0, wander_sd_k = 0, bias_sd_k_per_h = 0, power_scatter = 0;
  float loss = 0;  ///< Its leak and all its links.
  Index node = 0;  ///< Its place in the whole fleet, which keys its draws.
};

namespace op {

/// Before a step: renews the bias and the power's error, and takes in the commands that arrive.
struct DisturbPlant {
  const PlantNoise* noise;
  Draws step;
  double renewal;      ///< The share of the bias's deviation that is drawn afresh.
  double shared_part;  ///< The share of its variance that is common to all units.
  double shared_bias;  ///< That part's draw.
  double lost_share;
  const double* was_on;
  double* on;
  double* bias;
  double* power_scale;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const PlantNoise own = noise[i];
    bias[i] += renewal * own.bias_sd_k_per_h *
               (sqrt(shared_part) * shared_bias + sqrt(1 - shared_part) * step.with(kDrawBias).with(own.node).normal());
    power_scale[i] = greater(1 + own.power_scatter * step.with(kDrawPower).with(own.node).normal(), 0.3);
    if (was_on[i] >= 0 && step.with(kDrawLoss).with(own.node).uniform() < lost_share) on[i] = was_on[i];
  }
};

/// After a step: adds the wander, as a gain that was held over it, and reads the sensors.
struct ReadPlant {
  const PlantNoise* noise;
  Draws step;
  double hours;
  double* temp;
  double* reading;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const PlantNoise own = noise[i];
    const double decay = own.loss * hours;
    temp[i] += own.wander_sd_k * sqrt(hours) / (1 + decay / 2 + decay * decay / 12) *
               step.with(kDrawWander).with(own.node).normal();
    reading[i] = temp[i] + own.sensor_sd_k * step.with(kDrawSensor).with(own.node).normal();
  }
};

}  // namespace op
}  // namespace switchfleet
