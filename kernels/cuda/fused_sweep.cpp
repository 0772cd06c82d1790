#include "kernels/cuda/fused_sweep.hpp"

#include <cstring>

#include "kernels/common/polynomial_sweep.hpp"

namespace switchfleet::cuda {
namespace {

/// The most that the checkpoints of one size of pack may take.
constexpr size_t kCheckpointBytes = size_t{1} << 28;
constexpr Index kMostMeshRows = 256;
/// A block takes more clusters than a pack only where there are enough of them for this many blocks.
constexpr size_t kBlocksToFillAGpu = 128;
/// The phases, times sites, that a thread may run in one launch. Each is a few hundred instructions.
constexpr size_t kMostPhases = 100'000;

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

void FusedSweep::Blocks::clear() {
  groups.clear();
  shape = {};
  memory_entries = most_sites = 0;
}

void FusedSweep::Blocks::add(BlockGroup group, size_t wanted, size_t entries, size_t real_bytes) {
  const size_t bytes = entries * real_bytes;
  const bool in_shared = kind == FusedKind::kMeshes && bytes <= kSharedBytes;
  group.first_block = shape.blocks;
  group.blocks = bytes == 0 ? wanted : std::clamp<size_t>(kCheckpointBytes / bytes, 1, wanted);
  group.memory = memory_entries;
  group.is_in_shared = in_shared ? 1 : 0;
  groups.push_back(group);
  shape.blocks += group.blocks;
  shape.shared_bytes = std::max(shape.shared_bytes, in_shared ? bytes : 0);
  memory_entries += in_shared ? 0 : group.blocks * entries;
  most_sites = std::max(most_sites, (wanted + group.blocks - 1) / group.blocks);
}

void FusedSweep::lay_out_packs(std::span<const Pack> packs, std::span<const Sweep> jobs, size_t real_bytes) {
  constexpr size_t kWarp = 32;
  packs_.clear();
  if (packs.empty()) return;
  Index vectors = 0;
  for (const Sweep& job : jobs) vectors = std::max(vectors, job.scheme.matrices ? 0 : Checkpoints(job).vectors);
  const size_t largest = packs.back().nodes;
  const size_t useful = std::max(largest, packs.size() * largest / kBlocksToFillAGpu) * kLanes;
  const size_t threads = (std::min(useful, size_t{kBlockThreads}) + kWarp - 1) / kWarp * kWarp;
  const bool is_plain = real_bytes == sizeof(float) && std::ranges::all_of(jobs, &Sweep::is_plain) &&
                        std::ranges::all_of(packs, [](const Pack& pack) { return pack.links <= kMaxEvenLinks; });
  packs_.kind = is_plain ? FusedKind::kPlainPacks : FusedKind::kPacks;
  packs_.shape.threads = static_cast<unsigned>(threads);
  packs_.shape.shared_bytes = kBoardEntries * real_bytes;
  each_size_of_pack(packs, [&](PackRange range) {
    const Index nodes = packs[range.first].nodes;
    const auto fitting = static_cast<Index>(threads / nodes);
    const Index clusters = fitting > kLanes ? fitting / kLanes * kLanes : fitting;
    packs_.add({.packs = range, .rows = nodes, .clusters_per_block = clusters, .vectors = vectors},
               (range.count * kLanes + clusters - 1) / clusters, vectors * threads, real_bytes);
  });
}

void FusedSweep::lay_out_meshes(std::span<const Index> meshes, std::span<const Sweep> jobs, size_t real_bytes) {
  meshes_.clear();
  meshes_.kind = FusedKind::kMeshes;
  for (size_t i = 1; i < meshes.size(); ++i) {
    BlockGroup group{.first_row = meshes[i - 1], .rows = meshes[i] - meshes[i - 1]};
    const size_t sites = size_t{group.rows} * kLanes;
    for (const Sweep& job : jobs) group.vectors = std::max(group.vectors, later_vectors(job).end);
    meshes_.add(group, 1, group.vectors * sites, real_bytes);
    meshes_.shape.threads = std::max(meshes_.shape.threads, std::min(static_cast<unsigned>(sites), kBlockThreads));
    meshes_.most_sites = std::max(meshes_.most_sites, (sites + kBlockThreads - 1) / kBlockThreads);
  }
}

void FusedSweep::run(Stream stream, const ModelView& model, std::span<const Sweep> jobs, bool with_packs, bool single,
                     Scratch& scratch) {
  const size_t real_bytes = single ? sizeof(float) : sizeof(double);
  lay_out_packs(with_packs ? model.host_packs : std::span<const Pack>{}, jobs, real_bytes);
  lay_out_meshes(takes_meshes(model) ? model.host_meshes : std::span<const Index>{}, jobs, real_bytes);
  for (Blocks* blocks : {&packs_, &meshes_}) {
    if (blocks->groups.empty()) continue;
    const Sweep* resident_jobs = jobs_.send(jobs);
    const BlockGroup* groups = blocks->resident.send(blocks->groups);
    std::byte* memory = scratch.resize(blocks->memory_entries * real_bytes);
    const auto phases = [&](const Sweep& job) {
      return blocks->most_sites *
             ((job.scheme.matrices ? 40 : 4) + size_t{4} * job.expansion.terms * job.expansion.pieces);
    };
    for (size_t first = 0, last = 0; first != jobs.size(); first = last) {
      for (size_t work = phases(jobs[last]); ++last != jobs.size();) {
        if ((work += phases(jobs[last])) > kMostPhases || jobs[last].cut != jobs[first].cut) break;
      }
      const auto launch = [&]<class Real>(const Coefficients<Real>& coefficients) {
        launch_fused<Real>(
            stream, blocks->shape, blocks->kind,
            {model.layout, coefficients, resident_jobs + first, groups, static_cast<Index>(last - first),
             static_cast<Index>(blocks->groups.size()), reinterpret_cast<Real*>(memory), stream.convergence});
      };
      single ? launch(model.f32) : launch(model.f64);
    }
  }
}

}  // namespace switchfleet::cuda
