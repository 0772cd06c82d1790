// Kernels in which one block runs a whole algorithm, to save the launches and the waits between its steps.
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

constexpr unsigned kKnapsackThreads = 512;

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

/// The sum of the values of the threads before this one, added in order. Leaves the whole sum in `all`.
__device__ double sum_before(double own, double& all) {
  auto* sums = shared_memory<double>();
  sums[threadIdx.x + 1] = own;
  __syncthreads();
  if (threadIdx.x == 0) {
    sums[0] = 0;
    for (unsigned i = 1; i <= blockDim.x; ++i) sums[i] += sums[i - 1];
  }
  __syncthreads();
  const double before = sums[threadIdx.x];
  all = sums[blockDim.x];
  __syncthreads();
  return before;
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

__global__ void __launch_bounds__(kBlockThreads, 1) rank_kernel(const __grid_constant__ Ranking ranking) {
  const Run own(static_cast<Index>(ranking.items));
  double all = 0;
  Index found = 0;
  for (Index i = own.first; i != own.last; ++i) found += ranking.key[i] < ranking.below ? 1 : 0;
  auto next = static_cast<Index>(sum_before(found, all));
  for (Index i = own.first; i != own.last; ++i) {
    if (!(ranking.key[i] < ranking.below)) continue;
    ranking.keys[next] = ranking.key[i];
    ranking.places[next++] = i;
  }
  const auto count = static_cast<Index>(all);
  if (threadIdx.x == 0) *ranking.count = count;
  __syncthreads();
  sort_in_block(ranking.keys, ranking.places, count);
  if (ranking.size == nullptr) return;

  const Run sorted(count);
  double total = 0;
  for (Index i = sorted.first; i != sorted.last; ++i) ranking.totals[i] = total += ranking.size[ranking.places[i]];
  const double before = sum_before(total, all);
  for (Index i = sorted.first; i != sorted.last; ++i) ranking.totals[i] += before;
}

/// A block for each stage. Each works the verdict out for itself, so that none waits for another.
__global__ void __launch_bounds__(kBlockThreads, 1)
    settle_kernel(const __grid_constant__ Settling job, const Verdict* heeded) {
  if (is_halted(heeded)) return;
  Verdict verdict{job.first_unrest, true};
  if (job.unrest != nullptr) {
    Sums own;
    for (size_t room = threadIdx.x; room < job.plan.rooms; room += blockDim.x) own.a += job.unrest[room];
    verdict = Verdict::after(job.iterations, sqrt(sum_over_block(own).a / job.duties), job.settled);
  }
  const Index k = blockIdx.x;
  if (k == 0 && threadIdx.x == 0) *job.verdict = verdict;
  BandSearch search{job.bands[k], job.free_slope, verdict.tolerance(job.settled) * job.reach_kw};
  if (!verdict.goes_on || !search.is_needed()) return;
  for (int pass = 0; pass != BandSearch::kMostPasses; ++pass) {
    Sums own;
    for (size_t room = threadIdx.x; room < job.plan.rooms; room += blockDim.x)
      job.plan.add_power(room, k, own.a, own.b);
    const Sums sums = sum_over_block(own);
    if (threadIdx.x == 0) search.move(job.stages[k], sums.a, sums.b);
    __syncthreads();
    if (job.stages[k].is_settled) return;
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

void rank_in_block(Stream stream, const Ranking& ranking) {
  stream.launch(rank_kernel, {1, kBlockThreads, (kBlockThreads + 1) * sizeof(double)}, ranking);
}

void settle_plan(Stream stream, const Settling& settling) {
  stream.launch(settle_kernel, {settling.plan.stages, kBlockThreads, kBlockThreads * sizeof(Sums)}, settling,
                stream.verdict);
}

void knapsack(Stream stream, const KnapsackTable& table) {
  stream.launch(knapsack_kernel, {1, kKnapsackThreads, kKnapsackThreads * sizeof(Index)}, table);
}

}  // namespace switchfleet::cuda
