// The fused sweep: a block takes a few packs, or a mesh, through every job, with a thread for each site.
#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/series_sweep.hpp"
#include "kernels/cuda/device.cuh"
#include "kernels/cuda/fused_sweep.hpp"

namespace switchfleet::cuda {
namespace {

template <class Real>
struct BlockTeam {
  Tile<Real, kEitherLinks, const Sweep&> tile;
  Index first_site;
  Index last_site;  ///< Zero for threads that have no pack. They still meet every barrier.
  Index stride;

  template <class Phase>
  __device__ void run(const Phase& phase) const {
    for (Index site = first_site; site < last_site; site += stride)
      phase.template at<Real>(tile, {site / kLanes, site % kLanes});
    __syncthreads();
  }

  __device__ void multiply(StepMatrix which, bool transposed, Index from, Index to) const {
    const Index n = tile.pack.nodes;
    for (Index site = first_site; site < last_site; site += stride) {
      const Site own{site / kLanes, site % kLanes};
      const Real* row = tile.model.matrices + tile.job.matrix_set + tile.pack.matrix +
                        (own.lane * kStepMatrices + static_cast<Index>(which)) * n * n +
                        own.node * (transposed ? n : 1);
      Real sum = 0;
      for (Index j = 0; j != n; ++j)
        sum += row[j * (transposed ? 1 : n)] * tile.template get<Real>(from, {j, own.lane});
      tile.set(to, own, sum);
    }
    __syncthreads();
  }
};

/// The compiler makes a copy for each memory that `tapes` may be in, so that shared memory is addressed as such.
template <int Degree, class Real>
__device__ __forceinline__ void sweep_block(const FusedLaunch<Real>& launch, const BlockGroup& group, Real* tapes) {
  const Index place = threadIdx.x / group.threads_per_pack;
  const Index pitch = group.rows * kLanes;
  const Index before = group.first_row * kLanes;
  Real* work = tapes + size_t{place} * group.vectors * pitch - before;
  const bool is_mesh = group.packs.count == 0;
  const size_t packs = is_mesh ? 1 : group.packs.count;
  for (size_t first = (blockIdx.x - group.first_block) * group.packs_per_block; first < packs;
       first += group.blocks * group.packs_per_block) {
    const bool has_pack = place < group.packs_per_block && first + place < packs;
    const Pack pack =
        is_mesh ? launch.layout.sparse : launch.layout.packs[group.packs.first + (has_pack ? first + place : 0)];
    for (const Sweep* job = launch.jobs; job != launch.jobs + launch.job_count; ++job) {
      const Tape tape = plan_tape(*job, group.vectors);
      const BlockTeam<Real> team{
          {job->aimed(launch.layout), job->aimed(launch.model), *job, pack, work, pitch, tape.first_fade()},
          before + threadIdx.x % group.threads_per_pack,
          has_pack ? before + pitch : 0,
          group.threads_per_pack};
      if (Degree == 4 && job->scheme.matrices && !is_mesh) {
        matrix_sweep(team, *job);
      } else if (Degree == 4 && job->scheme.degree == 2) {
        series_sweep<2, Real>(team, *job, Tape{2, tape.window, tape.windows});
      } else {
        series_sweep<Degree, Real>(team, *job, Tape{Degree, tape.window, tape.windows});
      }
    }
  }
}

template <int Degree, class Real>
__global__ void __launch_bounds__(kBlockThreads, 1)
    fused_sweep_kernel(const __grid_constant__ FusedLaunch<Real> launch) {
  if (is_halted(launch.convergence)) return;
  Index low = 0;
  for (Index high = launch.group_count; high - low > 1;) {
    const Index middle = (low + high) / 2;
    const bool is_later = launch.groups[middle].first_block <= blockIdx.x;
    low = is_later ? middle : low;
    high = is_later ? high : middle;
  }
  const BlockGroup& group = launch.groups[low];
  if (group.is_in_shared != 0) return sweep_block<Degree>(launch, group, shared_memory<Real>());
  const size_t block_entries = size_t{group.packs_per_block} * group.vectors * group.rows * kLanes;
  sweep_block<Degree>(launch, group, launch.tapes + group.tapes + (blockIdx.x - group.first_block) * block_entries);
}

}  // namespace

template <class Real>
void launch_fused(Stream stream, Shape shape, int degree, const FusedLaunch<Real>& launch) {
  stream.launch(degree == 1   ? fused_sweep_kernel<1, Real>
                : degree == 4 ? fused_sweep_kernel<4, Real>
                              : fused_sweep_kernel<kExactDegree, Real>,
                shape, launch);
}
template void launch_fused(Stream, Shape, int, const FusedLaunch<float>&);
template void launch_fused(Stream, Shape, int, const FusedLaunch<double>&);

}  // namespace switchfleet::cuda
