// The fleet's temperatures, switches and lockout timers, by slot in a back end's memory.
#pragma once

#include "host/solve/device_fleet.hpp"

namespace switchfleet {

class FleetState {
 public:
  FleetState(Context& context, DeviceFleet& fleet);

  /// These throw InputError, and change nothing, if a value cannot be used.
  void set_temperatures(std::span<const double> temp_c);
  void set(const State& state);
  [[nodiscard]] State get() const;

  /// Works out the locks and the transients of the step that starts now.
  void begin_step(Lock* lock);
  /// Takes over `end_temp`'s memory.
  void advance(const double* on, Buffer<double>& end_temp, double hours);

  Buffer<double> temp, was_on, minutes;
  Buffer<double> fading;  ///< Empty without shutdown transients.
  Buffer<float> hold;     ///< See op::SetLocks.

 private:
  void check_size(const char* name, size_t size) const;

  Backend& backend_;
  DeviceFleet& fleet_;
};

}  // namespace switchfleet
