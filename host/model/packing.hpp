// Gives each node its slot, with like clusters side by side.
#pragma once

#include <vector>

#include "host/model/clusters.hpp"
#include "kernels/common/layout.hpp"

namespace switchfleet {

/// The host's copy of a Layout's arrays.
struct Packing {
  std::vector<Pack> packs;
  Pack sparse;
  size_t slots = 0;  ///< A multiple of kLanes. Slots with no node hold zeros and are never ON.
  size_t matrix_entries = 0;
  std::vector<Index> slot_of_node;
  std::vector<Index> node_of_slot;   ///< kNoIndex for padding.
  std::vector<Index> cluster_order;  ///< Clusters by their first slot.
  std::vector<Index> meshes;         ///< See ModelView::host_meshes.
  std::vector<Index> row_start, column;
  std::vector<double> coupling;
  std::vector<double> cut_coupling;  ///< Empty unless a cluster is cut.
};

Packing pack(const Clusters& clusters, size_t nodes, int threads = 0);

}  // namespace switchfleet
