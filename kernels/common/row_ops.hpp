// Linear constraints on the decision: the user's rules, then one row for each node with a hard limit.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

/// How far past a limit a sum may lie and still count as within it. It covers rounding in the sum.
SWITCHFLEET_HD inline double row_tolerance(double limit) { return 1e-8 + 1e-13 * fabs(limit); }

struct Range {
  double low = -kHuge;
  double high = kHuge;

  /// The distance from the range to the nearest sum between `least` and `most`; zero within the tolerance.
  [[nodiscard]] SWITCHFLEET_HD double distance(double least, double most) const {
    if (least > high + row_tolerance(high)) return least - high;
    return most < low - row_tolerance(low) ? low - most : 0;
  }
  [[nodiscard]] SWITCHFLEET_HD double distance(double sum) const { return distance(sum, sum); }
  [[nodiscard]] SWITCHFLEET_HD bool holds(double sum) const { return distance(sum) == 0; }
  [[nodiscard]] SWITCHFLEET_HD Range widened(double by) const { return {low - by, high + by}; }
  SWITCHFLEET_HD void include(double sum) {
    if (!holds(sum)) (sum < low ? low : high) = sum;
  }
};

struct RowsView {
  const size_t* start = nullptr;
  const Index* slot = nullptr;
  const std::uint8_t* position = nullptr;  ///< For a row within one block, the term's place in that block.
  double* coefficient = nullptr;
  Range* range = nullptr;
  Index rules = 0;  ///< Rows from here on are hard limits.
};

/// The rules' terms, by slot.
struct ColumnsView {
  const Index* start = nullptr;  ///< Null without rules.
  const Index* row = nullptr;
  const double* coefficient = nullptr;

  [[nodiscard]] SWITCHFLEET_HD double dot(size_t slot, const double* by_row) const {
    double sum = 0;
    if (start == nullptr) return sum;
    for (Index term = start[slot]; term != start[slot + 1]; ++term) sum += coefficient[term] * by_row[row[term]];
    return sum;
  }
};

namespace op {

/// Long rows are summed in chunks. Item i is chunk i % chunks of vector i / chunks.
struct SumChunks {
  RowsView rows;
  const size_t* chunk_start;
  size_t chunks;
  const double* vectors;
  size_t pitch;
  double* sums;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double* vector = vectors + i / chunks * pitch;
    const size_t chunk = i % chunks;
    double sum = 0;
    for (size_t term = chunk_start[chunk]; term != chunk_start[chunk + 1]; ++term) {
      sum += rows.coefficient[term] * vector[rows.slot[term]];
    }
    sums[i] = sum;
  }
};

struct SumRows {
  const Index* first_chunk;
  size_t rows;
  size_t chunks;
  const double* chunk_sums;
  double* sums;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t row = i % rows;
    double sum = 0;
    for (Index chunk = first_chunk[row]; chunk != first_chunk[row + 1]; ++chunk)
      sum += chunk_sums[i / rows * chunks + chunk];
    sums[i] = sum;
  }
};

/// Counts the rows that do not hold.
struct CountBrokenRows {
  const double* sums;
  const Range* range;
  SWITCHFLEET_HD double operator()(size_t i) const { return range[i].holds(sums[i]) ? 0.0 : 1.0; }
};

/// What each unit pays for being ON when the power band and the rules have multipliers.
struct ChargeUnits {
  ColumnsView columns;
  const double* rule_multiplier;
  double band_multiplier;
  const double* power;
  double* charge;
  SWITCHFLEET_HD void operator()(size_t i) const {
    charge[i] = band_multiplier * power[i] + columns.dot(i, rule_multiplier);
  }
};

/// A node's end temperature is its row's sum plus a rest that the row does not see. The rest is greatest under the
/// hottest decision and least under the coldest, and constant unless the cluster was cut into patches. The row is
/// set for the worst rest; `spread` is how much wider the best rest would make it.
struct SetLimitRows {
  RowsView rows;
  const Index* node;
  const double* cooling;
  const double* hottest;
  const double* coldest;
  const double* limit_low;
  const double* limit_high;
  double* spread;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t row = rows.rules + i;
    const Index slot = node[i];
    double most = hottest[slot];
    double least = coldest[slot];
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
      (cooling[rows.slot[term]] < 0 ? most : least) -= rows.coefficient[term];
    }
    rows.range[row] = {coldest[slot] >= limit_low[slot] ? -kHuge : limit_low[slot] - least,
                       hottest[slot] <= limit_high[slot] ? kHuge : limit_high[slot] - most};
    spread[i] = greater(0.0, most - least);
  }
};

struct WidenRanges {
  Range* range;
  const double* by;
  double sign;

  SWITCHFLEET_HD void operator()(size_t i) const { range[i] = range[i].widened(sign * by[i]); }
};

}  // namespace op
}  // namespace switchfleet
