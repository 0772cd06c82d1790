#include "kernels/cpu/pack_team.hpp"

namespace switchfleet {

#ifdef __x86_64__
namespace {

struct Avx2 {
  static constexpr const char* kName = "AVX2";
  static constexpr size_t kBytes = 32;

  template <class Kernel>
  __attribute__((target("avx2,fma"), flatten, noinline)) static void call(const Kernel& kernel) {
    kernel();
  }
};

}  // namespace

const VectorKernels* avx2_kernels() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &KernelsFor<Avx2>::kTable : nullptr;
}
#else
const VectorKernels* avx2_kernels() { return nullptr; }
#endif

}  // namespace switchfleet
