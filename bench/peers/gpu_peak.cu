#include "bench/peers/gpu_peak.hpp"
#include "kernels/cuda/stream.hpp"

namespace switchfleet::bench {
namespace {

constexpr int kChains = 8;

/// The sum is never negative, but the compiler cannot know that, and so keeps the work.
__global__ void multiply_and_add_kernel(int rounds, double factor, double* never_written) {
  double chains[kChains];
  for (int k = 0; k != kChains; ++k) chains[k] = k + threadIdx.x;
  for (int round = 0; round != rounds; ++round) {
    for (double& chain : chains) chain = fma(chain, factor, factor);
  }
  double sum = 0;
  for (const double chain : chains) sum += chain;
  if (sum < 0) *never_written = sum;
}

}  // namespace

double multiply_and_add_on_gpu(int rounds, unsigned blocks) {
  const cuda::Stream stream;
  stream.launch(multiply_and_add_kernel, {blocks, cuda::kBlockThreads}, rounds, 0.5, nullptr);
  cuda::check(cudaStreamSynchronize(stream.handle), "cudaStreamSynchronize");
  return 2.0 * kChains * rounds * blocks * cuda::kBlockThreads;
}

}  // namespace switchfleet::bench
