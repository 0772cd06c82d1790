// The path planner's kernels. A warp replans a zone, with its labels in shared memory and a thread for each.
#include <cstring>

#include "kernels/common/plan/path_ops.hpp"
#include "kernels/cuda/thread_groups.cuh"

namespace switchfleet::cuda {
namespace {

/// Enough to fill any GPU. Each has scratch of its own.
constexpr size_t kMostWarps = 4096;

struct LabelWarp : OneWarp {
  using Float = float;
  using Int = int;
  static constexpr int kWidth = 1;

  template <class T>
  __device__ static T load(const T* from) {
    return *from;
  }
  template <class T>
  __device__ static T gather(const T* from, int place) {
    return from[place];
  }
  template <class T>
  __device__ static void store(T* to, T value) {
    *to = value;
  }
  __device__ static void store_short(std::uint16_t* to, int value) { *to = static_cast<std::uint16_t>(value); }
  __device__ static int bits(float value) {
    int found = 0;
    memcpy(&found, &value, sizeof(found));
    return found;
  }
  __device__ static int whole(float value) { return static_cast<int>(value); }
  __device__ static int places() { return 0; }
  __device__ static void keep_least(int& least, int key) { atomicMin(&least, key); }
};

/// A thread for each item of the path planner.
template <class Op>
__global__ void __launch_bounds__(kBlockThreads, 1) path_item_kernel(size_t count, const __grid_constant__ Op op) {
  for_own_items(count, op);
}

/// A warp searches one unit's paths, with a thread for each label.
template <class Op>
__global__ void __launch_bounds__(LabelWarp::kSize, 1)
    replan_kernel(size_t count, const __grid_constant__ Op op, std::byte* scratch) {
  for (size_t item = blockIdx.x; item < count; item += gridDim.x)
    op(item, LabelWarp{}, *shared_memory<typename Op::TeamMemory>(), scratch + blockIdx.x * op.scratch_bytes());
}

}  // namespace

void plan_paths(Stream stream, size_t count, const PathOperation& operation, Scratch& scratch) {
  const auto launch = [&]<class Op>(const Op& op) {
    if constexpr (kSearchesPaths<Op>) {
      const size_t warps = std::min(count, kMostWarps);
      stream.launch(replan_kernel<Op>, {warps, LabelWarp::kSize, sizeof(typename Op::TeamMemory)}, count, op,
                    scratch.resize(warps * op.scratch_bytes()));
    } else {
      stream.launch(path_item_kernel<Op>, shape_for(count), count, op);
    }
  };
  std::visit(launch, operation.op);
}

}  // namespace switchfleet::cuda
