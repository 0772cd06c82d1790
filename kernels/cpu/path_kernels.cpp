#include "kernels/cpu/path_kernels.hpp"

#include "host/support/parallel.hpp"
#include "kernels/cpu/label_lanes.hpp"

namespace switchfleet {
namespace {

template <class Op>
void apply_to(const Op& shared, size_t first, size_t last, std::byte* work, [[maybe_unused]] bool wide) {
  if constexpr (kSearchesPaths<Op>) {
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
    if constexpr (kSearchesPaths<Op>) {
      constexpr size_t kLabelsWorthThreads = 40'000;
      const bool is_small = count * op.view.horizon.count * op.slots < kLabelsWorthThreads;
      piece = is_small ? count + 1 : std::clamp<size_t>(count / 32, 2, 64);
      share = (sizeof(typename Op::TeamMemory) + op.scratch_bytes() + kPage) / kPage * kPage;
    }
    std::byte* memory = work.resize(share * threads);
    in_pieces(count, piece, threads,
              [&](Piece own) { apply_to(op, own.first, own.last, memory + share * own.thread, wide); });
  };
  std::visit(run, operation.op);
}

}  // namespace switchfleet
