// Blocks holds the groups of units that are searched on their own, with their curvature and their limit rows.
#pragma once

#include "host/resident/resident_fleet.hpp"
#include "host/select/constraints.hpp"

namespace switchfleet {

class Blocks {
 public:
  /// With `curved`, it keeps each block's Q. With neither that nor rows it holds nothing.
  Blocks(Context& context, Constraints& constraints, const Partition& partition, bool curved);

  [[nodiscard]] size_t count() const { return groups_.size(); }
  [[nodiscard]] bool has_rows() const { return has_rows_; }
  [[nodiscard]] Index slot(Index block, Index position) const {
    return groups_.member[groups_.start[block] + position];
  }
  [[nodiscard]] Index largest() const { return largest_; }
  /// By slot.
  [[nodiscard]] std::vector<Index> block_of_slot() const;
  /// An estimate of the time for one node of a search.
  [[nodiscard]] double node_seconds() const;
  /// Its searches are cut short so that one pass over the blocks fits in what is left of the work and the time.
  [[nodiscard]] BlockProblem problem(const double* gain, const double* weight, bool curved, Index listed = 0) const;

  /// Calls visit(slot, slot, Q) for every entry of every block.
  void each_curvature(const std::function<void(Index, Index, double)>& visit) const;

  /// Probes Q and the limit rows' coefficients with `response`, a job with no temperatures. They do not depend on
  /// the state, so this is skipped while the step's length stays the same, nothing fades, and no cooling follows the
  /// weather.
  void measure(ResidentFleet& fleet, Sweep response);

 private:
  Context& context_;
  Constraints& constraints_;
  Groups groups_;
  bool has_rows_;
  bool curved_;
  Index largest_ = 0;
  double measured_hours_ = 0;

  Buffer<Index> start_{context_.backend}, member_{context_.backend};
  Buffer<Index> row_start_{context_.backend}, row_{context_.backend};
  Buffer<Mask> incumbent_{context_.backend};
  Buffer<Partial> stack_{context_.backend};
  Buffer<size_t> curvature_start_{context_.backend};
  Buffer<double> curvature_{context_.backend}, own_{context_.backend}, push_{context_.backend}, pull_{context_.backend};
  Buffer<double> net_{context_.backend}, reach_{context_.backend}, probes_{context_.backend};
};

}  // namespace switchfleet
