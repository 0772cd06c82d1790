#include "kernels/cpu/path_kernels.hpp"

#include <omp.h>

#include "kernels/cpu/label_lanes.hpp"

namespace switchfleet {
namespace {

template <class Op>
void apply_to(const Op& shared, size_t first, size_t last, std::byte* work, [[maybe_unused]] bool wide) {
  if constexpr (std::is_same_v<Op, op::ReplanUnits>) {
#ifdef __x86_64__
    if (wide) return replan_with_avx2(shared, first, last, work);
#endif
    LabelLanes<4>::replan(shared, first, last, work);
  } else {
    const Op op = shared;  // A private copy cannot alias the arrays.
    for (size_t i = first; i != last; ++i) op(i);
  }
}

}  // namespace

void plan_paths_on_cpu(size_t count, const PathOperation& operation, int threads, bool wide, Buffer<std::byte>& work) {
  const auto run = [&]<class Op>(const Op& op) {
    constexpr size_t kPage = 4096;
    size_t piece = 1024;
    size_t share = 0;
    if constexpr (std::is_same_v<Op, op::ReplanUnits>) {
      constexpr size_t kLabelsWorthThreads = 40'000;
      const bool is_small = count * op.view.horizon.count * op.slots < kLabelsWorthThreads;
      piece = is_small ? count : std::clamp<size_t>(count / 32, 2, 64);
      share = (sizeof(Labels) + op.scratch_bytes() + kPage) / kPage * kPage;
    }
    std::byte* memory = work.resize(share * threads);

    if (count <= piece || threads == 1) return apply_to(op, 0, count, memory, wide);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (size_t first = 0; first < count; first += piece)
      apply_to(op, first, std::min(count, first + piece), memory + share * omp_get_thread_num(), wide);
  };
  std::visit(run, operation.op);
}

}  // namespace switchfleet
