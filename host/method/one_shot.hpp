// OneShot is the paper's method. It linearises the payoff once, at a point a, and solves the 0-1 linear program
//
//   maximise d'u   over the feasible set,
//
// where d is the standard or the nonstandard derivative. J is concave and the nonstandard derivative is its gradient,
// so J(u) <= J(a) + d'(u - a), and the program's bound gives one on J.
#pragma once

#include "host/method/method.hpp"

namespace switchfleet {

class OneShot final : public DispatchMethod {
 public:
  OneShot(const MethodTools& tools, const Options& options);

  /// Moves the point of linearisation to where just these nodes are ON.
  void linearise_at(std::span<const Index> nodes);
  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) override;
  /// The same, and leaves the nonstandard derivative at all OFF in `gain`, by slot.
  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent, double* gain);

 private:
  /// `nonstandard` gets the derivative at the point of linearisation.
  MethodResult solve(const StepProblem& problem, Budget& budget, Incumbent& incumbent, double* nonstandard);

  MethodTools tools_;
  DerivativeKind kind_;
  Buffer<double> at_{tools_.context.backend}, standard_{tools_.context.backend}, nonstandard_{tools_.context.backend};
};

/// A bound over the set is one over the step's own demands, unless the hard limits of a cut cluster were set with
/// caution. Then this returns that of solve(widened set) in its place.
template <class Solve>
double sound_bound(const MethodTools& tools, const FeasibleSet& set, double bound, const Solve& solve) {
  if (!tools.fleet.is_cut() || !tools.fleet.has_limits() || set.constraints().whole_limits() != nullptr) return bound;
  FeasibleSet& widened = tools.selector.copy_of(set);
  widened.widen_cut_limits();
  return solve(widened).bound;
}

}  // namespace switchfleet
