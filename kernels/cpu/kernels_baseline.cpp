#include "kernels/cpu/kernels_for.hpp"

namespace switchfleet {
namespace {

struct Baseline {
  static constexpr const char* kName = "128-bit vectors";
  static constexpr size_t kBytes = 16;
  static constexpr RunThermostats* kThermostats = run_thermostats_baseline;
};

}  // namespace

const VectorKernels kBaselineKernels = KernelsFor<Baseline>::kTable;

}  // namespace switchfleet
