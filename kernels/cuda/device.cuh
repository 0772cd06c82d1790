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
/// memory for a value from each thread.
template <class T>
__device__ T sum_over_block(T own) {
  T* by_thread = shared_memory<T>();
  T* own_place = by_thread + threadIdx.x;
  *own_place = own;
  SWITCHFLEET_UNROLL
  for (unsigned half = kMostBlockThreads / 2; half != 0; half /= 2) {
    if (half >= blockDim.x) continue;
    __syncthreads();
    if (threadIdx.x < half) {
      own += own_place[half];
      *own_place = own;
    }
  }
  __syncthreads();
  const T total = by_thread[0];
  __syncthreads();
  return total;
}

/// Of the relaxed plan in one stage: see PlanView::add_power.
struct alignas(8) PlanPower {
  float total, slope;
  __device__ void operator+=(const PlanPower& more) { *this = {total + more.total, slope + more.slope}; }
};

/// Over zones [first, last).
__device__ inline PlanPower power_over_block(const PlanView& plan, Index stage, size_t first, size_t last) {
  PlanPower own{};
  for (size_t zone = first + threadIdx.x; zone < last; zone += blockDim.x)
    plan.add_power(zone, stage, own.total, own.slope);
  return sum_over_block(own);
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
