// A lower bound on the least that one house's day can cost, by a backward recursion on a grid.
//
// A path's penalty from temperatures x in step k on is x'P_k x plus an affine function, with the same P_k for all
// paths. So the least cost over the paths is x'P_k x plus a minimum of planes, which is concave. Interpolating a
// concave function can only lower it, on any grid. Hard limits and thermostats would break that, so they are left out,
// which can only lower the bound too.
#pragma once

#include "host/offer/house.hpp"

namespace switchfleet {

class GridBound {
 public:
  /// `charges` is what running costs in each step. The grid is finest along the given plan.
  double least(const Forecast& forecast, size_t unit, const Plan& plan, std::span<const double> charges,
               double start_cost);

 private:
  /// z'square z + 2 slope'z + constant.
  struct Cost {
    PairMatrix square;
    Pair slope;
    double constant;
  };
  /// Temperatures are measured from the plan's own. A choice takes z to decay z + end.
  struct GridStep {
    std::array<std::vector<double>, 2> ticks;
    PairMatrix decay;
    std::array<Pair, 2> end;
    std::array<Cost, 2> penalty;
    std::vector<Timers<int>> timers;  ///< That a path can have at the step's start.
    /// By those, then by choice: the place of the timers that follow, or -1 if the choice is not allowed.
    std::vector<std::array<int, 2>> next;
  };

  void lay_out_dynamics(const Forecast& forecast, size_t unit, const Plan& plan);
  void lay_out_timers();
  /// From later_ and the next step's P.
  void step_back(size_t k, const PairMatrix& later_square, double charge, double start_cost);

  House house_;
  std::vector<GridStep> steps_;      ///< With one more, for the day's end.
  std::vector<double> later_, now_;  ///< The concave part: by both ticks, then by the timers.
};

}  // namespace switchfleet
