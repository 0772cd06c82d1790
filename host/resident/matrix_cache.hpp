// The MatrixCache keeps the fleet's step matrices in the back end's memory, for a few step lengths at once.
#pragma once

#include <optional>
#include <span>

#include "host/model/packing.hpp"
#include "host/model/timeline.hpp"
#include "host/resident/context.hpp"
#include "kernels/buffer.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

class MatrixCache {
 public:
  /// It builds them from the view's coefficients, and points the view at them.
  MatrixCache(Context& context, const Packing& packing, ModelView& view, int threads, bool keeps_floats)
      : context_(context), packing_(packing), view_(view), threads_(threads), single_(keeps_floats) {}

  /// Sweep::matrix_set for this length.
  [[nodiscard]] std::optional<size_t> find(double hours) const;
  /// The step being decided always has the first set.
  void hold_for_step(double hours);
  /// Does nothing if all the space is taken by others of these stages.
  void hold_for_stage(double hours, Steps stages);

 private:
  void build(size_t set, double hours);

  Context& context_;
  const Packing& packing_;
  ModelView& view_;
  int threads_;
  bool single_;
  std::vector<double> hours_;  ///< By set.
  Buffer<double> f64_{context_.backend};
  Buffer<float> f32_{context_.backend};
};

}  // namespace switchfleet
