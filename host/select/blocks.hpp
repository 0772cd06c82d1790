// A block is a set of units that one branch and bound decides together: a cluster, a patch of a large one, or a few
// small ones that a short rule joins. Blocks holds each one's Hessian Q_b and its own rows, so that
//
//   J(u) - J(0) = sum_b (g_b'u_b - u_b'Q_b u_b / 2),
//
// but for the curvature between the patches of a cut cluster.
#pragma once

#include "host/resident/resident_fleet.hpp"
#include "host/search/budget.hpp"
#include "host/select/feasible_set.hpp"

namespace switchfleet {

class Blocks {
 public:
  /// With `curved`, it keeps each block's Q. With neither that nor rows it holds nothing.
  Blocks(Context& context, const Constraints& constraints, const Partition& partition, bool curved);

  [[nodiscard]] size_t count() const { return groups_.size(); }
  [[nodiscard]] bool has_rows() const { return has_rows_; }
  [[nodiscard]] Index slot(Index block, Index position) const {
    return groups_.member[groups_.start[block] + position];
  }
  /// The size of FeasibleSet::block_starts().
  [[nodiscard]] size_t start_count() const { return has_rows_ ? count() : 0; }
  [[nodiscard]] Index largest() const { return largest_; }
  /// By slot.
  [[nodiscard]] std::vector<Index> block_of_slot() const;
  /// An estimate of the time for one node of a search.
  [[nodiscard]] double node_seconds() const;
  /// The blocks' arrays. Without `curved`, as if the payoff were linear.
  [[nodiscard]] BlocksView view(bool curved) const;
  /// With no gain or weight yet. Its searches are cut short so that one pass over the blocks fits in what is left of
  /// the budget, if each also lists this many options.
  [[nodiscard]] BlockProblem problem(const FeasibleSet& set, const Budget& budget, bool curved, Index listed = 0) const;

  /// Calls visit(slot, slot, Q) for every entry of every block.
  void each_curvature(const std::function<void(Index, Index, double)>& visit) const;

  /// Probes Q and the limit rows' coefficients with `response`, a job with no temperatures. They do not depend on
  /// the state, so this is skipped while the step's length stays the same, nothing fades, and no cooling follows the
  /// weather.
  void measure(const ResidentFleet& fleet, Sweep response);

 private:
  Context& context_;
  const Constraints& constraints_;
  Groups groups_;
  bool has_rows_;
  bool curved_;
  Index largest_ = 0;
  double measured_hours_ = 0;

  Buffer<Index> start_{context_.backend}, member_{context_.backend};
  Buffer<Index> row_start_{context_.backend}, row_{context_.backend};

  Buffer<Partial> stack_{context_.backend};
  Buffer<size_t> curvature_start_{context_.backend};
  Buffer<double> curvature_{context_.backend}, own_{context_.backend}, push_{context_.backend}, pull_{context_.backend};
  Buffer<double> net_{context_.backend}, reach_{context_.backend}, probes_{context_.backend};
};

}  // namespace switchfleet
