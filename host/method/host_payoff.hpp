// HostPayoff holds the step's payoff on the host, with no cluster cut, for the baseline methods:
//
//   J(u) = J(0) + sum_i lone_gain_i u_i - sum_{i<j} Q_ij u_i u_j.
#pragma once

#include "host/method/method.hpp"

namespace switchfleet {

class HostPayoff {
 public:
  HostPayoff(const MethodTools& tools, Groups clusters);

  /// Takes over this payoff, and returns its J(0).
  double measure(const Payoff& payoff);
  /// What switching this slot ON gains when all others are OFF.
  [[nodiscard]] const std::vector<double>& lone_gain() const { return lone_gain_; }

  /// Calls visit(j, Q_ij) for every other unit j of the slot's cluster.
  template <class Visit>
  void each_pair(Index slot, Visit&& visit) const {
    responses_.pairs().each(slot, visit);
  }

 private:
  ClusterResponses responses_;
  std::vector<double> lone_gain_;
  Buffer<double> derivative_;
};

/// Makes a choice, by slot, that should keep the program's rows.
using Heuristic = std::function<std::vector<double>(const LinearProgram&)>;

/// Tries the heuristic's choice. If that breaks a row, the linear solvers relax the set, maximising `gain`, and the
/// heuristic runs again. Failing that, their choice stands. Returns `name`, or else their solver.
std::string_view try_heuristic(const MethodTools& tools, const Payoff& payoff, std::string_view name,
                               const std::vector<double>& gain, const Heuristic& heuristic, Budget& budget,
                               Incumbent& incumbent);

}  // namespace switchfleet
