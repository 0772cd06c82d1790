#include "host/offer/negotiation.hpp"

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "host/offer/path_search.hpp"

namespace switchfleet {
namespace {

/// A small fleet gets the most passes. A large one needs few, as one house hardly moves its prices.
constexpr double kMostPasses = 50;
constexpr double kFewestPasses = 6;
constexpr double kPathsInAll = 200'000;
/// Houses that respond to the same prices, as a share of the fleet.
constexpr size_t kBatches = 256;
/// In the last passes a row outside the window may not be passed at all. This is for each usual unit, against a usual
/// step of running. Hard limits come between the two.
constexpr double kStrictShare = 0.3;
constexpr double kBrokenRule = 1e11;
constexpr double kBrokenBand = 1e7;

class Negotiation {
 public:
  Negotiation(const Forecast& forecast, std::span<const Index> units, const Plan& start, const OfferWork& work)
      : forecast_(forecast),
        units_(units),
        work_(work),
        steps_(forecast.steps()),
        rows_(forecast.rows()),
        paths_(units.size() * steps_),
        costs_(units.size()),
        loads_(steps_ * rows_),
        scale_(rows_, 1),
        multipliers_(loads_.size()),
        workers_(work.threads) {
    for (const Index unit : units)
      usual_kw_ += forecast.input.fleet.units[unit].power_kw / static_cast<double>(units.size());
    usual_kw_ = std::max(usual_kw_, 1e-9);
    usual_ = usual_kw_ / static_cast<double>(forecast.end() - forecast.first());
    for (size_t row = 1; row != rows_; ++row) {
      const std::vector<Term>& terms = forecast.input.fleet.rules[row - 1].terms;
      double size = 1e-300;
      for (const Term& term : terms) size += std::abs(term.coefficient) / static_cast<double>(terms.size());
      scale_[row] = usual_kw_ / std::max(size, 1e-9);
    }
    House& house = workers_[0].house;
    for (size_t i = 0; i != units.size(); ++i) {
      for (size_t k = 0; k != steps_; ++k) path(i)[k] = start[k][units[i]];
      house.load(forecast, units[i]);
      costs_[i] = PathSearch::follow(house, usual_, path(i));
      for (size_t k = 0; k != steps_; ++k) add_load(units[i], k, house.moves[k].power, path(i)[k]);
    }
  }

  Plan run() {
    const auto count = static_cast<double>(units_.size());
    const auto passes =
        static_cast<size_t>(std::max(kFewestPasses, work_.effort * std::min(kMostPasses, kPathsInAll / count)));
    std::vector<size_t> order(units_.size());
    std::iota(order.begin(), order.end(), 0U);
    std::minstd_rand random;
    std::vector<std::uint8_t> best = paths_;
    std::pair<double, double> best_score = score();
    for (size_t pass = 0; pass != passes; ++pass) {
      // The excess at which a price doubles shrinks from a tenth of the fleet to a unit or so.
      const double progress = static_cast<double>(pass) / static_cast<double>(passes - 1);
      const double widest = std::max(count / 10, 4.0);
      const double units =
          widest * std::pow(std::max(1.0, count / 20 / static_cast<double>(passes * passes)) / widest, progress);
      stiffness_ = usual_ / usual_kw_ / (units * usual_kw_);
      is_strict_ = progress >= 1 - kStrictShare;
      for (size_t i = order.size(); i > 1; --i) std::swap(order[i - 1], order[random() % i]);
      const size_t batch = std::max<size_t>(1, order.size() / kBatches);
      for (size_t first = 0; first < order.size(); first += batch) {
        work_.report("planning", pass * order.size() + first, passes * order.size());
        respond(std::span(order).subspan(first, std::min(batch, order.size() - first)));
      }
      raise_multipliers();
      if (const auto now = score(); now.first < best_score.first - 1e-9 * best_score.first ||
                                    (now.first <= best_score.first * (1 + 1e-9) && now.second <= best_score.second)) {
        best_score = now;
        best = paths_;
      }
    }
    Plan plan(steps_, std::vector<std::uint8_t>(forecast_.input.fleet.units.size()));
    for (size_t i = 0; i != units_.size(); ++i) {
      for (size_t k = 0; k != steps_; ++k) plan[k][units_[i]] = best[i * steps_ + k];
    }
    return plan;
  }

 private:
  struct Worker {
    House house;
    PathSearch search;
    std::vector<double> price, steer;
  };

  Path path(size_t i) { return std::span(paths_).subspan(i * steps_, steps_); }

  /// Calls visit(row, coefficient) for the rows that the unit is in.
  template <class Visit>
  void each_row(Index unit, double power, const Visit& visit) const {
    visit(0, power);
    forecast_.columns().each(unit, [&](Index rule, double a) { visit(1 + rule, a); });
  }

  void add_load(Index unit, size_t step, double power, double change) {
    each_row(unit, power, [&](size_t row, double a) { loads_[step * rows_ + row] += change * a; });
  }

  [[nodiscard]] bool is_level(size_t step, size_t row) const { return row == 0 && forecast_.is_in_window(step); }

  /// What the multiplier would become at this load.
  [[nodiscard]] double pull(size_t step, size_t row, double load) const {
    const Range& range = !is_level(step, row) ? forecast_.range(step, row) : level_;
    const double stiffness = stiffness_ * scale_[row] * scale_[row];
    return stiffness * excess(load + multipliers_[step * rows_ + row] / stiffness, range.low, range.high);
  }

  [[nodiscard]] double cost_of_miss(size_t step, size_t row, double load) const {
    const double distance = forecast_.range(step, row).distance(load);
    return (distance > 0 ? distance * scale_[row] / usual_kw_ + 1e-2 : 0) * usual_ *
           (row == 0 ? kBrokenBand : kBrokenRule);
  }

  /// What the unit's running in this step costs, given the others; and the level's part of that.
  [[nodiscard]] std::pair<double, double> price_of(Index unit, size_t step, double power, bool is_on) const {
    std::pair<double, double> price;
    each_row(unit, power, [&](size_t row, double a) {
      const double without = loads_[step * rows_ + row] - (is_on ? a : 0);
      const double before = pull(step, row, without);
      const double after = pull(step, row, without + a);
      const double cost = (after * after - before * before) / (2 * stiffness_ * scale_[row] * scale_[row]);
      price.first += cost + (is_strict_ ? cost_of_miss(step, row, without + a) - cost_of_miss(step, row, without) : 0);
      if (is_level(step, row)) price.second = cost;
    });
    return price;
  }

  /// Fills the window's steps from the top, like water, until their prices add up to one.
  void set_level() {
    heights_.clear();
    for (size_t k = forecast_.first(); k != forecast_.end(); ++k)
      heights_.push_back(forecast_.side() * (loads_[k * rows_] + multipliers_[k * rows_] / stiffness_));
    std::ranges::sort(heights_, std::greater{});
    double sum = -1 / stiffness_;
    double level = -kHuge;
    for (size_t count = 0; count != heights_.size() && heights_[count] > level; ++count)
      level = (sum += heights_[count]) / static_cast<double>(count + 1);
    level_ = forecast_.side() > 0 ? Range{-kHuge, level} : Range{-level, kHuge};
  }

  /// The houses search side by side. Each path is then taken only if it is still better at the loads that it meets.
  void respond(std::span<const size_t> batch) {
    set_level();
    proposals_.resize(batch.size() * steps_);
    powers_.resize(proposals_.size());
    proposed_costs_.resize(batch.size());
#pragma omp parallel for num_threads(work_.threads) schedule(dynamic, 4) if (batch.size() >= 16)
    for (size_t j = 0; j < batch.size(); ++j) {
      Worker& worker = workers_[omp_get_thread_num()];
      const Index unit = units_[batch[j]];
      worker.house.load(forecast_, unit);
      worker.price.resize(steps_);
      worker.steer.resize(steps_);
      for (size_t k = 0; k != steps_; ++k) {
        powers_[j * steps_ + k] = worker.house.moves[k].power;
        std::tie(worker.price[k], worker.steer[k]) = price_of(unit, k, powers_[j * steps_ + k], path(batch[j])[k] != 0);
      }
      proposed_costs_[j] = worker.search.best(worker.house, worker.price, worker.steer, usual_,
                                              std::span(proposals_).subspan(j * steps_, steps_));
    }
    for (size_t j = 0; j != batch.size(); ++j) {
      const Index unit = units_[batch[j]];
      const Path own = path(batch[j]);
      const auto change = [&](size_t k) { return static_cast<double>(proposals_[j * steps_ + k] - own[k]); };
      double dearer = proposed_costs_[j].missed - costs_[batch[j]].missed;
      dearer += proposed_costs_[j].comfort - costs_[batch[j]].comfort;
      for (size_t k = 0; k != steps_; ++k) {
        if (change(k) != 0) dearer += change(k) * price_of(unit, k, powers_[j * steps_ + k], own[k] != 0).first;
      }
      if (dearer >= 0) continue;
      costs_[batch[j]] = proposed_costs_[j];
      for (size_t k = 0; k != steps_; ++k) {
        add_load(unit, k, powers_[j * steps_ + k], change(k));
        own[k] = proposals_[j * steps_ + k];
      }
    }
  }

  void raise_multipliers() {
    set_level();
    for (size_t at = 0; at != loads_.size(); ++at)
      multipliers_[at] = (multipliers_[at] + pull(at / rows_, at % rows_, loads_[at])) / 2;
  }

  /// What is missed, and then the level.
  [[nodiscard]] std::pair<double, double> score() const {
    std::pair<double, double> found{0, -kHuge};
    for (const PathSearch::Cost& cost : costs_) found.first += cost.missed;
    for (size_t at = 0; at != loads_.size(); ++at) {
      found.first += cost_of_miss(at / rows_, at % rows_, loads_[at]);
      if (is_level(at / rows_, at % rows_)) found.second = std::max(found.second, forecast_.side() * loads_[at]);
    }
    return found;
  }

  const Forecast& forecast_;
  std::span<const Index> units_;
  const OfferWork& work_;
  size_t steps_, rows_;
  std::vector<std::uint8_t> paths_, proposals_;
  std::vector<PathSearch::Cost> costs_, proposed_costs_;
  std::vector<double> loads_;
  std::vector<double> scale_;  ///< Turns a row's sum into usual kW.
  std::vector<double> multipliers_, powers_, heights_;
  std::vector<Worker> workers_;
  double usual_kw_ = 0;
  double usual_ = 0;
  double stiffness_ = 1;
  bool is_strict_ = false;
  Range level_;
};

}  // namespace

Plan negotiate(const Forecast& forecast, std::span<const Index> units, const Plan& start, const OfferWork& work) {
  return Negotiation(forecast, units, start, work).run();
}

}  // namespace switchfleet
