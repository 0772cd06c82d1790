#include "host/fit/search.hpp"

#include <Eigen/Cholesky>
#include <unsupported/Eigen/LevenbergMarquardt>

namespace switchfleet {
namespace {

using Eigen::VectorXd;
using Gram = Eigen::Matrix<double, kGains, kGains>;

/// The noises are searched against a wander of this much, and scaled to the log afterwards.
constexpr double kNominalWanderK = 0.3;
enum Parameter { kLeak, kSensor, kBiasSpread, kOneNode, kRate = kOneNode, kRateBack, kTwoNodes };

/// What buildings and cabinets are like. A parameter is searched as a logarithm, squeezed between its ends, and is
/// pulled toward the usual value by a normal prior of this width.
struct Plausible {
  double least, usual, most, width;

  [[nodiscard]] double value(double p) const { return least * std::pow(most / least, 1 / (1 + std::exp(-p))); }
  [[nodiscard]] double parameter(double value) const {
    const double share = std::clamp(std::log(value / least) / std::log(most / least), 0.05, 0.95);
    return std::log(share / (1 - share));
  }
};
/// A mass that takes more than a day to follow the air cannot be told from a bias.
constexpr std::array<Plausible, kTwoNodes> kPlausible{
    {{1e-3, 0.15, 30, 2.5}, {1e-3, 0.05, 30, 3}, {3e-3, 0.3, 30, 2}, {0.02, 2, 60, 1.5}, {0.04, 0.5, 20, 1.2}}};
/// The widths of two gains' priors: of the change in cooling for each degree outside, as a share of it, and of how far
/// above the ambient the steady gains would hold the room. The other gains' are as wide as the cooling.
constexpr double kCoolingSlopeWidth = 0.01;
constexpr double kFreeRiseWidthK = 15;
/// A steady loss may hold a room this far below the ambient, or be this fast.
constexpr double kMostFreeFallK = 3;
constexpr double kMostLossPerH = 1;

/// What a forecast's error counts for beside that of a row. Under a thermostat, later duties give away later
/// disturbances, so forecasts that count for much more favour a mass that never moves.
constexpr std::array<double, kReaches> kReachWeight{1, 0.25, 0.25};
/// Errors are not independent, so this many count as one.
constexpr double kForecastOverlap = 3;

/// A column at a time over short runs of rows, so that the sums stay in registers.
Gram gram_of(const ErrorColumns& errors) {
  constexpr Eigen::Index kRun = 128;
  Gram gram = Gram::Zero();
  for (Eigen::Index first = 0; first < errors.rows(); first += kRun) {
    for (Eigen::Index j = 0; j != kGains; ++j) {
      ByGain sums = ByGain::Zero();
      for (Eigen::Index i = first; i != std::min(first + kRun, errors.rows()); ++i)
        sums += errors(i, j) * errors.row(i);
      gram.row(j) += sums;
    }
  }
  return gram;
}

class Objective : public Eigen::DenseFunctor<double> {
 public:
  /// With no weights for the forecasts, the sum of squares is least where the log is most likely.
  Objective(Replay& replay, Eigen::Index parameters, const std::array<double, kReaches>& weights,
            const FitOptions& options)
      : DenseFunctor(static_cast<int>(parameters), static_cast<int>(rows_of(replay, weights) + kGains + parameters)),
        replay_(replay),
        weights_(weights),
        options_(options) {}

  int operator()(const VectorXd& p, VectorXd& residuals) {
    if (options_.poll) options_.poll();
    const auto value = [&](Parameter which) { return which < p.size() ? kPlausible[which].value(p[which]) : 0; };
    room_.rates = {value(kLeak), value(kRate), value(kRateBack)};
    room_.noise = {value(kSensor), kNominalWanderK, value(kBiasSpread)};
    replay_.run(room_.rates, room_.noise, weights_[kOneHour] != 0);
    Gram gram = Gram::Zero();
    for (const Reach reach : {kNextRow, kOneHour, kFourHours}) {
      if (weights_[reach] == 0) continue;
      gram += scale(reach) * scale(reach) * gram_of(replay_.errors(reach));
    }
    const ByGain pull = solve_gains(gram);

    residuals.resize(values());
    Eigen::Index place = 0;
    for (const Reach reach : {kNextRow, kOneHour, kFourHours}) {
      if (weights_[reach] == 0) continue;
      const ErrorColumns& errors = replay_.errors(reach);
      residuals.segment(place, errors.rows()) = errors.lazyProduct(scale(reach) * room_.gains.transpose());
      place += errors.rows();
    }
    residuals.segment<kGains>(place) = pull.cwiseProduct(room_.gains);
    for (Eigen::Index j = 0; j != p.size(); ++j)
      residuals[place + kGains + j] =
          deviation_ * std::log(kPlausible[j].value(p[j]) / kPlausible[j].usual) / kPlausible[j].width;
    residuals = residuals.array().isFinite().select(residuals, 1e6);
    latest_p_ = p;
    latest_residuals_ = residuals;
    return 0;
  }

  int df(const VectorXd& p, Eigen::MatrixXd& jacobian) {
    constexpr double kStep = 1e-4;
    VectorXd base = latest_residuals_;
    VectorXd moved;
    if (latest_p_.size() == 0 || latest_p_ != p) (*this)(p, base);
    for (Eigen::Index j = 0; j != p.size(); ++j) {
      (*this)(p + kStep * VectorXd::Unit(p.size(), j), moved);
      jacobian.col(j) = (moved - base) / kStep;
    }
    curvature_ = jacobian.transpose() * jacobian;
    return 0;
  }

  /// Stops once an iteration gains less than `tolerance` of the sum of squares.
  RoomFit minimise(VectorXd& p, double tolerance) {
    Eigen::LevenbergMarquardt<Objective> solver(*this);
    solver.setMaxfev(30);
    solver.setFactor(0.5);
    solver.setFtol(tolerance);
    solver.minimize(p);
    if (VectorXd residuals; latest_p_ != p) (*this)(p, residuals);
    if (weights_[kOneHour] == 0) replay_.run(room_.rates, room_.noise);
    return finish(p);
  }

  /// Of the latest model, in degC.
  [[nodiscard]] double rmse(Reach reach) const {
    const double unit = reach == kNextRow ? replay_.typical_deviation() : 1;
    const double norm = (replay_.errors(reach) * room_.gains.transpose()).norm();
    return std::max(unit * norm / std::sqrt(std::max<double>(static_cast<double>(replay_.count(reach)), 1)), 1e-4);
  }

 private:
  static size_t rows_of(const Replay& replay, const std::array<double, kReaches>& weights) {
    size_t rows = 0;
    for (const Reach reach : {kNextRow, kOneHour, kFourHours}) rows += weights[reach] != 0 ? replay.count(reach) : 0;
    return rows;
  }
  [[nodiscard]] double scale(Reach reach) const {
    return reach == kNextRow ? replay_.typical_deviation() : weights_[reach];
  }

  /// The priors' scales come from a first solve without them. Returns their pull on each gain.
  ByGain solve_gains(const Gram& gram) {
    ByGain held = ByGain::Constant(kNotGiven);
    const auto solve = [&](const ByGain& pull) {
      Gram normal = gram;
      normal.diagonal() += pull.cwiseAbs2().transpose() + 1e-12 * gram.diagonal();
      held[kKnown] = 1;
      const ByGain fixed = held.array().isNaN().select(0, held);
      ByGain target = -fixed * normal;
      for (int gain = 0; gain != kGains; ++gain) {
        if (std::isnan(held[gain])) continue;
        normal.row(gain).setZero();
        normal.col(gain) = ByGain::Unit(gain).transpose();
        target[gain] = held[gain];
      }
      const auto factors = normal.ldlt();
      room_.gains = factors.solve(target.transpose());
      room_.gain_errors =
          held.array().isNaN().select(factors.solve(Gram::Identity()).diagonal().cwiseAbs().cwiseSqrt().transpose(), 0);
    };
    solve(ByGain::Constant(1e-6));
    deviation_ = std::sqrt(std::max((room_.gains * gram).dot(room_.gains) / values(), 1e-8));
    const double per_cooling = 1 / std::max(std::abs(room_.gains[kCooling]), 0.1);
    const RoomRates& rates = room_.rates;
    ByGain pull;
    pull << 0, 1e-3, per_cooling / kCoolingSlopeWidth, 1 / (kFreeRiseWidthK * rates.leak), per_cooling,
        per_cooling * (rates.rate > 0 ? rates.rate / rates.rate_back : 1), per_cooling;
    solve(pull *= deviation_);
    if (options_.mode == (room_.gains[kCooling] > 0 ? FitMode::kHeat : FitMode::kCool)) {
      held[kCooling] = held[kCoolingSlope] = held[kTiming] = 0;
      solve(pull);
    }

    // The sun never cools, and a room does not cool itself far below its surroundings.
    ByGain least = ByGain::Constant(-kInfinity);
    least[kSun] = least[kSunOnMass] = 0;
    least[kDrift] = -std::max(kMostFreeFallK * rates.leak, kMostLossPerH);
    for (Eigen::Index gain = 0; (room_.gains - least).minCoeff(&gain) < 0 && std::isnan(held[gain]); solve(pull))
      held[gain] = least[gain];
    return pull;
  }

  [[nodiscard]] RoomFit finish(const VectorXd& p) const {
    RoomFit room = room_;
    room.parameters = p;
    room.weights = weights_;
    const double size = rmse(kNextRow) / replay_.typical_deviation();
    room.noise = {size * room.noise.sensor_sd_k, size * room.noise.wander_sd_k, size * room.noise.bias_sd_k_per_h};
    const bool has_far = replay_.count(kFourHours) != 0;
    room.error = std::cbrt(rmse(kNextRow) * rmse(kOneHour) * rmse(has_far ? kFourHours : kOneHour));

    const double deviation = deviation_ * std::sqrt(kForecastOverlap);
    room.gain_errors *= deviation;
    const VectorXd variance =
        curvature_.ldlt().solve(Eigen::MatrixXd::Identity(p.size(), p.size())).diagonal().cwiseAbs();
    const auto share = [&](Parameter which) {
      if (which >= p.size()) return 0.0;
      const double slope =
          std::log(kPlausible[which].value(p[which] + 1e-3) / kPlausible[which].value(p[which])) / 1e-3;
      // At an end of its range, a parameter is held by the range and not by the log.
      return std::abs(p[which]) > 4 ? kInfinity : slope * deviation * std::sqrt(variance[which]);
    };
    room.rate_errors = {share(kLeak), share(kRate), share(kRateBack)};
    return room;
  }

  Replay& replay_;
  std::array<double, kReaches> weights_;
  const FitOptions& options_;
  RoomFit room_;
  double deviation_ = 1;  ///< Of the residuals.
  VectorXd latest_p_, latest_residuals_;
  Eigen::MatrixXd curvature_;
};

/// The most likely model from the best of the starts, and from there the one that also holds for hours.
RoomFit search(Replay& training, const std::vector<std::vector<double>>& starts, const FitOptions& options) {
  const auto parameters = static_cast<Eigen::Index>(starts[0].size());
  VectorXd best;
  double least = kInfinity;
  std::array<double, kReaches> weights{};
  for (const std::vector<double>& start : starts) {
    VectorXd p(parameters);
    for (Eigen::Index j = 0; j != parameters; ++j) p[j] = kPlausible[j].parameter(start[j]);
    Objective likelihood(training, parameters, {1, 0, 0}, options);
    const double error = likelihood.minimise(p, 2e-3).error;
    if (best.size() != 0 && !(error < least)) continue;
    best = p;
    least = error;
    for (const Reach reach : {kNextRow, kOneHour, kFourHours})
      weights[reach] = kReachWeight[reach] * likelihood.rmse(kNextRow) / likelihood.rmse(reach);
  }
  return Objective(training, parameters, weights, options).minimise(best, 2e-4);
}

}  // namespace

RoomFit fit_one_node(Replay& training, const FitOptions& options) {
  return search(training, {{0.2, 0.1, 0.3}}, options);
}

RoomFit refit(Replay& whole, const RoomFit& start, const FitOptions& options) {
  VectorXd p = start.parameters;
  return Objective(whole, p.size(), start.weights, options).minimise(p, 2e-4);
}

RoomFit fit_two_nodes(Replay& training, const RoomFit& one, const FitOptions& options) {
  const double leak = std::clamp(one.rates.leak, 0.03, 1.0);
  return search(training, {{leak, 0.1, 0.3, 1, 0.25}, {leak, 0.1, 0.3, 6, 1.2}}, options);
}

}  // namespace switchfleet
