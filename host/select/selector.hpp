// The Selector solves a step's 0-1 problem,
//
//   maximise gain'x - x'B x / 2   over a FeasibleSet,
//
// where B is zero or the blocks' curvature. It picks the solver that the rows call for: a sort or a knapsack for one
// coupling row, Clp or Cbc for rules in a small fleet, and Lagrangian decomposition otherwise. It holds only scratch
// memory from one call to the next. Arrays are by slot, and `on` is zero where there is no switch.
#pragma once

#include "host/select/improvement.hpp"
#include "host/select/multi_row_dual.hpp"
#include "host/select/programs.hpp"
#include "host/select/single_row_dual.hpp"
#include "host/select/strategy.hpp"

namespace switchfleet {

class Selector {
 public:
  Selector(Context& context, const Constraints& constraints, const Blocks& blocks, const Strategy& strategy);

  /// Call once the set has a step's ranges, and before any solve. It gives each block a choice that keeps its own rows,
  /// or the whole set a feasible start, and relaxes the ranges that stand in the way.
  void prepare(FeasibleSet& set, Budget& budget);

  /// With B = 0. It may find nothing; `on` then holds the nearest choice under one coupling row, and otherwise
  /// anything.
  Selection linear(const FeasibleSet& set, const double* gain, Budget& budget, double* on);
  /// The same, but it always gives a choice: if it finds none, it relaxes the set and solves again.
  Selection linear_or_relax(FeasibleSet& set, const double* gain, Budget& budget, double* on);
  /// With the blocks' curvature. It may find nothing.
  Selection quadratic(const FeasibleSet& set, const double* gain, Tolerance tolerance, Budget& budget, double* on);
  /// On gain'x, from the locks alone.
  [[nodiscard]] double bound_from_locks(const double* gain) const;

  /// A copy of the set that the caller may change. It lasts until the next call of this.
  FeasibleSet& copy_of(const FeasibleSet& set) { return copy_into(caller_copy_, set); }

 private:
  FeasibleSet& copy_into(std::optional<FeasibleSet>& copy, const FeasibleSet& set);
  void restore_feasibility(FeasibleSet& set, Budget& budget);
  void store_block_starts(FeasibleSet& set, std::span<const double> on);
  Separable& linear_choices() { return blocks_.has_rows() ? *flat_blocks_ : *units_; }
  Selection by_decomposition(Separable& choices, const FeasibleSet& set, const double* gain, Tolerance tolerance,
                             Budget& budget, double* on);
  /// The power band, or else the one rule.
  CouplingRow only_row(const FeasibleSet& set, std::span<const Index> rules);

  Context& context_;
  const Constraints& constraints_;
  const Blocks& blocks_;
  Strategy strategy_;
  std::unique_ptr<Separable> units_, flat_blocks_, curved_blocks_;
  SingleRowDual single_row_;
  MultiRowDual multi_row_;
  Programs programs_;
  std::optional<FeasibleSet> own_copy_, caller_copy_;
  std::vector<Index> binding_;
  Buffer<double> rule_weight_{context_.backend}, choice_{context_.backend};
  Index weighted_rule_ = kNoIndex;  ///< That whose coefficients rule_weight_ holds.
};

}  // namespace switchfleet
