// FusedSweep runs a list of jobs in one launch for packs of every size, and in another for the meshes that fit a block.
#pragma once

#include <vector>

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

/// The blocks that share the packs of one size, or the one block of a mesh.
struct BlockGroup {
  size_t first_block = 0;
  size_t blocks = 0;
  PackRange packs{};  ///< None for a mesh.
  size_t memory = 0;  ///< Where its blocks' vectors begin in global memory.
  Index first_row = 0;
  Index rows = 0;
  Index clusters_per_block = 1;
  Index vectors = 0;        ///< A mesh's work vectors, or the packs' checkpoints.
  size_t is_in_shared = 0;  ///< So wide that there is no padding to compare.
};

/// The shared memory in which a RegisterTile shows its values.
inline constexpr Index kBoardEntries = 2 * kBlockThreads;

/// Plain packs have short rows, and only jobs that are plain.
enum class FusedKind { kPlainPacks, kPacks, kMeshes };

template <class Real>
struct FusedLaunch {
  Layout layout;
  Coefficients<Real> model;
  const Sweep* jobs;
  const BlockGroup* groups;
  Index job_count;
  Index group_count;
  Real* memory;
  const Convergence* convergence;
};

/// The jobs have one `cut`.
template <class Real>
void launch_fused(Stream stream, Shape shape, FusedKind kind, const FusedLaunch<Real>& launch);

class FusedSweep {
 public:
  explicit FusedSweep(Backend& backend) : jobs_(backend), packs_(backend), meshes_(backend) {}

  [[nodiscard]] static bool takes_meshes(const ModelView& model);
  void run(Stream stream, const ModelView& model, std::span<const Sweep> jobs, bool with_packs, bool single,
           Scratch& scratch);

 private:
  /// An array that is sent to the device only when it has changed.
  template <class T>
  struct Mirror {
    explicit Mirror(Backend& backend) : resident(backend) {}
    const T* send(std::span<const T> values);
    std::vector<T> sent;
    Buffer<T> resident;
  };

  /// The blocks of one launch.
  struct Blocks {
    explicit Blocks(Backend& backend) : resident(backend) {}
    void clear();
    /// The group has work for `wanted` blocks, each with so many entries in memory.
    void add(BlockGroup group, size_t wanted, size_t entries, size_t real_bytes);

    Mirror<BlockGroup> resident;
    std::vector<BlockGroup> groups;
    FusedKind kind = FusedKind::kPacks;
    Shape shape{};
    size_t memory_entries = 0;
    size_t most_sites = 0;  ///< That one thread takes through each phase.
  };

  void lay_out_packs(std::span<const Pack> packs, std::span<const Sweep> jobs, size_t real_bytes);
  void lay_out_meshes(std::span<const Index> meshes, std::span<const Sweep> jobs, size_t real_bytes);

  Mirror<Sweep> jobs_;
  Blocks packs_, meshes_;
};

}  // namespace switchfleet::cuda
