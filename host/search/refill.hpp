// Refill chooses a few variables at a time afresh, by trying all their subsets. It takes those that share a short row,
// so it can fill every transformer nearly to its cap, which single flips seldom do. Only the last row, the band, may
// break on the way; it has a price and a pull instead. It proves nothing.
#pragma once

#include "host/search/local_search.hpp"

namespace switchfleet {

class Refill {
 public:
  /// The point must keep every row but the last.
  Refill(Assignment& point, Effort effort);

  /// Comes nearer to the last row.
  void approach();
  /// From a point that keeps every row, to one that keeps them and is no worse.
  void improve(const Objective& objective);
  /// In terms visited.
  [[nodiscard]] double work() const { return work_; }

 private:
  void find_groups();
  void flip(Index j);
  [[nodiscard]] bool is_spent() const;
  /// Gives each group the subset with the greatest value + price * sum - pull * distance, of the last row. Returns
  /// whether any changed.
  bool sweep(double price, double pull);
  /// The price at which a sweep comes nearest to the last row.
  double find_price(double step);

  Assignment& point_;
  Effort effort_;
  Index band_;
  std::vector<std::vector<Index>> groups_;
  const SparseRows* pairs_ = nullptr;
  std::vector<double> gain_;  ///< Of being ON, given the others.
  double value_ = 0;          ///< Since the start.
  double work_ = 0;
};

}  // namespace switchfleet
