#include "kernels/cuda/fused_sweep.hpp"

#include <cstring>

#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/series_sweep.hpp"

namespace switchfleet::cuda {
namespace {

/// The most that the tapes of one size may take in global memory.
constexpr size_t kSpilledTapeBytes = size_t{1} << 28;
constexpr Index kMostMeshRows = 256;
/// Packs share a block only where there are enough of them for this many blocks.
constexpr size_t kBlocksToFillAGpu = 128;
/// The phases, times sites, that a thread may run in one launch. Each is a few hundred instructions.
constexpr size_t kMostPhases = 100'000;

int kernel_degree(const Sweep& job) { return job.scheme.degree == 2 ? 4 : job.scheme.degree; }

}  // namespace

template <class T>
const T* FusedSweep::Mirror<T>::send(std::span<const T> values) {
  if (sent.size() == values.size() && std::memcmp(sent.data(), values.data(), values.size_bytes()) == 0)
    return resident.data();
  sent.clear();
  resident.assign(values);
  sent.assign(values.begin(), values.end());
  return resident.data();
}

bool FusedSweep::takes_meshes(const ModelView& model) {
  return std::ranges::adjacent_find(model.host_meshes, [](Index first, Index next) {
           return next - first > kMostMeshRows;
         }) == model.host_meshes.end();
}

void FusedSweep::add_group(BlockGroup group, std::span<const Sweep> jobs, size_t real_bytes, size_t all_packs) {
  const size_t sites = size_t{group.rows} * kLanes;
  for (const Sweep& job : jobs) {
    const bool multiplies = job.scheme.matrices && group.packs.count != 0;
    const Index vectors =
        multiplies ? kMatrixVectors : plan_tape(job, kSharedBytes / (sites * real_bytes)).vectors(job);
    group.vectors = std::max(group.vectors, vectors);
  }
  const size_t bytes = group.vectors * sites * real_bytes;
  const size_t packs = std::max<size_t>(group.packs.count, 1);
  const size_t threads = std::min<size_t>(sites, kBlockThreads);
  const bool in_shared = bytes <= kSharedBytes;
  const size_t per_block = std::min({kBlockThreads / threads, in_shared ? kSharedBytes / bytes : packs, packs,
                                     std::max(32 / threads, 1 + all_packs / kBlocksToFillAGpu)});
  const size_t wanted = (packs + per_block - 1) / per_block;
  group.first_block = shape_.blocks;
  group.blocks = in_shared ? wanted : std::clamp<size_t>(kSpilledTapeBytes / (per_block * bytes), 1, wanted);
  group.tapes = tape_entries_;
  group.packs_per_block = static_cast<Index>(per_block);
  group.threads_per_pack = static_cast<Index>(threads);
  group.is_in_shared = in_shared ? 1 : 0;
  planned_.push_back(group);
  shape_ = {shape_.blocks + group.blocks, std::max(shape_.threads, static_cast<unsigned>(threads * per_block)),
            std::max(shape_.shared_bytes, in_shared ? per_block * bytes : 0)};
  tape_entries_ += in_shared ? 0 : group.blocks * per_block * group.vectors * sites;
  most_sites_ = std::max(most_sites_, (sites + threads - 1) / threads * ((wanted + group.blocks - 1) / group.blocks));
}

void FusedSweep::run(Stream stream, const ModelView& model, std::span<const Sweep> jobs, bool with_packs, bool single,
                     Scratch& scratch) {
  const size_t real_bytes = single ? sizeof(float) : sizeof(double);
  planned_.clear();
  shape_ = {};
  tape_entries_ = most_sites_ = 0;
  each_size_of_pack(with_packs ? model.host_packs : std::span<const Pack>{}, [&](PackRange packs) {
    add_group({.packs = packs, .rows = model.host_packs[packs.first].nodes}, jobs, real_bytes, model.host_packs.size());
  });
  const std::span<const Index> meshes = takes_meshes(model) ? model.host_meshes : std::span<const Index>{};
  for (size_t i = 1; i < meshes.size(); ++i)
    add_group({.first_row = meshes[i - 1], .rows = meshes[i] - meshes[i - 1]}, jobs, real_bytes, 0);
  if (planned_.empty()) return;

  const Sweep* resident_jobs = jobs_.send(jobs);
  const BlockGroup* groups = groups_.send(planned_);
  std::byte* tapes = scratch.resize(tape_entries_ * real_bytes);
  const auto phases = [&](const Sweep& job) {
    return most_sites_ * (job.scheme.matrices ? 40 : 4) + most_sites_ * 3 * job.scheme.degree * job.scheme.substeps;
  };
  for (size_t first = 0, last = 0; first != jobs.size(); first = last) {
    const int degree = kernel_degree(jobs[first]);
    for (size_t work = phases(jobs[last]); ++last != jobs.size();) {
      if ((work += phases(jobs[last])) > kMostPhases || kernel_degree(jobs[last]) != degree) break;
    }
    const auto launch = [&]<class Real>(const Coefficients<Real>& coefficients) {
      launch_fused<Real>(stream, shape_, degree,
                         {model.layout, coefficients, resident_jobs + first, groups, static_cast<Index>(last - first),
                          static_cast<Index>(planned_.size()), reinterpret_cast<Real*>(tapes), stream.convergence});
    };
    single ? launch(model.f32) : launch(model.f64);
  }
}

}  // namespace switchfleet::cuda
