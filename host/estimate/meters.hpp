// Meters corrects each unit's power from what its meter shows, and tracks how far the meters scatter.
#pragma once

#include <span>
#include <vector>

#include "host/model/timeline.hpp"
#include "kernels/common/profile_ops.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

class Meters {
 public:
  explicit Meters(const Fleet& fleet);

  /// One unit's power while it runs, and what its meter shows.
  struct Draw {
    double expected_kw;  ///< kNotGiven for a passive node.
    double usual_kw;     ///< The same without any surge.
    double metered_kw;   ///< kNotGiven if there is no reading that can be right.
    /// What that says of the mean power while it runs. A reading of one instant of a power that comes in spikes says
    /// little, and always at the same point of a run, so the unit's rating then counts for more.
    double mean_kw = kNotGiven;

    /// With a fan at most.
    [[nodiscard]] bool is_idle() const { return metered_kw < 0.25 * usual_kw; }
    [[nodiscard]] bool is_clearly_running() const { return metered_kw > 0.5 * usual_kw && usual_kw > 0; }
  };

  /// By node.
  std::vector<Draw> read(std::span<const double> power_kw, Steps upcoming, const State& state,
                         std::vector<Doubt>& doubts) const;
  /// Only a unit that is running says anything about its power.
  void correct(std::span<const Draw> draws, State& state, std::vector<Doubt>& doubts) const;

 private:
  struct Node {
    double power_kw;
    float ambient_c, rated_ambient_c, power_per_k, power_per_k2, power_scatter;

    [[nodiscard]] bool follows_weather() const { return power_per_k != 0 || power_per_k2 != 0; }
  };

  std::vector<Node> nodes_;
};

}  // namespace switchfleet
