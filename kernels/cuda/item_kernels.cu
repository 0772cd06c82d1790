// Kernels with one thread for each item: the named operations, their reductions, the plan and the knapsack table.
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

constexpr size_t kReductionBlocks = 1024;
constexpr unsigned kKnapsackThreads = 512;

/// Searches differ in length and need many registers, so their blocks are small.
template <class Op>
constexpr unsigned kThreads = kIsHeavy<Op> ? 64 : kBlockThreads;

template <class Op>
__global__ void __launch_bounds__(kThreads<Op>, 1) apply_kernel(size_t count, const __grid_constant__ Op op) {
  for_own_items(count, op);
}

/// Each thread adds its own items in order. The block then adds its threads' sums as a fixed tree.
template <class Op>
__global__ void __launch_bounds__(kThreads<Op>, 1)
    reduce_kernel(size_t count, const __grid_constant__ Op op, Sums* by_block) {
  Sums* by_thread = shared_memory<Sums>();
  Sums own;
  for_own_items(count, [&](size_t i) { own += op(i); });
  by_thread[threadIdx.x] = own;
  for (unsigned half = kThreads<Op> / 2; half != 0; half /= 2) {
    __syncthreads();
    if (threadIdx.x < half) by_thread[threadIdx.x] += by_thread[threadIdx.x + half];
  }
  if (threadIdx.x == 0) by_block[blockIdx.x] = by_thread[0];
}

struct ReadSums {
  const Sums* sums;
  __device__ Sums operator()(size_t i) const { return sums[i]; }
};

template <class Op>
struct InOwnLane {
  Op op;
  __device__ void operator()(size_t item) const { op.template at<double>(item); }
};

/// One block fills the table a group at a time, with a thread for each cell. One thread then traces back.
__global__ void __launch_bounds__(kKnapsackThreads, 1) knapsack_kernel(const __grid_constant__ KnapsackTable table) {
  for (Index cell = threadIdx.x; cell < table.width; cell += blockDim.x) table.clear(cell);
  __syncthreads();
  for (Index group = 0; group != table.groups; ++group) {
    for (Index cell = threadIdx.x; cell < table.width; cell += blockDim.x) table.add_group(group, cell);
    __syncthreads();
  }
  if (threadIdx.x == 0) table.trace_back();
}

template <class Op>
size_t launch_reduce(Stream stream, size_t count, const Op& op, size_t most_blocks, Sums* by_block) {
  const size_t blocks = std::max<size_t>(1, shape_for(count, kThreads<Op>, most_blocks).blocks);
  stream.launch(reduce_kernel<Op>, {blocks, kThreads<Op>, kThreads<Op> * sizeof(Sums)}, count, op, by_block);
  return blocks;
}

}  // namespace

void for_each(Stream stream, size_t count, const Operation& operation) {
  std::visit(
      [&]<class Op>(const Op& op) { stream.launch(apply_kernel<Op>, shape_for(count, kThreads<Op>), count, op); },
      operation);
}

const Sums* reduce(Stream stream, size_t count, const Reduction& reduction, Scratch& scratch) {
  auto* by_block = reinterpret_cast<Sums*>(scratch.resize((kReductionBlocks + 1) * sizeof(Sums)));
  const size_t blocks = std::visit(
      [&](const auto& op) { return launch_reduce(stream, count, op, kReductionBlocks, by_block); }, reduction);
  if (blocks == 1) return by_block;
  launch_reduce(stream, blocks, ReadSums{by_block}, 1, by_block + kReductionBlocks);
  return by_block + kReductionBlocks;
}

void for_each_lane(Stream stream, size_t count, const LaneOperation& operation) {
  std::visit(
      [&]<class Op>(const Op& op) {
        stream.launch(apply_kernel<InOwnLane<Op>>, shape_for(count), count, InOwnLane<Op>{op});
      },
      operation);
}

void knapsack(Stream stream, const KnapsackTable& table) {
  stream.launch(knapsack_kernel, {1, kKnapsackThreads}, table);
}

}  // namespace switchfleet::cuda
