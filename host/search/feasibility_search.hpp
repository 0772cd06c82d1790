// FeasibilitySearch brings a 0-1 point as near as it can to rows [first, last), while it keeps the rows before them:
//
//   minimise sum_r distance(a_r'x, range_r)   subject to the earlier rows,   x binary.
//
// It uses propagation, a weighted walk, and Cbc on a neighbourhood of each broken row. Only the first and the last
// prove that a row cannot hold.
#pragma once

#include "host/search/budget.hpp"
#include "host/search/local_search.hpp"

namespace switchfleet {

struct Feasibility {
  bool holds = false;
  bool is_unavoidable = false;  ///< It is proved that the rows cannot all hold.
};

class FeasibilitySearch {
 public:
  /// The program's ranges may be widened between calls, but not narrowed.
  FeasibilitySearch(const LinearProgram& program, std::span<const double> start, const Budget& budget)
      : program_(program), point_(program, start), budget_(budget) {}

  /// Propagation and a short walk.
  Feasibility try_to_keep(Index first, Index last);
  /// Then a longer search, and Cbc round each row that is still broken. Only once a miss is known to be unavoidable
  /// does it heed the time.
  Feasibility come_near(Index first, Index last, bool is_unavoidable);
  /// As in Budget::spend, for all calls to come_near. Each gets less than the one before.
  [[nodiscard]] double work() const { return work_; }

  /// Moves to this point, mended if need be, if that keeps the rows before `first` and is nearer to the others.
  void take_if_nearer(std::span<const double> x, Index first, Index last);
  [[nodiscard]] Assignment& point() { return point_; }

 private:
  /// Fixes what the rows force, one after another. Returns false if one of them then cannot hold.
  bool propagate(Index last, std::vector<double>& x) const;
  /// The variables nearest to a row. `is_whole` says that no row before `last` joins them to any other.
  std::vector<Index> neighbourhood(Index row, Index last, bool& is_whole) const;
  /// Returns whether it proved that some row of the part must stay broken.
  bool solve_part(std::span<const Index> variables, Index first, Index last, std::vector<bool>& tried,
                  double& work_left);
  [[nodiscard]] bool holds(Index last) const;
  [[nodiscard]] double size() const;
  /// Infinite if a row before `first` is broken.
  [[nodiscard]] double distance(Index first, Index last) const;

  const LinearProgram& program_;
  Assignment point_;
  LocalSearch search_{point_};
  const Budget& budget_;
  double work_ = 0;
};

}  // namespace switchfleet
