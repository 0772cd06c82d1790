#include <omp.h>
#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

#include "kernels/backend.hpp"
#include "kernels/buffer.hpp"
#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/population/population_ops.hpp"
#include "kernels/cpu/path_kernels.hpp"
#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {
namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kHugePage = size_t{2} << 20;
/// A pack's tape stays in a core's second-level cache. A longer one is recomputed from checkpoints.
constexpr size_t kPackTapeBytes = size_t{1} << 20;
constexpr size_t kSparseTapeBytes = size_t{1} << 29;
/// Below this many node-substeps, waking a second thread costs more than it saves.
constexpr size_t kWorkWorthThreads = 16384;
/// Of the sparse part. With fewer, the margins between threads are most of the work.
constexpr size_t kRowsWorthAThread = 256;
constexpr size_t kZoneStepsWorthAThread = 2048;
/// The slots that go through all of a plan's stages together.
constexpr size_t kSlotsInCache = 768;
constexpr size_t kWindowSlots = kSlotsInCache + size_t{kMaxPackNodes} * kLanes;

/// OpenMP's threads do not survive a fork, and a child would wait for them. So they end first, and come back when
/// needed.
[[maybe_unused]] const int kForkHook = pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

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
      : threads_(threads > 0 ? threads : omp_get_max_threads()), kernels_(kernels), work_(*this) {}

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
#ifdef MADV_HUGEPAGE
    if (large) madvise(block, (bytes + lead) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
    auto* memory = reinterpret_cast<void**>(static_cast<std::byte*>(block) + lead);
    memory[-1] = block;
    return memory;
  }
  void release(void* memory) noexcept override { std::free(static_cast<void**>(memory)[-1]); }
  void zero(void* memory, size_t bytes) override { std::memset(memory, 0, bytes); }
  void copy(void* to, const void* from, size_t bytes) override { std::memcpy(to, from, bytes); }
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
    const size_t pieces = (count + piece - 1) / piece;
    if (pieces < 2 || threads_ == 1) {
      for (size_t first = 0; first < count; first += piece) work(first, std::min(count, first + piece));
      return;
    }
#pragma omp parallel for num_threads(threads_) schedule(guided)
    for (size_t index = 0; index < pieces; ++index) work(index * piece, std::min(count, (index + 1) * piece));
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
      const Tape tape = plan_tape(job, kSparseTapeBytes / vector_bytes);
      std::byte* work = work_.resize(tape.vectors(job) * vector_bytes);
#pragma omp parallel num_threads(static_cast <int>(std::clamp <size_t>(rows / kRowsWorthAThread, 1, threads_)))
      kernels_.sweep_sparse(aimed(model, job), job, tape, single, work, omp_get_thread_num(), omp_get_num_threads());
    }
  }

  /// Clusters do not interact, so a few packs run all the jobs, and what comes after, while they are in cache.
  void sweep_packs(const ModelView& model, std::span<const Sweep> jobs, bool single, const LaneOperation* after) {
    if (model.host_packs.empty()) return;
    const size_t vector_bytes = model.host_packs.back().nodes * (single ? sizeof(float) : sizeof(double)) * kLanes;
    size_t vectors = kMatrixVectors;
    size_t substeps = 0;
    tapes_.clear();
    models_.clear();
    for (const Sweep& job : jobs) {
      models_.push_back(aimed(model, job));
      tapes_.push_back(plan_tape(job, kPackTapeBytes / vector_bytes));
      if (!job.scheme.matrices) vectors = std::max<size_t>(vectors, tapes_.back().vectors(job));
      substeps += job.scheme.matrices ? 2 : job.scheme.substeps;
    }
    const size_t share = round_up(vectors * vector_bytes, 4096);
    std::byte* work = work_.resize(share * threads_);
    const size_t packs = model.host_packs.size();
    const size_t piece = model.slots * substeps < kWorkWorthThreads ? packs : std::clamp<size_t>(packs / 64, 1, 64);
    const bool shared = piece < packs && threads_ > 1;
    const bool has_windows = model.slots >= threads_ * kWindowSlots;
    in_pieces(packs, piece, [&](size_t first, size_t last) {
      std::byte* own = work + (shared ? share * omp_get_thread_num() : 0);
      for (size_t end = first; first != last; first = end) {
        const size_t slot = model.host_packs[first].slot;
        while (end != last && model.host_packs[end].slot - slot < kSlotsInCache) ++end;
        const std::span some = model.host_packs.subspan(first, end - first);
        const size_t window = (shared ? omp_get_thread_num() : 0) * kWindowSlots;
        const GradientWindow moved(after, has_windows ? static_cast<std::ptrdiff_t>(window - slot) : 0);
        for (size_t job = 0; job != jobs.size(); ++job)
          kernels_.sweep_packs(models_[job], some.data(), some.data() + some.size(), moved(jobs[job]), tapes_[job],
                               single, own);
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
  std::vector<Tape> tapes_;
  std::vector<ModelView> models_;
};

const VectorKernels& widest_kernels([[maybe_unused]] int most_bits) {
#ifdef __x86_64__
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
