#include "host/fit/replay.hpp"

#include <utility>

#include "host/support/statistics.hpp"
#include "kernels/common/condition_ops.hpp"

namespace switchfleet {
namespace {

constexpr std::array<double, kLeads> kLeadHours{0, 1, 4};
/// The filter needs a while after a gap.
constexpr double kSettlingHours = 1;
constexpr double kSameHours = 1e-6;

}  // namespace

Replay::Replay(const History& history, size_t first, size_t rows, double forecast_spacing_h)
    : log_(history.log),
      neighbours_(history.neighbours),
      usual_hours_(median(intervals_of(log_.hours))),
      physics_(history.physics),
      rows_(rows),
      marks_(rows) {
  const Log& log = log_;
  const double longest = longest_interval(log.hours);
  Eigen::Index scored = 0;
  for (size_t i = 0, readings = 0; i != rows; ++i) {
    Row& row = rows_[i];
    const double solar =
        log.solar_w_per_m2.empty() || std::isnan(log.solar_w_per_m2[i]) ? history.usual_solar : log.solar_w_per_m2[i];
    const double sun = solar / op::SetConditions::kFullSun;
    const bool defrosts = history.spans_defrosts && is_defrost(log, i);
    const double on = defrosts ? 0 : log.on[i];
    row.inputs << log.ambient_c[i], -on, -on * (log.ambient_c[i] - history.rated_ambient_c), 1, sun, sun, 0,
        defrosts ? 1 : 0;
    row.hours = i + 1 != rows ? log.hours[i + 1] - log.hours[i] : 0;
    row.joined = i + 1 != rows && row.hours <= longest && !row.inputs.hasNaN() &&
                 std::ranges::none_of(neighbours_, [&](const auto& temp_c) { return std::isnan(temp_c[i]); });
    row.known_gain = history.daily_gain.empty() ? 0 : history.daily_gain[i];
    row.spread = history.disturbances.spread.empty() ? 1 : history.disturbances.spread[i];
    // The first reading after a gap only places the air.
    row.scored = !std::isnan(log.temp_c[i]) && readings++ != 0;
    scored += row.scored ? 1 : 0;
    if (!row.joined) readings = 0;
    if (row.joined && history.disturbances.side == 0) running_hours_ += on * row.hours;
  }
  errors_[kNextRow].resize(scored, kGains);
  find_timing();
  for (const Lead lead : {kOneHour, kFourHours}) find_forecasts(lead, first, forecast_spacing_h);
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
    rows_[i].early = early;
    rows_[i].inputs[kTiming] = -early * rows_[i].hours * duty * (1 - duty) / 2;
    was_running = early == 0 ? was_running : early < 0;
  }
}

void Replay::find_forecasts(Lead lead, size_t first, double spacing_h) {
  std::vector<Forecast> all, settled;
  const std::vector<double>& hours = log_.hours;
  std::vector<double> spreads{0};
  for (const Row& row : rows_) spreads.push_back(spreads.back() + row.spread);
  const double ahead = 0.99 * kLeadHours[lead];
  for (size_t row = 0, run_start = 0, end = 0; row != rows_.size(); ++row) {
    if (row != 0 && !rows_[row - 1].joined) run_start = row;
    end = std::max(end, row);
    while (rows_[end].joined && hours[end] < hours[row] + ahead) ++end;
    if (row < first || hours[end] < hours[row] + ahead || std::isnan(log_.temp_c[row] + log_.temp_c[end])) continue;
    const double spread = (spreads[end + 1] - spreads[row + 1]) / static_cast<double>(end - row);
    const auto add_to = [&](std::vector<Forecast>& list) {
      if (list.empty() || hours[row] >= hours[list.back().from] + 0.99 * spacing_h)
        list.push_back({row, end, 1 / std::sqrt(spread)});
    };
    add_to(all);
    if (hours[row] >= hours[run_start] + kSettlingHours) add_to(settled);
  }
  // A log that is mostly gaps cannot spare the time to settle.
  forecasts_[lead] = 2 * settled.size() >= all.size() ? settled : all;
  for (const Forecast& forecast : forecasts_[lead]) rows_[forecast.from].marked = rows_[forecast.to].marked = true;
  errors_[lead].resize(static_cast<Eigen::Index>(forecasts_[lead].size()), kGains);
}

/// What a run at one end of its row leaves of the sensor's lag, beyond an even one, for each degC of its full effect.
double Replay::timed_lag(size_t row, double lag_h, const LagMove& even) const {
  const double duty = log_.on[row];
  const double hours = rows_[row].hours;
  const double rest = rows_[row].early > 0 ? std::exp(-(1 - duty) * hours / lag_h) : 1;
  return -rest * std::expm1(-duty * hours / lag_h) * lag_h / hours - duty * even.share;
}

Residuals Replay::residuals(const RoomModel& model, const ByGain& gains) {
  Residuals found{std::vector(rows_.size(), kNotGiven), std::vector(rows_.size(), kNotGiven)};
  run(model, false, &gains, &found);
  return found;
}

[[gnu::flatten]] void Replay::run(const RoomModel& model, bool forecasts, const ByGain* gains, Residuals* residuals) {
  const RoomNoise& noise = model.noise;
  RoomRates rates = model.rates;
  for (const double link : model.links) rates.leak += link;
  const double mass_over_air = rates.rate > 0 ? rates.rate / rates.rate_back : 0;
  ByGain lag = ByGain::Zero();
  LagMove lagging;
  heat_.setZero();
  States x = States::Zero();
  x.col(kKnown).head<2>().setConstant(
      *std::ranges::find_if(log_.temp_c, [](double temp) { return !std::isnan(temp); }));
  States open = x;  // Never corrected.
  Eigen::Matrix3d covariance = unread_covariance(noise);
  RoomMove move{};
  Eigen::Vector2d timing = Eigen::Vector2d::Zero();
  Eigen::Matrix<double, 2, kGains, Eigen::RowMajor> push;  // Of the air and the mass. The bias only fades.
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
        const double sensor = noise.sensor_sd_k * noise.sensor_sd_k;
        covariance(kAir, kAir) += (row.spread - 1) * (covariance(kAir, kAir) + sensor);
        const Correction before = std::exchange(correction, correct(covariance, sensor));
        steady = row.spread == 1 && (correction.gain - before.gain).cwiseAbs().maxCoeff() < 1e-7 &&
                 std::abs(correction.variance - before.variance) < 1e-7 * before.variance;
        per_deviation = 1 / std::sqrt(correction.variance);
        log_deviation = -std::log(per_deviation);
      }
      ByGain error = -x.row(kAir) - lag;
      error[kKnown] += log_.temp_c[i];
      if (row.scored) {
        const ByGain heat =
            (correction.gain[kAir] + mass_over_air * correction.gain[kMass]) * error + x.row(kBias) * move_hours;
        heat_ += heat;
        if (residuals != nullptr) {
          residuals->surprise_k[i] = error.dot(*gains);
          residuals->heat_k[i] = heat.dot(*gains);
        }
      }
      x.noalias() += correction.gain * error;
      if (row.scored) {
        errors_[kNextRow].row(scored++) = error * per_deviation;
        log_sum += log_deviation;
      }
    }
    if (forecasts && row.marked) marks_[i] = {x, open, lag};
    if (i + 1 == rows_.size()) break;

    if (!row.joined) {
      x.row(kMass) -= std::expm1(-rates.rate_back * row.hours) * (x.row(kAir) - x.row(kMass));
      x.row(kBias) *= room_move(rates, noise, row.hours).decay(kBias, kBias);
      covariance = unread_covariance(noise);
      correction.variance = 0;  // Or two rows of one gap would look like a filter that has settled.
      lag.setZero();
      steady = false;
      continue;
    }
    if (std::abs(row.hours - move_hours) > kSameHours) {
      move = room_move(rates, noise, move_hours = row.hours);
      lagging = lag_move(rates.lag_h, row.hours);
      timing << rates.rate * move.flow[kMass] - (rates.leak + rates.rate) * move.flow[kAir],
          rates.rate_back * (move.flow[kAir] - move.flow[kMass]);
      steady = false;
    }
    ByGain inputs = row.inputs;
    inputs[kKnown] = inputs[kKnown] * model.rates.leak + row.known_gain;
    for (size_t j = 0; j != model.links.size(); ++j) inputs[kKnown] += model.links[j] * neighbours_[j][i];
    push.noalias() = move.flow.head<2>() * inputs;
    push.col(kSunOnMass) = move.mass_flow.head<2>() * inputs[kSunOnMass];
    push.col(kTiming) = timing * inputs[kTiming];
    const ByGain air = x.row(kAir);
    x.topRows<2>() = (move.decay.topRows<2>().lazyProduct(x) + push).eval();
    x.row(kBias) *= move.decay(kBias, kBias);
    if (rates.lag_h > 0) {
      lag = lagging.decay * lag - lagging.share * (x.row(kAir) - air);
      if (row.early != 0) lag[kCooling] += move.flow[kAir] * timed_lag(i, rates.lag_h, lagging);
    }
    if (forecasts) open.topRows<2>() = (move.decay.topLeftCorner<2, 2>().lazyProduct(open.topRows<2>()) + push).eval();
    steady = steady && !std::isnan(log_.temp_c[i + 1]) && rows_[i + 1].spread == 1;
    if (!steady) predict(move, covariance);
  }
  filtered_ = x;
  typical_deviation_ = std::exp(log_sum / static_cast<double>(std::max<Eigen::Index>(scored, 1)));
  if (forecasts) score_forecasts(rates);
}

/// A forecast is the uncorrected run, plus what is left of the filter's correction at its start.
void Replay::score_forecasts(const RoomRates& rates) {
  for (const Lead lead : {kOneHour, kFourHours}) {
    double known_hours = -1;
    Eigen::RowVector3d left = Eigen::RowVector3d::Zero();
    Eigen::Index place = 0;
    for (const auto& [from, to, weight] : forecasts_[lead]) {
      if (const double hours = log_.hours[to] - log_.hours[from]; std::abs(hours - known_hours) > kSameHours) {
        // In eight pieces, over which the bias fades.
        Eigen::Matrix3d decay = room_move(rates, {}, (known_hours = hours) / 8).decay;
        for (int doubling = 0; doubling != 3; ++doubling) decay = (decay * decay).eval();
        left = decay.row(kAir);
      }
      ByGain error =
          -marks_[to].unfiltered.row(kAir) - marks_[to].lag - left * (marks_[from].filtered - marks_[from].unfiltered);
      error[kKnown] += log_.temp_c[to];
      errors_[lead].row(place++) = weight * error;
    }
  }
}

double Replay::forecast_weights(Lead lead) const {
  double squares = 0;
  for (const Forecast& forecast : forecasts_[lead]) squares += forecast.weight * forecast.weight;
  return squares;
}

double Replay::persistence_rmse(Lead lead) const {
  double squares = 0;
  for (const auto& [from, to, weight] : forecasts_[lead])
    squares += std::pow(weight * (log_.temp_c[to] - log_.temp_c[from]), 2);
  return std::sqrt(squares / forecast_weights(lead));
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
