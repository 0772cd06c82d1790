#include "host/resident/cluster_responses.hpp"

#include <algorithm>

namespace switchfleet {
std::unique_ptr<ClusterResponses> probe_clusters(Context& context, const ResidentFleet& fleet, const Model& model) {
  std::vector<std::pair<Index, Index>> limited;
  for (Index node = 0; fleet.is_cut() && node != fleet.nodes(); ++node) {
    const Unit& unit = model.with_limit_rows().units[node];
    if (unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity)
      limited.emplace_back(fleet.packing().slot_of_node[node], model.clusters().cluster_of(node));
  }
  return std::make_unique<ClusterResponses>(context, fleet, whole_clusters(model.clusters(), fleet.packing()),
                                            std::move(limited));
}

ClusterResponses::ClusterResponses(Context& context, const ResidentFleet& fleet, Groups clusters,
                                   std::vector<std::pair<Index, Index>> limited)
    : context_(context), fleet_(fleet), clusters_(std::move(clusters)), limited_(std::move(limited)) {
  for (Index cluster = 0; cluster != clusters_.size(); ++cluster)
    largest_ = std::max(largest_, clusters_.size_of(cluster));
}

void ClusterResponses::lay_out() {
  std::vector<Index> cluster_of(fleet_.slots(), kNoIndex);
  for (Index cluster = 0; cluster != clusters_.size(); ++cluster) {
    for (const Index slot : clusters_.of(cluster)) cluster_of[slot] = cluster;
  }
  const auto add_row = [&](SparseRows& rows, Index cluster, Index but) {
    for (const Index other : cluster != kNoIndex ? clusters_.of(cluster) : std::span<const Index>{}) {
      if (other != but) rows.add(other, 0);
    }
    rows.end_row();
  };
  for (Index slot = 0; slot != cluster_of.size(); ++slot) add_row(pairs_, cluster_of[slot], slot);
  for (const auto& [slot, cluster] : limited_) add_row(limit_rows_, cluster, kNoIndex);
  own_.resize(fleet_.slots());
}

void ClusterResponses::measure(Sweep response) {
  const bool changes = fleet_.fades() || fleet_.varies_weights() || response.cooling != nullptr;
  if (response.hours == measured_hours_ && !changes) return;
  const Stopwatch clock;
  measured_hours_ = 0;
  if (own_.empty()) lay_out();
  response.nonstandard = derivative_.resize(fleet_.slots());
  response.end_temp = end_temp_.resize(limited_.empty() ? 0 : fleet_.slots());
  fleet_.sweep(response);
  const std::vector<double> at_zero = derivative_.to_host();
  const std::vector<double> end_at_zero = end_temp_.to_host();
  std::vector<double> values(at_zero.size());
  const auto each_probe = [&](Index position, const auto& visit) {
    for (Index cluster = 0; cluster != clusters_.size(); ++cluster) {
      if (position < clusters_.size_of(cluster)) visit(clusters_.of(cluster)[position]);
    }
  };
  // Clusters do not feel each other, so one sweep gives a column of each.
  for (Index position = 0; position != largest_; ++position) {
    std::ranges::fill(values, 0);
    each_probe(position, [&](Index slot) { values[slot] = 1; });
    response.on = on_.assign(values);
    fleet_.sweep(response);
    derivative_.read(0, values);
    each_probe(position, [&](Index slot) {
      own_[slot] = at_zero[slot] - values[slot];
      for (size_t term = pairs_.start[slot]; term != pairs_.start[slot + 1]; ++term)
        pairs_.coefficient[term] = at_zero[pairs_.column[term]] - values[pairs_.column[term]];
    });
    if (!limited_.empty()) end_temp_.read(0, values);
    for (size_t row = 0; row != limited_.size(); ++row) {
      const Index slot = limited_[row].first;
      if (position < limit_rows_.coefficients(row).size())
        limit_rows_.coefficient[limit_rows_.start[row] + position] = values[slot] - end_at_zero[slot];
    }
  }
  measured_hours_ = response.hours;
  if (!changes) context_.setup_seconds += clock.seconds();
}

}  // namespace switchfleet
