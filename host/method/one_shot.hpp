// OneShot is the paper's method: linearise the payoff once, and solve the 0-1 linear program.
#pragma once

#include "host/method/method.hpp"

namespace switchfleet {

class OneShot final : public DispatchMethod {
 public:
  OneShot(const StepProblem& problem, const Options& options);

  /// Moves the point of linearisation to where just these nodes are ON.
  void linearise_at(std::span<const Index> nodes);
  MethodResult decide() override;
  /// In place of decide(): the payoff of all OFF, and the bound that the locks alone give.
  MethodResult bound_roughly();
  /// The nonstandard derivative at all OFF, by slot. Valid after either.
  const double* gain_at_all_off();
  /// Works that out now, and returns the payoff there.
  double linearise_at_all_off();

 private:
  /// Offers the linear program's answer, and returns its bound.
  double solve(const double* gain);

  StepProblem problem_;
  DerivativeKind kind_;
  bool has_gain_at_all_off_ = false;
  std::string_view solver_;
  Buffer<double> at_{problem_.context.backend}, standard_{problem_.context.backend},
      nonstandard_{problem_.context.backend};
};

/// Runs a solve again with the limit rows of cut clusters widened, where its bound needs that to hold.
template <class Solve>
double sound_bound(const StepProblem& problem, double bound, const Solve& solve) {
  if (!problem.fleet.is_cut() || !problem.fleet.has_limits() || problem.constraints.has_whole_limits()) return bound;
  problem.constraints.widen_limits(1);
  bound = solve().bound;
  problem.constraints.widen_limits(-1);
  return bound;
}

}  // namespace switchfleet
