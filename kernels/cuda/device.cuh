// What every kernel file shares.
#pragma once

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

extern __shared__ double shared_storage[];  // NOLINT(modernize-avoid-c-arrays): CUDA's syntax for it.

template <class T>
__device__ T* shared_memory() {
  return reinterpret_cast<T*>(shared_storage);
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
    call(model.narrow);
  } else {
    call(model.wide);
  }
}

}  // namespace switchfleet::cuda
