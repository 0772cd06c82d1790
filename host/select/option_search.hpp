// OptionSearch solves the core problem under several coupling rows r, by branch and bound:
//
//   minimise sum_o loss_o y_o + sum_r p_r (t_r - w_r)   subject to   low_r <= w_r <= high_r,
//
// where w_r is row r's sum with the options y taken, at most one from each group.
#pragma once

#include "host/search/core.hpp"
#include "host/search/milp.hpp"
#include "host/select/separable.hpp"

namespace switchfleet {

class OptionSearch {
 public:
  /// `effects` has a row for each option: its change to each coupling row. `scale` is each row's typical coefficient.
  OptionSearch(const OptionSet& listed, SparseRows effects, std::vector<CoreGoal> rows, std::vector<double> scale);

  /// The rows' multipliers in the linear relaxation over these options. Empty if it has no solution.
  [[nodiscard]] std::vector<double> relaxed_multipliers(double seconds) const;
  /// Mends these picks greedily. The score's distance is 0 if they then keep every row.
  CoreAnswer repair(std::span<const Index> picks);
  [[nodiscard]] const SparseRows& effects() const { return effects_; }
  /// Looks for a set that keeps every row and costs less than `to_beat`. The score's distance is 0 if it found one.
  CoreAnswer solve(double to_beat, double allowed, Budget& budget);

 private:
  [[nodiscard]] double loss(Index option) const { return std::max(0.0, listed_.options[option].loss); }
  [[nodiscard]] double gain(Index option) const {
    return listed_.options[option].weight_change - listed_.options[option].loss;
  }
  /// Puts an option, or kNoIndex, in the place of its group's present one. Returns how much further the rows are from
  /// holding.
  double replace(Index group, Index option);
  template <class IsBetter>
  bool take_in_order(std::vector<std::pair<double, Index>>& order, const IsBetter& is_better);
  void mend();
  void keep_if_better(double loss);
  void descend(double loss);

  const OptionSet& listed_;
  SparseRows effects_;
  std::vector<CoreGoal> rows_;
  std::vector<double> scale_;
  std::vector<Index> group_;  ///< By option, numbered from zero.
  std::vector<std::array<std::vector<Index>, 2>>
      movers_;  ///< By row: the options that raise it and lower it, cheapest first.

  std::vector<double> change_;  ///< By row.
  std::vector<Index> taken_;    ///< By group.
  std::vector<Index> banned_;
  std::vector<std::uint8_t> is_banned_, is_closed_;
  double most_loss_ = 0;
  double allowed_ = 0;
  bool loss_limited_ = false;
  double work_left_ = 0;
  CoreAnswer answer_;
};

}  // namespace switchfleet
