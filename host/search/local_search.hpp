// LocalSearch flips the variables of a 0-1 point, to mend its broken rows or to raise gain'x - x'Q x / 2 while it keeps
// them. It proves nothing, but it takes rows of any shape, and can stop at any time. Its random numbers are seeded.
#pragma once

#include <random>

#include "host/search/assignment.hpp"
#include "host/search/gains.hpp"

namespace switchfleet {

/// Turns a count of terms visited into a Budget's work.
inline constexpr double kTermsInASecond = 1.5e8;

/// When a search must stop: after visiting so many terms, or when told.
struct Effort {
  double terms = 0;
  std::function<bool()> must_stop{};
};

class LocalSearch {
 public:
  explicit LocalSearch(Assignment& point)
      : point_(point), weight_(point.rows(), 1), flipped_at_(point.x().size(), -1e9) {}

  /// Tries to mend rows [0, last), by a walk in which a row weighs more the longer it stays broken. Ends at the point
  /// nearest to rows [first, last) that keeps those before them. The start must keep those. Returns whether all hold.
  bool mend(Index first, Index last, const Effort& effort);
  /// Comes nearer to rows [first, last), and keeps those before them.
  void approach(Index first, Index last, const Effort& effort);
  /// From a point that keeps every row: tries each variable once, best first, and then anneals with what effort is
  /// left.
  void improve(const Objective& objective, bool anneals, const Effort& effort);

 private:
  /// What a flip does to the rows before `hard_`, weighted, and to the objective less the rest's distance.
  struct Change {
    double breach = 0;
    double value = 0;
  };

  void begin(Index hard, Index soft, const Effort& effort);
  bool is_spent();
  Change change_of(Index j);
  void flip(Index j);
  [[nodiscard]] Index broken_row(Index first, Index last);
  /// The best flip toward the row's range among those not made since `tabu_from`, or kNoIndex.
  Index best_flip(Index row, double tabu_from, double value_weight, Change& change);
  /// Flips j, and then whatever mends the hard rows. It is undone unless that gains more than `least`.
  bool try_chain(Index j, double least, double& gained);
  void anneal(const std::function<Index()>& pick, double temperature, double most_idle_chains);
  /// Anneals with the last row free to break, at a multiplier that follows it and a pull. A narrow power band would
  /// otherwise make nearly every move a long chain. Whenever the point looks better than the best, a chain closes the
  /// row.
  void anneal_across_power_band(const std::function<Index()>& pick, double temperature);
  Index below(size_t count) { return static_cast<Index>(random_() % count); }
  double chance() { return static_cast<double>(random_()) / static_cast<double>(std::minstd_rand::max()); }

  Assignment& point_;
  std::minstd_rand random_;
  const Effort* effort_ = nullptr;
  double work_ = 0;
  double next_check_ = 0;
  double clock_ = 0;
  Index hard_ = 0;
  Index soft_ = 0;
  double value_scale_ = 1;
  double multiplier_ = 0;  ///< For each unit of a soft row's sum; and the next, of its distance.
  double pull_ = 1;
  Gains gains_;
  std::vector<double> weight_, flipped_at_;
  std::vector<Index> chain_;
};

}  // namespace switchfleet
