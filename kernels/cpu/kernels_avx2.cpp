#include "kernels/cpu/kernels_for.hpp"

namespace switchfleet {
namespace {

struct Avx2 {
  static constexpr const char* kName = "AVX2";
  static constexpr size_t kBytes = 32;
  static constexpr RunThermostats* kThermostats = run_thermostats_avx2;
};

}  // namespace

const VectorKernels kAvx2Kernels = KernelsFor<Avx2>::kTable;

}  // namespace switchfleet
