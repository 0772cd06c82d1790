// PathSearch finds a cheap ON/OFF path through the day for one house, given what running costs in each step. It is
// dynamic programming that keeps one path for each cell of temperatures, so it proves nothing.
#pragma once

#include "host/offer/house.hpp"

namespace switchfleet {

class PathSearch {
 public:
  /// What a degree beyond a hard limit and beyond a band's edge costs, against a usual step of running.
  static constexpr double kLimitCost = 1e10;
  static constexpr double kEdgeCost = 1e4;

  /// What a path costs beside its running.
  struct Cost {
    double missed = 0;
    double comfort = 0;
    [[nodiscard]] double total() const { return missed + comfort; }
  };

  /// `usual` is the cost of a usual step of running, and `steer` the part of each price that storing heat can save.
  Cost best(const House& house, std::span<const double> price, std::span<const double> steer, double usual, Path path);
  /// Where the unit is not ours, it rewrites the path to what the thermostat does.
  static Cost follow(const House& house, double usual, Path path);

 private:
  struct Label {
    Pair x;
    double cost;
    double missed;
    Timers timers;
    Index parent;
  };

  void keep_best_in_cells(size_t step, const Pair& worth);

  std::vector<Label> labels_, candidates_;
  std::vector<Index> cells_;
  std::vector<double> ranks_, later_price_;
};

}  // namespace switchfleet
