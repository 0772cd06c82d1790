// HostPayoff holds the step's payoff as g and Q on the host, with no cluster cut, for the baseline methods.
#pragma once

#include "host/method/method.hpp"

namespace switchfleet {

class HostPayoff {
 public:
  HostPayoff(const StepProblem& problem, Groups clusters);

  /// Returns J(0).
  double measure();
  /// What switching this slot ON gains when all others are OFF.
  [[nodiscard]] const std::vector<double>& lone_gain() const { return lone_gain_; }

  /// Calls visit(j, Q_ij) for every other unit j of the slot's cluster.
  template <class Visit>
  void each_pair(Index slot, Visit&& visit) const {
    responses_.pairs().each(slot, visit);
  }

 private:
  StepProblem problem_;
  ClusterResponses responses_;
  std::vector<double> lone_gain_;
  Buffer<double> derivative_{problem_.context.backend};
};

/// Offers the decision of `attempt`, which is given the constraints and returns a choice by slot. If that breaks
/// them, the linear selector settles what can be kept and it tries again; failing that, the selector's choice stands.
std::string_view try_heuristic(const StepProblem& problem, std::string_view name, const std::vector<double>& gain,
                               const std::function<std::vector<double>(const LinearProgram&)>& attempt);

}  // namespace switchfleet
