// Refill is a large-neighbourhood search for nested caps. It takes the variables that share a short row, and tries all
// their subsets, so it can fill every transformer nearly to its cap, which single flips seldom do. The last row, the
// power band, has a multiplier and may break on the way; the core then picks one subset for each group so that it
// holds. It leaves out the products between groups, so it proves nothing.
#pragma once

#include "host/search/core.hpp"
#include "host/search/local_search.hpp"

namespace switchfleet {

class Refill {
 public:
  /// The point must keep every row but the last.
  Refill(Assignment& point, Effort effort);

  /// Comes nearer to the last row.
  void approach();
  /// From a point that keeps every row, to one that keeps them and is no worse.
  void improve(const Objective& objective, CoreSolver& core, Budget& core_budget);
  /// In terms visited.
  [[nodiscard]] double work() const { return work_; }

 private:
  void find_groups();
  void flip(Index j);
  [[nodiscard]] bool is_spent() const;
  void flip(const std::vector<Index>& group, unsigned flips);
  /// Calls visit(flips) at each other subset of the group that keeps the rows before the last, and comes back.
  template <class Visit>
  void each_subset(const std::vector<Index>& group, const Visit& visit);
  /// Gives each group the subset with the greatest value + multiplier * sum - pull * distance, of the last row, plus
  /// noise as large as `heat`. Returns whether any changed.
  bool sweep(double multiplier, double pull, double heat = 0);
  /// Takes the subsets that close the last row at the least loss, among those that lose less than `slack`.
  void close_power_row(double multiplier, double slack, CoreSolver& core, Budget& core_budget);
  /// The multiplier at which a sweep comes nearest to the last row.
  double find_multiplier(double step);

  Assignment& point_;
  Effort effort_;
  Index power_row_;
  std::vector<std::vector<Index>> groups_;
  Gains gains_;
  std::minstd_rand random_;
  double work_ = 0;
};

}  // namespace switchfleet
