#include "host/offer/house_floor.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "host/offer/bounding_beam.hpp"
#include "host/support/parallel.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// Widens each node's limits by the most that the plan passes them. It must show the thermostats' choices too.
void admit(House& house, const Plan& plan) {
  std::array<Range, 2> passed{{{0, 0}, {0, 0}}};
  Pair x = house.start;
  for (size_t k = 0; k != plan.size(); ++k) {
    x = house.move(x, k, plan[k][house.node] != 0);
    for (size_t node = 0; node != 2; ++node) {
      const Range& sure = house.moves[k].sure[node];
      passed[node] = {std::min(passed[node].low, x.at[node] - sure.low),
                      std::max(passed[node].high, x.at[node] - sure.high)};
    }
  }
  for (House::Move& move : house.moves) {
    for (size_t node = 0; node != 2; ++node) {
      Range& sure = move.sure[node];
      sure = Range{sure.low + passed[node].low, sure.high + passed[node].high}.widened(kSlackInLimits);
    }
  }
}

/// The relaxation of a sample of the houses, under their share of the bands. The houses' Newton steps are eliminated,
/// which leaves one equation for each step's price, and one that makes the window's add up to one.
class PriceFinder {
 public:
  PriceFinder(const Forecast& forecast, std::span<const House> houses, std::span<const Range> bands, double share,
              double usual)
      : forecast_(forecast),
        houses_(houses.size()),
        weight_(1 + static_cast<double>(houses.size()) / 4),
        usual_(usual) {
    std::vector<double> half(forecast.steps());
    for (size_t i = 0; i != houses.size(); ++i) {
      houses_[i].begin(houses[i], usual);
      for (size_t k = 0; k != half.size(); ++k) half[k] += houses[i].moves[k].power / 2;
    }
    const double slack = std::ranges::max(half) / 2 + 1e-9;
    for (size_t k = 0; k != half.size(); ++k) {
      // In the window, the value is the power less the level, which starts at zero.
      const Range range = !forecast.is_in_window(k) ? Range{share * bands[k].low, share * bands[k].high}
                          : forecast.side() > 0     ? Range{-kHuge, 0}
                                                    : Range{0, kHuge};
      rows_.emplace_back(range, half[k], slack, weight_ * usual);
    }
  }

  std::vector<double> prices(const OfferWork& work) {
    std::vector<double> found(rows_.size());
    double target = usual_ / 4;
    for (int iteration = 0; iteration != tuning::kMostPriceIterations && target > 1e-6 * usual_; ++iteration) {
      work.report("pricing", iteration, tuning::kMostPriceIterations);
      target = iterate(target);
      for (size_t k = 0; k != found.size() && std::isfinite(target); ++k) found[k] = rows_[k].multiplier();
    }
    return found;
  }

 private:
  double iterate(double target) {
    const auto n = static_cast<Eigen::Index>(rows_.size());
    const auto span_of = [&](auto&& column) { return std::span(column.data(), rows_.size()); };
    // The power changes by unpriced + response price.
    Eigen::MatrixXd response = Eigen::MatrixXd::Zero(n, n);
    Eigen::VectorXd unpriced = Eigen::VectorXd::Zero(n);
    constexpr size_t kHousesInAPart = 128;
    // The last column is `unpriced`.
    std::vector parts(houses_.size() / kHousesInAPart + 1, Eigen::MatrixXd::Zero(n, n + 1).eval());
    in_pieces(houses_.size(), kHousesInAPart, forecast_.model.threads(), [&](Piece piece) {
      Eigen::MatrixXd& part = parts[piece.first / kHousesInAPart];
      std::vector<double> probe(rows_.size());
      for (RelaxedHouse& house : std::span(houses_).subspan(piece.first, piece.last - piece.first)) {
        house.factor(target);
        house.respond(probe, true, span_of(part.col(n)));
        for (Eigen::Index k = 0; k != n; probe[k++] = 0) {
          probe[k] = 1;
          house.respond(probe, false, span_of(part.col(k)));
        }
      }
    });
    for (const Eigen::MatrixXd& part : parts) {
      response += part.leftCols(n);
      unpriced += part.col(n);
    }
    Eigen::MatrixXd system = Eigen::MatrixXd::Identity(n + 1, n + 1);
    Eigen::VectorXd known = Eigen::VectorXd::Constant(n + 1, forecast_.side());
    system(n, n) = 0;
    for (Eigen::Index k = 0; k != n; ++k) {
      const double stiffness = rows_[k].stiffness();
      system.row(k).head(n) -= stiffness * response.row(k);
      system(n, k) = forecast_.is_in_window(k) ? 1 : 0;
      system(k, n) = stiffness * system(n, k);
      known[k] = rows_[k].pull(weight_ * target) + stiffness * unpriced[k];
    }
    const Eigen::VectorXd price = system.partialPivLu().solve(known);
    const Eigen::VectorXd change = unpriced + response * price.head(n);
    Stride stride;
    for (RelaxedHouse& house : houses_) house.aim(span_of(price), stride);
    for (Eigen::Index k = 0; k != n; ++k) rows_[k].aim(change[k] - system(n, k) * price[n], weight_ * target, stride);
    for (RelaxedHouse& house : houses_) house.move(stride);
    for (Barrier& row : rows_) row.move(stride, weight_);
    return stride.target();
  }

  const Forecast& forecast_;
  std::vector<RelaxedHouse> houses_;
  std::vector<Barrier> rows_;
  double weight_;  ///< Of a row's barrier, against a house's.
  double usual_;
};

/// Makes the prices such that the bound holds, and returns what the bands add to it.
double settle_prices(const Forecast& forecast, std::span<const Range> bands, std::vector<double>& prices) {
  const double side = forecast.side();
  double sum = 0;
  for (size_t k = forecast.first(); k != forecast.end(); ++k)
    sum += side * (prices[k] = side * std::max(side * prices[k], 1e-12));
  double value = 0;
  for (size_t k = 0; k != prices.size(); ++k) {
    prices[k] /= sum;
    if (forecast.is_in_window(k)) continue;
    const double end = prices[k] > 0 ? bands[k].high : bands[k].low;
    if (std::isinf(end)) prices[k] = 0;
    value -= prices[k] != 0 ? prices[k] * end : 0;
  }
  return value;
}

}  // namespace

double floor_of_houses(const Forecast& forecast, const Plan& plan, std::span<const double> band_kw,
                       const OfferWork& work) {
  const std::vector<Index>& units = forecast.fleet.nodes;
  const auto load = [&](House& house, size_t i) {
    house.load(forecast, i);
    admit(house, plan);
  };
  std::vector<Range> bands;
  for (size_t k = 0; k != forecast.steps(); ++k) {
    bands.push_back(forecast.range(k, 0));
    bands[k].include(band_kw[k]);
    bands[k] = bands[k].widened(row_tolerance(band_kw[k]) + 1e-8);
  }
  const auto count = static_cast<double>(units.size());
  const double most = std::max(tuning::kFewestSampled, std::max(tuning::kSampleWork, 20 * count) /
                                                           std::pow(static_cast<double>(forecast.steps()), 2));
  std::vector<House> sample(static_cast<size_t>(std::min(count, most)));
  double installed_kw = 1e-9;
  double sampled_kw = 1e-9;
  for (const Index unit : units) installed_kw += forecast.input.fleet.units[unit].power_kw;
  for (size_t i = 0; i != sample.size(); ++i) {
    load(sample[i], i * units.size() / sample.size());
    sampled_kw += forecast.input.fleet.units[sample[i].node].power_kw;
  }
  const double usual = installed_kw / count / static_cast<double>(forecast.end() - forecast.first());
  std::vector<double> prices = PriceFinder(forecast, sample, bands, sampled_kw / installed_kw, usual).prices(work);
  double floor = settle_prices(forecast, bands, prices);

  const auto width = static_cast<size_t>(
      std::clamp(work.effort * tuning::kPathsInAllBeams / count, tuning::kNarrowestBeam, tuning::kWidestBeam));
  std::vector<double> costs(units.size());
  in_pieces(units.size(), std::clamp<size_t>(units.size() / 64, 4, 256), work.options.threads, [&](Piece piece) {
    if (piece.thread == 0) work.report("proving", piece.first, units.size());
    House house;
    RelaxedHouse relaxed;
    BoundingBeam beam;
    for (size_t i = piece.first; i != piece.last; ++i) {
      load(house, i);
      relaxed.solve(house, prices, usual);
      costs[i] = beam.least(house, relaxed, prices, width);
    }
  });
  for (const double cost : costs) floor += cost;
  return std::isfinite(floor) ? floor - 1e-9 * installed_kw : -kHuge;
}

}  // namespace switchfleet
