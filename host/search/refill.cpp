#include "host/search/refill.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace switchfleet {
namespace {

/// All subsets of a row this short are tried, which is 1,024. The other variables go in smaller groups.
constexpr size_t kWholeRow = 10;
constexpr size_t kPieceOfRow = 6;
/// Rounds without a gain, after which annealing makes better use of the work.
constexpr int kMostStalls = 10;
/// Against a usual gain: the noise of the first round, and the most that a subset may lose to be listed for the core.
constexpr double kFirstNoise = 0.3;
constexpr double kSlack = 1.5;
/// Of the core's usual work, for one round; and what that costs in terms.
constexpr double kCoreShare = 0.01;
constexpr double kCoreTerms = 5e5;

}  // namespace

Refill::Refill(Assignment& point, Effort effort)
    : point_(point), effort_(std::move(effort)), power_row_(static_cast<Index>(point.rows() - 1)) {
  find_groups();
}

void Refill::find_groups() {
  std::vector<bool> has_group(point_.x().size());
  const auto add = [&](Index j) {
    groups_.back().push_back(j);
    has_group[j] = true;
  };
  const auto is_new = [&](const Assignment::Entry& term) { return !has_group[term.at]; };
  for (Index i = 0; i != point_.rows(); ++i) {
    if (point_.row(i).size() > kWholeRow || std::ranges::none_of(point_.row(i), is_new)) continue;
    groups_.emplace_back();
    for (const Assignment::Entry& term : point_.row(i)) add(term.at);
  }
  groups_.emplace_back();
  for (const Index j : point_.free()) {
    if (groups_.back().size() == kPieceOfRow) groups_.emplace_back();
    if (!has_group[j]) add(j);
  }
}

void Refill::flip(Index j) {
  work_ += gains_.flip(j, point_.direction(j)) / 6 + static_cast<double>(point_.column(j).size() + 2);
  point_.flip(j);
}

void Refill::flip(const std::vector<Index>& group, unsigned flips) {
  for (; flips != 0; flips &= flips - 1) flip(group[std::countr_zero(flips)]);
}

bool Refill::is_spent() const { return work_ >= effort_.terms || (effort_.must_stop && effort_.must_stop()); }

template <class Visit>
void Refill::each_subset(const std::vector<Index>& group, const Visit& visit) {
  unsigned flips = 0;
  // In Gray's order, so that each subset is one flip from the last.
  for (unsigned count = 1; count != 1U << group.size(); ++count) {
    flip(group[std::countr_zero(count)]);
    flips ^= 1U << std::countr_zero(count);
    if (point_.broken().size() == (point_.beyond(power_row_) != 0 ? 1U : 0U)) visit(flips);
  }
  flip(group, flips);
}

bool Refill::sweep(double multiplier, double pull, double heat) {
  bool changed = false;
  for (const std::vector<Index>& group : groups_) {
    if (is_spent()) break;
    const double first_value = gains_.value();
    const double first_sum = point_.sum(power_row_);
    const auto score = [&] {
      const double noise = heat > 0 ? -heat * std::log(static_cast<double>(random_())) : 0;
      return gains_.value() - first_value + multiplier * (point_.sum(power_row_) - first_sum) -
             pull * std::abs(point_.beyond(power_row_)) + noise;
    };
    double best = score();
    best += 1e-9 * (std::abs(multiplier) + std::abs(first_value) + std::abs(best));
    unsigned best_flips = 0;
    each_subset(group, [&](unsigned flips) {
      if (const double found = score(); found > best) std::tie(best, best_flips) = std::pair(found, flips);
    });
    flip(group, best_flips);
    changed = changed || best_flips != 0;
  }
  return changed;
}

void Refill::close_power_row(double multiplier, double slack, CoreSolver& core, Budget& core_budget) {
  std::vector<CoreOption> options;
  std::vector<unsigned> flips_of;
  const double value = gains_.value();
  const double sum = point_.sum(power_row_);
  for (Index group = 0; group != groups_.size() && !is_spent(); ++group) {
    each_subset(groups_[group], [&](unsigned flips) {
      const double change = point_.sum(power_row_) - sum;
      const double loss = value - gains_.value() - multiplier * change;
      if (loss >= slack) return;
      options.push_back({group, std::max(loss, 0.0), change});
      flips_of.push_back(flips);
    });
  }
  const Range range = point_.range(power_row_);
  const double target = multiplier > 0   ? range.low
                        : multiplier < 0 ? range.high
                                         : std::clamp(sum, range.low, range.high);
  if (std::isinf(target)) return;
  work_ += kCoreTerms;
  for (const Index pick :
       core.solve(options, {range, sum, -multiplier, target}, 0, slack / 64, core_budget, kCoreShare).picks) {
    flip(groups_[options[pick].group], flips_of[pick]);
    // Groups may share a row.
    if (point_.broken().size() != (point_.beyond(power_row_) != 0 ? 1U : 0U))
      flip(groups_[options[pick].group], flips_of[pick]);
  }
}

void Refill::approach() {
  for (int pass = 0; pass != 8 && point_.beyond(power_row_) != 0; ++pass) {
    if (!sweep(0, 1)) return;
  }
}

double Refill::find_multiplier(double step) {
  sweep(0, 0);
  const double side = point_.beyond(power_row_) < 0 ? 1 : -1;
  double low = 0;
  double high = kHuge;
  double multiplier = 0;
  for (int pass = 0; pass != 12 && point_.beyond(power_row_) != 0 && high - low > low / 16; ++pass) {
    multiplier = high == kHuge ? std::max(step, 4 * low) : (low + high) / 2;
    sweep(side * multiplier, 0);
    (side * point_.beyond(power_row_) < 0 ? low : high) = multiplier;
  }
  return side * multiplier;
}

void Refill::improve(const Objective& objective, CoreSolver& core, Budget& core_budget) {
  if (point_.free().empty() || !point_.broken().empty()) return;
  std::vector<double> best = point_.x();
  gains_ = {objective, best};
  const double usual = gains_.mean_size(point_.free());
  const double step = usual * point_.per_scale(power_row_);
  double multiplier = find_multiplier(step);
  double best_value = 0;
  for (int round = 0, stalls = 0; stalls++ != kMostStalls && (round == 0 || work_ < 0.9 * effort_.terms); ++round) {
    if (round != 0) sweep(multiplier, 0, kFirstNoise * usual * (1 - work_ / effort_.terms));
    sweep(multiplier, 0);
    const double missed = point_.beyond(power_row_);
    if (missed != 0) close_power_row(multiplier, kSlack * usual, core, core_budget);
    for (int pass = 0; pass != 9 && point_.beyond(power_row_) != 0; ++pass)
      sweep(multiplier, (step + std::abs(multiplier)) * std::pow(4.0, pass - 2));
    if (missed != 0) multiplier -= std::copysign(multiplier / 32, missed);
    if (!point_.broken().empty() || gains_.value() <= best_value + 1e-9 * usual) continue;
    stalls = 0;
    best_value = gains_.value();
    best = point_.x();
  }
  point_.move_to(best);
}

}  // namespace switchfleet
