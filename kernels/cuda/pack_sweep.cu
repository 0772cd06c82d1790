// The fused sweep: a block takes a few small clusters, or a mesh, through every job.
#include "kernels/cuda/fused_sweep.hpp"
#include "kernels/cuda/register_tile.cuh"

namespace switchfleet::cuda {
namespace {

template <class Real>
__device__ const BlockGroup& group_of_block(const FusedLaunch<Real>& launch) {
  Index low = 0;
  for (Index high = launch.group_count; high - low > 1;) {
    const Index middle = (low + high) / 2;
    const bool is_later = launch.groups[middle].first_block <= blockIdx.x;
    low = is_later ? middle : low;
    high = is_later ? high : middle;
  }
  return launch.groups[low];
}

/// Registers cannot be indexed, so the terms are rounded up to one of a few counts.
template <bool IsPlain, Index Terms, Index... MoreTerms, class Real>
__device__ __forceinline__ void sweep_terms(const FusedLaunch<Real>& launch, const Sweep& job,
                                            const OwnNode<Real>& node, Real* checkpoints) {
  if constexpr (sizeof...(MoreTerms) != 0) {
    if (job.expansion.terms > Terms) return sweep_terms<IsPlain, MoreTerms...>(launch, job, node, checkpoints);
  }
  const RegisterTile<Real, Terms, !IsPlain> tile{launch.layout, launch.model, job, node, checkpoints};
  polynomial_sweep<Real, Terms>(tile, job, Terms);
}

template <bool IsPlain, class Real>
__device__ __forceinline__ void sweep_node(const FusedLaunch<Real>& launch, const Sweep& job, const OwnNode<Real>& node,
                                           Real* checkpoints) {
  if constexpr (IsPlain) {
    // The way out has a copy of its own, which loads and tests nothing that is for the way back.
    Sweep plain = job.as_plain();
    if (plain.goes_back()) return sweep_terms<true, 2, 3, kMostPlainTerms>(launch, plain, node, checkpoints);
    plain.terminal = nullptr;
    plain.nonstandard = plain.costate = nullptr;
    sweep_terms<true, 2, 3, kMostPlainTerms>(launch, plain, node, checkpoints);
  } else if (job.scheme.matrices) {
    const RegisterTile<Real, kMatrixVectors - 1 - kState, true> tile{launch.layout, launch.model, job, node, nullptr};
    matrix_sweep(tile, job);
  } else if constexpr (std::is_same_v<Real, float>) {
    sweep_terms<false, 2, 4, kMostTerms<Real>>(launch, job, node, checkpoints);
  } else {
    sweep_terms<false, 6, 8, kMostTerms<Real>>(launch, job, node, checkpoints);
  }
}

/// All stages, out and back, for small clusters. A thread keeps one node's links, rates and terms in registers.
template <class Real, bool IsPlain>
__global__ void __launch_bounds__(kBlockThreads, std::is_same_v<Real, float> ? 2 : 1)
    pack_sweep_kernel(const __grid_constant__ FusedLaunch<Real> launch) {
  if (is_halted(launch.convergence)) return;
  const BlockGroup& group = group_of_block(launch);
  Real* checkpoints =
      launch.memory + group.memory + (blockIdx.x - group.first_block) * group.vectors * blockDim.x + threadIdx.x;
  const Index lanes = group.clusters_per_block;
  const size_t clusters = group.packs.count * kLanes;
  for (size_t first = (blockIdx.x - group.first_block) * lanes; first < clusters; first += group.blocks * lanes) {
    OwnNode<Real> node;
    node.lanes = lanes;
    node.origin = threadIdx.x % lanes;
    node.is_live = threadIdx.x < lanes * group.rows && first + node.origin < clusters;
    const size_t cluster = node.is_live ? first + node.origin : 0;
    node.site = {node.is_live ? threadIdx.x / lanes : 0, static_cast<Index>(cluster % kLanes)};
    node.pack = launch.layout.packs + group.packs.first + cluster / kLanes;
    node.load(launch.layout, launch.model, !IsPlain && launch.jobs->cut);
    for (const Sweep* job = launch.jobs; job != launch.jobs + launch.job_count; ++job)
      sweep_node<IsPlain>(launch, *job, node, checkpoints);
  }
}

/// A mesh may have more nodes than a block has threads, so its vectors stay in memory.
template <class Real>
struct MeshTeam {
  Tile<Real, kOwnLinks, const Sweep&> tile;
  Index first_site;
  Index last_site;

  template <class Phase>
  __device__ void run(const Phase& phase) const {
    for (Index site = first_site; site < last_site; site += blockDim.x)
      phase.template at<Real>(tile, {site / kLanes, site % kLanes});
    __syncthreads();
  }
};

/// The compiler makes a copy for each memory that `work` may be in, so that shared memory is addressed as such.
template <class Real>
__device__ __forceinline__ void sweep_mesh(const FusedLaunch<Real>& launch, const BlockGroup& group, Real* work) {
  const Index pitch = group.rows * kLanes;
  const Index before = group.first_row * kLanes;
  for (const Sweep* job = launch.jobs; job != launch.jobs + launch.job_count; ++job) {
    const MeshTeam<Real> team{{job->aimed(launch.layout), job->aimed(launch.model), *job, launch.layout.sparse,
                               work - before, pitch, later_vectors(*job)},
                              before + threadIdx.x,
                              before + pitch};
    polynomial_sweep<Real, kMostTerms<Real>>(team, *job, job->expansion.terms);
  }
}

/// A block for each mesh that is small enough, through all stages.
template <class Real>
__global__ void __launch_bounds__(kBlockThreads, 1)
    mesh_sweep_kernel(const __grid_constant__ FusedLaunch<Real> launch) {
  if (is_halted(launch.convergence)) return;
  const BlockGroup& group = launch.groups[blockIdx.x];
  if (group.is_in_shared != 0) return sweep_mesh(launch, group, shared_memory<Real>());
  sweep_mesh(launch, group, launch.memory + group.memory);
}

}  // namespace

template <class Real>
void launch_fused(Stream stream, Shape shape, FusedKind kind, const FusedLaunch<Real>& launch) {
  if constexpr (std::is_same_v<Real, float>) {
    if (kind == FusedKind::kPlainPacks) return stream.launch(pack_sweep_kernel<Real, true>, shape, launch);
  }
  stream.launch(kind == FusedKind::kMeshes ? mesh_sweep_kernel<Real> : pack_sweep_kernel<Real, false>, shape, launch);
}
template void launch_fused(Stream, Shape, FusedKind, const FusedLaunch<float>&);
template void launch_fused(Stream, Shape, FusedKind, const FusedLaunch<double>&);

}  // namespace switchfleet::cuda
