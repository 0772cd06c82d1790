// Screening sets aside the temperatures that cannot be right, without ever explaining a real alarm away.
#pragma once

#include <span>
#include <vector>

#include "switchfleet/fleet.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

/// For a case written by hand.
inline constexpr double kUsualWanderK = 0.3;

class Screening {
 public:
  explicit Screening(const Fleet& fleet);

  /// Blanks the readings that it sets aside, and remembers them in the state.
  void screen(const Step& now, std::span<double> temp_c, State& state, std::vector<Doubt>& doubts) const;
  [[nodiscard]] bool passes_limit(std::uint32_t node, double temp_c) const {
    return temp_c < nodes_[node].limit_low_c || temp_c > nodes_[node].limit_high_c;
  }

 private:
  struct Node {
    double limit_low_c, limit_high_c;
    float ambient_c;
    float most_rise_k;  ///< Above the ambient, with every gain and any heater at work for ever.
    float most_fall_k;  ///< Below it, with any cooler.
    float wander_sd_k;
  };

  /// Keeps count of how far the model has moved while the reading has not.
  [[nodiscard]] bool is_frozen(std::uint32_t node, double reading, State& state) const;
  [[nodiscard]] double ambient_of(std::uint32_t node, const Step& now) const;

  std::vector<Node> nodes_;
};

}  // namespace switchfleet
