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

/// The compiler then drops all that a plain job lacks.
__device__ __forceinline__ Sweep as_plain(const Sweep& job) {
  Sweep plain{{job.scheme.degree, job.scheme.substeps}, job.hours, job.common_ambient, job.ambient, job.cost_per_kw};
  plain.temp = job.temp.floats();
  plain.on = job.on.floats();
  plain.terminal = job.terminal.floats();
  plain.end_temp = job.end_temp.floats();
  plain.nonstandard = job.nonstandard.floats();
  plain.costate = job.costate.floats();
#ifdef __CUDA_ARCH__
  __builtin_assume(plain.temp != nullptr && plain.on != nullptr && plain.scheme.substeps > 0);
#endif
  return plain;
}

template <int Degree, bool IsPlain, class Real>
__device__ __forceinline__ void sweep_node(const FusedLaunch<Real>& launch, const Sweep& job, const OwnNode<Real>& node,
                                           Real* tapes, Index vectors) {
  const auto series = [&]<int Own>(std::integral_constant<int, Own>) {
    const Tape planned = IsPlain ? Tape{Own, static_cast<Index>(job.scheme.substeps), 1} : plan_tape(job, vectors);
    const Tape tape{Own, planned.window, planned.windows};
    const RegisterTile<Real, Degree, !IsPlain> tile{launch.layout, launch.model,        job,
                                                    node,          tapes + threadIdx.x, Tape::term(Own + 1)};
    series_sweep<Own, Real>(tile, job, tape);
  };
  if constexpr (Degree == 4 && !IsPlain) {
    const RegisterTile<Real, Degree, true> tile{launch.layout, launch.model, job, node, nullptr, 0};
    if (job.scheme.matrices) return matrix_sweep<Real>(tile, job);
  }
  if constexpr (Degree == 4 && std::is_same_v<Real, float>) {
    if (job.scheme.degree == 2) return series(std::integral_constant<int, 2>{});
  }
  series(std::integral_constant<int, Degree>{});
}

/// The compiler makes a copy for each memory that `tapes` may be in, so that shared memory is addressed as such.
template <int Degree, bool IsPlain, class Real>
__device__ __forceinline__ void sweep_clusters(const FusedLaunch<Real>& launch, const BlockGroup& group, Real* tapes) {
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
    for (const Sweep* job = launch.jobs; job != launch.jobs + launch.job_count; ++job) {
      if constexpr (IsPlain) {
        sweep_node<Degree, true>(launch, as_plain(*job), node, tapes, group.budget);
      } else {
        sweep_node<Degree, false>(launch, *job, node, tapes, group.budget);
      }
    }
  }
}

template <int Degree, class Real, bool IsPlain>
__global__ void __launch_bounds__(kBlockThreads, std::is_same_v<Real, float>&& Degree == 4 ? 2 : 1)
    pack_sweep_kernel(const __grid_constant__ FusedLaunch<Real> launch) {
  if (is_halted(launch.convergence)) return;
  const BlockGroup& group = group_of_block(launch);
  if (IsPlain || group.is_in_shared != 0)
    return sweep_clusters<Degree, IsPlain>(launch, group, shared_memory<Real>() + kBoardEntries);
  if constexpr (!IsPlain) {
    const size_t block_entries = size_t{group.vectors} * blockDim.x;
    sweep_clusters<Degree, false>(launch, group,
                                  launch.tapes + group.tapes + (blockIdx.x - group.first_block) * block_entries);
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

template <int Degree, class Real>
__device__ __forceinline__ void sweep_mesh(const FusedLaunch<Real>& launch, const BlockGroup& group, Real* tapes) {
  const Index pitch = group.rows * kLanes;
  const Index before = group.first_row * kLanes;
  for (const Sweep* job = launch.jobs; job != launch.jobs + launch.job_count; ++job) {
    const Tape tape = plan_tape(*job, group.budget);
    const MeshTeam<Real> team{{job->aimed(launch.layout), job->aimed(launch.model), *job, launch.layout.sparse,
                               tapes - before, pitch, tape.first_fade()},
                              before + threadIdx.x,
                              before + pitch};
    if (Degree == 4 && std::is_same_v<Real, float> && job->scheme.degree == 2) {
      series_sweep<2, Real>(team, *job, Tape{2, tape.window, tape.windows});
    } else {
      series_sweep<Degree, Real>(team, *job, Tape{Degree, tape.window, tape.windows});
    }
  }
}

template <int Degree, class Real>
__global__ void __launch_bounds__(kBlockThreads, 1)
    mesh_sweep_kernel(const __grid_constant__ FusedLaunch<Real> launch) {
  if (is_halted(launch.convergence)) return;
  const BlockGroup& group = launch.groups[blockIdx.x];
  if (group.is_in_shared != 0) return sweep_mesh<Degree>(launch, group, shared_memory<Real>());
  sweep_mesh<Degree>(launch, group, launch.tapes + group.tapes);
}

template <int Degree, class Real>
auto kernel_for(FusedKind kind) {
  if constexpr (Degree == 4 && std::is_same_v<Real, float>) {
    if (kind == FusedKind::kPlainPacks) return pack_sweep_kernel<Degree, Real, true>;
  }
  return kind == FusedKind::kMeshes ? mesh_sweep_kernel<Degree, Real> : pack_sweep_kernel<Degree, Real, false>;
}

}  // namespace

template <class Real>
void launch_fused(Stream stream, Shape shape, FusedKind kind, int degree, const FusedLaunch<Real>& launch) {
  stream.launch(degree == 1   ? kernel_for<1, Real>(kind)
                : degree == 4 ? kernel_for<4, Real>(kind)
                              : kernel_for<kExactDegree, Real>(kind),
                shape, launch);
}
template void launch_fused(Stream, Shape, FusedKind, int, const FusedLaunch<float>&);
template void launch_fused(Stream, Shape, FusedKind, int, const FusedLaunch<double>&);

}  // namespace switchfleet::cuda
