#include "host/search/count_split.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace switchfleet {
namespace {

/// The most that the sizes may differ, as a share of the largest.
constexpr double kNearlyEqual = 0.2;
/// Golden sections, which narrow a range to 3e-8 of its width.
constexpr int kSections = 36;
/// Every pair of so many options is tried as a swap.
constexpr size_t kSwapped = 128;

/// Where a concave function is greatest, by golden sections.
template <class Function>
double peak_of(const Function& function, double low, double high) {
  constexpr double kShare = 0.3819660112501051;
  double best = low + kShare * (high - low);
  double most = function(best);
  for (int section = 0; section != kSections; ++section) {
    const bool goes_up = high - best > best - low;
    const double next = best + kShare * ((goes_up ? high : low) - best);
    if (const double found = function(next); found > most) {
      (goes_up ? low : high) = best;
      best = next;
      most = found;
    } else {
      (goes_up ? high : low) = next;
    }
  }
  return best;
}

/// The sets whose net count n has side (n - edge) <= 0.
struct Branch {
  std::span<const CoreOption> options;
  const CoreGoal& goal;
  double side;
  double edge;

  [[nodiscard]] double reduced(const CoreOption& option, double by_weight, double by_count) const {
    return option.loss + (by_weight - goal.multiplier) * option.change +
           by_count * side * std::copysign(1, option.change);
  }

  /// No set on this side that keeps the range costs less, for any by_weight and any by_count from zero up.
  [[nodiscard]] double floor(double by_weight, double by_count) const {
    const double end = by_weight > 0 ? goal.range.high + row_tolerance(goal.range.high)
                                     : goal.range.low - row_tolerance(goal.range.low);
    double sum = goal.multiplier * (goal.target - goal.base_weight) + by_weight * (goal.base_weight - end) -
                 by_count * side * edge;
    double size = std::abs(by_weight * end) + std::abs(goal.multiplier * goal.target) + std::abs(by_count * edge);
    for (const CoreOption& option : options) sum += std::min(0.0, reduced(option, by_weight, by_count));
    size += static_cast<double>(options.size()) * (by_count + std::abs(by_weight * options[0].change));
    return sum - 1e-13 * size;
  }

  /// Takes the options that the multipliers favour, and swaps those that they care least about while that helps.
  void keep_if_better(double by_weight, double by_count, CoreAnswer& answer) const {
    std::vector<Index> order(options.size());
    std::iota(order.begin(), order.end(), 0U);
    std::ranges::stable_sort(order, {}, [&](Index i) { return std::abs(reduced(options[i], by_weight, by_count)); });
    order.resize(std::min(order.size(), kSwapped));
    std::vector<double> sign(options.size(), 1);
    double loss = 0;
    double change = 0;
    const auto flip = [&](Index i) {
      loss += sign[i] * options[i].loss;
      change += sign[i] * options[i].change;
      sign[i] = -sign[i];
    };
    for (Index i = 0; i != options.size(); ++i) {
      if (reduced(options[i], by_weight, by_count) < 0) flip(i);
    }
    CoreScore best = goal.score(loss, change);
    for (int pass = 0; pass != 8; ++pass) {
      std::vector<Index> move;
      for (const Index one : order) {
        flip(one);
        for (const Index other : order) {
          const double also = other != one ? sign[other] : 0;
          const CoreScore score = goal.score(loss + also * options[other].loss, change + also * options[other].change);
          if (!score.beats(best)) continue;
          best = score;
          move = other != one ? std::vector{one, other} : std::vector{one};
        }
        flip(one);
      }
      std::ranges::for_each(move, flip);
    }
    if (!best.beats(answer.score)) return;
    answer.score = best;
    answer.picks.clear();
    for (Index i = 0; i != options.size(); ++i) {
      if (sign[i] < 0) answer.picks.push_back(i);
    }
  }
};

}  // namespace

double split_by_count(std::span<const CoreOption> options, const CoreGoal& goal, CoreAnswer& answer) {
  const auto size = [](const CoreOption& option) { return std::abs(option.change); };
  if (options.size() < 2 || std::isinf(goal.range.high - goal.range.low) ||
      std::ranges::adjacent_find(options, {}, &CoreOption::group) != options.end()) {
    return 0;
  }
  const double largest = size(std::ranges::max(options, {}, size));
  const double spread = largest - size(std::ranges::min(options, {}, size));
  if (spread <= 1e-9 * largest || spread > kNearlyEqual * largest) return 0;
  const double most_loss = std::ranges::max(options, {}, &CoreOption::loss).loss;
  const double most_by_weight = std::abs(goal.multiplier) + 8 * most_loss / spread;
  const double below = std::floor((goal.target - goal.base_weight) / (largest - spread / 2));
  double floor = kHuge;
  for (const Branch& branch : {Branch{options, goal, 1, below}, Branch{options, goal, -1, below + 1}}) {
    // The two multipliers nearly cancel, so the one on the count is sought round the point where they do.
    const auto by_count_at = [&](double by_weight) {
      const double even = branch.side * (goal.multiplier - by_weight) * largest;
      const double reach = most_loss + std::abs(goal.multiplier - by_weight) * spread;
      return peak_of([&](double by_count) { return branch.floor(by_weight, by_count); }, std::max(even - reach, 0.0),
                     std::max(even + reach, 0.0));
    };
    const double by_weight =
        peak_of([&](double multiplier) { return branch.floor(multiplier, by_count_at(multiplier)); }, -most_by_weight,
                most_by_weight);
    floor = std::min(floor, branch.floor(by_weight, by_count_at(by_weight)));
    branch.keep_if_better(by_weight, by_count_at(by_weight), answer);
  }
  answer.floor = std::max(answer.floor, floor);
  return 2.0 * kSections * kSections * static_cast<double>(options.size());
}

}  // namespace switchfleet
