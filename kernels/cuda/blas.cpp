#include "kernels/cuda/blas.hpp"

#include <cublas_v2.h>
#include <dlfcn.h>

#include "switchfleet/error.hpp"

namespace switchfleet::cuda {
namespace {

/// The most that the second and third dimensions of a grid hold. cuBLAS states no limit, but may put a batch there.
constexpr size_t kMostInABatch = 65'535;

/// It stays loaded, because it registers work to do at exit.
void* open_library() {
  const std::string name = "libcublas.so." + std::to_string(CUBLAS_VER_MAJOR);
  for (const std::string& path : {name, SWITCHFLEET_CUDA_LIBRARY_DIR "/" + name}) {
    if (void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL)) return library;
  }
  throw MachineError("no cuBLAS was found (" + name + "), which the exact integrator needs; install it, or use rk4");
}

void check_status(cublasStatus_t status, const std::string& call) {
  if (status != CUBLAS_STATUS_SUCCESS)
    throw MachineError("cuBLAS failed in " + call + " with status " + std::to_string(status));
}

template <class Real, class Gemv>
void multiply_with(Gemv gemv, cublasHandle_t handle, const Products<Real>& batch) {
  const Real one = 1;
  const Real zero = 0;
  const auto n = static_cast<int>(batch.size);
  const auto step = static_cast<int>(batch.element_stride);
  for (size_t first = 0; first < batch.count; first += kMostInABatch) {
    const auto count = static_cast<int>(std::min(batch.count - first, kMostInABatch));
    check_status(gemv(handle, batch.transposed ? CUBLAS_OP_T : CUBLAS_OP_N, n, n, &one, batch.matrices + first, n,
                      batch.x + first, step, &zero, batch.y + first, step, count),
                 "a batched product");
  }
}

}  // namespace

struct Blas::Library {
  template <class Function>
  Function* find(const char* name) const {
    if (void* symbol = dlsym(module, name)) return reinterpret_cast<Function*>(symbol);
    throw MachineError(std::string("no cuBLAS with ") + name + " was found; install a newer one, or use rk4");
  }

  void* module = open_library();
  decltype(&cublasDgemvBatched) f64 = find<decltype(cublasDgemvBatched)>("cublasDgemvBatched");
  decltype(&cublasSgemvBatched) f32 = find<decltype(cublasSgemvBatched)>("cublasSgemvBatched");
  std::unique_ptr<cublasContext, decltype(&cublasDestroy_v2)> handle{
      nullptr, find<decltype(cublasDestroy_v2)>("cublasDestroy_v2")};
};

Blas::Blas(Stream stream) : library_(std::make_unique<Library>()) {
  cublasHandle_t handle = nullptr;
  check_status(library_->find<decltype(cublasCreate_v2)>("cublasCreate_v2")(&handle), "cublasCreate");
  library_->handle.reset(handle);
  check_status(library_->find<decltype(cublasSetStream_v2)>("cublasSetStream_v2")(handle, stream.handle),
               "cublasSetStream");
}

Blas::~Blas() = default;

void Blas::multiply(const Products<double>& products) const {
  multiply_with(library_->f64, library_->handle.get(), products);
}
void Blas::multiply(const Products<float>& products) const {
  multiply_with(library_->f32, library_->handle.get(), products);
}

}  // namespace switchfleet::cuda
