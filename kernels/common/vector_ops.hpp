// Element-wise operations and reductions with no thermal meaning.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet::op {

/// to = a x + b y.
struct Combine {
  double* to;
  double a;
  const double* x;
  double b;
  const double* y;
  SWITCHFLEET_HD void operator()(size_t i) const { to[i] = a * x[i] + b * y[i]; }
};

/// to[i] = scale from[index[i]].
struct Gather {
  const double* from;
  const Index* index;
  double* to;
  double scale;
  SWITCHFLEET_HD void operator()(size_t i) const { to[i] = scale * from[index[i]]; }
};

struct GatherSwitches {
  const double* on;
  const Index* index;
  std::uint8_t* to;
  SWITCHFLEET_HD void operator()(size_t i) const { to[i] = on[index[i]] > 0.5 ? 1 : 0; }
};

struct Scatter {
  const double* from;
  const Index* index;
  double* to;
  SWITCHFLEET_HD void operator()(size_t i) const { to[index[i]] = from[i]; }
};

/// Adds up each run of `length` values, in order.
struct SumRuns {
  const double* values;
  size_t length;
  double* sums;

  SWITCHFLEET_HD void operator()(size_t i) const {
    double sum = 0;
    for (size_t k = 0; k != length; ++k) sum += values[i * length + k];
    sums[i] = sum;
  }
};

/// a: x'y. b: the sum of |x|. c: the sum of |y|.
struct Dot {
  const double* x;
  const double* y;
  SWITCHFLEET_HD Sums operator()(size_t i) const { return {x[i] * y[i], fabs(x[i]), fabs(y[i])}; }
};

/// Over a Ranking of moves by minus their gain for their size, of those that fit in `capacity_left`.
/// a: their size. b: their gain. c: `share` of the ratio of the first that does not fit. d: their number.
struct FittingMoves {
  const Index* count;
  const Index* places;
  const double* keys;
  const double* totals;
  const double* size;
  double capacity_left;
  double share;

  SWITCHFLEET_HD Sums operator()(size_t i) const {
    if (i >= *count) return {};
    const bool is_last = i + 1 == *count;
    if (totals[i] > capacity_left) return {0, 0, i == 0 || totals[i - 1] <= capacity_left ? -share * keys[i] : 0};
    return {is_last || totals[i + 1] > capacity_left ? totals[i] : 0, -keys[i] * size[places[i]],
            is_last ? -share * keys[i] : 0, 1};
  }
};

}  // namespace switchfleet::op
