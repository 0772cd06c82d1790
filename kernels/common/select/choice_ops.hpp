// The subproblems of the Lagrangian decomposition at a multiplier p,
//
//   maximise f_b(u_b) - p w_b'u_b,
//
// for lone units with a linear payoff and for blocks with a quadratic one; and their next-best choices, for the core.
#pragma once

#include "kernels/common/select/block_search.hpp"
#include "kernels/common/sums.hpp"
#include "kernels/common/vector_ops.hpp"

namespace switchfleet {

/// Another choice for one unit or block, beside the one that it has.
struct Option {
  Mask on;
  Mask flips;
  double loss;           ///< In value - multiplier weight.
  double weight_change;  ///< In the coupling row.
};

struct OptionList {
  Index count;
  double complete_below;  ///< No choice is missing whose net value is less than this below the best.
  Index visited = 0;      ///< The nodes of its search.
  Index compared = 0;     ///< The options that it looked at again.
};

struct UnitProblem {
  const Lock* lock;
  const double* gain;
  const double* weight;

  [[nodiscard]] SWITCHFLEET_HD bool responds(size_t i, double multiplier, bool with_payoff = true) const {
    // Not as a difference, which a compiler may fuse in one kernel and not in another.
    const bool wants = (with_payoff ? gain[i] : 0) > multiplier * weight[i];
    return static_cast<int>(lock[i] == Lock::kOn) +
               static_cast<int>(lock[i] == Lock::kFree) * static_cast<int>(wants) !=
           0;
  }
};

/// The subproblems' best choices at one multiplier, added up.
struct Response {
  double value;       ///< Their payoff, without the multiplier's term.
  double weight;      ///< Their sum in the coupling row.
  double unexplored;  ///< How much better they could be, where a search was cut short.
  double magnitude;   ///< The size of the terms, for the rounding allowance.
};

struct BlockChoice {
  Mask on;
  double value;
  double weight;
  float unexplored;  ///< How much better the block's best may be, if its search was cut short. Rounded up.
  Index visited;     ///< The nodes of that search.
};

/// A multiplier that the host gives, or the break ratio that op::FittingMoves has just left in the back end's memory.
struct Multiplier {
  double value;  ///< With `moves`, the sign alone.
  const Sums* moves = nullptr;
  Range sizes{};

  [[nodiscard]] SWITCHFLEET_HD double get() const {
    return moves == nullptr
               ? value
               : value *
                     lesser(greater(from_sums<op::FittingMoves::Result>(*moves).break_ratio, sizes.low), sizes.high);
  }
};

namespace op {

/// Each unit is ON if its gain is above the multiplier times its weight.
struct UnitResponse {
  UnitProblem problem;
  double multiplier;
  bool with_payoff;

  SWITCHFLEET_HD Response operator()(size_t i) const {
    const auto on = static_cast<double>(problem.responds(i, multiplier, with_payoff));
    const double gain = on * problem.gain[i];
    const double weight = on * problem.weight[i];
    return {.value = gain, .weight = weight, .unexplored = 0, .magnitude = fabs(gain) + fabs(multiplier * weight)};
  }
};

struct WriteUnitResponse {
  UnitResponse response;
  double* on;
  SWITCHFLEET_HD void operator()(size_t i) const {
    on[i] = static_cast<double>(response.problem.responds(i, response.multiplier, response.with_payoff));
  }
};

/// A move changes a unit from its response at `under` to that at `over`. Its key is minus its gain for its size, or
/// infinite if they agree.
struct UnitMoves {
  UnitProblem problem;
  double under;
  double over;
  double* size;
  double* key;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const bool before = problem.responds(i, under);
    key[i] = kHuge;
    if (before == problem.responds(i, over)) return;
    size[i] = fabs(problem.weight[i]);
    key[i] = (before ? problem.gain[i] : -problem.gain[i]) / size[i];
  }
};

struct FlipUnits {
  const Index* slots;
  double* on;
  SWITCHFLEET_HD void operator()(size_t i) const { on[slots[i]] = 1 - on[slots[i]]; }
};

struct UnitMargins {
  UnitProblem problem;
  double multiplier;
  const double* on;
  double* margin;

  SWITCHFLEET_HD void operator()(size_t i) const {
    margin[i] =
        problem.lock[i] == Lock::kFree ? (2 * on[i] - 1) * (problem.gain[i] - multiplier * problem.weight[i]) : kHuge;
  }
};

struct UnitOptions {
  const double* weight;
  const double* on;
  const double* margin;
  const Index* slots;
  Option* options;
  OptionList* lists;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Index slot = slots[i];
    options[i] = {on[slot] > 0.5 ? Mask{0} : Mask{1}, 1, margin[slot], (1 - 2 * on[slot]) * weight[slot]};
    lists[i] = {1, kHuge};
  }
};

/// Keeps the best choice other than `skip`, if `skipping`.
struct BestChoice {
  Mask on = 0;
  double value = -kHuge;
  bool skipping = false;
  Mask skip = 0;

  [[nodiscard]] SWITCHFLEET_HD double floor() const { return value; }
  SWITCHFLEET_HD void visit(Mask choice, double net_value) {
    if (net_value <= value || (skipping && choice == skip)) return;
    on = choice;
    value = net_value;
  }
};

/// Each block's best choice, by branch and bound. One that chose alike at two multipliers chooses the same between
/// them.
struct BlockResponse {
  static constexpr bool kHeavy = true;
  BlockProblem problem;
  Multiplier asked;
  bool with_payoff;
  const BlockChoice* under;  ///< Null until the multiplier is bracketed, like `over`.
  const BlockChoice* over;
  size_t stride;  ///< Above 1, only a sample of the blocks responds.
  BlockChoice* choices;

  template <class ThreadGroup = SingleThread>
  SWITCHFLEET_HD Response operator()(size_t item, ThreadGroup threads = {}) const {
    const size_t i = item * stride;
    const double multiplier = asked.get();
    BlockChoice choice{};
    if (under != nullptr && under[i].on == over[i].on) {
      choice = under[i];
      choice.unexplored = greater(choice.unexplored, over[i].unexplored);
      choice.visited = 0;
    } else {
      Block block(problem, i, threads);
      block.set_multiplier(multiplier, with_payoff);
      BestChoice best;
      if (block.rows_begin() != block.rows_end()) {
        best.visit(problem.blocks.incumbent[i], block.net_value(problem.blocks.incumbent[i]));
      }
      const double unvisited = block.explore(0, best);
      const double weight = block.weight_of(best.on);
      choice = {best.on, best.value + multiplier * weight, weight,
                static_cast<float>(unvisited > best.value ? (unvisited - best.value) * (1 + 1e-6) + 1e-37 : 0),
                block.visited()};
    }
    if (threads.leads()) choices[i] = choice;
    return {.value = choice.value,
            .weight = choice.weight,
            .unexplored = choice.unexplored,
            .magnitude = fabs(choice.value) + fabs(multiplier * choice.weight)};
  }
};

/// Counts the nodes that the latest searches visited.
struct CountVisits {
  const BlockChoice* choices;

  SWITCHFLEET_HD double operator()(size_t i) const { return static_cast<double>(choices[i].visited); }
};

struct BlockMoves {
  const BlockChoice* under;
  const BlockChoice* over;
  double direction;
  double* size;
  double* key;

  SWITCHFLEET_HD void operator()(size_t i) const {
    size[i] = direction * (over[i].weight - under[i].weight);
    key[i] = size[i] > 0 ? (under[i].value - over[i].value) / size[i] : kHuge;
  }
};

struct WriteBlockChoices {
  BlockProblem problem;
  const BlockChoice* choices;
  const Index* which;  ///< Null: every block.
  double* on;

  SWITCHFLEET_HD void operator()(size_t item) const {
    const size_t i = which != nullptr ? which[item] : item;
    Block(problem, i).write(choices[i].on, on);
  }
};

/// The least loss of any other choice, or `slack` if none is below that.
struct BlockMargins {
  static constexpr bool kHeavy = true;
  BlockProblem problem;
  double multiplier;
  double slack;
  const double* on;
  double* margin;

  template <class ThreadGroup = SingleThread>
  SWITCHFLEET_HD void operator()(size_t i, ThreadGroup threads = {}) const {
    Block block(problem, i, threads);
    block.set_multiplier(multiplier, true);
    const Mask base = block.mask_of(on);
    const double value = block.net_value(base);
    BestChoice runner_up{base, value - slack, true, base};
    const double unvisited = block.explore(slack, runner_up);
    if (!threads.leads()) return;
    margin[i] =
        runner_up.on == base && unvisited <= value - slack ? kHuge : value - greater(runner_up.value, unvisited);
  }
};

/// Lists the `capacity` best other choices that lose less than `slack`.
struct BlockOptions {
  static constexpr bool kHeavy = true;
  BlockProblem problem;
  double multiplier;
  double slack;
  bool one_per_weight;  ///< With one coupling row, only the best choice of each weight matters.
  const double* on;
  const Index* which;
  Index capacity;
  Option* options;
  OptionList* lists;

  template <class ThreadGroup>
  struct Collector {
    Block<ThreadGroup>& block;
    const BlockOptions& settings;
    Option* options;
    Mask base;
    double base_value;
    double base_weight;
    OptionList list;

    [[nodiscard]] SWITCHFLEET_HD double floor() const { return base_value - list.complete_below; }
    SWITCHFLEET_HD void visit(Mask choice, double net_value) {
      if (block.threads().leads()) keep(choice, net_value);
      list.complete_below = block.threads().first(list.complete_below);
      if constexpr (ThreadGroup::kMostTerms != 0)
        block.count_terms(static_cast<Index>(block.threads().first(list.count)));
    }

    SWITCHFLEET_HD void keep(Mask choice, double net_value) {
      const Option option{choice, choice ^ base, base_value - net_value, block.weight_of(choice) - base_weight};
      if (choice == base || option.loss >= list.complete_below) return;
      Index worst = 0;
      const Index others = settings.one_per_weight || list.count == settings.capacity ? list.count : 0;
      list.compared += others;
      for (Index k = 0; k != others; ++k) {
        if (settings.one_per_weight && options[k].weight_change == option.weight_change) {
          if (option.loss < options[k].loss) options[k] = option;
          return;
        }
        if (options[k].loss > options[worst].loss) worst = k;
      }
      if (list.count != settings.capacity) {
        options[list.count++] = option;
        return;
      }
      list.complete_below = lesser(list.complete_below, greater(option.loss, options[worst].loss));
      if (option.loss < options[worst].loss) options[worst] = option;
    }
  };

  template <class ThreadGroup = SingleThread>
  SWITCHFLEET_HD void operator()(size_t item, ThreadGroup threads = {}) const {
    Block block(problem, which[item], threads);
    block.set_multiplier(multiplier, true);
    const Mask base = block.mask_of(on);
    Collector<ThreadGroup> found{
        block, *this, options + item * capacity, base, block.net_value(base), block.weight_of(base), {0, slack}};
    const double unvisited = block.explore(slack, found);
    if (!threads.leads()) return;
    lists[item] = {found.list.count, lesser(found.list.complete_below, found.base_value - unvisited), block.visited(),
                   found.list.compared};
  }
};

}  // namespace op
}  // namespace switchfleet
