#include "kernels/cpu/pack_team.hpp"

namespace switchfleet {

#ifdef __x86_64__
namespace {

struct Avx512 {
  static constexpr const char* kName = "AVX-512";
  static constexpr size_t kBytes = 64;

  template <class Kernel>
  __attribute__((target("avx512f,avx512vl,avx512dq,fma"), flatten, noinline)) static void call(const Kernel& kernel) {
    kernel();
  }
};

}  // namespace

const VectorKernels* avx512_kernels() {
  return __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") ? &KernelsFor<Avx512>::kTable
                                                                                  : nullptr;
}
#else
const VectorKernels* avx512_kernels() { return nullptr; }
#endif

}  // namespace switchfleet
