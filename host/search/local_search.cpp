#include "host/search/local_search.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace switchfleet {
namespace {

/// A broken row counts for this many of its usual moves, beside its distance.
constexpr double kBreach = 0.3;
/// Of a long row, a flip is chosen among so many at random, and those whose size fits best.
constexpr size_t kSampled = 20;
constexpr size_t kFitted = 8;
constexpr size_t kLongestChain = 12;
constexpr double kTermsBetweenChecks = 1e5;
constexpr double kTermsInALongRow = 100;  ///< What its bisections and cache misses cost.
/// Annealing cools from this share of a usual gain, by this factor.
constexpr double kFirstTemperature = 0.3;
constexpr double kCooling = 0.01;
/// Against the temperature, for each usual move of the power band: its pull, and a stride of its multiplier.
constexpr double kPull = 0.5;
constexpr double kMultiplierStride = 0.01;

}  // namespace

void LocalSearch::begin(Index hard, Index soft, const Effort& effort) {
  hard_ = hard;
  soft_ = soft;
  effort_ = &effort;
  work_ = 0;
  next_check_ = kTermsBetweenChecks;
  gains_ = {};
  multiplier_ = 0;
  pull_ = 1;
  std::ranges::fill(weight_, 1);
}

bool LocalSearch::is_spent() {
  if (work_ > next_check_ && effort_->must_stop) {
    next_check_ = work_ + kTermsBetweenChecks;
    if (effort_->must_stop()) work_ = kHuge;
  }
  return work_ >= effort_->terms;
}

LocalSearch::Change LocalSearch::change_of(Index j) {
  const double sign = point_.direction(j);
  Change change{0, sign * gains_.of(j)};
  work_ += static_cast<double>(point_.column(j).size() + 3);
  for (const auto& [i, a] : point_.column(j)) {
    if (i >= soft_) break;
    const double before = std::abs(point_.beyond(i));
    const double after = std::abs(point_.beyond(i, sign * a));
    if (i >= hard_) {
      change.value += multiplier_ * sign * a - pull_ * (after - before);
    } else if (before != after) {
      change.breach += weight_[i] * ((after - before) * point_.per_scale(i) + (before == 0  ? kBreach
                                                                               : after == 0 ? -kBreach
                                                                                            : 0));
    }
  }
  return change;
}

void LocalSearch::flip(Index j) {
  work_ += gains_.flip(j, point_.direction(j)) / 3 + static_cast<double>(point_.column(j).size() + 3);
  point_.flip(j);
  flipped_at_[j] = ++clock_;
}

Index LocalSearch::broken_row(Index first, Index last) {
  const std::vector<Index>& broken = point_.broken();
  for (size_t k = 0, start = broken.empty() ? 0 : below(broken.size()); k != broken.size(); ++k, ++work_) {
    const Index row = broken[(start + k) % broken.size()];
    if (row >= first && row < last) return row;
  }
  return kNoIndex;
}

Index LocalSearch::best_flip(Index row, double tabu_from, double value_weight, Change& change) {
  const std::span terms = point_.row(row);
  const double beyond = point_.beyond(row);
  Index best = kNoIndex;
  double least = kHuge;
  const auto consider = [&](const Assignment::Entry& term) {
    ++work_;
    if (point_.direction(term.at) * term.a * beyond >= 0 || flipped_at_[term.at] > tabu_from) return false;
    const Change own = change_of(term.at);
    const double score = own.breach - value_weight * own.value + 0.02 * chance();
    if (score < least) std::tie(least, best, change) = std::tuple(score, term.at, own);
    return true;
  };
  if (terms.size() <= 2 * kSampled) {
    std::ranges::for_each(terms, consider);
    return best;
  }
  for (size_t tries = 0, found = 0; tries != 4 * kSampled && found != kSampled; ++tries)
    found += consider(terms[below(terms.size())]) ? 1 : 0;
  // The flips that land within the range, or else the largest.
  work_ += kTermsInALongRow;
  const auto size = [](const Assignment::Entry& term) { return std::abs(term.a); };
  const double widest = std::abs(beyond) + (point_.range(row).high - point_.range(row).low);
  const size_t first = std::min<size_t>(std::ranges::lower_bound(terms, std::abs(beyond), {}, size) - terms.begin(),
                                        terms.size() - kFitted);
  const size_t count =
      std::max<size_t>(std::ranges::upper_bound(terms, widest, {}, size) - terms.begin(), first + kFitted) - first;
  for (size_t k = 0, start = below(count); k != std::min(count, 2 * kFitted); ++k)
    consider(terms[first + (start + k) % count]);
  for (size_t k = 0, start = below(terms.size()); best == kNoIndex && k != terms.size(); ++k)
    consider(terms[(start + k) % terms.size()]);
  return best;
}

bool LocalSearch::mend(Index first, Index last, const Effort& effort) {
  begin(last, last, effort);
  const auto distance = [&] {
    double total = 0;
    work_ += static_cast<double>(point_.broken().size());
    for (const Index i : point_.broken()) total += i < first ? kHuge : i < last ? std::abs(point_.beyond(i)) : 0;
    return total;
  };
  std::vector<double> nearest = point_.x();
  double least = distance();
  chain_.clear();
  for (size_t step = 1; least != 0 && !is_spent(); ++step) {
    const Index row = broken_row(0, last);
    if (row == kNoIndex) return true;
    Change change;
    const Index j = best_flip(row, clock_ - 1 - below(5), 0, change);
    if (j == kNoIndex || change.breach >= 0) weight_[row] += 0.5;
    // A flip that does harm is made only now and then, so that the weights can first say which harm is least.
    if (j == kNoIndex || (change.breach >= 0 && below(4) != 0)) {
      ++clock_;
    } else {
      flip(j);
      chain_.push_back(j);
    }
    if (step % (20 * point_.free().size() + 1000) == 0) {
      for (double& weight : weight_) weight = 1 + (weight - 1) / 4;
    }
    // While many rows are broken, their sum is not worth taking at every step.
    if (step % (1 + point_.broken().size() / 16) != 0 || distance() >= least) continue;
    least = distance();
    for (const Index moved : chain_) nearest[moved] = point_.x()[moved];
    chain_.clear();
  }
  point_.move_to(nearest);
  return least == 0;
}

bool LocalSearch::try_chain(Index j, double least, double& gained) {
  const double begun = clock_;
  const double value_weight = (0.1 + chance()) / value_scale_;
  Change change = change_of(j);
  gained = 0;
  if (change.breach == 0 && change.value <= least) return false;
  chain_.clear();
  while (j != kNoIndex) {
    flip(j);
    chain_.push_back(j);
    gained += change.value;
    const Index row = broken_row(0, hard_);
    if (row == kNoIndex && gained > least) return true;
    if (row == kNoIndex || chain_.size() == kLongestChain || gained < least - 4 * value_scale_) break;
    j = best_flip(row, begun, value_weight, change);
  }
  for (const Index moved : chain_) flip(moved);
  return false;
}

void LocalSearch::anneal(const std::function<Index()>& pick, double temperature, double most_idle_chains) {
  std::vector<double> best = point_.x();
  std::vector<Index> moved;
  double ahead = 0;  // Of the best.
  const double first_work = work_;
  for (double idle = 0; idle < most_idle_chains && !is_spent(); ++idle) {
    const Index j = pick();
    if (j == kNoIndex) break;
    const double heat = temperature * std::pow(kCooling, (work_ - first_work) / (effort_->terms - first_work));
    if (double gained = 0; try_chain(j, heat * std::log(chance()) - 1e-12 * value_scale_, gained)) {
      ahead += gained;
      moved.insert(moved.end(), chain_.begin(), chain_.end());
    }
    if (ahead <= 1e-9 * value_scale_) continue;
    for (const Index variable : moved) best[variable] = point_.x()[variable];
    moved.clear();
    ahead = idle = 0;
  }
  for (const Index variable : moved) {
    if (point_.x()[variable] != best[variable]) flip(variable);
  }
}

void LocalSearch::anneal_across_power_band(const std::function<Index()>& pick, double temperature) {
  const auto band = static_cast<Index>(point_.rows() - 1);
  const double per_scale = point_.per_scale(band);
  std::vector<double> best = point_.x();
  double best_value = gains_.value();
  double heat = temperature;
  const double first_work = work_;
  for (size_t step = 0; !is_spent(); ++step) {
    if (step % 64 == 0) {
      heat = temperature * std::pow(kCooling, (work_ - first_work) / (effort_->terms - first_work));
      pull_ = kPull * heat * per_scale;
      const double side = point_.beyond(band) != 0 ? point_.beyond(band) : multiplier_;
      multiplier_ -= std::copysign(kMultiplierStride * heat * per_scale, side);
    }
    hard_ = band;
    double gained = 0;
    if (!try_chain(pick(), heat * std::log(chance()), gained)) continue;
    if (gains_.value() + multiplier_ * point_.beyond(band) <= best_value + 1e-9 * value_scale_) continue;
    hard_ = band + 1;
    if (Change change; point_.beyond(band) != 0) {
      const Index j = best_flip(band, clock_, 1 / value_scale_, change);
      if (j == kNoIndex || !try_chain(j, best_value - gains_.value(), gained)) continue;
    }
    best_value = gains_.value();
    best = point_.x();
    work_ += static_cast<double>(best.size()) / 32;
  }
  hard_ = band + 1;
  for (const Index j : point_.free()) {
    if (point_.x()[j] != best[j]) flip(j);
  }
}

void LocalSearch::approach(Index first, Index last, const Effort& effort) {
  begin(first, last, effort);
  const Index worst = broken_row(first, last);
  if (worst == kNoIndex || point_.free().empty()) return;
  value_scale_ = 1 / point_.per_scale(worst);
  const auto pick = [&] {
    const Index row = broken_row(first, last);
    if (row == kNoIndex) return kNoIndex;
    const std::span terms = point_.row(row);
    ++work_;
    // Large terms are tried more often.
    return terms.empty() ? point_.free()[0] : terms[std::max(below(terms.size()), below(terms.size()))].at;
  };
  for (const double temperature : {0.0, 0.1 * value_scale_}) {
    double terms = 0;
    for (const Index row : point_.broken()) terms += row < last ? static_cast<double>(point_.row(row).size()) : 0;
    anneal(pick, temperature, (temperature == 0 ? 8 : 200) * terms);
  }
}

void LocalSearch::improve(const Objective& objective, bool anneals, const Effort& effort) {
  const auto rows = static_cast<Index>(point_.rows());
  begin(rows, rows, effort);
  const std::vector<Index>& free = point_.free();
  if (free.empty() || !point_.broken().empty()) return;
  gains_ = {objective, point_.x()};
  value_scale_ = gains_.mean_size(free);

  const auto own_gain = [&](Index j) { return point_.direction(j) * gains_.of(j); };
  std::vector<Index> order = free;
  std::ranges::stable_sort(order, std::greater{}, own_gain);
  for (const Index j : order) {
    if (is_spent()) return;
    if (double gained = 0; own_gain(j) > 0) try_chain(j, 0, gained);
  }
  if (!anneals) return;
  const auto pick = [&] {
    const Index one = free[below(free.size())];
    const Index other = free[below(free.size())];
    return own_gain(one) > own_gain(other) ? one : other;
  };
  anneal_across_power_band(pick, kFirstTemperature * value_scale_);
}

}  // namespace switchfleet
