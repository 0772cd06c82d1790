#include "host/model/packing.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "host/support/huge_pages.hpp"
#include "host/support/parallel.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// The first 64 entries of a cluster's link pattern (its lower triangle, row by row), and a hash of all its links.
/// Sorting by it brings like shapes together, which keeps the union of a pack's links small.
using ShapeKey = std::pair<std::uint64_t, std::uint64_t>;

ShapeKey shape_key(const Clusters& clusters, size_t cluster) {
  std::uint64_t first_links = 0, hash = 0;
  for (const Index node : clusters.nodes(cluster)) {
    const std::uint64_t row = clusters.place_in_cluster(node);
    for (const Neighbour& neighbour : clusters.neighbours(node)) {
      const std::uint64_t column = clusters.place_in_cluster(neighbour.node);
      if (column > row) continue;
      const std::uint64_t entry = row * (row - 1) / 2 + column;
      if (entry < 64) first_links |= std::uint64_t{1} << (63 - entry);
      const std::uint64_t mixed = (entry + 1) * 0x9e3779b97f4a7c15U;
      hash += (mixed ^ (mixed >> 29)) * 0xbf58476d1ce4e5b9U;
    }
  }
  return {first_links, hash};
}

/// Fills a pack's rates: those of A, then those of A' unless they are the same.
class Rates {
 public:
  Rates(const Clusters& clusters, Pack& pack, size_t entries, Packing& out)
      : clusters_(clusters), pack_(pack), out_(out) {
    pack.transposed = entries;
    resize(2 * entries);
  }

  void set(size_t entry, Index node, const Neighbour& neighbour) {
    const double back =
        std::ranges::lower_bound(clusters_.neighbours(neighbour.node), node, {}, &Neighbour::node)->rate;
    symmetric_ = symmetric_ && back == neighbour.rate;
    const auto write = [&](std::vector<double>& rates) {
      rates[pack_.coupling + entry] = neighbour.rate;
      rates[pack_.coupling + pack_.transposed + entry] = back;
    };
    write(out_.coupling);
    if (clusters_.any_cut() && clusters_.patch_of(node) == clusters_.patch_of(neighbour.node)) write(out_.cut_coupling);
  }

  void finish() {
    if (symmetric_) resize(std::exchange(pack_.transposed, 0));
  }

 private:
  void resize(size_t entries) {
    out_.coupling.resize(pack_.coupling + entries);
    if (clusters_.any_cut()) out_.cut_coupling.resize(out_.coupling.size());
  }

  const Clusters& clusters_;
  Pack& pack_;
  Packing& out_;
  bool symmetric_ = true;
};

/// Lays the large clusters end to end, kLanes nodes to a row, each from a new row. A node with fewer links than its row
/// has links to itself.
Pack add_sparse(const Clusters& clusters, std::span<const Index> members, Packing& out) {
  Pack pack{out.slots, out.coupling.size(), 0, out.row_start.size(), out.column.size()};
  pack.links = kOwnLinks;
  std::vector<Index> nodes;
  const auto neighbours = [&](size_t i) {
    return nodes[i] != kNoIndex ? clusters.neighbours(nodes[i]) : std::span<const Neighbour>{};
  };
  out.meshes = {0};
  for (const Index member : members) {
    for (const Index node : clusters.nodes(member)) {
      out.slot_of_node[node] = static_cast<Index>(pack.slot + nodes.size());
      nodes.push_back(node);
    }
    out.meshes.push_back(static_cast<Index>((nodes.size() + kLanes - 1) / kLanes));
    nodes.resize(size_t{out.meshes.back()} * kLanes, kNoIndex);
  }
  pack.nodes = out.meshes.back();
  out.slots += size_t{pack.nodes} * kLanes;
  out.row_start.push_back(0);
  for (size_t first = 0; first < nodes.size(); first += kLanes) {
    size_t most = 0;
    for (size_t i = first; i != first + kLanes; ++i) most = std::max(most, neighbours(i).size());
    out.row_start.push_back(out.row_start.back() + static_cast<Index>(most));
    for (size_t entry = 0; entry != most * kLanes; ++entry)
      out.column.push_back(static_cast<Index>(first + entry % kLanes));
  }
  Rates rates(clusters, pack, size_t{out.row_start.back()} * kLanes, out);
  std::vector<Neighbour> sorted;
  for (Index i = 0; i != nodes.size(); ++i) {
    sorted.assign(neighbours(i).begin(), neighbours(i).end());
    std::ranges::sort(sorted, {}, [&](const Neighbour& neighbour) { return out.slot_of_node[neighbour.node]; });
    size_t entry = size_t{out.row_start[pack.row + i / kLanes]} * kLanes + i % kLanes;
    for (const Neighbour& neighbour : sorted) {
      const auto column = static_cast<Index>(out.slot_of_node[neighbour.node] - pack.slot);
      out.column[pack.edge + entry] = column;
      if (column > i) pack.reach = std::max(pack.reach, column / kLanes - i / kLanes);
      rates.set(entry, nodes[i], neighbour);
      entry += kLanes;
    }
  }
  rates.finish();
  for (size_t entry = pack.edge; entry != out.column.size(); entry += kLanes) {
    const auto columns = std::span(out.column).subspan(entry, kLanes);
    if (std::ranges::adjacent_find(columns, [](Index a, Index b) { return b != a + 1; }) == columns.end())
      columns[0] |= kSideBySide;
  }
  return pack;
}

/// Lays up to kLanes small clusters side by side.
class Packer {
 public:
  Packer(const Clusters& clusters, Packing& packing) : clusters_(clusters), out_(packing) {}

  /// The pack has its nodes and its first slot and matrix.
  void add(Pack pack, std::span<const Index> members) {
    pack.coupling = out_.coupling.size();
    find_pattern(pack, members);
    pack.columns = clusters_.grid_columns(members[0]);
    for (const Index member : members) {
      if (clusters_.nodes(member).size() != pack.nodes || clusters_.grid_columns(member) != pack.columns)
        pack.columns = 0;
    }
    even_out(pack);
    store_pattern(pack);
    fill_coupling(pack, members);
    out_.packs.push_back(pack);
  }

 private:
  [[nodiscard]] Index edge_of(Index row, Index other_row) const {
    return static_cast<Index>(
        std::lower_bound(column_.data() + start_[row], column_.data() + start_[row + 1], other_row * kLanes) -
        column_.data());
  }

  /// The union of the lanes' links.
  void find_pattern(const Pack& pack, std::span<const Index> members) {
    start_.assign(1, 0);
    column_.clear();
    for (Index row = 0; row != pack.nodes; ++row) {
      for (const Index member : members) {
        if (row >= clusters_.nodes(member).size()) continue;
        for (const Neighbour& neighbour : clusters_.neighbours(clusters_.nodes(member)[row])) {
          const Index column = clusters_.place_in_cluster(neighbour.node) * kLanes;
          if (std::find(column_.begin() + start_.back(), column_.end(), column) == column_.end())
            column_.push_back(column);
        }
      }
      std::sort(column_.begin() + start_.back(), column_.end());
      start_.push_back(static_cast<Index>(column_.size()));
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

  void store_pattern(Pack& pack) {
    if (!out_.packs.empty()) {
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
  }

  void fill_coupling(Pack& pack, std::span<const Index> members) {
    Rates rates(clusters_, pack, column_.size() * kLanes, out_);
    for (size_t lane = 0; lane != members.size(); ++lane) {
      for (const Index node : clusters_.nodes(members[lane])) {
        for (const Neighbour& neighbour : clusters_.neighbours(node)) {
          const size_t edge = edge_of(clusters_.place_in_cluster(node), clusters_.place_in_cluster(neighbour.node));
          rates.set(edge * kLanes + lane, node, neighbour);
        }
      }
    }
    rates.finish();
  }

  const Clusters& clusters_;
  Packing& out_;
  std::vector<Index> start_, column_;
};

/// Gives the packs of the small clusters, which are in order of size, their places.
void place_packs(const Clusters& clusters, Packing& packing) {
  const std::vector<Index>& order = packing.cluster_order;
  for (size_t first = 0; first < order.size(); first += kLanes) {
    const size_t nodes = clusters.nodes(order[std::min(first + kLanes, order.size()) - 1]).size();
    packing.packs.push_back(
        {.slot = packing.slots, .matrix = packing.matrix_entries, .nodes = static_cast<Index>(nodes)});
    packing.slots += nodes * kLanes;
    packing.matrix_entries += kStepMatrices * nodes * nodes * kLanes;
  }
}

/// Each thread packs some clusters into a part of its own, and the parts are then joined.
void fill_packs(const Clusters& clusters, int threads, Packing& packing) {
  const std::span<const Index> order = packing.cluster_order;
  std::vector<Packing> parts(order.size() / tuning::kClustersWorthAThread + 1);
  in_pieces(order.size(), tuning::kClustersWorthAThread, threads, [&](Piece piece) {
    Packing& part = parts[piece.first / tuning::kClustersWorthAThread];
    Packer packer(clusters, part);
    for (size_t first = piece.first; first < piece.last; first += kLanes) {
      const Pack& pack = packing.packs[first / kLanes];
      const std::span members = order.subspan(first, std::min<size_t>(kLanes, piece.last - first));
      for (size_t lane = 0; lane != members.size(); ++lane) {
        for (const Index node : clusters.nodes(members[lane]))
          packing.slot_of_node[node] = static_cast<Index>(pack.slot + lane) + clusters.place_in_cluster(node) * kLanes;
      }
      packer.add(pack, members);
      // Packs in order of size and shape are mostly alike.
      if (first == piece.first) part.coupling.reserve(part.coupling.size() * ((piece.last - first) / kLanes + 2));
    }
  });
  size_t rates = 0;
  for (const Packing& part : parts) rates += part.coupling.size();
  reserve_large(packing.coupling, rates);
  packing.packs.clear();
  const auto append = [](auto& to, const auto& more) { to.insert(to.end(), more.begin(), more.end()); };
  for (Packing& given : parts) {
    const Packing part = std::move(given);
    for (Pack pack : part.packs) {
      pack.coupling += packing.coupling.size();
      pack.row += packing.row_start.size();
      pack.edge += packing.column.size();
      packing.packs.push_back(pack);
    }
    append(packing.coupling, part.coupling);
    append(packing.cut_coupling, part.cut_coupling);
    append(packing.row_start, part.row_start);
    append(packing.column, part.column);
  }
}

}  // namespace

Packing pack(const Clusters& clusters, size_t nodes, int threads) {
  std::vector<std::tuple<size_t, ShapeKey, Index>> small;
  std::vector<Index> large;
  for (Index cluster = 0; cluster != clusters.count(); ++cluster) {
    const size_t size = clusters.nodes(cluster).size();
    if (size > kMaxPackNodes || clusters.is_cut(cluster)) {
      large.push_back(cluster);
    } else {
      small.emplace_back(size, ShapeKey{}, cluster);
    }
  }
  for_each_item(small.size(), threads,
                [&](size_t i) { std::get<1>(small[i]) = shape_key(clusters, std::get<2>(small[i])); });
  if (!std::ranges::is_sorted(small)) std::ranges::sort(small);

  Packing packing;
  packing.slot_of_node = large_vector<Index>(nodes);
  for (const auto& entry : small) packing.cluster_order.push_back(std::get<2>(entry));
  place_packs(clusters, packing);
  fill_packs(clusters, threads, packing);
  packing.sparse = add_sparse(clusters, large, packing);
  packing.cluster_order.insert(packing.cluster_order.end(), large.begin(), large.end());
  packing.node_of_slot = large_vector(packing.slots, kNoIndex);
  for_each_item(nodes, threads,
                [&](size_t node) { packing.node_of_slot[packing.slot_of_node[node]] = static_cast<Index>(node); });
  return packing;
}

}  // namespace switchfleet
