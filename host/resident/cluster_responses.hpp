// ClusterResponses probes whole clusters, cut or not, for how their units act on each other and on their hard limits.
#pragma once

#include "host/model/partition.hpp"
#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

class ClusterResponses {
 public:
  /// `clusters` holds each one's switched slots, and `limited` the slot and the cluster of each hard limit.
  ClusterResponses(Context& context, ResidentFleet& fleet, Groups clusters,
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
  ResidentFleet& fleet_;
  Groups clusters_;
  std::vector<std::pair<Index, Index>> limited_;
  Index largest_ = 0;
  double measured_hours_ = 0;
  SparseRows pairs_, limit_rows_;
  std::vector<double> own_;
  Buffer<double> on_{context_.backend}, derivative_{context_.backend}, end_temp_{context_.backend};
};

/// Null where the fleet is too large to be probed on the host, or is spread over ranks.
std::unique_ptr<ClusterResponses> probe_clusters(Context& context, ResidentFleet& fleet, const Fleet& given,
                                                 const Clusters& clusters);

}  // namespace switchfleet
