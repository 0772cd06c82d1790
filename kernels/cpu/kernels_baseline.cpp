#include "kernels/cpu/pack_team.hpp"

namespace switchfleet {
namespace {

struct Baseline {
  static constexpr const char* kName = "128-bit vectors";
  static constexpr size_t kBytes = 16;

  template <class Kernel>
  __attribute__((flatten, noinline)) static void call(const Kernel& kernel) {
    kernel();
  }
};

}  // namespace

const VectorKernels& baseline_kernels() { return KernelsFor<Baseline>::kTable; }

}  // namespace switchfleet
