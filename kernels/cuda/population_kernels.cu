// A population's kernels. A thread keeps its zone in registers through a run of steps, and only sums leave.
#include "kernels/common/population/population_ops.hpp"
#include "kernels/common/population/thermostat_events.hpp"
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

/// With one spare word in each row, so that the threads that add up the rows use different banks.
constexpr Index kSumRow = kPackZones + 1;

/// A block is one warp, with one pack. So a zone with many switchings holds up no other warp.
template <bool IsLinked>
__global__ void __launch_bounds__(kPackZones, 1) thermostat_kernel(const __grid_constant__ ThermostatRun run) {
  float* rows = shared_memory<float>();
  const size_t at = run.first + size_t{blockIdx.x} * kPackZones + threadIdx.x;
  ThermostatZone<float, IsLinked> zone([&](Index field) { return run.table.at(at, field); });
  const Index own_sum = threadIdx.x % kPieceZones;
  for (Index k = 0; k != run.step_count; ++k) {
    zone.take_step(run, run.steps[k], [&](Index sum, float value) { rows[sum * kSumRow + threadIdx.x] = value; });
    __syncthreads();
    if (own_sum < kZoneSums) {
      const float* piece = rows + own_sum * kSumRow + (threadIdx.x - own_sum);
      float total = 0;
      for (Index i = 0; i != kPieceZones; ++i) total += piece[i];
      run.add(k, at, own_sum, total);
    }
    __syncthreads();
  }
  zone.store_state([&](Index field, float value) { run.table.at(at, field) = value; });
}

/// A thread for each item of a population.
template <class Op>
__global__ void __launch_bounds__(kBlockThreads, 1) zone_item_kernel(size_t count, const __grid_constant__ Op op) {
  for_own_items(count, op);
}

}  // namespace

void move_population(Stream stream, size_t count, const PopulationOperation& operation) {
  const auto launch = [&]<class Op>(const Op& op) {
    if constexpr (std::is_same_v<Op, ThermostatRun>) {
      const Shape shape{count / kPackZones, kPackZones, size_t{kZoneSums} * kSumRow * sizeof(float)};
      stream.launch(op.ticks != 0 ? thermostat_kernel<true> : thermostat_kernel<false>, shape, op);
    } else {
      stream.launch(zone_item_kernel<Op>, shape_for(count), count, op);
    }
  };
  std::visit(launch, operation.op);
}

}  // namespace switchfleet::cuda
