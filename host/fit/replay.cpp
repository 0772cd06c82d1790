#include "host/fit/replay.hpp"

#include <utility>

#include "host/model/statistics.hpp"
#include "kernels/common/condition_ops.hpp"

namespace switchfleet {
namespace {

constexpr std::array<double, kReaches> kReachHours{0, 1, 4};
/// The filter needs a while after a gap.
constexpr double kSettlingHours = 1;
constexpr double kSameHours = 1e-6;

}  // namespace

Replay::Replay(const Log& log, size_t first, size_t rows, double rated_ambient_c, double usual_solar,
               double forecast_spacing_h)
    : log_(log), rows_(rows), marks_(rows) {
  const double longest = longest_interval(log.hours);
  Eigen::Index scored = 0;
  for (size_t i = 0, readings = 0; i != rows; ++i) {
    Row& row = rows_[i];
    const double solar =
        log.solar_w_per_m2.empty() || std::isnan(log.solar_w_per_m2[i]) ? usual_solar : log.solar_w_per_m2[i];
    const double sun = solar / op::SetConditions::kFullSun;
    row.inputs << log.ambient_c[i], -log.on[i], -log.on[i] * (log.ambient_c[i] - rated_ambient_c), 1, sun, sun, 0;
    row.hours = i + 1 != rows ? log.hours[i + 1] - log.hours[i] : 0;
    row.joined = i + 1 != rows && row.hours <= longest && !row.inputs.hasNaN();
    // The first reading after a gap only places the air.
    row.scored = !std::isnan(log.temp_c[i]) && readings++ != 0;
    scored += row.scored ? 1 : 0;
    if (!row.joined) readings = 0;
  }
  errors_[kNextRow].resize(scored, kGains);
  find_timing();
  for (const Reach reach : {kOneHour, kFourHours}) find_forecasts(reach, first, forecast_spacing_h);
}

/// A run that fills part of a row most likely joins the run in the row before or after. To first order, running early
/// adds A flow hours duty (1 - duty) / 2 to the row's effect.
void Replay::find_timing() {
  bool was_running = false;
  for (size_t i = 0; i + 1 < rows_.size(); ++i) {
    const double duty = log_.on[i];
    if (!(duty > 0 && duty < 1)) {
      was_running = duty == 1;
      continue;
    }
    const bool runs_next = log_.on[i + 1] > 0;
    const double early = was_running ? (log_.on[i + 1] == 1 ? 0 : 1) : (runs_next ? -1 : 0);
    rows_[i].inputs[kTiming] = -early * rows_[i].hours * duty * (1 - duty) / 2;
    was_running = early == 0 ? was_running : early < 0;
  }
}

void Replay::find_forecasts(Reach reach, size_t first, double spacing_h) {
  std::vector<Forecast> all, settled;
  const std::vector<double>& hours = log_.hours;
  const double ahead = 0.99 * kReachHours[reach];
  for (size_t row = 0, run_start = 0, end = 0; row != rows_.size(); ++row) {
    if (row != 0 && !rows_[row - 1].joined) run_start = row;
    end = std::max(end, row);
    while (rows_[end].joined && hours[end] < hours[row] + ahead) ++end;
    if (row < first || hours[end] < hours[row] + ahead || std::isnan(log_.temp_c[row] + log_.temp_c[end])) continue;
    const auto add_to = [&](std::vector<Forecast>& list) {
      if (list.empty() || hours[row] >= hours[list.back().from] + 0.99 * spacing_h) list.push_back({row, end});
    };
    add_to(all);
    if (hours[row] >= hours[run_start] + kSettlingHours) add_to(settled);
  }
  // A log that is mostly gaps cannot spare the time to settle.
  forecasts_[reach] = 2 * settled.size() >= all.size() ? settled : all;
  for (const Forecast& forecast : forecasts_[reach]) rows_[forecast.from].marked = rows_[forecast.to].marked = true;
  errors_[reach].resize(static_cast<Eigen::Index>(forecasts_[reach].size()), kGains);
}

void Replay::run(const RoomRates& rates, const RoomNoise& noise, bool forecasts) {
  States x = States::Zero();
  x.col(kKnown).head<2>().setConstant(
      *std::ranges::find_if(log_.temp_c, [](double temp) { return !std::isnan(temp); }));
  States open = x;  // Never corrected.
  Eigen::Matrix3d covariance = unread_covariance(noise);
  RoomMove move{};
  Eigen::Vector3d timing = Eigen::Vector3d::Zero();
  States push = States::Zero();
  Correction correction{Eigen::Vector3d::Zero(), 0};
  double move_hours = -1;
  double per_deviation = 0;
  double log_deviation = 0;
  double log_sum = 0;
  // Between gaps the covariance soon settles. While it is steady, it is held as it is after a reading.
  bool steady = false;
  Eigen::Index scored = 0;
  for (size_t i = 0; i != rows_.size(); ++i) {
    const Row& row = rows_[i];
    if (!std::isnan(log_.temp_c[i])) {
      if (!steady) {
        const Correction before = std::exchange(correction, correct(covariance, noise.sensor_sd_k * noise.sensor_sd_k));
        steady = (correction.gain - before.gain).cwiseAbs().maxCoeff() < 1e-7 &&
                 std::abs(correction.variance - before.variance) < 1e-7 * before.variance;
        per_deviation = 1 / std::sqrt(correction.variance);
        log_deviation = -std::log(per_deviation);
      }
      ByGain error = -x.row(kAir);
      error[kKnown] += log_.temp_c[i];
      x.noalias() += correction.gain * error;
      if (row.scored) {
        errors_[kNextRow].row(scored++) = error * per_deviation;
        log_sum += log_deviation;
      }
    }
    if (forecasts && row.marked) marks_[i] = {x, open};
    if (i + 1 == rows_.size()) break;

    if (!row.joined) {
      x.row(kMass) -= std::expm1(-rates.rate_back * row.hours) * (x.row(kAir) - x.row(kMass));
      x.row(kBias) *= room_move(rates, noise, row.hours).decay(kBias, kBias);
      covariance = unread_covariance(noise);
      steady = false;
      continue;
    }
    if (std::abs(row.hours - move_hours) > kSameHours) {
      move = room_move(rates, noise, move_hours = row.hours);
      timing << rates.rate * move.flow[kMass] - (rates.leak + rates.rate) * move.flow[kAir],
          rates.rate_back * (move.flow[kAir] - move.flow[kMass]), 0;
      steady = false;
    }
    ByGain inputs = row.inputs;
    inputs[kKnown] *= rates.leak;
    push.noalias() = move.flow * inputs;
    push.col(kSunOnMass) = move.mass_flow * inputs[kSunOnMass];
    push.col(kTiming) = timing * inputs[kTiming];
    x = (move.decay.lazyProduct(x) + push).eval();
    if (forecasts)
      open.topRows<2>() = (move.decay.topLeftCorner<2, 2>().lazyProduct(open.topRows<2>()) + push.topRows<2>()).eval();
    steady = steady && !std::isnan(log_.temp_c[i + 1]);
    if (!steady) predict(move, covariance);
  }
  filtered_ = x;
  typical_deviation_ = std::exp(log_sum / static_cast<double>(std::max<Eigen::Index>(scored, 1)));
  if (forecasts) score_forecasts(rates);
}

/// A forecast is the uncorrected run, plus what is left of the filter's correction at its start.
void Replay::score_forecasts(const RoomRates& rates) {
  for (const Reach reach : {kOneHour, kFourHours}) {
    double known_hours = -1;
    Eigen::RowVector3d left = Eigen::RowVector3d::Zero();
    Eigen::Index place = 0;
    for (const auto& [from, to] : forecasts_[reach]) {
      if (const double hours = log_.hours[to] - log_.hours[from]; std::abs(hours - known_hours) > kSameHours) {
        // In eight pieces, over which the bias fades.
        Eigen::Matrix3d decay = room_move(rates, {}, (known_hours = hours) / 8).decay;
        for (int doubling = 0; doubling != 3; ++doubling) decay = (decay * decay).eval();
        left = decay.row(kAir);
      }
      ByGain error = -marks_[to].unfiltered.row(kAir) - left * (marks_[from].filtered - marks_[from].unfiltered);
      error[kKnown] += log_.temp_c[to];
      errors_[reach].row(place++) = error;
    }
  }
}

double Replay::persistence_rmse(Reach reach) const {
  double squares = 0;
  for (const auto& [from, to] : forecasts_[reach]) squares += std::pow(log_.temp_c[to] - log_.temp_c[from], 2);
  return std::sqrt(squares / static_cast<double>(forecasts_[reach].size()));
}

std::array<double, 2> Replay::mass_range(const ByGain& gains) const {
  std::array range{kInfinity, -kInfinity};
  for (const Forecast& forecast : forecasts_[kOneHour]) {
    const double mass = marks_[forecast.from].filtered.row(kMass).dot(gains);
    range = {std::min(range[0], mass), std::max(range[1], mass)};
  }
  return range;
}

}  // namespace switchfleet
