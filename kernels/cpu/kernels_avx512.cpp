#include "kernels/cpu/kernels_for.hpp"

namespace switchfleet {
namespace {

struct Avx512 {
  static constexpr const char* kName = "AVX-512";
  static constexpr size_t kBytes = 64;
  static constexpr RunThermostats* kThermostats = run_thermostats_avx512;
};

}  // namespace

const VectorKernels kAvx512Kernels = KernelsFor<Avx512>::kTable;

}  // namespace switchfleet
