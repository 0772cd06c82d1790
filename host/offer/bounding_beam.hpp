// The search that tightens one house's share of an offer's ceiling.
#pragma once

#include <algorithm>

#include "host/offer/relaxed_house.hpp"

namespace switchfleet {

/// A bound on the least that a house's running can cost. With any multipliers m, a path that keeps its limits costs
///   the relaxation's value + sum_k (reduced cost of step k, above its least) + sum_k m_k'(limit - x_k),
/// and no term of the sums is negative. So a path's first steps bound all its continuations. Only the lowest go on.
class BoundingBeam {
 public:
  double least(const House& house, const RelaxedHouse& relaxed, std::span<const double> price, size_t width) {
    labels_.assign(1, {house.start, relaxed_value(house, relaxed, price), house.timers});
    double dropped = kHuge;
    for (Index k = 0; k != price.size(); ++k) {
      next_.clear();
      for (const Label& from : labels_) {
        for (const bool on : {false, true}) extend(house, k, from, on, dropped);
      }
      if (next_.size() > width) {
        std::ranges::nth_element(next_, next_.begin() + static_cast<long>(width), {}, &Label::bound);
        dropped = next_[width].bound;
        next_.resize(width);
      }
      labels_.swap(next_);
    }
    for (const Label& label : labels_) dropped = std::min(dropped, label.bound);
    return dropped != kHuge ? dropped - 1e-12 * magnitude_ : -kHuge;
  }

 private:
  struct Label {
    Pair x;
    double bound;
    Timers<int> timers;
  };
  struct Priced {
    Pair multiplier, limit;
    double reduced_cost;
  };

  double relaxed_value(const House& house, const RelaxedHouse& relaxed, std::span<const double> price) {
    steps_.resize(price.size());
    Pair costate = Pair::zero();
    double value = magnitude_ = 0;
    for (size_t k = price.size(); k-- != 0;) {
      const House::Move& move = house.moves[k];
      Priced& own = steps_[k] = {relaxed.multipliers(k)};
      for (size_t node = 0; node != 2; ++node) {
        double& multiplier = own.multiplier.at[node];
        const double limit = multiplier > 0 ? move.sure[node].high : move.sure[node].low;
        if (!std::isfinite(multiplier * limit)) multiplier = 0;
        own.limit.at[node] = multiplier != 0 ? limit : 0;
        magnitude_ += std::abs(multiplier) * (100 + std::abs(own.limit.at[node]));
      }
      costate = costate + own.multiplier;
      own.reduced_cost = price[k] * move.power + dot(costate, move.push);
      value += std::min(own.reduced_cost, 0.0) + dot(costate, move.drift) - dot(own.multiplier, own.limit);
      costate = move.decay.transpose_times(costate);
    }
    return value + dot(costate, house.start);
  }

  void extend(const House& house, Index step, const Label& from, bool on, double dropped) {
    if (!house.allows(from.timers, on ? 1 : 0, static_cast<int>(step))) return;
    const Pair x = house.move(from.x, step, on);
    for (size_t node = 0; node != 2; ++node) {
      const Range& sure = house.moves[step].sure[node];
      if (x.at[node] < sure.low || x.at[node] > sure.high) return;
    }
    const Priced& own = steps_[step];
    const double bound =
        from.bound + std::max(on ? own.reduced_cost : -own.reduced_cost, 0.0) + dot(own.multiplier, own.limit - x);
    if (bound < dropped) next_.push_back({x, bound, from.timers.after(on ? 1 : 0, house.moves[step].ends)});
  }

  std::vector<Label> labels_, next_;
  std::vector<Priced> steps_;
  double magnitude_ = 0;
};

}  // namespace switchfleet
