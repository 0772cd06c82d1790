// FusedSweep runs a list of jobs for packs of every size, and for the meshes that fit a block, in one launch.
#pragma once

#include <vector>

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

/// The blocks that share the packs of one size, or the one block of a mesh.
struct BlockGroup {
  size_t first_block = 0;
  size_t blocks = 0;
  PackRange packs{};  ///< None for a mesh.
  size_t tapes = 0;   ///< Where its blocks' tapes begin in global memory.
  Index first_row = 0;
  Index rows = 0;
  Index packs_per_block = 1;
  Index threads_per_pack = 0;
  Index vectors = 0;  ///< That each tape has space for.
  Index is_in_shared = 0;
};

template <class Real>
struct FusedLaunch {
  Layout layout;
  Coefficients<Real> model;
  const Sweep* jobs;
  const BlockGroup* groups;
  Index job_count;
  Index group_count;
  Real* tapes;
  const Convergence* convergence;
};

/// The jobs have one degree, except that 2, 4 and step matrices may be mixed.
template <class Real>
void launch_fused(Stream stream, Shape shape, int degree, const FusedLaunch<Real>& launch);

class FusedSweep {
 public:
  explicit FusedSweep(Backend& backend) : jobs_(backend), groups_(backend) {}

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

  void add_group(BlockGroup group, std::span<const Sweep> jobs, size_t real_bytes, size_t all_packs);

  Mirror<Sweep> jobs_;
  Mirror<BlockGroup> groups_;
  std::vector<BlockGroup> planned_;
  Shape shape_{};
  size_t tape_entries_ = 0;
  size_t most_sites_ = 0;  ///< That one thread takes through each phase.
};

}  // namespace switchfleet::cuda
