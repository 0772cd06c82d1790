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

/// to = x + y. `y` may be null.
struct Widen {
  double* to;
  const float* x;
  const float* y;
  SWITCHFLEET_HD void operator()(size_t i) const { to[i] = x[i] + (y != nullptr ? y[i] : 0); }
};

struct SumFloats {
  const float* values;
  SWITCHFLEET_HD double operator()(size_t i) const { return values[i]; }
};

struct Narrow {
  const double* from;
  float* to;
  SWITCHFLEET_HD void operator()(size_t i) const { to[i] = static_cast<float>(from[i]); }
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

/// Adds up each run of `length` values. A GPU does so as a tree.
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

/// x'y, with both 1-norms.
struct Dot {
  struct Result {
    double product;
    double x_norm;
    double y_norm;
  };

  const double* x;
  const double* y;
  SWITCHFLEET_HD Result operator()(size_t i) const { return {x[i] * y[i], fabs(x[i]), fabs(y[i])}; }
};

/// The greedy fill of a knapsack. Over moves that are sorted by falling gain for their size, it adds up those that fit.
struct FittingMoves {
  struct Result {
    double size;
    double gain;
    double break_ratio;  ///< `share` of the gain for its size of the first move that does not fit.
    double count;
  };

  const Index* count;
  const Index* places;
  const double* keys;
  const double* totals;
  const double* size;
  double capacity_left;
  double share;

  SWITCHFLEET_HD Result operator()(size_t i) const {
    if (i >= *count) return {};
    const bool is_last = i + 1 == *count;
    if (totals[i] > capacity_left)
      return {.break_ratio = i == 0 || totals[i - 1] <= capacity_left ? -share * keys[i] : 0};
    return {.size = is_last || totals[i + 1] > capacity_left ? totals[i] : 0,
            .gain = -keys[i] * size[places[i]],
            .break_ratio = is_last ? -share * keys[i] : 0,
            .count = 1};
  }
};

}  // namespace switchfleet::op
