#include "kernels/cpu/thermostat_kernels.hpp"

#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {

void run_thermostats_baseline(const ThermostatRun& run, size_t first, size_t last) {
  run_thermostats_for<16>(run, first, last);
}

}  // namespace switchfleet
