// HostPayoff holds the step's payoff as g and Q on the host, with no cluster cut, for the baseline methods.
#pragma once

#include "host/method/method.hpp"

namespace switchfleet {

class HostPayoff {
 public:
  HostPayoff(const StepProblem& problem, Groups clusters);

  /// Returns J(0).
  double measure();
  [[nodiscard]] const Groups& clusters() const { return clusters_; }
  /// What switching this slot ON gains when all others are OFF.
  [[nodiscard]] const std::vector<double>& lone_gain() const { return lone_gain_; }

  /// Calls visit(j, Q_ij) for every other unit j of the slot's cluster.
  template <class Visit>
  void each_pair(Index slot, Visit&& visit) const {
    const Index cluster = cluster_of_[slot];
    for (Index k = 0; k != clusters_.size_of(cluster); ++k) {
      const Index other = clusters_.member[clusters_.start[cluster] + k];
      if (other != slot) visit(other, curvature_[row_of_[slot] + k]);
    }
  }

 private:
  void measure_curvature(Sweep response);

  StepProblem problem_;
  Groups clusters_;
  Index largest_ = 0;
  double measured_hours_ = 0;
  std::vector<Index> cluster_of_;
  std::vector<size_t> row_of_;
  std::vector<double> curvature_, own_, lone_gain_;
  Buffer<double> on_{problem_.context.backend}, derivative_{problem_.context.backend};
};

/// Offers the decision of `attempt`, which is given the constraints and returns a choice by slot. If that breaks
/// them, the linear selector settles what can be kept and it tries again; failing that, the selector's choice stands.
std::string_view offer_attempt(const StepProblem& problem, std::string_view name, const std::vector<double>& gain,
                               const std::function<std::vector<double>(const LinearProgram&)>& attempt);

}  // namespace switchfleet
