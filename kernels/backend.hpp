// The few operations that a back end offers. The solvers are written once over them.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "kernels/common/knapsack_table.hpp"
#include "kernels/common/layout.hpp"
#include "kernels/common/operations.hpp"

namespace switchfleet {

enum class MatrixOrder {
  kByLane,     ///< Entry (i, j) of lane l is at (i n + j) kLanes + l.
  kByCluster,  ///< Entry (i, j) of lane l is at (l n + j) n + i, with a pack's three matrices for l side by side.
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

  /// These throw MachineError, with the reason, if the back end lacks what they name.
  virtual void require_memory(size_t /*bytes*/) {}
  virtual void require_matrix_products() {}

  /// New memory holds anything.
  virtual void* allocate(size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  virtual void zero(void* memory, size_t bytes) = 0;
  virtual void copy(void* to, const void* from, size_t bytes) = 0;
  virtual void upload(void* to, const void* host, size_t bytes) = 0;
  virtual void download(void* host, const void* from, size_t bytes) = 0;

  /// Runs the jobs in order for each cluster. `single` computes in single precision.
  virtual void sweep(const ModelView& model, std::span<const Sweep> host_jobs, bool single) = 0;
  /// `count` is a multiple of kLanes.
  virtual void for_each_lane(size_t count, const LaneOperation& operation) = 0;

  virtual void for_each(size_t count, const Operation& operation) = 0;
  virtual Sums reduce(size_t count, const Reduction& reduction) = 0;

  /// Writes the places of the set flags in order, and returns how many there are.
  virtual size_t select(const std::uint8_t* flags, size_t count, Index* places) = 0;
  /// Ascending. `items` must be ascending beforehand, and break ties.
  virtual void sort_by_key(double* keys, Index* items, size_t count) = 0;
  /// Of values that are not negative.
  virtual void running_totals(double* values, size_t count) = 0;
  /// Fills the table and traces back its best answer.
  virtual void knapsack(const KnapsackTable& table) = 0;
};

/// `threads` of 0 means all cores. It uses the widest vectors that this CPU has, up to `most_vector_bits`.
std::unique_ptr<Backend> make_cpu_backend(int threads, int most_vector_bits = 512);

/// Devices are taken in turn, so any `device` from 0 up will do. Throws MachineError with the reason if there is none.
std::unique_ptr<Backend> make_cuda_backend(int device = 0);
int cuda_device_count();

}  // namespace switchfleet
