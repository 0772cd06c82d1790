#include <cstring>
#include <optional>

#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/fused_sweep.hpp"
#include "kernels/cuda/primitives.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace cuda {

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Leave no error behind for the next caller.
  const char* cause = "the GPU failed";
  if (status == cudaErrorInsufficientDriver || status == cudaErrorStubLibrary)
    cause = "no driver for this CUDA version";
  if (status == cudaErrorNoDevice) cause = "no device";
  if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorUnsupportedPtxVersion) {
    cause = "no kernel image for this GPU; build with its CMAKE_CUDA_ARCHITECTURES";
  }
  if (status == cudaErrorMemoryAllocation) cause = "not enough memory on the GPU";
  throw MachineError(std::string(cause) + " (" + cudaGetErrorName(status) + " in " + call + ")");
}

#ifdef SWITCHFLEET_COUNTS_INSTRUCTIONS
/// The PTX runner's.
DeviceCounts with_instructions(DeviceCounts counts);
#else
inline DeviceCounts with_instructions(const DeviceCounts& counts) { return counts; }
#endif

namespace {

/// For a call whose failure cannot be thrown. A lasting fault shows again in the next checked call, and any other must
/// not be blamed on it.
void ignore(cudaError_t status) noexcept {
  if (status != cudaSuccess) cudaGetLastError();
}

/// Makes a device the calling thread's, and gives the caller's own back afterwards.
class UseDevice {
 public:
  explicit UseDevice(int index) {
    check(cudaGetDevice(&callers_), "cudaGetDevice");
    check(cudaSetDevice(index), "cudaSetDevice");
    is_other_ = callers_ != index;
  }
  UseDevice(const UseDevice&) = delete;
  UseDevice& operator=(const UseDevice&) = delete;
  ~UseDevice() {
    if (is_other_) ignore(cudaSetDevice(callers_));
  }

 private:
  int callers_ = 0;
  bool is_other_ = false;
};

/// As a temporary, it keeps the stream's device current to the end of the call that it is passed to.
struct CurrentStream : Stream {
  UseDevice in_use;
};

/// Transfers up to this size, each way, go through pinned memory.
constexpr size_t kPinnedBytes = size_t{4} << 20;

/// Owns the device's stream. It is set up before the back end's buffers, and outlives them.
struct Device {
  explicit Device(int wanted) {
    index = wanted % cuda_device_count();
    const UseDevice in_use(index);
    check(cudaGetDeviceProperties(&properties, index), "cudaGetDeviceProperties");
    check(cudaStreamCreateWithFlags(&stream.handle, cudaStreamNonBlocking), "cudaStreamCreate");
    stream.counts = &counts;
  }
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { ignore(cudaStreamDestroy(stream.handle)); }

  int index = 0;
  cudaDeviceProp properties{};
  DeviceCounts counts;
  Stream stream;
};

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int device) : device_(device) {}
  ~CudaBackend() override {
    ignore(cudaStreamSynchronize(device_.stream.handle));
    if (pinned_ != nullptr) ignore(cudaFreeHost(pinned_));
  }

  [[nodiscard]] std::string name() const override { return SWITCHFLEET_CUDA_NAME; }
  [[nodiscard]] std::string description() const override {
    const cudaDeviceProp& facts = device_.properties;
    return std::string(facts.name) + " (sm_" + std::to_string(10 * facts.major + facts.minor) + ", " +
           std::to_string(facts.totalGlobalMem >> 20) + " MB)";
  }
  [[nodiscard]] MatrixOrder matrix_order() const override { return MatrixOrder::kByCluster; }

  [[nodiscard]] std::optional<DeviceCounts> counts() const override { return with_instructions(device_.counts); }

  void require_memory(size_t bytes) override {
    size_t available = 0;
    size_t total = 0;
    const UseDevice in_use(device_.index);
    check(cudaMemGetInfo(&available, &total), "cudaMemGetInfo");
    if (bytes <= available) return;
    throw MachineError("not enough memory on the GPU: this fleet needs about " + std::to_string((bytes >> 20) + 1) +
                       " MB, and " + std::to_string(available >> 20) + " MB are free");
  }
  void require_matrix_products() override { blas(); }

  void* allocate(size_t bytes) override {
    void* memory = nullptr;
    const UseDevice in_use(device_.index);
    check(cudaMalloc(&memory, bytes), "cudaMalloc");
    return memory;
  }
  /// Queued work may still use the memory, and cudaFree need not wait for it.
  void release(void* memory) noexcept override {
    ignore(cudaStreamSynchronize(device_.stream.handle));
    ignore(cudaFree(memory));
    ++device_.counts.syncs;
  }
  void zero(void* memory, size_t bytes) override {
    check(cudaMemsetAsync(memory, 0, bytes, stream().handle), "cudaMemsetAsync");
  }
  void copy(void* to, const void* from, size_t bytes) override { move(to, from, bytes, cudaMemcpyDeviceToDevice); }
  /// Where the GPU can read pageable memory, it may do so after this returns. So it reads a copy, or we wait for it.
  void upload(void* to, const void* host, size_t bytes) override {
    if (bytes == 0) return;
    if (bytes > kPinnedBytes) {
      move(to, host, bytes, cudaMemcpyHostToDevice);
      return wait();
    }
    if (staged_ + bytes > kPinnedBytes) wait();
    move(to, std::memcpy(pinned() + kPinnedBytes + staged_, host, bytes), bytes, cudaMemcpyHostToDevice);
    staged_ += bytes;
  }
  void download_all(std::span<const Download> parts) override {
    size_t bytes = 0;
    for (const Download& part : parts) bytes += part.bytes;
    if (bytes == 0) return;
    std::byte* const staging = bytes <= kPinnedBytes ? pinned() : nullptr;
    size_t at = 0;
    for (const Download& part : parts) {
      if (part.bytes != 0)
        move(staging != nullptr ? staging + at : part.host, part.from, part.bytes, cudaMemcpyDeviceToHost);
      at += part.bytes;
    }
    wait();
    device_.stream.count({.bytes_down = static_cast<std::int64_t>(bytes)});
    at = 0;
    for (const Download& part : parts) {
      if (staging != nullptr && part.bytes != 0) std::memcpy(part.host, staging + at, part.bytes);
      at += part.bytes;
    }
  }

  /// The look-ahead's small products stay inside the fused kernel. Those of the step itself go to cuBLAS.
  void sweep(const ModelView& model, std::span<const Sweep> jobs, bool single) override {
    const bool by_blas = jobs.size() == 1 && jobs[0].scheme.matrices && jobs[0].scheme.degree == kExactDegree;
    fused_.run(stream(), model, jobs, !by_blas, single, scratch_);
    each_size_of_pack(by_blas ? model.host_packs : std::span<const Pack>{}, [&](PackRange packs) {
      sweep_matrices(stream(), blas(), model, packs, jobs[0], single, scratch_);
    });
    if (FusedSweep::takes_meshes(model)) return;
    for (const Sweep& job : jobs) sweep_sparse(stream(), model, job, single, scratch_);
  }
  void for_each_lane(size_t count, const LaneOperation& operation) override {
    cuda::for_each_lane(stream(), count, operation);
  }

  void for_each(size_t count, const Operation& operation) override { cuda::for_each(stream(), count, operation); }
  void reduce(size_t count, const Reduction& reduction, Sums* total) override {
    if (arrived_.size() == 0) arrived_.assign_zeros(1);
    cuda::reduce(stream(), count, reduction, total, arrived_.data(), scratch_);
  }

  void plan_paths(size_t count, const PathOperation& operation) override {
    cuda::plan_paths(stream(), count, operation, scratch_);
  }

  void move_population(size_t count, const PopulationOperation& operation) override {
    cuda::move_population(stream(), count, operation);
  }

  size_t sort_by_key(const KeySort& sort) override {
    const UseDevice in_use(device_.index);
    if (sort.items > kItemsForABlock) return primitives_.sort_by_key(sort);
    sort_by_key_in_block(stream(), sort);
    return sort.items;
  }
  void knapsack(const KnapsackTable& table) override { cuda::knapsack(stream(), table); }

  [[nodiscard]] bool ends_iterations(size_t zones) const override { return zones <= kItemsForABlock; }
  void end_iteration(const IterationEnd& iteration_end) override { cuda::end_iteration(stream(), iteration_end); }
  void skip_when_converged(const Convergence* convergence) override { device_.stream.convergence = convergence; }

 private:
  std::byte* pinned() {
    if (pinned_ == nullptr) {
      const UseDevice in_use(device_.index);
      check(cudaMallocHost(&pinned_, 2 * kPinnedBytes), "cudaMallocHost");
    }
    return static_cast<std::byte*>(pinned_);
  }
  void wait() {
    check(cudaStreamSynchronize(stream().handle), "cudaStreamSynchronize");
    device_.stream.count({.syncs = 1});
    staged_ = 0;
  }
  [[nodiscard]] CurrentStream stream() const { return {device_.stream, UseDevice(device_.index)}; }
  const Blas& blas() { return blas_ ? *blas_ : blas_.emplace(stream()); }

  void move(void* to, const void* from, size_t bytes, cudaMemcpyKind kind) const {
    check(cudaMemcpyAsync(to, from, bytes, kind, stream().handle), "cudaMemcpyAsync");
  }

  Device device_;
  std::optional<Blas> blas_;
  void* pinned_ = nullptr;
  size_t staged_ = 0;  ///< Bytes of uploads that the stream may not have read yet.
  Scratch scratch_{*this};
  Buffer<unsigned> arrived_{*this};
  FusedSweep fused_{*this};
  Primitives primitives_{*this, device_.stream};
};

}  // namespace
}  // namespace cuda

std::unique_ptr<Backend> make_cuda_backend(int device) { return std::make_unique<cuda::CudaBackend>(device); }

bool is_built_with_cuda() { return true; }

int cuda_device_count() {
  int count = 0;
  cuda::check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
  if (count == 0) cuda::check(cudaErrorNoDevice, "cudaGetDeviceCount");
  return count;
}

}  // namespace switchfleet
