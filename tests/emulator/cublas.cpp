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

template <class Real>
cublasStatus_t gemv(cublasHandle_t handle, cublasOperation_t operation, int m, int n, const Real* alpha, const Real* a,
                    int lda, long long stride_a, const Real* x, int incx, long long stride_x, const Real* beta, Real* y,
                    int incy, long long stride_y, int count) {
  const bool transposed = operation == CUBLAS_OP_T;
  const long long inputs = transposed ? m : n;
  const long long outputs = transposed ? n : m;
  const long long y_span = (outputs - 1) * incy + 1;
  if (m < 1 || n < 1 || lda < m || incx < 1 || incy < 1 || count < 1 || (count > 1 && stride_y < y_span) || x == y)
    return CUBLAS_STATUS_INVALID_VALUE;
  const auto region = [&](const Real* first, long long stride, long long span) {
    return emulator::Region{first, ((count - 1) * stride + span) * sizeof(Real)};
  };
  const auto multiply = [&] {
    for (long long k = 0; k != count; ++k) {
      for (long long i = 0; i != outputs; ++i) {
        Real sum = 0;
        for (long long j = 0; j != inputs; ++j)
          sum += a[k * stride_a + (transposed ? j + i * lda : i + j * lda)] * x[k * stride_x + j * incx];
        Real& out = y[k * stride_y + i * incy];
        out = *alpha * sum + (*beta != 0 ? *beta * out : 0);
      }
    }
  };
  const cudaError_t status =
      emulator::on_device(handle->stream,
                          {region(a, stride_a, (n - 1LL) * lda + m), region(x, stride_x, (inputs - 1) * incx + 1),
                           region(y, stride_y, y_span)},
                          multiply);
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
      {"cublasDgemvStridedBatched", reinterpret_cast<void*>(gemv<double>)},
      {"cublasSgemvStridedBatched", reinterpret_cast<void*>(gemv<float>)}};
  return symbols.contains(name) ? symbols.at(name) : nullptr;
}

}  // namespace emulator
