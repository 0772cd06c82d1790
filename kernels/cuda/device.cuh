// What every kernel file shares.
#pragma once

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

extern __shared__ double shared_storage[];  // NOLINT(modernize-avoid-c-arrays): CUDA's syntax for it.

template <class T>
__device__ T* shared_memory() {
  return reinterpret_cast<T*>(shared_storage);
}

__device__ inline bool is_halted(const Convergence* convergence) {
  return convergence != nullptr && !convergence->goes_on;
}

/// The sum of every thread's value, added as a fixed tree. The block's size is a power of two, and it has shared
/// memory for a Sums from each thread.
__device__ inline Sums sum_over_block(const Sums& own) {
  Sums* by_thread = shared_memory<Sums>();
  by_thread[threadIdx.x] = own;
  for (unsigned half = blockDim.x / 2; half != 0; half /= 2) {
    __syncthreads();
    if (threadIdx.x < half) by_thread[threadIdx.x] += by_thread[threadIdx.x + half];
  }
  __syncthreads();
  const Sums total = by_thread[0];
  __syncthreads();
  return total;
}

/// The same for a named result.
template <class Result>
__device__ Result total_over_block(const Result& own) {
  return from_sums<Result>(sum_over_block(to_sums(own)));
}

/// Calls visit(i) for this thread's share of the items. Neighbouring threads get neighbouring items.
template <class Visit>
__device__ void for_own_items(size_t count, Visit&& visit) {
  for (size_t i = size_t{blockIdx.x} * blockDim.x + threadIdx.x; i < count; i += size_t{gridDim.x} * blockDim.x)
    visit(i);
}

template <class Call>
void with_precision(const ModelView& model, bool single, Call&& call) {
  if (single) {
    call(model.f32);
  } else {
    call(model.f64);
  }
}

}  // namespace switchfleet::cuda
