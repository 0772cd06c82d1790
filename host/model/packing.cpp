#include "host/model/packing.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace switchfleet {
namespace {

/// Equal for clusters of one shape. It does not depend on the order of the links.
std::uint64_t shape_key(const Clusters& clusters, size_t cluster) {
  std::uint64_t key = 0;
  for (const Index node : clusters.nodes(cluster)) {
    for (const Neighbour& neighbour : clusters.neighbours(node)) {
      const std::uint64_t edge = (clusters.place_in_cluster(node) * std::uint64_t{kMaxPackNodes} +
                                  clusters.place_in_cluster(neighbour.node) + 1) *
                                 0x9e3779b97f4a7c15U;
      key += (edge ^ (edge >> 29)) * 0xbf58476d1ce4e5b9U;
    }
  }
  return key;
}

class Packer {
 public:
  Packer(const Clusters& clusters, Packing& packing) : clusters_(clusters), out_(packing) {}

  /// Lays the clusters side by side if `lanes` is kLanes, and end to end if it is 1.
  Pack add(std::span<const Index> members, Index lanes) {
    Pack pack{out_.slots, out_.coupling.size(), out_.matrix_entries};
    for (size_t member = 0; member != members.size(); ++member) {
      const auto nodes = clusters_.nodes(members[member]);
      const size_t first = pack.slot + (lanes == 1 ? pack.nodes : member);
      for (size_t i = 0; i != nodes.size(); ++i) out_.slot_of_node[nodes[i]] = static_cast<Index>(first + i * lanes);
      const auto size = static_cast<Index>(nodes.size());
      pack.nodes = lanes == 1 ? pack.nodes + size : std::max(pack.nodes, size);
    }
    find_pattern(pack, members, lanes);
    if (lanes != 1) even_out(pack);
    store_pattern(pack, lanes);
    fill_coupling(pack, members, lanes);
    out_.slots += size_t{pack.nodes} * lanes;
    if (lanes != 1) out_.matrix_entries += size_t{kStepMatrices} * pack.nodes * pack.nodes * lanes;
    return pack;
  }

 private:
  [[nodiscard]] Index row_of(const Pack& pack, Index node, Index lanes) const {
    return static_cast<Index>(out_.slot_of_node[node] - pack.slot) / lanes;
  }

  [[nodiscard]] Index edge_of(Index row, Index column) const {
    return static_cast<Index>(std::lower_bound(column_.data() + start_[row], column_.data() + start_[row + 1], column) -
                              column_.data());
  }

  /// The union of the lanes' links.
  void find_pattern(const Pack& pack, std::span<const Index> members, Index lanes) {
    start_.assign(1, 0);
    column_.clear();
    const auto add_links = [&](Index node) {
      for (const Neighbour& neighbour : clusters_.neighbours(node)) {
        const Index column = row_of(pack, neighbour.node, lanes) * lanes;
        const bool known =
            lanes != 1 && std::find(column_.begin() + start_.back(), column_.end(), column) != column_.end();
        if (!known) column_.push_back(column);
      }
    };
    const auto end_row = [&] {
      std::sort(column_.begin() + start_.back(), column_.end());
      start_.push_back(static_cast<Index>(column_.size()));
    };
    if (lanes == 1) {
      for (const Index member : members) {
        for (const Index node : clusters_.nodes(member)) {
          add_links(node);
          end_row();
        }
      }
      return;
    }
    for (Index row = 0; row != pack.nodes; ++row) {
      for (const Index member : members) {
        if (row < clusters_.nodes(member).size()) add_links(clusters_.nodes(member)[row]);
      }
      end_row();
    }
  }

  /// Pads short rows with links to the node itself, whose rates stay zero.
  void even_out(Pack& pack) {
    Index most = 0;
    for (Index row = 0; row != pack.nodes; ++row) most = std::max(most, start_[row + 1] - start_[row]);
    if (most > kMaxEvenLinks) return;
    pack.links = most;
    const std::vector<Index> uneven = std::exchange(column_, {});
    for (Index row = 0; row != pack.nodes; ++row) {
      column_.insert(column_.end(), uneven.begin() + start_[row], uneven.begin() + start_[row + 1]);
      column_.resize(size_t{row + 1} * most, row * kLanes);
      std::sort(column_.end() - most, column_.end());
    }
    for (Index row = 0; row <= pack.nodes; ++row) start_[row] = row * most;
  }

  void store_pattern(Pack& pack, Index lanes) {
    if (lanes != 1 && !out_.packs.empty()) {
      const Pack& last = out_.packs.back();
      if (std::ranges::equal(std::span(out_.row_start).subspan(last.row), start_) &&
          std::ranges::equal(std::span(out_.column).subspan(last.edge), column_)) {
        pack.row = last.row;
        pack.edge = last.edge;
        return;
      }
    }
    pack.row = out_.row_start.size();
    pack.edge = out_.column.size();
    out_.row_start.insert(out_.row_start.end(), start_.begin(), start_.end());
    out_.column.insert(out_.column.end(), column_.begin(), column_.end());
    for (Index row = 0; row != pack.nodes; ++row) {
      for (Index edge = start_[row]; edge != start_[row + 1]; ++edge) {
        out_.reverse.push_back(edge_of(column_[edge] / lanes, row * lanes) * lanes);
      }
    }
  }

  void fill_coupling(const Pack& pack, std::span<const Index> members, Index lanes) {
    out_.coupling.resize(pack.coupling + column_.size() * lanes);
    if (clusters_.any_cut()) out_.cut_coupling.resize(out_.coupling.size());
    for (size_t member = 0; member != members.size(); ++member) {
      for (const Index node : clusters_.nodes(members[member])) {
        for (const Neighbour& neighbour : clusters_.neighbours(node)) {
          const size_t edge = edge_of(row_of(pack, node, lanes), row_of(pack, neighbour.node, lanes) * lanes);
          const size_t at = pack.coupling + edge * lanes + member % lanes;
          out_.coupling[at] = neighbour.rate;
          if (clusters_.any_cut() && clusters_.patch_of(node) == clusters_.patch_of(neighbour.node)) {
            out_.cut_coupling[at] = neighbour.rate;
          }
        }
      }
    }
  }

  const Clusters& clusters_;
  Packing& out_;
  std::vector<Index> start_, column_;
};

}  // namespace

Packing pack(const Clusters& clusters, size_t nodes) {
  std::vector<std::tuple<size_t, std::uint64_t, Index>> small;
  std::vector<Index> large;
  for (Index cluster = 0; cluster != clusters.count(); ++cluster) {
    const size_t size = clusters.nodes(cluster).size();
    if (size > kMaxPackNodes || clusters.is_cut(cluster)) {
      large.push_back(cluster);
    } else {
      small.emplace_back(size, shape_key(clusters, cluster), cluster);
    }
  }
  std::ranges::sort(small);

  Packing packing;
  packing.slot_of_node.resize(nodes);
  for (const auto& entry : small) packing.cluster_order.push_back(std::get<2>(entry));
  Packer packer(clusters, packing);
  for (size_t first = 0; first < small.size(); first += kLanes) {
    const size_t count = std::min<size_t>(kLanes, small.size() - first);
    packing.packs.push_back(packer.add(std::span(packing.cluster_order).subspan(first, count), kLanes));
  }
  packing.sparse = packer.add(large, 1);
  packing.cluster_order.insert(packing.cluster_order.end(), large.begin(), large.end());
  packing.slots = (packing.slots + kLanes - 1) / kLanes * kLanes;
  return packing;
}

}  // namespace switchfleet
