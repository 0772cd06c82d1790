// Branch and bound inside one block of at most 64 units. It is the subproblem of the Lagrangian decomposition:
//
//   maximise sum_i net_i u_i - sum_{i<j} Q_ij u_i u_j   subject to the block's own rows and locks,   u binary,
//
// where net_i is unit i's gain less the multipliers' charge. A set of units is a 64-bit mask, and the stack is
// explicit, so that the same code runs in a GPU thread.
#pragma once

#include "kernels/common/row_ops.hpp"
#include "kernels/common/select/thread_group.hpp"

namespace switchfleet {

inline constexpr Index kMaxBlockUnits = 64;

/// A node of the search: units in neither mask are OFF.
struct Partial {
  Mask on = 0;
  Mask free = 0;
};

/// Arrays of `member` and after it have one entry for each unit, block by block.
struct BlocksView {
  const Index* start = nullptr;
  const Index* row_start = nullptr;  ///< Null if no block has rows of its own.
  const Index* row = nullptr;
  Mask* incumbent = nullptr;  ///< For each block, a choice that keeps its rows.
  const size_t* curvature_start = nullptr;
  double* curvature = nullptr;  ///< Q with a zero diagonal. Null for a linear payoff.

  const Index* member = nullptr;  ///< The unit's slot.
  double* own = nullptr;          ///< Q_ii.
  double* push = nullptr;         ///< The sum of the positive Q_ij.
  double* pull = nullptr;         ///< The sum of the negative Q_ij.

  // Scratch lies here so that a GPU thread needs no local arrays.
  double* net = nullptr;
  double* reach = nullptr;
  Partial* stack = nullptr;
};

struct BlockProblem {
  BlocksView blocks;
  RowsView rows;
  const Lock* lock = nullptr;
  const double* gain = nullptr;    ///< By slot, without Q's diagonal.
  const double* weight = nullptr;  ///< By slot: the coupling row.
  Index node_limit = 0;
  Index largest = 0;  ///< The units of the largest block.
};

template <class ThreadGroup = SingleThread>
class Block {
 public:
  SWITCHFLEET_HD Block(const BlockProblem& problem, size_t index, ThreadGroup threads = {})
      : problem_(problem),
        threads_(threads),
        index_(index),
        first_(problem.blocks.start[index]),
        size_(problem.blocks.start[index + 1] - first_),
        curvature_(problem.blocks.curvature != nullptr
                       ? problem.blocks.curvature + problem.blocks.curvature_start[index]
                       : nullptr) {}

  [[nodiscard]] SWITCHFLEET_HD Index size() const { return size_; }
  [[nodiscard]] SWITCHFLEET_HD Index slot(Index unit) const { return problem_.blocks.member[first_ + unit]; }
  [[nodiscard]] SWITCHFLEET_HD Index visited() const { return visited_; }
  [[nodiscard]] SWITCHFLEET_HD const ThreadGroup& threads() const { return threads_; }
  SWITCHFLEET_HD void count_terms(Index terms) const {
    if constexpr (ThreadGroup::kMostTerms != 0) terms_ += terms;
  }
  /// For one pass over the block's rows.
  SWITCHFLEET_HD void count_rows() const {
    count_terms(((rows_end() - rows_begin()) / ThreadGroup::kSize + 1) * size_);
  }
  [[nodiscard]] SWITCHFLEET_HD bool is_tired() const { return terms_ > ThreadGroup::kMostTerms; }
  [[nodiscard]] SWITCHFLEET_HD bool has_rows() const { return problem_.blocks.row_start != nullptr; }
  [[nodiscard]] SWITCHFLEET_HD Index rows_begin() const { return has_rows() ? problem_.blocks.row_start[index_] : 0; }
  [[nodiscard]] SWITCHFLEET_HD Index rows_end() const { return has_rows() ? problem_.blocks.row_start[index_ + 1] : 0; }

  [[nodiscard]] SWITCHFLEET_HD Mask mask_of(const double* on) const {
    Mask mask = 0;
    for (Index unit = 0; unit != size_; ++unit) mask |= on[slot(unit)] > 0.5 ? bit(unit) : 0;
    return mask;
  }
  // NOLINTNEXTLINE(readability-non-const-parameter): the check misses writes in a template.
  SWITCHFLEET_HD void write(Mask mask, double* on) const {
    for (Index unit = 0; unit != size_; ++unit) on[slot(unit)] = static_cast<double>((mask >> unit) & 1);
  }
  [[nodiscard]] SWITCHFLEET_HD double weight_of(Mask mask) const {
    double sum = 0;
    for (; mask != 0; mask &= mask - 1) sum += problem_.weight[slot(lowest_bit(mask))];
    return sum;
  }

  [[nodiscard]] SWITCHFLEET_HD Partial root() const {
    Partial node;
    for (Index unit = 0; unit != size_; ++unit) {
      const Lock lock = problem_.lock[slot(unit)];
      node.on |= Mask{lock == Lock::kOn} << unit;
      node.free |= Mask{lock == Lock::kFree} << unit;
    }
    return node;
  }

  /// The least and the most that a row can sum to below a node.
  [[nodiscard]] SWITCHFLEET_HD Range span(Index row, const Partial& node) const {
    const RowsView& rows = problem_.rows;
    Range sum{0, 0};
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
      const Mask unit = bit(rows.position[term]);
      const double a = rows.coefficient[term];
      if ((node.on & unit) != 0 || ((node.free & unit) != 0 && a < 0)) sum.low += a;
      if ((node.on & unit) != 0 || ((node.free & unit) != 0 && a > 0)) sum.high += a;
    }
    return sum;
  }

  /// Sets net = gain - Q_ii / 2 - multiplier weight. Without `with_payoff` only the coupling row counts.
  SWITCHFLEET_HD void set_multiplier(double multiplier, bool with_payoff) {
    if (!with_payoff) curvature_ = nullptr;
    if (curvature_ != nullptr) prefetch(curvature_, lesser<size_t>(sizeof(double) * size_ * size_, 16 * kCacheLine));
    for (Index unit = threads_.place(); unit < size_; unit += ThreadGroup::kSize) {
      const Index at = slot(unit);
      const double own = curvature_ != nullptr ? problem_.blocks.own[first_ + unit] / 2 : 0;
      net(unit) = (with_payoff ? problem_.gain[at] - own : 0) - multiplier * problem_.weight[at];
    }
    threads_.wait();
  }

  [[nodiscard]] SWITCHFLEET_HD double net_value(Mask on) const {
    double sum = 0;
    for (Mask left = threads_.share(on); left != 0; left &= left - 1) {
      const Index unit = lowest_bit(left);
      sum += net(unit) - pressure(unit, on & ~((Mask{2} << unit) - 1));
    }
    return threads_.total(sum);
  }

  /// Visits every choice whose net value is above visitor.floor() and within `slack` of the best, and maybe others.
  /// Returns a bound on the net value of whatever the node limit left unvisited.
  template <class Visitor>
  SWITCHFLEET_HD double explore(double slack, Visitor& visitor) const {
    Index depth = 0;
    Index nodes = 0;
    double unvisited = -kHuge;
    Partial node = root();
    if (rows_begin() == rows_end()) fix_clear_units(slack, node);
    while (true) {
      ++visited_;
      if (narrow(slack, node)) {
        const double value = net_value(node.on);
        if (node.free == 0) {
          visitor.visit(node.on, value);
        } else {
          const Index unit = most_promising(node.free);
          const bool on_first = reach(unit) > 0;
          threads_.wait();
          const double bound = value + threads_.first(threads_.leads() ? optimism(node.free) : 0);
          count_terms(count_bits(node.free) * count_bits(node.free) / 2);
          // The first dive always ends, so that there is an answer.
          if (bound > visitor.floor() && ++nodes > (is_tired() ? 0 : problem_.node_limit) + size_) {
            unvisited = greater(unvisited, bound);
          } else if (bound > visitor.floor()) {
            node.free &= ~bit(unit);
            push(depth, {on_first ? node.on : node.on | bit(unit), node.free});
            node.on |= on_first ? bit(unit) : 0;
            continue;
          }
        }
      }
      if (depth == 0) return unvisited;
      node = pop(depth);
    }
  }

  SWITCHFLEET_HD void push(Index& depth, const Partial& node) const {
    if (threads_.leads()) problem_.blocks.stack[first_ + depth] = node;
    ++depth;
    threads_.wait();
  }
  SWITCHFLEET_HD Partial pop(Index& depth) const { return problem_.blocks.stack[first_ + --depth]; }

 private:
  SWITCHFLEET_HD void unite(Partial& node) const {
    Mask fixed = ~node.free;
    threads_.unite(node.on, fixed);
    node.free = ~fixed;
  }

  [[nodiscard]] SWITCHFLEET_HD double& net(Index unit) const { return problem_.blocks.net[first_ + unit]; }
  [[nodiscard]] SWITCHFLEET_HD double& reach(Index unit) const { return problem_.blocks.reach[first_ + unit]; }

  /// The sum of Q_ij over the units j in `others`.
  [[nodiscard]] SWITCHFLEET_HD double pressure(Index unit, Mask others) const {
    if (curvature_ == nullptr) return 0;
    const double* row = curvature_ + size_t{unit} * size_;
    double sum = 0;
    for (; others != 0; others &= others - 1) sum += row[lowest_bit(others)];
    return sum;
  }

  /// Fixes the units whose best state does not depend on the others, without reading Q.
  SWITCHFLEET_HD void fix_clear_units(double slack, Partial& node) const {
    Mask on = 0;
    Mask off = 0;
    for (Index unit = 0; unit != size_; ++unit) {
      const bool curved = curvature_ != nullptr;
      on |= Mask{net(unit) - (curved ? problem_.blocks.push[first_ + unit] : 0) > slack} << unit;
      off |= Mask{net(unit) - (curved ? problem_.blocks.pull[first_ + unit] : 0) <= -slack} << unit;
    }
    node.on |= on & node.free;
    node.free &= ~(on | off);
  }

  /// Fixes what the rows force, and marks the units that a row still at risk would rather see ON or OFF.
  SWITCHFLEET_HD bool apply_rows(Partial& node, Mask& wanted_on, Mask& wanted_off) const {
    const RowsView& rows = problem_.rows;
    for (Index entry = rows_begin() + threads_.place(); entry < rows_end(); entry += ThreadGroup::kSize) {
      const Index row = problem_.blocks.row[entry];
      const Range range = rows.range[row];
      if (range.low == -kHuge && range.high == kHuge) continue;
      const Range sum = span(row, node);
      if (range.distance(sum.low, sum.high) > 0) return false;
      const bool may_fall = range.distance(sum.low, sum.low) > 0;
      const bool may_rise = range.distance(sum.high, sum.high) > 0;
      if (!may_fall && !may_rise) continue;
      for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) {
        const Mask unit = bit(rows.position[term]) & node.free;
        const double a = rows.coefficient[term];
        if (unit == 0 || a == 0) continue;
        if (a > 0 ? may_fall : may_rise) wanted_on |= unit;
        if (a > 0 ? may_rise : may_fall) wanted_off |= unit;
        const bool cannot_rise = range.distance(sum.low + fabs(a), sum.high) > 0;
        if (!cannot_rise && range.distance(sum.low, sum.high - fabs(a)) == 0) continue;
        node.free &= ~unit;
        node.on |= cannot_rise == (a < 0) ? unit : 0;
      }
    }
    return true;
  }

  /// Fixes each free unit whose gain has one sign whatever the other free units do, unless a row objects.
  /// Leaves reach = the unit's gain with the other free units OFF, plus its half of every helpful pair.
  SWITCHFLEET_HD bool narrow(double slack, Partial& node) const {
    Mask before = 0;
    do {
      before = node.free;
      Mask wanted_on = 0;
      Mask wanted_off = 0;
      if (rows_begin() != rows_end()) {
        count_rows();
        count_rows();
        if (threads_.total(apply_rows(node, wanted_on, wanted_off) ? 0 : 1) != 0) return false;
        threads_.unite(wanted_on, wanted_off);
        unite(node);
      }
      count_terms((count_bits(node.free) / ThreadGroup::kSize + 2) * count_bits(node.free | node.on) +
                  ThreadGroup::kSize);
      for (Mask left = threads_.share(node.free); left != 0; left &= left - 1) {
        const Index unit = lowest_bit(left);
        const double gain = net(unit) - pressure(unit, node.on);
        double push = 0;
        double pull = 0;
        for (Mask others = curvature_ != nullptr ? node.free : 0; others != 0; others &= others - 1) {
          const double q = curvature_[size_t{unit} * size_ + lowest_bit(others)];
          push += greater(q, 0.0);
          pull += lesser(q, 0.0);
        }
        reach(unit) = gain - pull / 2;
        if (gain - push > slack && (wanted_off & bit(unit)) == 0) {
          node.on |= bit(unit);
          node.free &= ~bit(unit);
        } else if (gain - pull <= -slack && (wanted_on & bit(unit)) == 0) {
          node.free &= ~bit(unit);
        }
      }
      unite(node);
    } while (node.free != before && (node.free != 0 || rows_begin() != rows_end()));
    return true;
  }

  [[nodiscard]] SWITCHFLEET_HD Index most_promising(Mask free) const {
    Index best = lowest_bit(free);
    for (; free != 0; free &= free - 1) {
      if (reach(lowest_bit(free)) > reach(best)) best = lowest_bit(free);
    }
    return best;
  }

  /// A bound on what the free units can add. For 0 <= m <= Q_ij, -Q_ij a_i a_j <= m (1 - a_i - a_j), so a
  /// costly pair takes m from each of its two gains and gives m back.
  [[nodiscard]] SWITCHFLEET_HD double optimism(Mask free) const {
    double sum = 0;
    while (free != 0) {
      const Index unit = lowest_bit(free);
      free &= free - 1;
      double gain = reach(unit);
      if (gain <= 0) continue;
      sum += gain;
      for (Mask others = curvature_ != nullptr ? free : 0; others != 0 && gain > 0; others &= others - 1) {
        const Index other = lowest_bit(others);
        const double shared =
            greater(0.0, lesser(curvature_[size_t{unit} * size_ + other], lesser(gain, reach(other))));
        gain -= shared;
        reach(other) -= shared;
      }
    }
    return sum;
  }

  const BlockProblem& problem_;
  ThreadGroup threads_;
  size_t index_;
  Index first_;
  Index size_;
  const double* curvature_;
  mutable Index visited_ = 0;
  mutable Index terms_ = 0;
};

}  // namespace switchfleet
