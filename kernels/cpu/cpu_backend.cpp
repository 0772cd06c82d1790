#include <omp.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

#include "host/support/huge_pages.hpp"
#include "host/support/parallel.hpp"
#include "kernels/backend.hpp"
#include "kernels/buffer.hpp"
#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/population/population_ops.hpp"
#include "kernels/cpu/path_kernels.hpp"
#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {
namespace {

/// Below this many products of a node, waking a second thread costs more than it saves.
constexpr size_t kProductsWorthThreads = 65536;
/// Of the sparse part. With fewer, the margins between threads are most of the work.
constexpr size_t kRowsWorthAThread = 256;
constexpr size_t kZoneStepsWorthAThread = 2048;
constexpr size_t kWindowSlots = kSlotsInCache + size_t{kMaxPackNodes} * kLanes;

constexpr size_t round_up(size_t value, size_t multiple) { return (value + multiple - 1) / multiple * multiple; }

/// Items are handed out, and summed, in pieces whose size does not depend on the thread count.
template <class Op>
constexpr size_t kPiece = kIsHeavy<Op> ? 16 : 4096;

template <class Op>
[[gnu::flatten, gnu::noinline]] void apply_to(const Op& shared, size_t first, size_t last) {
  const Op op = shared;  // A private copy cannot alias the arrays, so its fields stay in registers.
  for (size_t i = first; i != last; ++i) op(i);
}

template <class Op>
[[gnu::flatten, gnu::noinline]] Sums sum_over(const Op& shared, size_t first, size_t last) {
  const Op op = shared;
  Sums sums;
  for (size_t i = first; i != last; ++i) sums += to_sums(op(i));
  return sums;
}

ModelView aimed(ModelView model, const Sweep& job) {
  model.layout = job.aimed(model.layout);
  model.f64 = job.aimed(model.f64);
  return model;
}

/// Shifts the plan's gradient, so that a thread uses the same few slots of each stage for all its packs. Those stay in
/// cache, and the rest of the array is never touched.
struct GradientWindow {
  GradientWindow(const LaneOperation* after, std::ptrdiff_t shift) : shift(shift) {
    if (after == nullptr) return;
    std::visit(
        [&](auto& op) {
          if constexpr (requires { op.plan; }) {
            gradient = {op.plan.gradient, op.plan.zones * op.plan.stages};
            op.plan.gradient += shift;
          }
        },
        operation = *after);
  }

  Sweep operator()(Sweep job) const {
    const auto move = [&](auto& array) {
      const std::less<const void*> is_before;
      if (!is_before(array.first, gradient.data()) && is_before(array.first, gradient.data() + gradient.size()))
        array = array.floats() + shift;
    };
    move(job.temp);
    move(job.end_temp);
    move(job.nonstandard);
    return job;
  }

  std::ptrdiff_t shift;
  std::span<float> gradient;
  LaneOperation operation;
};

class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, const VectorKernels& kernels)
      : threads_(thread_count(threads)), kernels_(kernels), work_(*this) {}

  [[nodiscard]] std::string name() const override { return "cpu"; }
  [[nodiscard]] std::string description() const override {
    return std::string(kernels_.name) + " on " + std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  [[nodiscard]] MatrixOrder matrix_order() const override { return MatrixOrder::kByLane; }

  void* allocate(size_t bytes) override {
    // Large arrays get huge pages. Each starts at another line, so that like slots do not share a cache set.
    const bool large = bytes >= kHugePage;
    const size_t lead = kCacheLine * (large ? 1 + 17 * (allocations_++ % 61) : 1);
    const size_t alignment = large ? kHugePage : kCacheLine;
    void* block = std::aligned_alloc(alignment, round_up(bytes + lead, alignment));
    if (block == nullptr) throw std::bad_alloc();
    ask_for_huge_pages(block, bytes + lead);
    auto* memory = reinterpret_cast<void**>(static_cast<std::byte*>(block) + lead);
    memory[-1] = block;
    return memory;
  }
  void release(void* memory) noexcept override { std::free(static_cast<void**>(memory)[-1]); }
  void zero(void* memory, size_t bytes) override {
    in_pieces(bytes, kHugePage, [&](size_t first, size_t last) {
      std::memset(static_cast<std::byte*>(memory) + first, 0, last - first);
    });
  }
  void copy(void* to, const void* from, size_t bytes) override {
    in_pieces(bytes, kHugePage, [&](size_t first, size_t last) {
      std::memcpy(static_cast<std::byte*>(to) + first, static_cast<const std::byte*>(from) + first, last - first);
    });
  }
  void upload(void* to, const void* host, size_t bytes) override { copy(to, host, bytes); }
  void download_all(std::span<const Download> parts) override {
    for (const Download& part : parts) {
      if (part.bytes != 0) copy(part.host, part.from, part.bytes);
    }
  }

  void sweep(const ModelView& model, std::span<const Sweep> jobs, bool single) override {
    sweep_packs(model, jobs, single, nullptr);
    sweep_sparse(model, jobs, single);
  }

  void for_each_lane(size_t count, const LaneOperation& operation) override { in_lanes(0, count, operation); }

  void sweep_then(const ModelView& model, std::span<const Sweep> jobs, const LaneOperation& after) override {
    sweep_packs(model, jobs, true, &after);
    sweep_sparse(model, jobs, true);
    in_lanes(model.layout.sparse.slot, model.slots, after);
  }

  void for_each(size_t count, const Operation& operation) override {
    std::visit(
        [&]<class Op>(const Op& shared) {
          in_pieces(count, kPiece<Op>, [&](size_t first, size_t last) { apply_to(shared, first, last); });
        },
        operation);
  }

  void reduce(size_t count, const Reduction& reduction, Sums* total) override {
    std::visit(
        [&]<class Op>(const Op& shared) {
          partial_.resize((count + kPiece<Op> - 1) / kPiece<Op>);
          in_pieces(count, kPiece<Op>,
                    [&](size_t first, size_t last) { partial_[first / kPiece<Op>] = sum_over(shared, first, last); });
        },
        reduction);
    *total = {};
    for (const Sums& sums : partial_) *total += sums;
  }

  void plan_paths(size_t count, const PathOperation& operation) override {
    plan_paths_on_cpu(count, operation, threads_, &kernels_ != &kBaselineKernels, work_);
  }

  void move_population(size_t count, const PopulationOperation& operation) override {
    const auto move = [&]<class Op>(const Op& op) {
      if constexpr (std::is_same_v<Op, ThermostatRun>) {
        const size_t packs = std::max<size_t>(kZoneStepsWorthAThread / kPackZones / op.step_count, 1);
        in_pieces(count, packs * kPackZones,
                  [&](size_t first, size_t last) { kernels_.run_thermostats(op, first, last); });
      } else {
        in_pieces(count, kPiece<Op>, [&](size_t first, size_t last) { apply_to(op, first, last); });
      }
    };
    std::visit(move, operation.op);
  }

  size_t sort_by_key(const KeySort& sort) override {
    size_t count = 0;
    for (size_t i = 0; i != sort.items; ++i) {
      if (sort.key[i] < sort.below) sort.places[count++] = static_cast<Index>(i);
    }
    auto* pairs = reinterpret_cast<KeyedItem*>(work_.resize(count * sizeof(KeyedItem)));
    for (size_t i = 0; i != count; ++i) pairs[i] = {sort.key[sort.places[i]], sort.places[i]};
    std::sort(pairs, pairs + count,
              [](const KeyedItem& a, const KeyedItem& b) { return a.key != b.key ? a.key < b.key : a.item < b.item; });
    double total = 0;
    for (size_t i = 0; i != count; ++i) {
      sort.keys[i] = pairs[i].key;
      sort.places[i] = pairs[i].item;
      if (sort.size != nullptr) sort.totals[i] = total += sort.size[pairs[i].item];
    }
    return *sort.count = static_cast<Index>(count);
  }

  void knapsack(const KnapsackTable& shared) override {
    const KnapsackTable table = shared;
    for (Index cell = 0; cell != table.width; ++cell) table.clear(cell);
    for (Index group = 0; group != table.groups; ++group) {
      for (Index cell = 0; cell != table.width; ++cell) table.add_group(group, cell);
    }
    table.trace_back(table.best_end(table.origin, 0, table.width, [](Index cell) { return cell; }));
  }

 private:
  struct KeyedItem {
    double key;
    Index item;
  };

  template <class Work>
  void in_pieces(size_t count, size_t piece, const Work& work) const {
    switchfleet::in_pieces(count, piece, threads_, [&](Piece own) { work(own.first, own.last); });
  }

  void in_lanes(size_t from, size_t to, const LaneOperation& operation) const {
    in_pieces(to - from, 32 * kLanes,
              [&](size_t first, size_t last) { kernels_.for_each_lane(operation, from + first, from + last); });
  }

  void sweep_sparse(const ModelView& model, std::span<const Sweep> jobs, bool single) {
    const size_t rows = model.layout.sparse.nodes;
    if (rows == 0) return;
    const size_t vector_bytes = (rows * kLanes + kSparsePadding) * (single ? sizeof(float) : sizeof(double));
    for (const Sweep& job : jobs) {
      std::byte* work = work_.resize(later_vectors(job).end * vector_bytes);
      const int threads = static_cast<int>(std::clamp<size_t>(rows / kRowsWorthAThread, 1, threads_at_hand(threads_)));
#pragma omp parallel num_threads(threads)
      kernels_.sweep_sparse(aimed(model, job), job, single, work, omp_get_thread_num(), omp_get_num_threads());
    }
  }

  /// Clusters do not interact, so a few packs run all the jobs, and what comes after, while they are in cache.
  void sweep_packs(const ModelView& model, std::span<const Sweep> jobs, bool single, const LaneOperation* after) {
    if (model.host_packs.empty()) return;
    const size_t nodes = std::max<size_t>(model.host_packs.back().nodes, kNodesSweptTogether);
    size_t vectors = kMatrixVectors;
    size_t products = 0;
    models_.clear();
    for (const Sweep& job : jobs) {
      models_.push_back(aimed(model, job));
      if (!job.scheme.matrices) vectors = std::max<size_t>(vectors, later_vectors(job).end);
      products += job.scheme.matrices ? 8 : size_t{job.expansion.terms} * job.expansion.pieces;
    }
    const size_t share = round_up(vectors * nodes * kLanes * (single ? sizeof(float) : sizeof(double)), 4096);
    std::byte* work = work_.resize(share * threads_);
    const size_t packs = model.host_packs.size();
    const size_t size = model.slots * products < kProductsWorthThreads ? packs : std::clamp<size_t>(packs / 64, 1, 64);
    const bool has_windows = model.slots >= threads_ * kWindowSlots;
    switchfleet::in_pieces(packs, size, threads_, [&](Piece piece) {
      for (size_t first = piece.first, end = first; first != piece.last; first = end) {
        const size_t slot = model.host_packs[first].slot;
        while (end != piece.last && model.host_packs[end].slot - slot < kSlotsInCache) ++end;
        const std::span some = model.host_packs.subspan(first, end - first);
        const size_t window = piece.thread * kWindowSlots;
        const GradientWindow moved(after, has_windows ? static_cast<std::ptrdiff_t>(window - slot) : 0);
        for (size_t job = 0; job != jobs.size(); ++job)
          kernels_.sweep_packs(models_[job], some, moved(jobs[job]), single, work + share * piece.thread);
        if (after != nullptr)
          kernels_.for_each_lane(moved.operation, slot, some.back().slot + size_t{some.back().nodes} * kLanes);
      }
    });
  }

  int threads_;
  const VectorKernels& kernels_;
  size_t allocations_ = 0;
  Buffer<std::byte> work_;
  std::vector<Sums> partial_;
  std::vector<ModelView> models_;
};

const VectorKernels& widest_kernels([[maybe_unused]] int most_bits) {
#ifdef __x86_64__
  if (const char* asked = std::getenv("SWITCHFLEET_VECTOR_BITS"))
    most_bits = std::min(most_bits, static_cast<int>(std::strtol(asked, nullptr, 10)));
  if (most_bits >= 512 && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
    return kAvx512Kernels;
  if (most_bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return kAvx2Kernels;
#endif
  return kBaselineKernels;
}

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(int threads, int most_vector_bits) {
  return std::make_unique<CpuBackend>(threads, widest_kernels(most_vector_bits));
}

}  // namespace switchfleet
