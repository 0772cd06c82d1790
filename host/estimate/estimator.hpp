// The Estimator turns a prediction and a set of readings into the best guess of the fleet's state. It works on the
// host, so every back end has it.
#pragma once

#include <span>
#include <vector>

#include "host/estimate/meters.hpp"
#include "host/estimate/screening.hpp"
#include "host/estimate/switches.hpp"
#include "switchfleet/fleet.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

struct RoomRates;

class Estimator {
 public:
  /// Keeps no reference to the model.
  explicit Estimator(const Model& model);

  /// Corrects `state`, which holds the prediction for now. `upcoming` starts now, and gives the ambient.
  /// Throws InputError, and changes nothing, if the readings are not one for each node.
  std::vector<Doubt> observe(const Readings& readings, Steps upcoming, State& state) const;

 private:
  struct Node {
    double loss = 0;
    float sensor_sd_k = 0, wander_sd_k = 0, bias_sd_k_per_h = 0, lag_h = 0;
    bool rounds = false;  ///< Its sensor's noise is known, so its readings' rounding is allowed for too.
    bool switched = false;
    std::uint32_t cluster = 0;
  };

  /// Each sensed node's room, with all its neighbours that have no sensor as one mass.
  [[nodiscard]] std::vector<RoomRates> rooms(const std::vector<bool>& sensed) const;
  /// Corrects the node and its bias. Returns the change to its mass.
  double filter(std::uint32_t node, const RoomRates& room, double reading, State& state) const;
  void correct_masses(const std::vector<bool>& sensed, std::span<const double> change, State& state) const;
  void name_missing(std::span<const double> temp_c, const State& state, std::vector<Doubt>& doubts) const;

  std::vector<Node> nodes_;
  std::vector<Link> links_;
  Screening screening_;
  Meters meters_;
  Switches switches_;
};

}  // namespace switchfleet
