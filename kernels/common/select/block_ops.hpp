// Operations that prepare blocks for their search: curvature, limit responses, and rows that cannot all hold.
#pragma once

#include "kernels/common/select/block_search.hpp"

namespace switchfleet {

/// A hard limit that cannot be kept is approached to within this, in degC. Without it, every far neighbour
/// would be forced to run for a gain that no thermometer sees.
inline constexpr double kLimitGive = 0.01;

SWITCHFLEET_HD inline void include_with_give(Range& range, double sum) {
  if (!range.holds(sum)) range.include(sum + (sum > range.high ? kLimitGive : -kLimitGive));
}

namespace op {

/// Switches ON the unit at one position of every block, and the others OFF.
struct MarkPosition {
  BlocksView blocks;
  Index position;
  double* on;

  SWITCHFLEET_HD void operator()(size_t i) const {
    for (Index unit = blocks.start[i]; unit != blocks.start[i + 1]; ++unit) {
      on[blocks.member[unit]] = unit - blocks.start[i] == position ? 1 : 0;
    }
  }
};

/// The nonstandard derivative at a is g - Q a, so Q e_j = g - derivative.
struct StoreCurvature {
  BlocksView blocks;
  Index position;
  const double* at_zero;
  const double* derivative;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Index first = blocks.start[i];
    const Index size = blocks.start[i + 1] - first;
    if (position >= size) return;
    double* row = blocks.curvature + blocks.curvature_start[i] + size_t{position} * size;
    double push = 0;
    double pull = 0;
    for (Index unit = 0; unit != size; ++unit) {
      const Index slot = blocks.member[first + unit];
      const double q = at_zero[slot] - derivative[slot];
      if (unit == position) blocks.own[first + unit] = q;
      row[unit] = unit == position ? 0 : q;
      (q > 0 ? push : pull) += row[unit];
    }
    blocks.push[first + position] = push;
    blocks.pull[first + position] = pull;
  }
};

/// A limit row's terms are its block's units in order, each with its effect on the node's end temperature.
struct StoreResponse {
  RowsView rows;
  const Index* node;
  Index position;
  const double* at_zero;
  const double* end_temp;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t term = rows.start[rows.rules + i] + position;
    if (term < rows.start[rows.rules + i + 1]) rows.coefficient[term] = end_temp[node[i]] - at_zero[node[i]];
  }
};

/// rest = E a, where E is the part of Q that the blocks leave out: E a = g - derivative - B a.
struct CurvatureRest {
  BlocksView blocks;
  const double* on;
  const double* at_zero;
  const double* derivative;
  double* rest;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Index first = blocks.start[i];
    const Index size = blocks.start[i + 1] - first;
    const Index* member = blocks.member + first;
    for (Index unit = 0; unit != size; ++unit) {
      const double* row = blocks.curvature + blocks.curvature_start[i] + size_t{unit} * size;
      double known = blocks.own[first + unit] * on[member[unit]];
      for (Index other = 0; other != size; ++other) known += row[other] * on[member[other]];
      rest[member[unit]] = at_zero[member[unit]] - derivative[member[unit]] - known;
    }
  }
};

/// Replaces -a'E a / 2 by an affine function that equals it at `on`, and returns its constant.
/// With d = a - on, the error is -d'E d / 2. Only pairs of which one cools now and one does not can make it positive,
/// so it is at most sum_i r_i d_i^2 / 2 with r_i the |E_ij| of such pairs. Likewise below, with the other pairs.
struct LineariseRest {
  const double* on;
  const double* cooling;
  const double* rest;
  const double* rest_hottest;
  const double* rest_coldest;
  const double* at_zero;
  double side;  ///< 1: lies above the payoff. -1: lies below it. 0: the tangent.
  double* gain;

  SWITCHFLEET_HD double operator()(size_t i) const {
    const bool cools_now = (on[i] > 0.5) == (cooling[i] >= 0);
    const double radius = side * fabs((cools_now == (side > 0) ? rest_coldest[i] : rest_hottest[i]) - rest[i]);
    gain[i] = at_zero[i] - rest[i] + radius * (0.5 - on[i]);
    return on[i] * (rest[i] + radius) / 2;
  }
};

struct StoreIncumbents {
  BlockProblem problem;
  const double* on;
  SWITCHFLEET_HD void operator()(size_t i) const { problem.blocks.incumbent[i] = Block(problem, i).mask_of(on); }
};

/// Finds a choice that keeps a block's rules and comes nearest to its hard limits, and widens the limits that
/// it misses. Counts the blocks whose rules it could not keep.
struct FindIncumbents {
  static constexpr bool kHeavy = true;
  /// What a broken rule counts as, in degC of missed limits.
  static constexpr double kBrokenRule = 1e9;
  BlockProblem problem;

  template <class ThreadGroup>
  [[nodiscard]] SWITCHFLEET_HD double least_miss(const Block<ThreadGroup>& block, const Partial& node) const {
    double miss = 0;
    block.count_rows();
    for (Index entry = block.rows_begin() + block.threads().place(); entry < block.rows_end();
         entry += ThreadGroup::kSize) {
      const Index row = problem.blocks.row[entry];
      const Range range = problem.rows.range[row];
      if (range.low == -kHuge && range.high == kHuge) continue;
      const Range sum = block.span(row, node);
      const double distance = range.distance(sum.low, sum.high);
      miss += row < problem.rows.rules && distance > 0 ? kBrokenRule : distance;
    }
    return block.threads().total(miss);
  }

  template <class ThreadGroup = SingleThread>
  SWITCHFLEET_HD double operator()(size_t i, ThreadGroup threads = {}) const {
    const Block block(problem, i, threads);
    Partial node = block.root();
    Mask best = node.on;
    double best_miss = least_miss(block, {best, 0});
    double miss = least_miss(block, node);
    Index depth = 0;
    for (Index nodes = 0; best_miss > 0 && nodes != problem.node_limit + kMaxBlockUnits && !block.is_tired(); ++nodes) {
      // A limit already lost is not worth a search for less than the give.
      const bool promising = miss < best_miss - (miss > 0 ? kLimitGive / 8 : 0);
      if (promising && node.free != 0) {
        const Mask unit = bit(lowest_bit(node.free));
        node.free &= ~unit;
        const double if_off = least_miss(block, node);
        const double if_on = least_miss(block, {node.on | unit, node.free});
        block.push(depth, {if_on < if_off ? node.on : node.on | unit, node.free});
        node.on |= if_on < if_off ? unit : 0;
        miss = lesser(if_on, if_off);
        continue;
      }
      if (promising) {
        best = node.on;
        best_miss = miss;
      }
      if (depth == 0) break;
      node = block.pop(depth);
      miss = least_miss(block, node);
    }
    if (!threads.leads()) return 0;
    problem.blocks.incumbent[i] = best;
    if (best_miss >= kBrokenRule) return 1;
    for (Index entry = block.rows_begin(); best_miss > 0 && entry != block.rows_end(); ++entry) {
      const Index row = problem.blocks.row[entry];
      include_with_give(problem.rows.range[row], block.span(row, {best, 0}).low);
    }
    return 0;
  }
};

}  // namespace op
}  // namespace switchfleet
