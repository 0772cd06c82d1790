// Groups the switched units into blocks that can be searched on their own, and sorts the rows into those within one
// block and the coupling rows, which span blocks and get multipliers.
#pragma once

#include "host/model/packing.hpp"
#include "host/model/rows.hpp"

namespace switchfleet {

struct Groups {
  std::vector<Index> start{0};
  std::vector<Index> member;

  [[nodiscard]] size_t size() const { return start.size() - 1; }
  [[nodiscard]] Index size_of(size_t group) const { return start[group + 1] - start[group]; }
  [[nodiscard]] std::span<const Index> of(size_t group) const { return {member.data() + start[group], size_of(group)}; }
};

struct Partition {
  Groups blocks;      ///< Of slots.
  Groups block_rows;  ///< The rows that each block keeps by itself. No groups if there are no such rows.
  SparseRows rows;    ///< Over slots: the rules, then a row for each node with a hard limit.
  std::vector<std::uint8_t> position;
  std::vector<Index> coupling_rules;
  std::vector<Index> limited_slots;
  std::vector<Index> foreign_rules;  ///< Kept by a block of another rank.
};

/// Appends a rule's terms as a row, with repeated units added up and zeros dropped.
void add_rule_row(const Rule& rule, std::span<const Index> slot_of_unit, SparseRows& rows);

/// Every rank lists every rule, with the terms of its own units. All ranks have the same coupling rules.
Partition partition(const Fleet& fleet, const Clusters& clusters, const Packing& packing, Ranks& ranks = lone_process(),
                    bool may_have_limits = true);

/// The switched slots of each whole cluster.
Groups whole_clusters(const Clusters& clusters, const Packing& packing);

}  // namespace switchfleet
