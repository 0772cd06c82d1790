// RowCores closes the gap under nested or separate rules one row at a time. Rows that share no group are independent
// once the rows above them have multipliers, so the least costs of their cores add up to a floor.
#pragma once

#include "host/search/core.hpp"
#include "host/select/separable.hpp"

namespace switchfleet {

/// A coupling row, as its core sees it.
struct CoreRow {
  CoreGoal goal;
  double quantum;
  std::span<const Index> groups;  ///< All that it holds, rising. Empty for the power band, which holds every group.
};

class RowCores {
 public:
  explicit RowCores(Backend& backend) : core_(backend) {}

  /// `effects` has a row for each option: its change to each of `rows`. The picks need not keep every row.
  CoreAnswer solve(const OptionSet& listed, const SparseRows& effects, std::span<const CoreRow> rows, size_t groups,
                   double allowed, Budget& budget);

 private:
  CoreSolver core_;
};

}  // namespace switchfleet
