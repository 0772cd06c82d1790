#include "host/offer/relaxed_house.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

constexpr double kShareOfTheWay = 0.99;
constexpr int kMostHouseIterations = 40;
/// Of a usual step's cost.
constexpr double kLeastProduct = 1e-6;

}  // namespace

double Stride::target() const {
  const double left = 1 - std::min(primal, dual);
  return std::clamp(left * left, 0.1, 0.6) * products / std::max(sides, 1.0);
}

Barrier::Barrier(const Range& range, double value, double least_slack, double product) {
  for (const double sign : {-1.0, 1.0}) {
    const double beyond = sign * (value - (sign > 0 ? range.high : range.low));
    if (!std::isfinite(beyond)) continue;
    const double slack = std::max(-beyond, least_slack);
    sides_[sign > 0 ? 1 : 0] = {sign, slack, product / slack, beyond + slack};
  }
}

double Barrier::pull(double target) const {
  double sum = 0;
  for (const Side& side : sides_) sum += side.sign != 0 ? side.sign * (target + side.y * side.residual) / side.s : 0;
  return sum;
}

double Barrier::stiffness() const { return sides_[0].y / sides_[0].s + sides_[1].y / sides_[1].s; }

void Barrier::aim(double change, double target, Stride& stride) {
  for (Side& side : sides_) {
    if (side.sign == 0) continue;
    side.ds = -side.residual - side.sign * change;
    side.dy = (target - side.y * side.ds) / side.s - side.y;
    if (-side.ds * stride.primal > kShareOfTheWay * side.s) stride.primal = -kShareOfTheWay * side.s / side.ds;
    if (-side.dy * stride.dual > kShareOfTheWay * side.y) stride.dual = -kShareOfTheWay * side.y / side.dy;
  }
}

void Barrier::move(Stride& stride, double weight) {
  for (Side& side : sides_) {
    if (side.sign == 0) continue;
    side.s += stride.primal * side.ds;
    side.y += stride.dual * side.dy;
    side.residual *= 1 - stride.primal;
    stride.products += side.s * side.y / weight;
    ++stride.sides;
  }
}

void RelaxedHouse::begin(const House& house, double usual) {
  steps_.clear();
  Pair x = house.start;
  for (int k = 0; k != std::ssize(house.moves); ++k) {
    const House::Move& own = house.moves[k];
    x = own.decay * x + own.drift + own.push * 0.5;
    const Range box{house.allows(house.timers, 0, k) ? 0.0 : 1.0, house.allows(house.timers, 1, k) ? 1.0 : 0.0};
    steps_.push_back({own.decay,
                      own.push,
                      own.power,
                      Barrier(box.widened(1e-4), 0.5, 0.5, usual),
                      {Barrier(own.sure[0], x.at[0], 2, usual), Barrier(own.sure[1], x.at[1], 2, usual)}});
  }
  unused_power_.resize(steps_.size());
}

void RelaxedHouse::factor(double target) {
  target_ = target;
  PairMatrix later = PairMatrix::diagonal(Pair::zero());
  for (size_t k = steps_.size(); k-- != 0;) {
    Stage& own = steps_[k];
    own.pull = {{own.limits[0].pull(target), own.limits[1].pull(target)}};
    own.duty_pull = own.duty.pull(target);
    later = later + PairMatrix::diagonal({{own.limits[0].stiffness(), own.limits[1].stiffness()}});
    const Pair cross = own.decay.transpose_times(later * own.push);
    own.per_pivot = 1 / (own.duty.stiffness() + std::max(0.0, dot(own.push, later * own.push)));
    own.feedback = cross * own.per_pivot;
    later = PairMatrix::each(
        [&](int j) { return own.decay.transpose_times(later * own.decay.column[j]) - cross * own.feedback.at[j]; });
  }
}

void RelaxedHouse::respond(std::span<const double> price, bool pulled, std::span<double> power_change) {
  Pair costate = Pair::zero();
  for (size_t k = steps_.size(); k-- != 0;) {
    Stage& own = steps_[k];
    if (pulled) costate = costate + own.pull;
    const double slope = price[k] * own.power + (pulled ? own.duty_pull : 0) + dot(own.push, costate);
    own.change = -slope * own.per_pivot;
    costate = own.decay.transpose_times(costate) - own.feedback * slope;
  }
  Pair moved = Pair::zero();
  for (size_t k = 0; k != steps_.size(); ++k) {
    Stage& own = steps_[k];
    own.change -= dot(own.feedback, moved);
    own.moved = moved = own.decay * moved + own.push * own.change;
    power_change[k] += own.power * own.change;
  }
}

void RelaxedHouse::aim(std::span<const double> price, Stride& stride) {
  respond(price, true, unused_power_);
  for (Stage& own : steps_) {
    own.duty.aim(own.change, target_, stride);
    for (size_t node = 0; node != 2; ++node) own.limits[node].aim(own.moved.at[node], target_, stride);
  }
}

void RelaxedHouse::move(Stride& stride) {
  for (Stage& own : steps_) {
    own.duty.move(stride);
    for (Barrier& limit : own.limits) limit.move(stride);
  }
}

void RelaxedHouse::solve(const House& house, std::span<const double> price, double usual) {
  begin(house, usual);
  double target = usual / 4;
  for (int iteration = 0; iteration != kMostHouseIterations && target > kLeastProduct * usual; ++iteration) {
    factor(target);
    Stride stride;
    aim(price, stride);
    move(stride);
    target = stride.target();
  }
}

}  // namespace switchfleet
