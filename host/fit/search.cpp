#include "host/fit/search.hpp"

#include <Eigen/Cholesky>
#include <unsupported/Eigen/LevenbergMarquardt>

namespace switchfleet {
namespace {

using Eigen::VectorXd;
using Gram = Eigen::Matrix<double, kGains, kGains>;

/// The noises are searched against a wander of this much, and scaled to the log afterwards.
constexpr double kNominalWanderK = 0.3;
/// The links follow, as plain rates, so that one that is absent can come out near zero on either side.
enum Parameter { kLeak, kSensor, kBiasSpread, kRate, kRateBack, kLag, kFirstLink };
constexpr double kLinkWidth = 3;
/// No load keeps its heat for longer.
constexpr double kSlowestHours = 500;
/// A lag must cut the error to this share.
constexpr double kWorthLag = 0.96;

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
constexpr std::array<Plausible, kFirstLink> kPlausible{{{1e-3, 0.15, 30, 2.5},
                                                        {1e-3, 0.05, 30, 3},
                                                        {3e-3, 0.3, 30, 2},
                                                        {0.02, 2, 60, 1.5},
                                                        {0.04, 0.5, 20, 1.2},
                                                        {1e-3, 0.05, 1, 2}}};
/// The widths of two gains' priors: of the change in cooling for each degree outside, as a share of it, and of how far
/// above the ambient the steady gains would hold the room. The other gains' are as wide as the cooling.
constexpr double kCoolingSlopeWidth = 0.01;
constexpr double kFreeRiseWidthK = 15;
/// Over whole days, a model must need about the duty that was logged. Its bias could otherwise hide any shortfall.
constexpr double kBalanceWidth = 0.02;
/// A steady loss may hold a load this far below the ambient. One that is no faster than this, as of mains water into a
/// tank, may hold it further.
constexpr double kMostFreeFallK = 3;
constexpr double kSlowLossPerH = 1, kMostSlowFallK = 12;
/// How far like units differ, as a share of a parameter: the width of the priors that a unit takes from its peers.
constexpr double kPeerWidth = 0.25;

/// What a forecast's error counts for beside that of a row. Under a thermostat, later duties give away later
/// disturbances, so forecasts that count for much more favour a mass that never moves.
constexpr std::array<double, kLeads> kLeadWeight{1, 0.25, 0.25};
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

/// The places of the parameters that a room of this shape has.
std::vector<Eigen::Index> searched_in(const RoomShape& shape, size_t links) {
  std::vector<Eigen::Index> places{kLeak, kSensor, kBiasSpread};
  if (shape.has_mass) places.insert(places.end(), {kRate, kRateBack});
  if (shape.has_lag) places.push_back(kLag);
  for (size_t link = 0; link != links; ++link) places.push_back(kFirstLink + static_cast<Eigen::Index>(link));
  return places;
}

/// With these weights, the sum of squares is least where the log is most likely.
constexpr std::array<double, kLeads> kLikelihood{1, 0, 0};

class Objective : public Eigen::DenseFunctor<double> {
 public:
  /// `start` has every parameter, searched or not.
  Objective(Replay& replay, const RoomShape& shape, const VectorXd& start, const std::array<double, kLeads>& weights,
            const FitOptions& options)
      : Objective(replay, searched_in(shape, replay.neighbour_count()), weights, options) {
    room_.shape = shape;
    room_.parameters = start;
  }

  int operator()(const VectorXd& p, VectorXd& residuals) {
    if (options_.poll) options_.poll();
    room_.parameters(searched_) = p;
    const VectorXd& all = room_.parameters;
    const auto value = [&](Parameter which, bool has = true) { return has ? kPlausible[which].value(all[which]) : 0; };
    const RoomShape& shape = room_.shape;
    room_.rates = {value(kLeak), value(kRate, shape.has_mass), value(kRateBack, shape.has_mass), 0,
                   value(kLag, shape.has_lag)};
    // The whole load's time constant, (1 + rate / rate_back) / leak, stays finite however heavy the mass is taken.
    room_.rates.rate_back += room_.rates.rate / (room_.rates.leak * kSlowestHours);
    // A lag and the air's own quickest move would fit as well swapped. The lag is the quicker.
    room_.rates.lag_h /= 1 + room_.rates.lag_h * (room_.rates.leak + room_.rates.rate);
    room_.noise = {value(kSensor), kNominalWanderK, value(kBiasSpread)};
    room_.links.assign(all.begin() + kFirstLink, all.end());
    replay_.run(room_, weights_[kOneHour] != 0);
    Gram gram = Gram::Zero();
    for (const Lead lead : {kNextRow, kOneHour, kFourHours}) {
      if (weights_[lead] == 0) continue;
      gram += scale(lead) * scale(lead) * gram_of(replay_.errors(lead));
    }
    const ByGain pull = solve_gains(gram);

    residuals.resize(values());
    Eigen::Index place = 0;
    for (const Lead lead : {kNextRow, kOneHour, kFourHours}) {
      if (weights_[lead] == 0) continue;
      const ErrorColumns& errors = replay_.errors(lead);
      residuals.segment(place, errors.rows()) = errors.lazyProduct(scale(lead) * room_.gains.transpose());
      place += errors.rows();
    }
    residuals.segment<kGains>(place) = pull.cwiseProduct(room_.gains - usual_gains());
    for (Eigen::Index j = 0; j != p.size(); ++j)
      residuals[place + kGains + j] = deviation_ * prior_deviations(searched_[j], p[j]);
    residuals.tail<1>() = imbalance_ * room_.gains.transpose();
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
  RoomFit minimise(double tolerance) {
    VectorXd p = room_.parameters(searched_);
    Eigen::LevenbergMarquardt<Objective> solver(*this);
    solver.setMaxfev(30);
    solver.setFactor(0.5);
    solver.setFtol(tolerance);
    solver.minimize(p);
    if (VectorXd residuals; latest_p_ != p) (*this)(p, residuals);
    if (weights_[kOneHour] == 0) replay_.run(room_);
    return finish(p);
  }

  /// The error at the next row, of the start as it is.
  double first_rmse() {
    VectorXd residuals;
    (*this)(room_.parameters(searched_), residuals);
    return rmse(kNextRow);
  }

  /// Of the latest model, in degC.
  [[nodiscard]] double rmse(Lead lead) const {
    const double unit = lead == kNextRow ? replay_.typical_deviation() : 1;
    const double norm = (replay_.errors(lead) * room_.gains.transpose()).norm();
    return std::max(unit * norm / std::sqrt(std::max<double>(static_cast<double>(replay_.count(lead)), 1)), 1e-4);
  }

 private:
  Objective(Replay& replay, const std::vector<Eigen::Index>& searched, const std::array<double, kLeads>& weights,
            const FitOptions& options)
      : DenseFunctor(static_cast<int>(searched.size()),
                     static_cast<int>(rows_of(replay, weights) + kGains + searched.size() + 1)),
        replay_(replay),
        searched_(searched),
        weights_(weights),
        options_(options) {}

  static size_t rows_of(const Replay& replay, const std::array<double, kLeads>& weights) {
    size_t rows = 0;
    for (const Lead lead : {kNextRow, kOneHour, kFourHours}) rows += weights[lead] != 0 ? replay.count(lead) : 0;
    return rows;
  }
  [[nodiscard]] double scale(Lead lead) const {
    return lead == kNextRow ? replay_.typical_deviation() : weights_[lead];
  }

  /// How far a parameter is from what is usual, in widths of its prior.
  [[nodiscard]] double prior_deviations(Eigen::Index which, double p) const {
    if (which >= kFirstLink) return p / kLinkWidth;
    const Plausible& prior = kPlausible[which];
    const std::optional<Peers>& peers = replay_.physics().peers;
    if (which == kLeak && peers)
      return std::sqrt(kForecastOverlap) * std::log(prior.value(p) / peers->leak_per_h) / kPeerWidth;
    return std::log(prior.value(p) / prior.usual) / prior.width;
  }

  /// The centres of the gains' priors.
  [[nodiscard]] ByGain usual_gains() const {
    const std::optional<Peers>& peers = replay_.physics().peers;
    return ByGain::Unit(kCooling) * (peers ? peers->cooling_c_per_h : 0);
  }

  /// The priors' scales come from a first solve without them. Returns their pull on each gain.
  ByGain solve_gains(Gram gram) {
    ByGain held = ByGain::Constant(kNotGiven);
    const auto solve = [&](const ByGain& pull) {
      Gram normal = gram;
      normal.diagonal() += pull.cwiseAbs2().transpose() + 1e-12 * gram.diagonal();
      held[kKnown] = 1;
      const ByGain fixed = held.array().isNaN().select(0, held);
      ByGain target = pull.cwiseAbs2().cwiseProduct(usual_gains()) - fixed * normal;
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
        per_cooling * (rates.rate > 0 ? rates.rate / rates.rate_back : 1), per_cooling, per_cooling;
    const Physics& physics = replay_.physics();
    if (physics.peers)
      pull[kCooling] = std::sqrt(kForecastOverlap) / (kPeerWidth * std::abs(physics.peers->cooling_c_per_h));
    imbalance_ = replay_.imbalance() * (deviation_ * per_cooling / kBalanceWidth);
    gram += imbalance_.transpose() * imbalance_;
    solve(pull *= deviation_);
    room_.rests_at_bound = room_.gains[kDrift] > physics.most_rest_k * rates.leak;
    if (room_.rests_at_bound) {
      held[kDrift] = physics.most_rest_k * rates.leak;
      solve(pull);
    }
    if (physics.sign == (room_.gains[kCooling] > 0 ? FitMode::kHeat : FitMode::kCool)) {
      held[kCooling] = held[kCoolingSlope] = held[kTiming] = 0;
      solve(pull);
    }

    // Neither the sun nor a defrost cools, and a room does not cool itself far below its surroundings.
    ByGain least = ByGain::Constant(-kInfinity);
    least[kSun] = least[kSunOnMass] = least[kDefrost] = 0;
    least[kDrift] = -std::clamp(kSlowLossPerH, kMostFreeFallK * rates.leak, kMostSlowFallK * rates.leak);
    for (Eigen::Index gain = 0; (room_.gains - least).minCoeff(&gain) < 0 && std::isnan(held[gain]); solve(pull))
      held[gain] = least[gain];
    return pull;
  }

  [[nodiscard]] RoomFit finish(const VectorXd& p) const {
    RoomFit room = room_;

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
      if (which != kLeak && !room.shape.has_mass) return 0.0;
      const Eigen::Index at = std::ranges::find(searched_, which) - searched_.begin();
      const double slope = std::log(kPlausible[which].value(p[at] + 1e-3) / kPlausible[which].value(p[at])) / 1e-3;
      // At an end of its range, a parameter is held by the range and not by the log.
      return std::abs(p[at]) > 4 ? kInfinity : slope * deviation * std::sqrt(variance[at]);
    };
    room.rate_errors = {share(kLeak), share(kRate), share(kRateBack)};
    for (const double own : variance.tail(std::ssize(room.links)))
      room.link_errors.push_back(deviation_ * std::sqrt(own));
    return room;
  }

  Replay& replay_;
  std::vector<Eigen::Index> searched_;
  std::array<double, kLeads> weights_;
  const FitOptions& options_;
  RoomFit room_;
  double deviation_ = 1;  ///< Of the residuals.
  ByGain imbalance_;      ///< As one more residual.
  VectorXd latest_p_, latest_residuals_;
  Eigen::MatrixXd curvature_;
};

VectorXd with_values(VectorXd parameters, std::initializer_list<std::pair<Parameter, double>> values) {
  for (const auto& [which, value] : values) parameters[which] = kPlausible[which].parameter(value);
  return parameters;
}

/// The most likely model from the best of the starts, and from there the one that also holds for hours.
RoomFit search(Replay& training, const RoomShape& shape, const std::vector<VectorXd>& starts,
               const FitOptions& options) {
  RoomFit best;
  std::array<double, kLeads> weights{};
  for (const VectorXd& start : starts) {
    Objective likelihood(training, shape, start, kLikelihood, options);
    const RoomFit found = likelihood.minimise(2e-3);
    if (best.parameters.size() != 0 && !(found.error < best.error)) continue;
    best = found;
    for (const Lead lead : {kNextRow, kOneHour, kFourHours})
      weights[lead] = kLeadWeight[lead] * likelihood.rmse(kNextRow) / likelihood.rmse(lead);
  }
  // A link shows in the quick moves, which forecasts would only blur.
  return training.neighbour_count() != 0 ? best
                                         : Objective(training, shape, best.parameters, weights, options).minimise(2e-4);
}

}  // namespace

RoomFit fit_one_node(Replay& training, const FitOptions& options) {
  const VectorXd zeros = VectorXd::Zero(kFirstLink + static_cast<Eigen::Index>(training.neighbour_count()));
  return search(training, {}, {with_values(zeros, {{kLeak, 0.2}, {kSensor, 0.1}, {kBiasSpread, 0.3}})}, options);
}

RoomFit fit_two_nodes(Replay& training, const RoomFit& one, const FitOptions& options) {
  const double most_leak = one.shape.has_lag ? kInfinity : 1;
  const VectorXd start = with_values(
      one.parameters, {{kLeak, std::clamp(one.rates.leak, 0.03, most_leak)}, {kSensor, 0.1}, {kBiasSpread, 0.3}});
  return search(
      training, {true, one.shape.has_lag},
      {with_values(start, {{kRate, 1}, {kRateBack, 0.25}}), with_values(start, {{kRate, 6}, {kRateBack, 1.2}})},
      options);
}

RoomFit try_lag(Replay& training, const RoomFit& room, const FitOptions& options) {
  if (room.shape.has_lag) return room;
  const RoomShape shape{room.shape.has_mass, true};
  const VectorXd start = with_values(room.parameters, {{kLag, 0.3 * training.usual_hours()}});
  if (Objective(training, shape, start, kLikelihood, options).first_rmse() >=
      Objective(training, room.shape, start, kLikelihood, options).first_rmse())
    return room;
  const RoomFit lagged =
      search(training, shape, {start, with_values(start, {{kLag, training.usual_hours()}, {kLeak, 1}, {kSensor, 0.1}})},
             options);
  return lagged.error < kWorthLag * room.error ? lagged : room;
}

RoomFit refit(Replay& whole, const RoomFit& start, const FitOptions& options) {
  return Objective(whole, start.shape, start.parameters, start.weights, options).minimise(2e-4);
}

}  // namespace switchfleet
