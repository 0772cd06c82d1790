// CoreStates solves the core by dynamic programming over the sets of options that no other set dominates, as in
// Pisinger's minimal algorithm. Its work does not depend on how many decimals the weights have.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/search/core_answer.hpp"

namespace switchfleet {

class CoreStates {
 public:
  /// Improves `answer`. With no `cell`, a lighter and better set dominates, which ignores the range's far end; the
  /// floor holds all the same. Otherwise a set dominates only within its cell of weight, and the floor is raised only
  /// if the cells are `exact`. Returns the work done, in states.
  size_t solve(std::span<const CoreOption> options, const CoreGoal& goal, double allowed, double cell, bool exact,
               size_t most_work, CoreAnswer& answer);

 private:
  /// Changes are counted toward the target's side, so that the target is an upper end.
  struct State {
    double change;
    double loss;
    Index trail;
    Index option;  ///< One that the trail does not hold yet.
  };
  struct Group {
    Index first, last;
    double ratio;
    bool is_large;
  };
  struct Move {
    double ratio;
    double size_before, loss_before;  ///< Of the moves that are cheaper.
    Index option, group;
  };

  void order_groups();
  void list_moves(size_t first_group);
  /// The least cost of any set that goes on from this one, with the groups that are left taken in part.
  [[nodiscard]] double least_cost(const State& state) const;
  void merge(Index option, double cell, double tolerance);
  void keep_if_better(const State& state, std::span<const Index> more, double loss, double change);
  /// Goes on from the most promising state with the cheapest moves.
  void complete_greedily(size_t first_group);

  std::span<const CoreOption> options_;
  CoreGoal goal_;
  CoreAnswer* answer_ = nullptr;
  double sign_ = 1;
  double capacity_left_ = 0;
  double multiplier_ = 0;
  std::vector<Group> groups_;
  std::array<std::vector<Move>, 2> moves_;  ///< Toward the target's side, and away. Each ends with their total.
  std::array<size_t, 2> next_{};
  size_t worth_taking_ = 0;  ///< The first move toward the target that costs more than leaving its capacity.
  std::vector<State> states_, merged_, spare_;
  std::vector<std::pair<Index, Index>> trails_;  ///< An option, and the trail before it.
  std::vector<Index> more_;
  std::vector<double> sizes_;
  std::vector<bool> used_;
};

}  // namespace switchfleet
