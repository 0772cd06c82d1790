// The Selector picks the ON/OFF set, with the solver that the constraints' structure calls for.
#pragma once

#include "host/search/local_search.hpp"
#include "host/select/multi_row_dual.hpp"
#include "host/select/programs.hpp"
#include "host/select/single_row_dual.hpp"

namespace switchfleet {

inline constexpr std::string_view kLocalSearch = "local-search";

class Selector {
 public:
  Selector(Context& context, Constraints& constraints, Blocks& blocks);

  /// Call once the step's locks and ranges are set. Widens the demands that cannot be kept. Under rules, or hard limits
  /// in clusters, it finds the feasible start.
  void begin_step();

  /// Maximises gain'on. It always writes a choice: where the constraints conflict it widens the lower-priority ones
  /// until they admit it. Arrays are by slot, and `on` is zero where there is no switch.
  Selection linear(const double* gain, double* on);
  /// Maximises gain'on - on'B on / 2, with the blocks' curvature B. It widens nothing, and may find nothing.
  Selection quadratic(const double* gain, Tolerance tolerance, double* on);

  [[nodiscard]] bool has_feasible_start() const { return !known_.empty(); }
  void write_feasible_start(double* on) const;
  /// On gain'on, from the locks alone.
  double rough_bound(const double* gain);
  /// Improves a feasible `on` by local search: once over the units, and then if it `anneals` for the work that is left.
  /// The objective is over every rank's slots.
  void improve(const Objective& objective, bool anneals, double* on);

  /// What made the latest choice.
  [[nodiscard]] std::string_view solver() const { return solver_; }

 private:
  [[nodiscard]] bool can_bind(Index rule) const;
  /// Among the band and the binding rules.
  [[nodiscard]] bool has_one_row() const;
  CouplingRow only_row();
  Separable& linear_choices() { return blocks_.has_rows() ? *flat_blocks_ : *units_; }
  Selection by_decomposition(Separable& choices, const double* gain, Tolerance tolerance, double* on);
  Selection linear_once(const double* gain, double* on);
  void keep_as_incumbent(const double* on);
  void restore_feasibility();
  /// Empty if the search has lost a demand.
  std::vector<double> improved(const LinearProgram& program, const Objective& objective, bool anneals,
                               const std::vector<double>& start);
  [[nodiscard]] bool wants_feasible_start() const;
  /// A choice that kept the patches' rows must keep the whole cluster's too. Returns whether it does now.
  bool mend_whole_limits(double* on);

  Context& context_;
  Constraints& constraints_;
  Blocks& blocks_;
  std::unique_ptr<Separable> units_, flat_blocks_, curved_blocks_;
  SingleRowDual single_row_;
  MultiRowDual multi_row_;
  Programs programs_;
  std::string_view solver_;
  std::vector<Index> binding_;
  std::vector<double> known_;  ///< A choice that keeps the widened ranges, if one has been looked for in this step.
  Buffer<double> rule_weight_{context_.backend}, retry_{context_.backend};
  Index weighted_rule_ = kNoIndex;
};

}  // namespace switchfleet
