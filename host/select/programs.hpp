// Programs poses a whole step to Clp or Cbc, for fleets that are small enough.
#pragma once

#include <string_view>

#include "host/select/separable.hpp"

namespace switchfleet {

/// "Exact", with room for rounding.
inline constexpr Tolerance kLinearTolerance{1e-7};

class Programs {
 public:
  Programs(Context& context, Constraints& constraints, const Blocks& blocks)
      : context_(context), constraints_(constraints), blocks_(blocks) {}

  /// Maximises gain'on. Cbc starts from what `by_decomposition` writes to `on`, or else from `known`, which may be
  /// empty.
  Selection linear(const double* gain, const std::function<Selection()>& by_decomposition,
                   const std::vector<double>& known, double* on);
  /// Goes on from `found`, with the blocks' products linearised. Returns whether the choice is now Cbc's.
  bool improve_quadratic(const double* gain, Tolerance tolerance, double* on, Selection& found);

  [[nodiscard]] std::string_view solver() const { return solver_; }

 private:
  [[nodiscard]] bool is_affordable(const LinearProgram& program) const;

  Context& context_;
  Constraints& constraints_;
  const Blocks& blocks_;
  std::string_view solver_;
  Buffer<double> candidate_{context_.backend};
};

}  // namespace switchfleet
