// The fused sweep: a block takes a few packs through every substep, forward and back, with a thread for each site.
#include "kernels/common/series_sweep.hpp"
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

/// The most that tapes too large for shared memory may take in global memory.
constexpr size_t kSpilledTapeBytes = size_t{1} << 28;

template <class Real>
struct PackLaunch {
  Tile<Real> tile;  ///< Its work is null if the tapes are in shared memory.
  Tape tape;
  PackRange packs;
  size_t tape_entries;
  unsigned threads_per_pack;
};

template <class Real>
struct BlockTeam {
  Tile<Real> tile;
  Index first_site;
  Index sites;  ///< Zero for threads that have no pack. They still meet every barrier.
  Index stride;

  template <class Phase>
  __device__ void run(const Phase& phase) const {
    for (Index site = first_site; site < sites; site += stride)
      phase.template at<Real>(tile, {site / kLanes, site % kLanes});
    __syncthreads();
  }
};

template <int Degree, class Real>
__global__ void __launch_bounds__(kBlockThreads, 1) pack_sweep_kernel(const __grid_constant__ PackLaunch<Real> launch) {
  const unsigned packs_per_block = blockDim.x / launch.threads_per_pack;
  const unsigned place = threadIdx.x / launch.threads_per_pack;
  BlockTeam<Real> team{launch.tile, threadIdx.x % launch.threads_per_pack, 0, launch.threads_per_pack};
  Real* tapes = launch.tile.work != nullptr
                    ? launch.tile.work + size_t{blockIdx.x} * packs_per_block * launch.tape_entries
                    : shared_memory<Real>();
  team.tile.work = tapes + place * launch.tape_entries;
  for (size_t first = size_t{blockIdx.x} * packs_per_block; first < launch.packs.count;
       first += size_t{gridDim.x} * packs_per_block) {
    team.tile.pack = launch.tile.layout.packs[launch.packs.first + lesser(first + place, launch.packs.count - 1)];
    team.sites = first + place < launch.packs.count ? team.tile.pack.nodes * kLanes : 0;
    series_sweep<Degree, Real>(team, launch.tile.job, launch.tape);
  }
}

template <class Real>
void launch_packs(Stream stream, const ModelView& model, const Coefficients<Real>& coefficients, PackRange packs,
                  const Sweep& job, Scratch& scratch) {
  const size_t sites = size_t{model.host_packs[packs.first].nodes} * kLanes;
  const Tape tape = plan_tape(job, kSharedBytes / (sites * sizeof(Real)));
  const size_t entries = tape.vectors(job) * sites;
  const size_t bytes = entries * sizeof(Real);
  const bool in_shared = bytes <= kSharedBytes;
  const size_t threads = std::min<size_t>(sites, kBlockThreads);
  const size_t per_block =
      std::min({kBlockThreads / threads, packs.count, in_shared ? kSharedBytes / bytes : packs.count});
  const size_t most_blocks = in_shared ? size_t{1} << 20 : std::max<size_t>(1, kSpilledTapeBytes / (per_block * bytes));
  const Shape shape{std::min((packs.count + per_block - 1) / per_block, most_blocks),
                    static_cast<unsigned>(threads * per_block), in_shared ? per_block * bytes : 0};
  Real* work = in_shared ? nullptr : reinterpret_cast<Real*>(scratch.resize(shape.blocks * per_block * bytes));
  const PackLaunch<Real> launch{{model.layout, coefficients, job, {}, work, sites, tape.first_fade()},
                                tape,
                                packs,
                                entries,
                                static_cast<unsigned>(threads)};
  with_degree(job.scheme,
              [&](auto degree) { stream.launch(pack_sweep_kernel<decltype(degree)::value, Real>, shape, launch); });
}

}  // namespace

void sweep_packs(Stream stream, const ModelView& model, PackRange packs, const Sweep& job, bool single,
                 Scratch& scratch) {
  with_precision(model, single,
                 [&](const auto& coefficients) { launch_packs(stream, model, coefficients, packs, job, scratch); });
}

}  // namespace switchfleet::cuda
