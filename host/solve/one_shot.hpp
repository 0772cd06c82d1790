// The paper's method: linearise the payoff once, and solve the 0-1 linear program.
#pragma once

#include "host/solve/method.hpp"

namespace switchfleet {

class OneShot final : public DispatchMethod {
 public:
  OneShot(const Workshop& shop, const Options& options);

  /// Moves the point of linearisation to where just these nodes are ON.
  void linearise_at(std::span<const Index> nodes);
  Verdict decide() override;
  /// The nonstandard derivative at all OFF, by slot. Valid after decide().
  const double* gain_at_all_off();

 private:
  /// Offers the linear program's answer, and returns its bound.
  double solve(const double* gain);

  Workshop shop_;
  DerivativeKind kind_;
  bool has_gain_at_all_off_ = false;
  std::string_view solver_;
  Buffer<double> at_{shop_.context.backend}, standard_{shop_.context.backend}, nonstandard_{shop_.context.backend};
};

/// Runs a solve again with the limit rows of cut clusters widened, where its bound needs that to hold.
template <class Solve>
double sound_bound(const Workshop& shop, double bound, const Solve& solve) {
  if (!shop.fleet.is_cut() || !shop.fleet.has_limits()) return bound;
  shop.constraints.widen_limits(1);
  bound = solve().bound;
  shop.constraints.widen_limits(-1);
  return bound;
}

}  // namespace switchfleet
