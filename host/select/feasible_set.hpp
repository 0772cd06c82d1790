// A FeasibleSet is the decisions that a step allows: the Constraints, with a range for each of their rows.
//
// It begins with the ranges as given. If no decision keeps them all, its owner relaxes them, in the order of priority
// rules, hard limits, power band. Solvers only read it, and a bound is about the set that its solver was given.
#pragma once

#include "host/resident/constraints.hpp"
#include "host/search/milp.hpp"

namespace switchfleet {

/// What the search for a feasible start finds. It is over every rank's slots, with the rows of to_host().
struct FeasibleStart {
  std::vector<double> on;
  std::vector<Range> ranges;  ///< Relaxed until they admit `on`.
  Unavoidable unavoidable;
};

class FeasibleSet {
 public:
  /// `block_starts` is the number of blocks if any of them has rows of its own, and otherwise zero.
  FeasibleSet(Context& context, const Constraints& constraints, size_t block_starts);

  /// Begins a step: takes its rules' ranges and this power band, and forgets the start and the proofs.
  void reset(const Step& step, const Range& power_band);
  /// Then sets the hard limits' ranges. It fills in the operation's `rows`, `node` and `spread`.
  void set_limit_ranges(op::SetLimitRows operation);
  /// Then, where there are Constraints::whole_limits(), theirs. The patches' rows are widened to admit all that they
  /// admit.
  void set_whole_limit_ranges(std::vector<Range> ranges);
  /// Becomes a copy of another set over the same constraints.
  void assign(const FeasibleSet& other);

  /// Takes the start with its ranges and its proofs.
  void relax(FeasibleStart start);
  /// Widens the power band until it admits this power.
  void relax_power_band(double power_kw, bool is_unavoidable);
  /// Takes a range for each row of to_host().
  void set_ranges(std::span<const Range> ranges);
  /// A cut cluster's hard limits are set so that they hold whatever the other patches do. This widens them to admit
  /// every decision that may keep them, which a bound needs.
  void widen_cut_limits();

  [[nodiscard]] const Constraints& constraints() const { return constraints_; }
  [[nodiscard]] const Range& power_band() const { return power_band_; }
  [[nodiscard]] const Range& rule_range(size_t rule) const { return rule_ranges_[rule]; }
  [[nodiscard]] const Unavoidable& unavoidable() const { return unavoidable_; }
  /// A member of the set, over every rank's slots. Empty if none has been looked for in this step.
  [[nodiscard]] const std::vector<double>& start() const { return start_; }
  /// For each block, a choice that keeps its own rows.
  [[nodiscard]] Mask* block_starts() const { return block_starts_.data(); }
  [[nodiscard]] RowsView rows_view() const;
  [[nodiscard]] bool contains(const double* on) const;
  /// As a program with no objective, over every rank's slots. The rows are in order of priority: the rules, the hard
  /// limits, and last the power band. A hard limit that cannot bind has an empty row.
  [[nodiscard]] LinearProgram to_host() const;

 private:
  void relax_patch_rows();
  void join_ranks(LinearProgram& program) const;

  Context& context_;
  const Constraints& constraints_;
  bool has_ranges_ = false;
  Range power_band_;
  std::vector<Range> rule_ranges_, whole_limit_ranges_;
  Unavoidable unavoidable_;
  std::vector<double> start_;
  Buffer<Range> row_ranges_;     ///< Of the rules and the hard limits.
  Buffer<double> limit_spread_;  ///< See op::SetLimitRows.
  Buffer<Mask> block_starts_;
};

}  // namespace switchfleet
