// Meters corrects each unit's power from what its meter shows, and tracks how far the meters scatter.
#pragma once

#include <span>
#include <vector>

#include "switchfleet/fleet.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

class Meters {
 public:
  explicit Meters(const Fleet& fleet);

  /// Only a unit that is running says anything about its power.
  void correct(std::span<const double> power_kw, std::span<const Step> upcoming, State& state,
               std::vector<Doubt>& doubts) const;

 private:
  struct Node {
    double power_kw;
    float ambient_c, rated_ambient_c, power_per_k, power_per_k2, power_scatter;

    [[nodiscard]] bool follows_weather() const { return power_per_k != 0 || power_per_k2 != 0; }
  };

  /// The meter's reading over the power expected, or kNotGiven.
  [[nodiscard]] double ratio(std::uint32_t node, double reading, double ambient_c, const State& state) const;

  std::vector<Node> nodes_;
};

}  // namespace switchfleet
