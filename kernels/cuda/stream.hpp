// The one stream that a CUDA back end works on, and the one way that it launches kernels.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>

#include "kernels/buffer.hpp"

namespace switchfleet::cuda {

inline constexpr unsigned kBlockThreads = 256;
inline constexpr unsigned kMostBlockThreads = 1024;
/// What every architecture allows a block without opting in to more.
inline constexpr size_t kSharedBytes = size_t{48} << 10;

/// Throws MachineError, with the cause in words, unless the call succeeded.
void check(cudaError_t status, const char* call);

struct Shape {
  size_t blocks;
  unsigned threads;
  size_t shared_bytes = 0;
};

/// Kernels stride over their items, so a grid need not be as large as they are many.
inline Shape shape_for(size_t items, unsigned threads = kBlockThreads, size_t most_blocks = size_t{1} << 20) {
  return {std::min((items + threads - 1) / threads, most_blocks), threads};
}

struct Stream {
  cudaStream_t handle = nullptr;
  DeviceCounts* counts = nullptr;
  const Convergence* convergence = nullptr;  ///< See Backend::skip_when_converged.

  void count(const DeviceCounts& more) const {
    if (counts == nullptr) return;
    *counts = {counts->launches + more.launches, counts->syncs + more.syncs, counts->bytes_down + more.bytes_down};
  }

  template <class... Parameters>
  void launch(void (*kernel)(Parameters...), Shape shape, std::type_identity_t<Parameters>... arguments) const {
    if (shape.blocks == 0) return;
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(static_cast<unsigned>(shape.blocks));
    config.blockDim = dim3(shape.threads);
    config.dynamicSmemBytes = shape.shared_bytes;
    config.stream = handle;
    check(cudaLaunchKernelEx(&config, kernel, arguments...), "a kernel launch");
    count({.launches = 1});
  }
};

class Blas;

// Each is defined beside its kernels. `scratch` is reused from call to call.
using Scratch = Buffer<std::byte>;
void for_each(Stream stream, size_t count, const Operation& operation);
/// `arrived` is zero before and after.
void reduce(Stream stream, size_t count, const Reduction& reduction, Sums* total, unsigned* arrived, Scratch& scratch);
void for_each_lane(Stream stream, size_t count, const LaneOperation& operation);
void plan_paths(Stream stream, size_t count, const PathOperation& operation, Scratch& scratch);
void move_population(Stream stream, size_t count, const PopulationOperation& operation);
void knapsack(Stream stream, const KnapsackTable& table);

void sort_by_key_in_block(Stream stream, const KeySort& sort);
void end_iteration(Stream stream, const IterationEnd& iteration_end);

/// Packs [first, first + count), which are of one size.
struct PackRange {
  size_t first;
  size_t count;
};

template <class Visit>
void each_size_of_pack(std::span<const Pack> packs, const Visit& visit) {
  for (PackRange range{0, 0}; (range.first += range.count) != packs.size();) {
    range.count =
        std::ranges::upper_bound(packs, packs[range.first].nodes, {}, &Pack::nodes) - packs.begin() - range.first;
    visit(range);
  }
}

void sweep_matrices(Stream stream, const Blas& blas, const ModelView& model, PackRange packs, const Sweep& job,
                    bool single, Scratch& scratch);
void sweep_sparse(Stream stream, const ModelView& model, const Sweep& job, bool single, Scratch& scratch);

}  // namespace switchfleet::cuda
