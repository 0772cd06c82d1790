// The few operations that a back end offers. The solvers are written once over them.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "kernels/common/layout.hpp"
#include "kernels/common/operations.hpp"
#include "kernels/common/plan/convergence.hpp"
#include "kernels/common/select/knapsack_table.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

struct PathOperation;
struct PopulationOperation;

enum class MatrixOrder {
  kByLane,     ///< Entry (i, j) of lane l is at (i n + j) kLanes + l.
  kByCluster,  ///< Entry (i, j) of lane l is at (l n + j) n + i, with a pack's three matrices for l side by side.
};

struct Download {
  void* host;
  const void* from;
  size_t bytes;
};

/// Up to this many items or zones, one CUDA block sorts them, or finds a stage's multiplier.
inline constexpr size_t kItemsForABlock = 32768;

/// Asks for the items whose keys are below `below`, in order of key and then of place.
struct KeySort {
  size_t items;
  const double* key;
  double below;
  const double* size;  ///< By item, and not negative. Null: no totals are wanted.

  // The answer. Each array has space for all the items.
  Index* count;
  Index* places;
  double* keys;
  double* totals;  ///< The sizes' running totals.
};

/// Pointers passed in are into the back end's memory unless they are named `host`. Calls take effect in order,
/// and give the same bits on every run. A failure throws MachineError.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  /// The hardware that it runs on.
  [[nodiscard]] virtual std::string description() const = 0;
  [[nodiscard]] virtual MatrixOrder matrix_order() const = 0;

  /// Whether its memory is the host's own.
  [[nodiscard]] bool is_host() const { return !counts(); }
  /// Since it was made. Nothing if it has no device.
  [[nodiscard]] virtual std::optional<DeviceCounts> counts() const { return {}; }

  /// These throw MachineError, with the reason, if the back end lacks what they name.
  virtual void require_memory(size_t /*bytes*/) {}
  virtual void require_matrix_products() {}

  /// New memory holds anything.
  virtual void* allocate(size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  virtual void zero(void* memory, size_t bytes) = 0;
  virtual void copy(void* to, const void* from, size_t bytes) = 0;
  virtual void upload(void* to, const void* host, size_t bytes) = 0;
  /// With one wait for them all.
  virtual void download_all(std::span<const Download> parts) = 0;
  void download(void* host, const void* from, size_t bytes) { download_all(std::array{Download{host, from, bytes}}); }

  /// Runs the jobs in order for each cluster. `single` computes in single precision.
  virtual void sweep(const ModelView& model, std::span<const Sweep> host_jobs, bool single) = 0;
  /// `count` is a multiple of kLanes.
  virtual void for_each_lane(size_t count, const LaneOperation& operation) = 0;
  /// A sweep in single precision, and then an operation on each slot that reads no other cluster's. The operation's
  /// plan.gradient only carries values between them, and holds nothing afterwards.
  virtual void sweep_then(const ModelView& model, std::span<const Sweep> host_jobs, const LaneOperation& after) {
    sweep(model, host_jobs, true);
    for_each_lane(model.slots, after);
  }

  virtual void for_each(size_t count, const Operation& operation) = 0;
  virtual void reduce(size_t count, const Reduction& reduction, Sums* total) = 0;

  /// See kernels/common/plan/path_ops.hpp.
  virtual void plan_paths(size_t count, const PathOperation& operation) = 0;
  /// See kernels/common/population/population_ops.hpp.
  virtual void move_population(size_t count, const PopulationOperation& operation) = 0;

  /// Returns no less than the count, as the host need not wait to learn that.
  virtual size_t sort_by_key(const KeySort& sort) = 0;
  /// Fills the table and traces back its best answer.
  virtual void knapsack(const KnapsackTable& table) = 0;

  /// Whether it offers the next two for a plan of this size, so that the host need not watch each iteration.
  [[nodiscard]] virtual bool ends_iterations(size_t /*zones*/) const { return false; }
  virtual void end_iteration(const IterationEnd& /*iteration_end*/) {}
  /// Until this is called with null, sweeps, operations and settling do nothing unless the convergence test is to go
  /// on.
  virtual void skip_when_converged(const Convergence* /*convergence*/) {}
};

/// `threads` of 0 means all cores. It uses the widest vectors that this CPU has, up to `most_vector_bits` and
/// the environment's SWITCHFLEET_VECTOR_BITS.
std::unique_ptr<Backend> make_cpu_backend(int threads, int most_vector_bits = 512);

/// Devices are taken in turn, so any `device` from 0 up will do. Both throw MachineError, with the reason, if there is
/// none.
std::unique_ptr<Backend> make_cuda_backend(int device = 0);
int cuda_device_count();
/// It makes no CUDA call.
bool is_built_with_cuda();

}  // namespace switchfleet
