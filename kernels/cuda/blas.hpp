// cuBLAS, loaded on first use: linking it would slow every start, and stop the program where it is absent.
#pragma once

#include <memory>

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

/// y = A x, or A' x, for a batch of square matrices stored by columns. The vectors y may interleave, but share no
/// element. They are aligned only to an element, which is enough in cuBLAS's default math mode.
template <class Real>
struct Products {
  bool transposed;
  size_t size;
  const Real* const* matrices;
  const Real* const* x;
  Real* const* y;
  size_t element_stride;
  size_t count;
};

class Blas {
 public:
  /// Throws MachineError if the library cannot be loaded.
  explicit Blas(Stream stream);
  Blas(const Blas&) = delete;
  Blas& operator=(const Blas&) = delete;
  ~Blas();

  void multiply(const Products<double>& products) const;
  void multiply(const Products<float>& products) const;

 private:
  struct Library;
  std::unique_ptr<Library> library_;
};

}  // namespace switchfleet::cuda
