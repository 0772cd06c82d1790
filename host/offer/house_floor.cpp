#include "host/offer/house_floor.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

constexpr size_t kMostLabels = 48;
constexpr size_t kSampledHouses = 400;
constexpr double kPricePasses = 40;

/// The least that a house's running can cost. Heat spreads with one sign, so a path that is colder at both nodes stays
/// so under the same decisions. A label therefore stands for paths that cost no less, are no further on the safe side
/// and are no freer. It is dropped when even it passes a limit, and it is moved up to the limit on the safe side.
class RelaxedPaths {
 public:
  /// `sign` is 1 if the upper limits are the ones that bind. Adds the cheapest path's power to `loads`.
  double least(const House& house, double sign, std::span<const double> price, std::span<double> loads) {
    labels_.assign(1, {house.start * sign, 0, house.timers, kNoIndex});
    size_t first = 0;
    for (size_t k = 0; k != price.size(); ++k) {
      candidates_.clear();
      for (; first != labels_.size(); ++first) {
        for (const bool on : {false, true}) extend(house, sign, k, first, on, on ? price[k] * house.moves[k].power : 0);
      }
      keep_undominated();
      if (first == labels_.size()) return -kHuge;
    }
    const Label* label = &*std::ranges::min_element(std::span(labels_).subspan(first), {}, &Label::cost);
    const double cost = label->cost;
    for (size_t k = price.size(); k-- != 0; label = &labels_[label->parent])
      loads[k] += label->timers.on == Switch::kOn ? house.moves[k].power : 0;
    return cost;
  }

 private:
  struct Label {
    Pair x;  ///< Times the sign.
    double cost;
    Timers timers;
    Index parent;
  };

  void extend(const House& house, double sign, size_t step, size_t parent, bool on, double price) {
    const Label& from = labels_[parent];
    if (!from.timers.allow(on, static_cast<Index>(step))) return;
    Pair x = house.move(from.x * sign, step, on) * sign;
    for (size_t node = 0; node != 2; ++node) {
      const Range& sure = house.moves[step].nodes[node].sure;
      if (x.at[node] > (sign > 0 ? sure.high : -sure.low)) return;
      x.at[node] = std::max(x.at[node], sign > 0 ? sure.low : -sure.high);
    }
    Timers timers = house.timers_after(from.timers, step, on);
    timers.free_at = std::max<Index>(timers.free_at, step + 1);
    timers.may_start_at = std::max<Index>(timers.may_start_at, step + 1);
    candidates_.push_back({x, from.cost + price, timers, static_cast<Index>(parent)});
  }

  /// A label that a cheaper one nearly dominates is merged into it. "Nearly" widens until few enough are left.
  void keep_undominated() {
    std::ranges::sort(candidates_, {},
                      [](const Label& label) { return std::pair(label.cost, label.x.at[0] + label.x.at[1]); });
    const size_t first = labels_.size();
    for (double near = 1e-3;; near *= 3) {
      labels_.resize(first);
      for (const Label& label : candidates_) {
        const auto kept =
            std::find_if(labels_.begin() + static_cast<long>(first), labels_.end(), [&](const Label& other) {
              const bool is_freer = other.timers.free_at <= label.timers.free_at &&
                                    other.timers.may_start_at <= label.timers.may_start_at;
              return other.timers.on == label.timers.on && (is_freer || near > 0.1) &&
                     other.x.at[0] <= label.x.at[0] + near && other.x.at[1] <= label.x.at[1] + near;
            });
        if (kept == labels_.end()) {
          labels_.push_back(label);
          continue;
        }
        kept->x = {{std::min(kept->x.at[0], label.x.at[0]), std::min(kept->x.at[1], label.x.at[1])}};
        kept->timers.free_at = std::min(kept->timers.free_at, label.timers.free_at);
        kept->timers.may_start_at = std::min(kept->timers.may_start_at, label.timers.may_start_at);
      }
      if (labels_.size() - first <= kMostLabels || near > 1e12) return;
    }
  }

  std::vector<Label> labels_, candidates_;
};

/// Widens each node's limits by the most that the plan passes them.
void admit(House& house, const Plan& plan) {
  std::array<Range, 2> passed{{{0, 0}, {0, 0}}};
  Pair x = house.start;
  Timers timers = house.timers;
  for (size_t k = 0; k != plan.size(); ++k) {
    const bool on =
        house.moves[k].nodes[0].aims.is_available ? plan[k][house.unit] != 0 : house.thermostat_runs(x, timers, k);
    x = house.move(x, k, on);
    timers = house.timers_after(timers, k, on);
    for (size_t node = 0; node != 2; ++node) {
      const Range& sure = house.moves[k].nodes[node].sure;
      passed[node] = {std::min(passed[node].low, x.at[node] - sure.low),
                      std::max(passed[node].high, x.at[node] - sure.high)};
    }
  }
  for (House::Move& move : house.moves) {
    for (size_t node = 0; node != 2; ++node) {
      Range& sure = move.nodes[node].sure;
      sure = Range{sure.low + passed[node].low, sure.high + passed[node].high}.widened(kSlackInLimits);
    }
  }
}

class Dual {
 public:
  Dual(const Forecast& forecast, std::span<const Index> units, const Plan& plan, std::span<const double> band_kw,
       int threads)
      : forecast_(forecast), units_(units), plan_(plan), threads_(threads) {
    for (size_t k = 0; k != forecast.steps(); ++k) {
      bands_.push_back(forecast.range(k, 0));
      bands_[k].include(band_kw[k]);
      bands_[k] = bands_[k].widened(row_tolerance(band_kw[k]) + 1e-8);
    }
  }

  /// Makes the prices such that the bound holds.
  void settle(std::vector<double>& prices) const {
    const double side = forecast_.side();
    double sum = 0;
    for (size_t k = 0; k != prices.size(); ++k) {
      if (forecast_.is_in_window(k)) {
        sum += side * (prices[k] = side * std::max(side * prices[k], 1e-12));
      } else if (std::isinf(prices[k] > 0 ? bands_[k].high : bands_[k].low)) {
        prices[k] = 0;
      }
    }
    for (size_t k = forecast_.first(); k != forecast_.end(); ++k) prices[k] /= sum;
  }

  /// With every `stride`-th house standing for that many. Only a stride of one proves anything.
  double value(std::span<const double> prices, size_t stride, std::vector<double>& loads) const {
    constexpr size_t kPiece = 16;
    const size_t count = (units_.size() + stride - 1) / stride;
    const size_t width = prices.size() + 1;
    std::vector<double> sums((count + kPiece - 1) / kPiece * width);
#pragma omp parallel num_threads(threads_) if (count > kPiece)
    {
      House house;
      RelaxedPaths paths;
#pragma omp for schedule(dynamic)
      for (size_t piece = 0; piece < sums.size() / width; ++piece) {
        const std::span own = std::span(sums).subspan(piece * width, width);
        for (size_t i = piece * kPiece; i != std::min(count, (piece + 1) * kPiece); ++i) {
          house.load(forecast_, units_[i * stride]);
          admit(house, plan_);
          own.back() += paths.least(house, house.moves[0].nodes[0].cooling < 0 ? -forecast_.side() : forecast_.side(),
                                    prices, own);
        }
      }
    }
    loads.assign(width, 0);
    for (size_t i = 0; i != sums.size(); ++i)
      loads[i % width] += sums[i] * (static_cast<double>(units_.size()) / static_cast<double>(count));
    double total = loads.back();
    loads.pop_back();
    for (size_t k = 0; k != prices.size(); ++k) {
      if (!forecast_.is_in_window(k) && prices[k] != 0)
        total -= prices[k] * (prices[k] > 0 ? bands_[k].high : bands_[k].low);
    }
    return total;
  }

  /// Toward the steps whose loads are highest, by `rate` for each kW.
  void ascend(std::vector<double>& prices, std::span<const double> loads, double level, double rate) const {
    const auto window = static_cast<double>(forecast_.end() - forecast_.first());
    for (size_t k = 0; k != prices.size(); ++k) {
      if (forecast_.is_in_window(k)) {
        const double over = std::clamp(rate * (forecast_.side() * loads[k] - level), -0.5, 0.5);
        prices[k] += over * (prices[k] + forecast_.side() * 0.1 / window);
      } else {
        const double end = prices[k] > 0   ? bands_[k].high
                           : prices[k] < 0 ? bands_[k].low
                                           : std::clamp(loads[k], bands_[k].low, bands_[k].high);
        const double next =
            prices[k] + std::clamp(rate * (loads[k] - end), -0.5, 0.5) * (std::abs(prices[k]) + 0.01 / window);
        prices[k] = next * prices[k] < 0 ? 0 : next;
      }
    }
    settle(prices);
  }

 private:
  const Forecast& forecast_;
  std::span<const Index> units_;
  const Plan& plan_;
  int threads_;
  std::vector<Range> bands_;
};

}  // namespace

double floor_of_houses(const Forecast& forecast, std::span<const Index> units, const Plan& plan,
                       std::span<const double> band_kw, std::vector<double> prices, const OfferWork& work) {
  const Dual dual(forecast, units, plan, band_kw, work.threads);
  const size_t stride = (units.size() + kSampledHouses - 1) / kSampledHouses;
  const auto passes = static_cast<size_t>(work.effort * kPricePasses);
  double installed_kw = 1e-9;
  for (const Index unit : units) installed_kw += forecast.input.fleet.units[unit].power_kw;
  dual.settle(prices);
  std::vector<double> best = prices, loads;
  double most = -kHuge;
  for (size_t pass = 0; pass != passes; ++pass) {
    work.report("proving", pass, passes + 1);
    const double found = dual.value(prices, stride, loads);
    if (!std::isfinite(found)) return -kHuge;
    if (found > most) std::tie(most, best) = std::tie(found, prices);
    dual.ascend(prices, loads, found, 3 / installed_kw / std::sqrt(1 + static_cast<double>(pass)));
  }
  return (stride == 1 ? most : dual.value(best, 1, loads)) - 1e-9 * installed_kw;
}

}  // namespace switchfleet
