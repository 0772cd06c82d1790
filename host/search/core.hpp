// The core problem: a multiple-choice knapsack over the options that lose little at the best multiplier p,
//
//   minimise sum_o loss_o y_o + p (t - w)   subject to   low <= w <= high,   w = base + sum_o change_o y_o,
//
// with y binary and at most one option from each group. Its optimum is the duality gap. CoreSolver tries a short branch
// and bound, then dynamic programming over undominated sets, then a table, and proves a floor under the cost.
#pragma once

#include "host/search/core_states.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

class CoreSolver {
 public:
  /// The table of the dynamic program is filled on this back end.
  explicit CoreSolver(Backend& backend) : backend_(backend) {}

  /// Takes at most one option from each group. It may stop within `allowed` of the least cost. The changes are
  /// multiples of `quantum`, unless that is zero. `share` is of the usual work, where there are many cores.
  const CoreAnswer& solve(std::span<const CoreOption> options, const CoreGoal& goal, double quantum, double allowed,
                          Budget& budget, double share = 1);

 private:
  struct Move {
    double ratio;  ///< Loss for each unit of change.
    Index option;
    Index group;  ///< Numbered from zero.
  };

  [[nodiscard]] bool is_done() const;
  void sort_moves();
  /// Returns whether it finished within the nodes.
  bool search(size_t nodes);
  void descend(std::array<size_t, 2> next, double loss, double change);
  [[nodiscard]] double least_cost(size_t side, double ratio, double weight) const;
  /// The most that the weight can move to one side for less than the best cost.
  [[nodiscard]] double reach(size_t side) const;
  void tabulate(double quantum, bool exact);
  void keep_if_better(std::span<const Index> picks, double loss, double change);

  Backend& backend_;
  // Of the solve that is under way.
  Budget* budget_ = nullptr;
  std::span<const CoreOption> options_;
  CoreGoal goal_;
  double allowed_ = 0;
  CoreAnswer answer_;
  CoreStates states_;

  std::array<std::vector<Move>, 2> moves_;  ///< Up, then down.
  std::vector<Index> group_start_, path_;
  std::vector<bool> used_;
  size_t nodes_left_ = 0;
  double pruned_ = kHuge;

  std::vector<int> host_shift_;
  std::vector<double> host_values_;
  Buffer<Index> device_start_{backend_}, picks_{backend_};
  Buffer<int> shift_{backend_};
  Buffer<double> values_{backend_}, cells_{backend_};
  Buffer<std::uint16_t> taken_{backend_};
};

}  // namespace switchfleet
