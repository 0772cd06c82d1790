// The part of cuBLAS that switchfleet uses. Loading the library by name finds the emulated one.
#pragma once

#include <cuda_runtime.h>
#include <dlfcn.h>

// NOLINTBEGIN(readability-identifier-naming): cuBLAS's own names.
#define CUBLAS_VER_MAJOR 13
#define dlopen ::emulator::open_library
#define dlsym ::emulator::find_symbol

enum cublasStatus_t { CUBLAS_STATUS_SUCCESS = 0, CUBLAS_STATUS_INVALID_VALUE = 7, CUBLAS_STATUS_EXECUTION_FAILED = 13 };
enum cublasOperation_t { CUBLAS_OP_N, CUBLAS_OP_T };
using cublasHandle_t = struct cublasContext*;

template <class Real>
using GemvBatched = cublasStatus_t(cublasHandle_t handle, cublasOperation_t operation, int m, int n, const Real* alpha,
                                   const Real* const* a, int lda, const Real* const* x, int incx, const Real* beta,
                                   Real* const* y, int incy, int count);
GemvBatched<double> cublasDgemvBatched;
GemvBatched<float> cublasSgemvBatched;
cublasStatus_t cublasCreate_v2(cublasHandle_t* handle);
cublasStatus_t cublasDestroy_v2(cublasHandle_t handle);
cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream);
// NOLINTEND(readability-identifier-naming)

namespace emulator {

void* open_library(const char* name, int flags);
void* find_symbol(void* library, const char* name);

}  // namespace emulator
