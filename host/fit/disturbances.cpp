#include "host/fit/disturbances.hpp"

#include "host/support/statistics.hpp"

namespace switchfleet {
namespace {

/// In standard deviations. The surprises of a running unit scatter more, so less of one is needed to stand out.
constexpr double kEventAtRest = 4;
constexpr double kEventRunning = 2.5;
/// A log is disturbed if so many of its rows at rest are events on one side, and these hold so much of the variance.
constexpr double kFewestEvents = 0.01;
constexpr double kLeastEventVariance = 0.6;
/// An event's variance is so many times its square, which leaves it next to no weight.
constexpr double kEventSpread = 25;
/// The standard deviation of an event that a missing reading may hide.
constexpr double kUnseenEventK = 10;

struct Scatter {
  double centre, deviation;
};

Scatter scatter_of(std::vector<double> values, double least) {
  const double centre = median(values);
  for (double& value : values) value = std::abs(value - centre);
  return {centre, std::fmax(1.4826 * median(values), least)};
}

/// A sensor that rounds may show no change in most rows.
double rounding_of(std::span<const double> changes) {
  double step = kInfinity;
  for (const double change : changes) step = std::abs(change) > 1e-6 ? std::min(step, std::abs(change)) : step;
  return std::clamp(step / 2, 5e-3, 0.5);
}

bool has_events(std::span<const double> resting, const Scatter& quiet, int side) {
  double events = 0, squares = 0, all_squares = 0;
  for (const double surprise : resting) {
    const double away = side * (surprise - quiet.centre);
    all_squares += away * away;
    if (away <= kEventAtRest * quiet.deviation) continue;
    ++events;
    squares += away * away;
  }
  return events > kFewestEvents * static_cast<double>(resting.size()) && squares > kLeastEventVariance * all_squares;
}

}  // namespace

std::vector<double> changes_of(const Log& log) {
  std::vector<double> changes(log.temp_c.size(), kNotGiven);
  const double longest = longest_interval(log.hours);
  for (size_t row = 1; row < changes.size(); ++row) {
    if (log.hours[row] - log.hours[row - 1] <= longest) changes[row] = log.temp_c[row] - log.temp_c[row - 1];
  }
  return changes;
}

Disturbances find_disturbances(const Log& log, std::span<const double> surprise_k) {
  const std::vector<double> changes = changes_of(log);
  std::vector<double> resting, running;
  for (size_t row = 2; row < surprise_k.size(); ++row) {
    if (std::isnan(surprise_k[row])) continue;
    if (log.on[row - 1] == 0 && log.on[row - 2] == 0) resting.push_back(surprise_k[row]);
    if (log.on[row - 1] > 0.5) running.push_back(surprise_k[row]);
  }
  if (resting.empty() || running.empty()) return {};
  const Scatter quiet = scatter_of(resting, rounding_of(changes));
  // Draws and doors let the surroundings in. A push the other way is the unit's own, after its lag.
  const int side = mean_given(log.ambient_c) > mean_given(log.temp_c) ? 1 : -1;
  if (!has_events(resting, quiet, side)) return {};
  const Scatter busy = scatter_of(running, quiet.deviation);

  Disturbances found{side, std::vector(surprise_k.size(), 1.0), std::vector(surprise_k.size(), false)};
  for (size_t row = 1; row < surprise_k.size(); ++row) {
    const double duty = log.on[row - 1];
    if (std::isnan(surprise_k[row] + duty + changes[row])) {
      // Anything may have happened since the last reading.
      found.spread[row] = std::isnan(log.temp_c[row]) ? 1 : std::pow(kUnseenEventK / quiet.deviation, 2);
      continue;
    }
    const double away = side * (surprise_k[row] - std::lerp(quiet.centre, busy.centre, duty));
    const double deviation = duty > 0 ? busy.deviation : quiet.deviation;
    found.is_event[row] =
        away > kEventAtRest * quiet.deviation && (side * changes[row] > 0 || away > kEventRunning * deviation);
    found.spread[row] = std::pow(deviation / quiet.deviation, 2);
    if (found.is_event[row]) found.spread[row] += kEventSpread * std::pow(away / quiet.deviation, 2);
  }
  return found;
}

}  // namespace switchfleet
