// One house's day with duties from 0 to 1, as a part of a primal-dual interior-point method. It only finds multipliers:
// a bound is worked out from them afterwards, and holds however far the method got.
#pragma once

#include "host/offer/house.hpp"

namespace switchfleet {

/// How far a Newton step may go before a slack or a multiplier reaches zero, and their products' mean.
struct Stride {
  double primal = 1, dual = 1;
  double products = 0, sides = 0;

  /// What the products should be after the next step.
  [[nodiscard]] double target() const;
};

/// low <= value <= high. Each finite side has a slack s and a multiplier y, and s y is drawn to a target.
class Barrier {
 public:
  Barrier() = default;
  Barrier(const Range& range, double value, double least_slack, double product);

  /// After a step that moves the value by d, the net multiplier is pull + stiffness d.
  [[nodiscard]] double pull(double target) const;
  [[nodiscard]] double stiffness() const;
  void aim(double change, double target, Stride& stride);
  /// Adds the new products, over `weight`, to the stride's.
  void move(Stride& stride, double weight = 1);
  /// Positive where the high side presses.
  [[nodiscard]] double multiplier() const { return sides_[1].y - sides_[0].y; }

 private:
  struct Side {
    double sign = 0;  ///< Zero if it is infinite.
    double s = 1, y = 0;
    double residual = 0;  ///< sign (value - end) + s.
    double ds = 0, dy = 0;
  };
  std::array<Side, 2> sides_;
};

class RelaxedHouse {
 public:
  /// `usual` is about what a step of running costs.
  void begin(const House& house, double usual);
  /// The Riccati recursion for Newton's step.
  void factor(double target);
  /// That step's change of power in each step, at these prices for each kW. Without `pulled`, the prices' part alone.
  void respond(std::span<const double> price, bool pulled, std::span<double> power_change);
  void aim(std::span<const double> price, Stride& stride);
  void move(Stride& stride);
  /// The whole method, for this house alone.
  void solve(const House& house, std::span<const double> price, double usual);

  /// Of the two nodes' limits at the step's end.
  [[nodiscard]] Pair multipliers(size_t step) const {
    return {{steps_[step].limits[0].multiplier(), steps_[step].limits[1].multiplier()}};
  }

 private:
  struct Stage {
    PairMatrix decay;
    Pair push;
    double power;
    Barrier duty;
    std::array<Barrier, 2> limits;
    Pair pull, feedback, moved;
    double duty_pull, per_pivot, change;
  };
  std::vector<Stage> steps_;
  std::vector<double> unused_power_;
  double target_ = 0;
};

}  // namespace switchfleet
