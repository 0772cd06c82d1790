// Kernels in which one block runs a whole algorithm, to save the launches and the waits between its steps.
#include <bit>

#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

/// One block fills the whole table, so it is twice the usual size.
constexpr unsigned kKnapsackThreads = 512;
/// So does one block add up a whole stage of the plan.
constexpr unsigned kIterationEndThreads = kMostBlockThreads;

/// This thread's run of neighbouring items.
struct Run {
  __device__ explicit Run(Index items) {
    const Index length = (items + blockDim.x - 1) / blockDim.x;
    first = lesser(threadIdx.x * length, items);
    last = lesser(first + length, items);
  }
  Index first;
  Index last;
};

/// The sums of the threads' values before this one, up to and with it, and of all.
template <class T>
struct Prefix {
  T before, after, all;
};

/// By a scan in two levels. Values are not negative, so the sums never fall, even by rounding.
template <class T>
__device__ Prefix<T> prefix_of(T own) {
  constexpr unsigned kGroup = 16;
  static_assert(kGroup * kGroup == kBlockThreads);
  T* within = shared_memory<T>();
  T* before_group = within + kBlockThreads;
  within[threadIdx.x] = own;
  __syncthreads();
  if (threadIdx.x < kGroup) {
    for (unsigned i = 1; i != kGroup; ++i) within[threadIdx.x * kGroup + i] += within[threadIdx.x * kGroup + i - 1];
  }
  __syncthreads();
  if (threadIdx.x == 0) {
    before_group[0] = 0;
    for (unsigned i = 0; i != kGroup; ++i) before_group[i + 1] = before_group[i] + within[i * kGroup + kGroup - 1];
  }
  __syncthreads();
  const T base = before_group[threadIdx.x / kGroup];
  const Prefix<T> prefix{threadIdx.x % kGroup == 0 ? base : base + within[threadIdx.x - 1], base + within[threadIdx.x],
                         before_group[kGroup]};
  __syncthreads();
  return prefix;
}

/// Batcher's network, in the form whose comparisons all point one way, so that the count need be no power of two.
__device__ void sort_in_block(double* keys, Index* places, Index count) {
  for (Index width = 2; width / 2 < count; width *= 2) {
    for (Index apart = width / 2; apart != 0; apart /= 2) {
      for (Index i = threadIdx.x; i < count; i += blockDim.x) {
        const Index j = i ^ (apart == width / 2 ? width - 1 : apart);
        if (j < i || j >= count) continue;
        const double key = keys[i];
        const Index place = places[i];
        if (key != keys[j] ? key < keys[j] : place < places[j]) continue;
        keys[i] = keys[j];
        places[i] = places[j];
        keys[j] = key;
        places[j] = place;
      }
      __syncthreads();
    }
  }
}

/// Selects, sorts and scans the moves in one block. Thrust and CUB take longer lists.
__global__ void __launch_bounds__(kBlockThreads, 1) sort_kernel(const __grid_constant__ KeySort sort) {
  const Run own(static_cast<Index>(sort.items));

  Index found = 0;
  for (Index i = own.first; i != own.last; ++i) found += sort.key[i] < sort.below ? 1 : 0;
  const Prefix<Index> selected = prefix_of(found);
  Index next = selected.before;
  for (Index i = own.first; i != own.last; ++i) {
    if (!(sort.key[i] < sort.below)) continue;
    sort.keys[next] = sort.key[i];
    sort.places[next++] = i;
  }
  const Index count = selected.all;
  if (threadIdx.x == 0) *sort.count = count;
  __syncthreads();
  sort_in_block(sort.keys, sort.places, count);
  if (sort.size == nullptr) return;

  const Run sorted(count);
  double total = 0;
  for (Index i = sorted.first; i != sorted.last; ++i) sort.totals[i] = total += sort.size[sort.places[i]];
  const Prefix<double> sums = prefix_of(total);
  for (Index i = sorted.first; i != sorted.last; ++i) sort.totals[i] = lesser(sort.totals[i] + sums.before, sums.after);
}

/// A block for each stage. Each works the convergence test out for itself, so that none waits for another.
__global__ void __launch_bounds__(kIterationEndThreads, 1)
    iteration_end_kernel(const __grid_constant__ IterationEnd job, const Convergence* previous) {
  if (is_halted(previous)) return;
  Convergence convergence{job.first_residual, true};
  if (job.residual != nullptr) {
    float squares = 0;
    for (size_t zone = threadIdx.x; zone < job.plan.zones; zone += blockDim.x) squares += job.residual[zone];
    convergence = Convergence::after(job.iterations, sqrtf(sum_over_block(squares) / static_cast<float>(job.duties)),
                                     job.tolerance);
  }
  const Index k = blockIdx.x;
  if (k == 0 && threadIdx.x == 0) *job.convergence = convergence;
  BandSearch search{job.bands[k], job.free_slope, convergence.power_tolerance(job.tolerance) * job.reach_kw};
  if (!convergence.goes_on || !search.is_needed()) return;
  for (int pass = 0; pass != BandSearch::kMostPasses; ++pass) {
    const PlanPower power = power_over_block(job.plan, k, 0, job.plan.zones);
    if (threadIdx.x == 0) search.move(job.stages[k], power.total, power.slope);
    __syncthreads();
    if (job.stages[k].is_projected) return;
  }
}

/// Fills the table a group at a time, with a thread for each cell. One thread then traces back.
__global__ void __launch_bounds__(kKnapsackThreads, 1) knapsack_kernel(const __grid_constant__ KnapsackTable table) {
  for (Index cell = threadIdx.x; cell < table.width; cell += blockDim.x) table.clear(cell);
  __syncthreads();
  for (Index group = 0; group != table.groups; ++group) {
    for (Index cell = threadIdx.x; cell < table.width; cell += blockDim.x) table.add_group(group, cell);
    __syncthreads();
  }
  Index* ends = shared_memory<Index>();
  const Run own(table.width);
  ends[threadIdx.x] = table.best_end(table.origin, own.first, own.last, [](Index cell) { return cell; });
  __syncthreads();
  if (threadIdx.x == 0) table.trace_back(table.best_end(table.origin, 0, blockDim.x, [&](Index i) { return ends[i]; }));
}

}  // namespace

void sort_by_key_in_block(Stream stream, const KeySort& sort) {
  stream.launch(sort_kernel, {1, kBlockThreads, 2 * kBlockThreads * sizeof(double)}, sort);
}

void end_iteration(Stream stream, const IterationEnd& iteration_end) {
  const auto threads =
      static_cast<unsigned>(std::clamp<size_t>(std::bit_floor(iteration_end.plan.zones), 32, kIterationEndThreads));
  stream.launch(iteration_end_kernel, {iteration_end.plan.stages, threads, threads * sizeof(PlanPower)}, iteration_end,
                stream.convergence);
}

void knapsack(Stream stream, const KnapsackTable& table) {
  stream.launch(knapsack_kernel, {1, kKnapsackThreads, kKnapsackThreads * sizeof(Index)}, table);
}

}  // namespace switchfleet::cuda
