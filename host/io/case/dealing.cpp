// Deals a case's clusters out to MPI ranks, from hashes of their ids.
#include <algorithm>

#include "host/io/case/fleet_tables.hpp"
#include "host/support/disjoint_sets.hpp"

namespace switchfleet {
namespace {

/// A rule this short may be kept by one block, which is better than a price, so its units stay together.
constexpr size_t kMostTermsKeptTogether = 16;

/// Two ids with one hash only make two clusters share a rank.
using Ties = std::vector<std::pair<size_t, size_t>>;

size_t hash_of(std::string_view id) { return std::hash<std::string_view>{}(id); }

void tie_links(Table table, Ties& ties) {
  const Column from = table.column("from");
  const Column to = table.column("to");
  while (table.next()) ties.emplace_back(hash_of(table.name(from)), hash_of(table.name(to)));
}

void tie_short_rules(Table table, Ties& ties) {
  const Column rule = table.column("rule");
  const Column unit = table.column("unit");
  Ties terms;
  while (table.next()) terms.emplace_back(hash_of(table.name(rule)), hash_of(table.name(unit)));
  std::ranges::sort(terms);
  for (size_t first = 0, last = 0; first != terms.size(); first = last) {
    while (last != terms.size() && terms[last].first == terms[first].first) ++last;
    for (size_t k = first + 1; k < last && last - first <= kMostTermsKeptTogether; ++k)
      ties.emplace_back(terms[first].second, terms[k].second);
  }
}

}  // namespace

Ownership deal_clusters(const std::optional<TextFile>& links, const std::optional<TextFile>& rules, ReadOptions options,
                        int rank, int ranks) {
  options.warn = nullptr;
  Ties ties;
  if (links) tie_links(open_links(*links, options), ties);
  if (rules) tie_short_rules(open_rules(*rules, options), ties);
  std::vector<size_t> tied;
  for (const auto& [one, other] : ties) tied.insert(tied.end(), {one, other});
  std::ranges::sort(tied);
  tied.erase(std::unique(tied.begin(), tied.end()), tied.end());
  tied.shrink_to_fit();
  DisjointSets sets(tied.size());
  const auto place = [&](size_t id) {
    return static_cast<std::uint32_t>(std::ranges::lower_bound(tied, id) - tied.begin());
  };
  for (const auto& [one, other] : ties) sets.join(place(one), place(other));
  std::vector<bool> ours;
  for (std::uint32_t i = 0; i != tied.size(); ++i) ours.push_back(static_cast<int>(tied[sets.find(i)] % ranks) == rank);
  return [tied = std::move(tied), ours = std::move(ours), rank, ranks](std::string_view id) -> bool {
    const size_t hash = hash_of(id);
    const auto found = std::ranges::lower_bound(tied, hash);
    return found != tied.end() && *found == hash ? ours[found - tied.begin()] : static_cast<int>(hash % ranks) == rank;
  };
}

}  // namespace switchfleet
