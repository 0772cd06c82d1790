// ClusterResponses measures the Hessian Q of whole clusters, cut or not, and their units' effects on their hard limits.
// The nonstandard derivative at u is g - Q u, so one sweep with unit j ON gives column j.
#pragma once

#include "host/model/partition.hpp"
#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

class ClusterResponses {
 public:
  /// `clusters` holds each one's switched slots, and `limited` the slot and the cluster of each hard limit.
  ClusterResponses(Context& context, const ResidentFleet& fleet, Groups clusters,
                   std::vector<std::pair<Index, Index>> limited = {});

  [[nodiscard]] const Groups& clusters() const { return clusters_; }
  [[nodiscard]] Index largest() const { return largest_; }

  /// `response` is a job with no temperatures. This is skipped while nothing that it depends on has changed.
  void measure(Sweep response);
  /// Q by slot, without its diagonal, which is own().
  [[nodiscard]] const SparseRows& pairs() const { return pairs_; }
  [[nodiscard]] const std::vector<double>& own() const { return own_; }
  /// For each hard limit, the effect of each unit on its node's end temperature.
  [[nodiscard]] const SparseRows& limit_rows() const { return limit_rows_; }

 private:
  void lay_out();

  Context& context_;
  const ResidentFleet& fleet_;
  Groups clusters_;
  std::vector<std::pair<Index, Index>> limited_;
  Index largest_ = 0;
  double measured_hours_ = 0;
  SparseRows pairs_, limit_rows_;
  std::vector<double> own_;
  Buffer<double> on_{context_.backend}, derivative_{context_.backend}, end_temp_{context_.backend};
};

/// For all of a fleet's clusters, with the hard limits of a fleet that has a cut one.
std::unique_ptr<ClusterResponses> probe_clusters(Context& context, const ResidentFleet& fleet, const Model& model);

}  // namespace switchfleet
