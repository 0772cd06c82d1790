// Batched products by cuBLAS's column-major rules.
#include <cublas_v2.h>

#include <map>
#include <string_view>

#include "tests/emulator/device.hpp"

// NOLINTBEGIN(readability-identifier-naming): cuBLAS's own names.
struct cublasContext {
  cudaStream_t stream = nullptr;
};

namespace {

template <class T>
T* on_host(T* first, long long count) {
  return static_cast<T*>(emulator::on_host({first, count * sizeof(T)}));
}

template <class Real>
cublasStatus_t gemv(cublasHandle_t handle, cublasOperation_t operation, int m, int n, const Real* alpha,
                    const Real* const* a, int lda, const Real* const* x, int incx, const Real* beta, Real* const* y,
                    int incy, int count) {
  const bool transposed = operation == CUBLAS_OP_T;
  const long long inputs = transposed ? m : n;
  const long long outputs = transposed ? n : m;
  bool is_valid = m >= 1 && n >= 1 && lda >= m && incx >= 1 && incy >= 1 && count >= 1 && count <= 65'535;
  const auto multiply = [&] {
    for (int k = 0; is_valid && k != count; ++k) {
      const Real* matrix = on_host(on_host(a, count)[k], (n - 1LL) * lda + m);
      const Real* from = on_host(on_host(x, count)[k], (inputs - 1) * incx + 1);
      Real* to = on_host(on_host(y, count)[k], (outputs - 1) * incy + 1);
      is_valid = matrix != nullptr && from != nullptr && to != nullptr && from != to;
      for (long long i = 0; is_valid && i != outputs; ++i) {
        Real sum = 0;
        for (long long j = 0; j != inputs; ++j) sum += matrix[transposed ? j + i * lda : i + j * lda] * from[j * incx];
        to[i * incy] = *alpha * sum + (*beta != 0 ? *beta * to[i * incy] : 0);
      }
    }
  };
  const std::size_t bytes = count * sizeof(Real*);
  cudaError_t status = emulator::on_device(handle->stream, {{a, bytes}, {x, bytes}, {y, bytes}}, multiply);
  if (!is_valid) status = cudaErrorInvalidValue;
  ++emulator::counts().launches;
  return status == cudaSuccess             ? CUBLAS_STATUS_SUCCESS
         : status == cudaErrorInvalidValue ? CUBLAS_STATUS_INVALID_VALUE
                                           : CUBLAS_STATUS_EXECUTION_FAILED;
}

}  // namespace

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}
// NOLINTEND(readability-identifier-naming)

namespace emulator {

void* open_library(const char* name, int /*flags*/) {
  static char library = 0;
  return std::string_view(name).starts_with("libcublas.so") && !has_fault("no-cublas") ? &library : nullptr;
}

void* find_symbol(void* /*library*/, const char* name) {
  static const std::map<std::string_view, void*> symbols{
      {"cublasCreate_v2", reinterpret_cast<void*>(cublasCreate_v2)},
      {"cublasDestroy_v2", reinterpret_cast<void*>(cublasDestroy_v2)},
      {"cublasSetStream_v2", reinterpret_cast<void*>(cublasSetStream_v2)},
      {"cublasDgemvBatched", reinterpret_cast<void*>(gemv<double>)},
      {"cublasSgemvBatched", reinterpret_cast<void*>(gemv<float>)}};
  return symbols.contains(name) ? symbols.at(name) : nullptr;
}

}  // namespace emulator
