#include <optional>

#include "kernels/cuda/blas.hpp"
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

namespace {

/// Owns the device's stream. It is set up before the back end's buffers, and outlives them.
struct Device {
  explicit Device(int wanted) {
    int count = 0;
    check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
    if (count == 0) check(cudaErrorNoDevice, "cudaGetDeviceCount");
    index = wanted % count;
    check(cudaSetDevice(index), "cudaSetDevice");
    check(cudaGetDeviceProperties(&properties, index), "cudaGetDeviceProperties");
    check(cudaStreamCreateWithFlags(&stream.handle, cudaStreamNonBlocking), "cudaStreamCreate");
  }
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { cudaStreamDestroy(stream.handle); }

  int index = 0;
  cudaDeviceProp properties{};
  Stream stream;
};

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int device) : device_(device) {}

  [[nodiscard]] std::string name() const override { return SWITCHFLEET_CUDA_NAME; }
  [[nodiscard]] std::string description() const override {
    const cudaDeviceProp& facts = device_.properties;
    return std::string(facts.name) + " (sm_" + std::to_string(10 * facts.major + facts.minor) + ", " +
           std::to_string(facts.totalGlobalMem >> 20) + " MB)";
  }
  [[nodiscard]] MatrixOrder matrix_order() const override { return MatrixOrder::kByCluster; }

  void require_memory(size_t bytes) override {
    size_t available = 0;
    size_t total = 0;
    select_device();
    check(cudaMemGetInfo(&available, &total), "cudaMemGetInfo");
    if (bytes <= available) return;
    throw MachineError("not enough memory on the GPU: this fleet needs about " + std::to_string((bytes >> 20) + 1) +
                       " MB, and " + std::to_string(available >> 20) + " MB are free");
  }
  void require_matrix_products() override { blas(); }

  void* allocate(size_t bytes) override {
    void* memory = nullptr;
    select_device();
    check(cudaMalloc(&memory, bytes), "cudaMalloc");
    return memory;
  }
  /// This waits for the stream. If it fails, the next checked call reports the cause.
  void release(void* memory) noexcept override { cudaFree(memory); }
  void zero(void* memory, size_t bytes) override {
    check(cudaMemsetAsync(memory, 0, bytes, stream().handle), "cudaMemsetAsync");
  }
  void copy(void* to, const void* from, size_t bytes) override { move(to, from, bytes, cudaMemcpyDeviceToDevice); }
  /// The runtime stages pageable memory before it returns, so the caller may reuse `host` at once.
  void upload(void* to, const void* host, size_t bytes) override { move(to, host, bytes, cudaMemcpyHostToDevice); }
  void download(void* host, const void* from, size_t bytes) override {
    move(host, from, bytes, cudaMemcpyDeviceToHost);
    check(cudaStreamSynchronize(stream().handle), "cudaStreamSynchronize");
  }

  void sweep(const ModelView& model, std::span<const Sweep> jobs, bool single) override {
    const std::span<const Pack> packs = model.host_packs;
    for (const Sweep& job : jobs) {
      for (PackRange range{0, 0}; (range.first += range.count) != packs.size();) {
        range.count =
            std::ranges::upper_bound(packs, packs[range.first].nodes, {}, &Pack::nodes) - packs.begin() - range.first;
        if (job.scheme.matrices) {
          sweep_matrices(stream(), blas(), model, range, job, single, scratch_);
        } else {
          sweep_packs(stream(), model, range, job, single, scratch_);
        }
      }
      if (model.layout.sparse.nodes != 0) sweep_sparse(stream(), model, job, single, scratch_);
    }
  }
  void for_each_lane(size_t count, const LaneOperation& operation) override {
    cuda::for_each_lane(stream(), count, operation);
  }

  void for_each(size_t count, const Operation& operation) override { cuda::for_each(stream(), count, operation); }
  Sums reduce(size_t count, const Reduction& reduction) override {
    Sums total;
    if (count != 0) download(&total, cuda::reduce(stream(), count, reduction, scratch_), sizeof total);
    return total;
  }

  size_t select(const std::uint8_t* flags, size_t count, Index* places) override {
    return primitives().select(flags, count, places);
  }
  void sort_by_key(double* keys, Index* items, size_t count) override { primitives().sort_by_key(keys, items, count); }
  void running_totals(double* values, size_t count) override { primitives().running_totals(values, count); }
  void knapsack(const KnapsackTable& table) override { cuda::knapsack(stream(), table); }

 private:
  /// The current device belongs to the calling thread, which may change from call to call.
  void select_device() const { check(cudaSetDevice(device_.index), "cudaSetDevice"); }
  [[nodiscard]] Stream stream() const {
    select_device();
    return device_.stream;
  }
  const Blas& blas() { return blas_ ? *blas_ : blas_.emplace(stream()); }
  Primitives& primitives() {
    select_device();
    return primitives_;
  }
  void move(void* to, const void* from, size_t bytes, cudaMemcpyKind kind) const {
    check(cudaMemcpyAsync(to, from, bytes, kind, stream().handle), "cudaMemcpyAsync");
  }

  Device device_;
  std::optional<Blas> blas_;
  Scratch scratch_{*this};
  Primitives primitives_{*this, device_.stream};
};

}  // namespace
}  // namespace cuda

std::unique_ptr<Backend> make_cuda_backend(int device) { return std::make_unique<cuda::CudaBackend>(device); }

int cuda_device_count() {
  int count = 0;
  return cudaGetDeviceCount(&count) == cudaSuccess ? count : 0;
}

}  // namespace switchfleet
