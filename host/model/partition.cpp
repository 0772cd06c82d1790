#include "host/model/partition.hpp"

#include <algorithm>
#include <numeric>

#include "host/support/disjoint_sets.hpp"

namespace switchfleet {
namespace {

// A block's search prunes on its rules but not with their multipliers, so a long rule is kept only by a small block.
constexpr size_t kShortRuleTerms = 4;
constexpr Index kSmallBlockUnits = 16;
constexpr Index kMergedBlockUnits = 24;

bool can_keep(size_t terms, Index units) { return terms <= kShortRuleTerms || units <= kSmallBlockUnits; }

/// Sorts items into groups, keeping their order. `visit_all` calls its argument with each (group, item).
template <class VisitAll>
Groups collect(size_t groups, const VisitAll& visit_all) {
  Groups result{std::vector<Index>(groups + 2), {}};
  visit_all([&](Index group, Index /*item*/) { ++result.start[group + 2]; });
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  result.member.resize(result.start.back());
  visit_all([&](Index group, Index item) { result.member[result.start[group + 1]++] = item; });
  result.start.pop_back();
  return result;
}

template <class Visit>
void in_slot_order(const Clusters& clusters, const Packing& packing, const Visit& visit) {
  for (const Index cluster : packing.cluster_order) {
    for (const Index node : clusters.nodes(cluster)) visit(node, packing.slot_of_node[node]);
  }
}

/// Joins the patches that a rule spans, where the result can keep that rule by itself.
DisjointSets merge_patches(const Fleet& fleet, const Clusters& clusters) {
  DisjointSets sets(clusters.patch_count());
  if (fleet.rules.empty()) return sets;
  std::vector<Index> units(clusters.patch_count());
  for (Index node = 0; node != fleet.units.size(); ++node) {
    if (clusters.has_switch(node)) ++units[clusters.patch_of(node)];
  }
  std::vector<Index> spanned;
  for (const Rule& rule : fleet.rules) {
    if (rule.terms.empty() || rule.terms.size() > kSmallBlockUnits) continue;
    spanned.clear();
    Index total = 0;
    for (const Term& term : rule.terms) {
      const Index set = sets.find(clusters.patch_of(term.unit));
      if (std::ranges::find(spanned, set) != spanned.end()) continue;
      spanned.push_back(set);
      total += units[set];
    }
    if (total > kMergedBlockUnits || !can_keep(rule.terms.size(), total)) continue;
    for (const Index set : spanned) units[sets.join(spanned[0], set)] = total;
  }
  return sets;
}

}  // namespace

void add_rule_row(const Rule& rule, std::span<const Index> slot_of_unit, SparseRows& rows) {
  std::vector<Term> terms = rule.terms;
  std::ranges::stable_sort(terms, {}, &Term::unit);
  for (size_t i = 0; i != terms.size();) {
    const Index unit = terms[i].unit;
    double sum = 0;
    for (; i != terms.size() && terms[i].unit == unit; ++i) sum += terms[i].coefficient;
    if (sum != 0) rows.add(slot_of_unit[unit], sum);
  }
  rows.end_row();
}

Partition partition(const Fleet& fleet, const Clusters& clusters, const Packing& packing, Ranks& ranks,
                    bool may_have_limits) {
  DisjointSets sets = merge_patches(fleet, clusters);
  std::vector<Index> block_of_set(clusters.patch_count(), kNoIndex);
  std::vector<Index> block_of_slot(packing.slots);
  Index blocks = 0;
  in_slot_order(clusters, packing, [&](Index node, Index slot) {
    Index& block = block_of_set[sets.find(clusters.patch_of(node))];
    if (block == kNoIndex) block = blocks++;
    block_of_slot[slot] = block;
  });

  Partition result;
  result.blocks = collect(blocks, [&](const auto& put) {
    in_slot_order(clusters, packing, [&](Index node, Index slot) {
      if (clusters.has_switch(node)) put(block_of_slot[slot], slot);
    });
  });

  SparseRows& rows = result.rows;
  std::vector<std::pair<Index, Index>> kept_rows;
  // Over all ranks this adds up to 1 just where one block holds all of a rule and can keep it.
  std::vector<double> holders(fleet.rules.size());
  for (Index rule = 0; rule != fleet.rules.size(); ++rule) {
    add_rule_row(fleet.rules[rule], packing.slot_of_node, rows);
    const auto slots = std::span(rows.column).subspan(rows.start[rule]);
    if (slots.empty()) continue;
    const Index block = block_of_slot[slots[0]];
    const bool fits = can_keep(slots.size(), result.blocks.size_of(block)) &&
                      std::ranges::all_of(slots, [&](Index slot) { return block_of_slot[slot] == block; });
    holders[rule] = fits ? 1 : 2;
  }
  ranks.add_up(holders);
  for (Index rule = 0; rule != fleet.rules.size(); ++rule) {
    if (holders[rule] != 1) {
      result.coupling_rules.push_back(rule);
    } else if (rows.coefficients(rule).empty()) {
      result.foreign_rules.push_back(rule);
    } else {
      kept_rows.emplace_back(block_of_slot[rows.column[rows.start[rule]]], rule);
    }
  }
  for (Index node = 0; may_have_limits && node != fleet.units.size(); ++node) {
    if (fleet.units[node].limit_low_c == -kInfinity && fleet.units[node].limit_high_c == kInfinity) continue;
    const Index slot = packing.slot_of_node[node];
    const Index block = block_of_slot[slot];
    kept_rows.emplace_back(block, static_cast<Index>(rows.size()));
    result.limited_slots.push_back(slot);
    for (Index unit = result.blocks.start[block]; unit != result.blocks.start[block + 1]; ++unit) {
      rows.add(result.blocks.member[unit], 0);
    }
    rows.end_row();
  }
  if (kept_rows.empty()) return result;

  result.block_rows = collect(blocks, [&](const auto& put) {
    for (const auto& [block, row] : kept_rows) put(block, row);
  });
  std::vector<std::uint8_t> position_of_slot(packing.slots);
  for (Index block = 0; block != blocks; ++block) {
    for (Index unit = 0; unit != result.blocks.size_of(block); ++unit) {
      position_of_slot[result.blocks.member[result.blocks.start[block] + unit]] = static_cast<std::uint8_t>(unit);
    }
  }
  for (const Index slot : rows.column) result.position.push_back(position_of_slot[slot]);
  return result;
}

Groups whole_clusters(const Clusters& clusters, const Packing& packing) {
  return collect(clusters.count(), [&](const auto& put) {
    in_slot_order(clusters, packing, [&](Index node, Index slot) {
      if (clusters.has_switch(node)) put(clusters.cluster_of(node), slot);
    });
  });
}

}  // namespace switchfleet
