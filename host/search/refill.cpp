#include "host/search/refill.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace switchfleet {
namespace {

constexpr size_t kWholeRow = 10;
constexpr size_t kPieceOfRow = 6;
constexpr int kRounds = 24;

}  // namespace

Refill::Refill(Assignment& point, Effort effort)
    : point_(point), effort_(std::move(effort)), band_(static_cast<Index>(point.rows() - 1)), gain_(point.x().size()) {
  find_groups();
}

void Refill::find_groups() {
  std::vector<bool> has_group(gain_.size());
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
  const double sign = point_.direction(j);
  value_ += sign * gain_[j];
  if (pairs_ != nullptr) {
    pairs_->each(j, [&](Index other, double q) { gain_[other] -= sign * q; });
    work_ += static_cast<double>(pairs_->coefficients(j).size()) / 6;
  }
  work_ += static_cast<double>(point_.column(j).size() + 2);
  point_.flip(j);
}

bool Refill::is_spent() const { return work_ >= effort_.terms || (effort_.out_of_time && effort_.out_of_time()); }

bool Refill::sweep(double price, double pull) {
  bool changed = false;
  for (const std::vector<Index>& group : groups_) {
    if (is_spent()) break;
    const double first_value = value_;
    const double first_sum = point_.sum(band_);
    const auto score = [&] {
      return value_ - first_value + price * (point_.sum(band_) - first_sum) - pull * std::abs(point_.beyond(band_));
    };
    double best = score() + 1e-9 * (std::abs(price) + std::abs(value_) + std::abs(score()));
    unsigned best_flips = 0;
    unsigned flips = 0;
    // In Gray's order, so that each subset is one flip from the last.
    for (unsigned count = 1; count != 1U << group.size(); ++count) {
      const int bit = std::countr_zero(count);
      flip(group[bit]);
      flips ^= 1U << bit;
      if (point_.broken().size() != (point_.beyond(band_) != 0 ? 1U : 0U) || score() <= best) continue;
      best = score();
      best_flips = flips;
    }
    for (flips ^= best_flips; flips != 0; flips &= flips - 1) flip(group[std::countr_zero(flips)]);
    changed = changed || best_flips != 0;
  }
  return changed;
}

void Refill::approach() {
  for (int pass = 0; pass != 8 && point_.beyond(band_) != 0; ++pass) {
    if (!sweep(0, 1)) return;
  }
}

double Refill::find_price(double step) {
  sweep(0, 0);
  const double side = point_.beyond(band_) < 0 ? 1 : -1;
  double low = 0;
  double high = kHuge;
  double price = 0;
  for (int pass = 0; pass != 12 && point_.beyond(band_) != 0 && high - low > low / 16; ++pass) {
    price = high == kHuge ? std::max(step, 4 * low) : (low + high) / 2;
    sweep(side * price, 0);
    (side * point_.beyond(band_) < 0 ? low : high) = price;
  }
  return side * price;
}

void Refill::improve(const Objective& objective) {
  if (point_.free().empty() || !point_.broken().empty()) return;
  std::vector<double> best = point_.x();
  gain_ = objective.gain;
  pairs_ = objective.pairs;
  for (Index j = 0; pairs_ != nullptr && j != gain_.size(); ++j) gain_[j] -= pairs_->sum(j, best);
  double step = 1e-300;
  for (const Index j : point_.free()) step += std::abs(gain_[j]);
  step *= point_.per_scale(band_) / static_cast<double>(point_.free().size());

  // The order of the groups decides where a round ends, so several are tried.
  std::minstd_rand random;
  const double price = find_price(step);
  double best_value = 0;
  for (int round = 0; round != kRounds && (round == 0 || work_ < 0.7 * effort_.terms); ++round) {
    for (size_t i = groups_.size(); round != 0 && i > 1; --i) std::swap(groups_[i - 1], groups_[random() % i]);
    for (int pass = 0; round != 0 && pass != 2; ++pass) sweep(price, 0);
    for (int pass = 0; pass != 18 && point_.beyond(band_) != 0; ++pass)
      sweep(price, (step + std::abs(price)) * std::pow(2.0, pass - 5));
    if (!point_.broken().empty() || value_ <= best_value) continue;
    best_value = value_;
    best = point_.x();
  }
  point_.move_to(best);
}

}  // namespace switchfleet
