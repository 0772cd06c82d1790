#include "host/model/clusters.hpp"

#include <algorithm>
#include <numeric>

#include "host/support/huge_pages.hpp"
#include "host/support/parallel.hpp"
#include "host/tuning.hpp"
#include "kernels/common/select/block_search.hpp"

namespace switchfleet {

Clusters::Clusters(const Fleet& fleet, int threads) {
  link(fleet, threads);
  connect();
  columns_.resize(count());
  in_pieces(count(), tuning::kClustersWorthAThread, threads, [&](Piece piece) {
    std::vector<Index> order;
    for (size_t cluster = piece.first; cluster != piece.last; ++cluster) order_small_cluster(cluster, order);
  });
  has_switch_.resize(fleet.units.size());
  for_each_item(has_switch_.size(), threads,
                [&](size_t node) { has_switch_[node] = is_switched(fleet.units[node]) ? 1 : 0; });
  cut();
}

void Clusters::link(const Fleet& fleet, int threads) {
  const size_t size = fleet.units.size();
  const auto carries_heat = [](const Link& link) { return link.rate_per_h > 0 || link.rate_back_per_h > 0; };
  std::vector end = large_vector<size_t>(size + 1);
  for (const Link& link : fleet.links) {
    if (!carries_heat(link)) continue;
    ++end[link.from + 1];
    ++end[link.to + 1];
  }
  std::partial_sum(end.begin(), end.end(), end.begin());
  neighbours_ = large_vector<Neighbour>(end.back());
  for (const Link& link : fleet.links) {
    if (!carries_heat(link)) continue;
    neighbours_[end[link.from]++] = {link.to, link.rate_per_h};
    neighbours_[end[link.to]++] = {link.from, link.rate_back_per_h};
  }
  for_each_item(size, threads, [&](size_t node) {
    std::ranges::sort(neighbours_.data() + (node != 0 ? end[node - 1] : 0), neighbours_.data() + end[node], {},
                      [](const Neighbour& n) { return std::pair(n.node, n.rate); });
  });
  first_neighbour_ = large_vector<size_t>(size + 1);
  size_t kept = 0;
  for (size_t node = 0, next = 0; node != size; ++node) {
    for (; next != end[node]; ++next) {
      if (kept != first_neighbour_[node] && neighbours_[kept - 1].node == neighbours_[next].node) {
        neighbours_[kept - 1].rate += neighbours_[next].rate;
      } else {
        neighbours_[kept++] = neighbours_[next];
      }
    }
    first_neighbour_[node + 1] = kept;
  }
}

void Clusters::connect() {
  const size_t size = first_neighbour_.size() - 1;
  cluster_ = large_vector(size, kNoIndex);
  place_ = large_vector<Index>(size);
  reserve_large(order_, size);
  start_.push_back(0);
  const auto reach = [&](Index node) {
    if (cluster_[node] != kNoIndex) return;
    cluster_[node] = static_cast<Index>(count());
    place_[node] = static_cast<Index>(order_.size()) - start_.back();
    order_.push_back(node);
  };
  for (Index seed = 0; seed != size; ++seed) {
    if (cluster_[seed] != kNoIndex) continue;
    reach(seed);
    for (size_t next = start_.back(); next != order_.size(); ++next) {
      for (const Neighbour& neighbour : neighbours(order_[next])) reach(neighbour.node);
    }
    start_.push_back(static_cast<Index>(order_.size()));
  }
}

bool Clusters::is_grid(std::span<const Index> nodes, Index columns) const {
  if (nodes.size() % columns != 0) return false;
  for (Index i = 0; i != nodes.size(); ++i) {
    std::span<const Neighbour> left = neighbours(nodes[i]);
    for (const auto& [is_there, other] : {std::pair{i >= columns, i - columns},
                                          {i % columns != 0, i - 1},
                                          {(i + 1) % columns != 0, i + 1},
                                          {i + columns < nodes.size(), i + columns}}) {
      if (!is_there) continue;
      if (left.empty() || left.front().node != nodes[other]) return false;
      left = left.subspan(1);
    }
    if (!left.empty()) return false;
  }
  return true;
}

void Clusters::order_from_hub(std::vector<Index>& nodes) const {
  const auto has_more_links = [&](Index a, Index b) {
    return std::pair(neighbours(b).size(), a) < std::pair(neighbours(a).size(), b);
  };
  nodes = {*std::ranges::min_element(nodes, has_more_links)};
  for (size_t next = 0; next != nodes.size(); ++next) {
    const std::ptrdiff_t known = std::ssize(nodes);
    for (const Neighbour& neighbour : neighbours(nodes[next])) {
      if (std::ranges::find(nodes, neighbour.node) == nodes.end()) nodes.push_back(neighbour.node);
    }
    std::sort(nodes.begin() + known, nodes.end(), has_more_links);
  }
}

void Clusters::order_small_cluster(size_t cluster, std::vector<Index>& order) {
  if (nodes(cluster).size() > kMaxBlockUnits) return;
  order.assign(nodes(cluster).begin(), nodes(cluster).end());
  std::ranges::sort(order);
  // In a grid, the first node's second link leads to the second row.
  const std::span<const Neighbour> corner = neighbours(order[0]);
  const auto columns =
      static_cast<Index>((corner.size() == 2 ? std::ranges::find(order, corner[1].node) : order.end()) - order.begin());
  if (is_grid(order, columns)) {
    columns_[cluster] = columns;
  } else {
    order_from_hub(order);
  }
  for (Index i = 0; i != order.size(); ++i) place_[order_[start_[cluster] + i] = order[i]] = i;
}

void Clusters::cut() {
  patch_.assign(cluster_.size(), kNoIndex);
  cut_.resize(count());
  std::vector<Index> patch;
  for (size_t cluster = 0; cluster != count(); ++cluster) {
    const auto switched = [&](Index node) { return has_switch(node); };
    cut_[cluster] =
        nodes(cluster).size() > kMaxBlockUnits && std::ranges::count_if(nodes(cluster), switched) > kMaxBlockUnits;
    if (!cut_[cluster]) {
      for (const Index node : nodes(cluster)) patch_[node] = patches_;
      ++patches_;
      continue;
    }
    any_cut_ = true;
    for (const Index seed : nodes(cluster)) {
      if (patch_[seed] != kNoIndex) continue;
      Index units = 0;
      patch.clear();
      const auto take = [&](Index node) {
        if (patch_[node] != kNoIndex || (switched(node) && units == tuning::kPatchUnits)) return;
        units += switched(node) ? 1 : 0;
        patch_[node] = patches_;
        patch.push_back(node);
      };
      take(seed);
      // NOLINTNEXTLINE(modernize-loop-convert): the patch grows as it is read.
      for (size_t next = 0; next != patch.size(); ++next) {
        for (const Neighbour& neighbour : neighbours(patch[next])) take(neighbour.node);
      }
      ++patches_;
    }
  }
}

}  // namespace switchfleet
