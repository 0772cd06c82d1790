// Kernels with a thread or a thread group for each item: the named operations, and their reductions.
#include "kernels/cuda/thread_groups.cuh"

namespace switchfleet::cuda {
namespace {

/// Enough to fill any GPU, and few enough for the last block to add up their sums.
constexpr size_t kReductionBlocks = 1024;
/// Searches differ in length and need many registers, so their blocks are small.
constexpr unsigned kSearchThreads = 32;
constexpr size_t kMostBlocks = 0x7fffffff;

template <class Op>
struct InOwnLane {
  Op op;
  __device__ void operator()(size_t item) const { op.template at<float>(item); }
};

/// A search for each thread group. Its item is a thread's, so that only the leader's sums count.
template <class Op, class ThreadGroup>
struct ByThreadGroup : Op {
  __device__ auto operator()(size_t thread) const {
    const Op& op = *this;
    if constexpr (std::is_void_v<decltype(op(0))>) {
      op(thread / ThreadGroup::kSize, ThreadGroup{});
    } else {
      const ResultOf<Op> result = op(thread / ThreadGroup::kSize, ThreadGroup{});
      return ThreadGroup::leads() ? result : ResultOf<Op>{};
    }
  }
};

template <class Op>
constexpr unsigned kThreads = kIsHeavy<Op> ? kSearchThreads : kBlockThreads;
static_assert(kSearchThreads == OneWarp::kSize);

/// A thread for each unit or block. A warp shares the search of a large block.
template <class Op>
__global__ void __launch_bounds__(kThreads<Op>, 1)
    apply_kernel(size_t count, const __grid_constant__ Op op, const Convergence* convergence) {
  if (!is_halted(convergence)) for_own_items(count, op);
}

/// The block that ends last adds up all the blocks' sums, in an order that does not depend on which it is.
__device__ void finish_reduction(const Sums& own, Sums* by_block, unsigned* arrived, Sums* total) {
  Sums sums = sum_over_block(own);
  if (gridDim.x != 1) {
    bool* is_last = shared_memory<bool>();
    if (threadIdx.x == 0) {
      by_block[blockIdx.x] = sums;
      __threadfence();
      *is_last = atomicAdd(arrived, 1U) + 1 == gridDim.x;
      __threadfence();
    }
    __syncthreads();
    if (!*is_last) return;
    __syncthreads();
    sums = {};
    for (const volatile Sums* block = by_block + threadIdx.x; block < by_block + gridDim.x; block += blockDim.x)
      sums += {{block->part[0], block->part[1], block->part[2], block->part[3]}};
    sums = sum_over_block(sums);
  }
  if (threadIdx.x != 0) return;
  *total = sums;
  *arrived = 0;
}

/// The same with four sums, added as a fixed tree. The last block to finish adds the blocks' sums.
template <class Op>
__global__ void __launch_bounds__(kThreads<Op>, 1)
    reduce_kernel(size_t count, const __grid_constant__ Op op, Sums* by_block, unsigned* arrived, Sums* total) {
  Sums own;
  for_own_items(count, [&](size_t i) { own += to_sums(op(i)); });
  finish_reduction(own, by_block, arrived, total);
}

/// A block for each chunk of each stage. It leaves its sums in the chunk's first lane, and the others stay zero.
__global__ void __launch_bounds__(kBlockThreads, 1) plan_power_kernel(const __grid_constant__ op::SumPlanPower op) {
  const Index k = blockIdx.x % op.plan.stages;
  const size_t chunk = blockIdx.x / op.plan.stages;
  if (op.plan.stage[k].is_projected) return;
  const size_t first = chunk * op::SumPlanPower::kChunkZones;
  const PlanPower power =
      power_over_block(op.plan, k, first, lesser(op.plan.zones, first + op::SumPlanPower::kChunkZones));
  if (threadIdx.x < 2)
    op.sums[((2 * k + threadIdx.x) * op.chunks + chunk) * kLanes] = threadIdx.x == 0 ? power.total : power.slope;
}

/// A block for each run.
__global__ void __launch_bounds__(kBlockThreads, 1) sum_runs_kernel(const __grid_constant__ op::SumRuns op) {
  double sum = 0;
  for (size_t k = threadIdx.x; k < op.length; k += blockDim.x) sum += op.values[blockIdx.x * op.length + k];
  sum = sum_over_block(sum);
  if (threadIdx.x == 0) op.sums[blockIdx.x] = sum;
}

template <class Op, class = void>
constexpr bool kIsSearch = false;
template <class Op>
constexpr bool kIsSearch<Op, std::void_t<decltype(Op::problem)>> = kIsHeavy<Op>;

/// Calls launch(threads, operation). No thread gets more than one search.
template <class Op, class Launch>
void with_thread_group(size_t count, const Op& op, const Launch& launch) {
  if constexpr (!kIsSearch<Op>) {
    launch(count, op);
  } else if (op.problem.largest > kMostUnitsForAThread) {
    launch(count * OneWarp::kSize, ByThreadGroup<Op, OneWarp>{{op}});
  } else {
    launch(count, ByThreadGroup<Op, OneThread>{{op}});
  }
}

}  // namespace

void for_each(Stream stream, size_t count, const Operation& operation) {
  const auto launch = [&]<class Op>(size_t items, const Op& op) {
    Shape shape = shape_for(items, kThreads<Op>, kMostBlocks);
    shape.shared_bytes = kIsHeavy<Op> ? kThreads<Op> * sizeof(Sums) : 0;
    stream.launch(apply_kernel<Op>, shape, items, op, stream.convergence);
  };
  std::visit(
      [&]<class Op>(const Op& op) {
        if constexpr (std::is_same_v<Op, op::SumRuns>) {
          const unsigned threads = op.length <= kSearchThreads ? kSearchThreads : kBlockThreads;
          stream.launch(sum_runs_kernel, {count, threads, threads * sizeof(double)}, op);
        } else {
          with_thread_group(count, op, launch);
        }
      },
      operation);
}

void reduce(Stream stream, size_t count, const Reduction& reduction, Sums* total, unsigned* arrived, Scratch& scratch) {
  const auto launch = [&]<class Op>(size_t items, const Op& op) {
    const size_t blocks =
        std::max<size_t>(1, shape_for(items, kThreads<Op>, kIsHeavy<Op> ? kMostBlocks : kReductionBlocks).blocks);
    auto* by_block = reinterpret_cast<Sums*>(scratch.resize(blocks * sizeof(Sums)));
    stream.launch(reduce_kernel<Op>, {blocks, kThreads<Op>, kThreads<Op> * sizeof(Sums)}, items, op, by_block, arrived,
                  total);
  };
  std::visit([&](const auto& op) { with_thread_group(count, op, launch); }, reduction);
}

void for_each_lane(Stream stream, size_t count, const LaneOperation& operation) {
  std::visit(
      [&]<class Op>(const Op& op) {
        if constexpr (std::is_same_v<Op, op::SumPlanPower>) {
          stream.launch(plan_power_kernel, {count / kLanes, kBlockThreads, kBlockThreads * sizeof(PlanPower)}, op);
        } else {
          stream.launch(apply_kernel<InOwnLane<Op>>, shape_for(count), count, InOwnLane<Op>{op}, stream.convergence);
        }
      },
      operation);
}

}  // namespace switchfleet::cuda
