// LimitRows turns the hard limits into linear rows. A node's temperature at the step's end is affine in the decision,
//
//   x_i(T) = x_i(T) with all OFF + sum_j r_ij u_j,
//
// so low_i <= x_i(T) <= high_i is a range on r_i'u. Blocks::measure finds the r_ij, and this finds the ranges.
#pragma once

#include "host/resident/cluster_responses.hpp"
#include "host/select/feasible_set.hpp"
#include "host/simulate/payoff.hpp"

namespace switchfleet {

class LimitRows {
 public:
  /// `responses` may be null. With them, a cut cluster's limits are rows over the whole cluster.
  LimitRows(Context& context, const ResidentFleet& fleet, Constraints& constraints, ClusterResponses* responses);

  /// By slot, the end temperatures under the decisions that make every node hottest and coldest. Null without limits.
  struct Extremes {
    const double* hottest = nullptr;
    const double* coldest = nullptr;
  };
  /// They last until the next call.
  Extremes find_extremes(const Payoff& payoff);
  /// For these limits, by slot.
  void set_ranges(const Payoff& payoff, const Extremes& extremes, const double* low, const double* high,
                  FeasibleSet& set);

 private:
  Backend& backend_;
  const ResidentFleet& fleet_;
  ClusterResponses* whole_clusters_;  ///< Null unless they are needed.
  Buffer<double> on_{backend_}, hottest_{backend_}, coldest_{backend_};
};

}  // namespace switchfleet
