// FleetState holds the temperatures, switches, timers and estimate, by slot in a back end's memory.
#pragma once

#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

class FleetState {
  Backend& backend_;

 public:
  FleetState(Context& context, ResidentFleet& fleet, const Fleet& given);

  /// These throw InputError, and change nothing, if a value cannot be used.
  void set_temperatures(std::span<const double> temp_c);
  void set(const State& state);
  [[nodiscard]] State get() const;

  /// Works out the locks and the transients of the step that starts now.
  void begin_step(Lock* lock);
  /// What each unit's own thermostat would do, within the locks.
  void follow_thermostats(const Lock* lock, double* on) const;
  /// Of those thermostats. See op::Urgency.
  void find_urgency(double* urgency) const;
  /// Takes over `end_temp`'s memory.
  void advance(const double* on, Buffer<double>& end_temp, double hours);
  /// Counts a step that has just ended towards `outside_h`.
  void time_far_outside(bool any, double hours);

  /// Since the state was set, if any unit had no history then. Otherwise minus infinity.
  [[nodiscard]] double blind_minutes() const { return blind_minutes_; }
  [[nodiscard]] bool scatters() const { return given_scatter_ || power_scatter.size() != 0; }
  /// Its nodes' biases are as they were set.
  [[nodiscard]] const Estimate& estimate() const { return estimate_; }

  Buffer<double> temp, was_on, minutes;
  Buffer<double> last_run;  ///< Empty without min_start_gap_min.
  Buffer<double> fading;    ///< Empty without shutdown transients.
  Buffer<float> hold;       ///< See op::SetLocks.
  Buffer<double> bias{backend_}, power_scale{backend_},
      power_scatter{backend_};               ///< Each is empty while it has nothing to say.
  Buffer<std::uint8_t> available{backend_};  ///< Empty while every unit is, on every rank.
  Buffer<double> forced_min{backend_};       ///< Empty while none is forced, on any rank.
  Buffer<double> outside_h{backend_};        ///< Empty while no node is far outside its comfort band.
  Metering metering;

 private:
  void store(const Estimate& estimate);

  Ranks& ranks_;
  ResidentFleet& fleet_;
  Estimate estimate_;                 ///< Its biases are as they were set. Those in `bias` have faded since.
  std::vector<double> unit_scatter_;  ///< By node, from the fleet. Empty if it is all zero.
  std::vector<std::uint8_t> available_by_node_;
  bool given_scatter_;  ///< On any rank.
  double blind_minutes_ = 0;
};

}  // namespace switchfleet
