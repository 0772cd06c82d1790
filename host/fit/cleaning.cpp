#include "host/fit/cleaning.hpp"

#include <fmt/format.h>

#include <array>
#include <numeric>

#include "host/fit/disturbances.hpp"
#include "host/model/sensors.hpp"
#include "host/support/statistics.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A spike stands this far from its neighbours' median, and several times as far as the log's fast moves go.
constexpr double kLeastSpikeK = 2.5;
constexpr double kSpikeOverMoves = 4;
/// A run of any length is a fault if it lies this far out, and several times the log's usual range.
constexpr double kLeastOutlierK = 15;
constexpr double kOutlierOverRange = 5;
constexpr double kLongestBridgeHours = 3;

/// A dip to the disturbances' side is a draw or a door, unless it is a sensor's code or far beyond the ambient.
void drop_spikes(std::vector<double>& values, std::vector<size_t>& dropped, int side = 0, double ambient_c = 0) {
  const double usual = median(values);
  const auto may_be_event = [&](double value) {
    return side * (value - usual) > 0 && side * (value - ambient_c) < 2 * kLeastOutlierK && !is_sensor_code(value);
  };
  const double low = quantile(values, 0.1);
  const double high = quantile(values, 0.9);
  const double reach = std::max(kLeastOutlierK, kOutlierOverRange * (high - low));
  std::vector<size_t> rows;
  std::vector<double> kept;
  for (size_t row = 0; row != values.size(); ++row) {
    if ((values[row] < low - reach || values[row] > high + reach) && !may_be_event(values[row])) {
      dropped.push_back(row);
      values[row] = kNotGiven;
    } else if (!std::isnan(values[row])) {
      rows.push_back(row);
      kept.push_back(values[row]);
    }
  }
  // Hampel's filter, which leaves a real step alone.
  std::array<double, 5> window{};
  if (kept.size() < window.size()) return;
  std::vector<double> moves = intervals_of(kept);
  for (double& move : moves) move = std::abs(move);
  const double least = std::max(kLeastSpikeK, kSpikeOverMoves * quantile(moves, 0.9));
  for (size_t i = 0; i != kept.size(); ++i) {
    const size_t first = std::clamp<size_t>(i, 2, kept.size() - 3) - 2;
    std::copy_n(kept.begin() + static_cast<long>(first), window.size(), window.begin());
    const auto [coldest, warmest] = std::ranges::minmax(window);
    if (warmest - coldest <= least) continue;
    std::ranges::sort(window);
    if (std::abs(kept[i] - window[2]) <= least || may_be_event(kept[i])) continue;
    dropped.push_back(rows[i]);
    values[rows[i]] = kNotGiven;
  }
}

/// Thermostats often log the weather less often than the room.
void bridge(std::span<const double> hours, std::vector<double>& values) {
  for (size_t row = 0, last = SIZE_MAX; row != values.size(); ++row) {
    if (std::isnan(values[row])) continue;
    for (size_t blank = last + 1; last != SIZE_MAX && blank < row && hours[row] - hours[last] <= kLongestBridgeHours;
         ++blank)
      values[blank] = std::lerp(values[last], values[row], (hours[blank] - hours[last]) / (hours[row] - hours[last]));
    last = row;
  }
}

}  // namespace

void validate(const Log& log) {
  const auto refuse = [&](std::string_view remedy) {
    throw InputError(fmt::format("the log of '{}' {}", log.id, remedy));
  };
  const size_t rows = log.hours.size();
  const auto fits = [rows](const auto& optional) { return optional.empty() || optional.size() == rows; };
  if (log.temp_c.size() != rows || log.ambient_c.size() != rows || log.on.size() != rows || !fits(log.power_kw) ||
      !fits(log.solar_w_per_m2) || !fits(log.cool_setpoint_c) || !fits(log.heat_setpoint_c) || !fits(log.line) ||
      !fits(log.forced) || !fits(log.clock_h))
    refuse("has columns of different lengths; give each a value for every row");
  for (size_t row = 0; row != rows; ++row) {
    if (!std::isfinite(log.hours[row]) || (row != 0 && log.hours[row] <= log.hours[row - 1]))
      refuse(fmt::format("does not rise in time at row {}; sort it", row));
    if (log.on[row] < 0 || log.on[row] > 1) refuse(fmt::format("has on = {} at row {}; give 0 to 1", log.on[row], row));
    if (!log.forced.empty() && !std::isnan(log.forced[row]) && log.forced[row] != 0 && log.forced[row] != 1)
      refuse(fmt::format("has forced = {} at row {}; give 0, 1 or a blank", log.forced[row], row));
    for (const auto* column : {&log.temp_c, &log.ambient_c, &log.power_kw, &log.solar_w_per_m2, &log.clock_h}) {
      if (!column->empty() && std::isinf((*column)[row]))
        refuse(fmt::format("has an infinite value at row {}; leave it out", row));
    }
  }
  if (rows == 0) return;
  if (!any_given(log.temp_c)) refuse("has no readings of temp_c; check that column");
  if (!any_given(log.on)) refuse("has no readings of on; check that column");
  if (!any_given(log.ambient_c))
    refuse("has no readings of ambient_c; fill that column, or give --weather, --ambient or --ambient-id");
}

void thin(Log& log) {
  constexpr double kLeastRatio = 4, kLongestUsualHours = 1;
  std::vector<double> intervals = intervals_of(log.hours);
  std::erase_if(intervals, [](double hours) { return hours > kLongestUsualHours; });
  if (intervals.empty()) return;
  // The interval in which most of the time passes, and not the one that most rows have.
  std::ranges::sort(intervals);
  double left = std::reduce(intervals.begin(), intervals.end()) / 2;
  const double usual = *std::ranges::find_if(intervals, [&](double hours) { return (left -= hours) <= 0; });
  if (usual < kLeastRatio * median(intervals)) return;

  std::vector<size_t> kept{0};
  for (size_t row = 1; row != log.hours.size(); ++row) {
    if (log.hours[row] - log.hours[kept.back()] > 0.99 * usual) kept.push_back(row);
  }
  for (std::vector<double>* means : {&log.on, &log.power_kw}) {
    for (size_t k = 0; k + 1 < kept.size() && !means->empty(); ++k) {
      (*means)[kept[k]] = weighted_mean(std::span(*means).subspan(kept[k], kept[k + 1] - kept[k]),
                                        [&](size_t i) { return log.hours[kept[k] + i + 1] - log.hours[kept[k] + i]; });
    }
  }
  const auto pick = [&](auto&... columns) {
    const auto pick_one = [&](auto& column) {
      for (size_t k = 0; k != kept.size() && !column.empty(); ++k) column[k] = column[kept[k]];
      column.resize(std::min(column.size(), kept.size()));
    };
    (pick_one(columns), ...);
  };
  pick(log.hours, log.temp_c, log.ambient_c, log.on, log.power_kw, log.solar_w_per_m2, log.cool_setpoint_c,
       log.heat_setpoint_c, log.line, log.forced, log.clock_h);
}

std::vector<size_t> clean(Log& log) {
  for (size_t row = 0; row != log.forced.size(); ++row) {
    if (!std::isnan(log.forced[row])) log.on[row] = log.forced[row] == 0 ? kNotGiven : 1;
  }
  std::vector<size_t> spikes;
  for (const auto& [name, member, quantity] : kLogQuantities) {
    std::vector<double>& values = log.*member;
    if (quantity.excludes(median(values))) continue;  // No spike, but a wrong unit or an unusual load.
    for (size_t row = 0; row != values.size(); ++row) {
      if (!quantity.excludes(values[row])) continue;
      values[row] = kNotGiven;
      spikes.push_back(row);
    }
  }
  drop_spikes(log.temp_c, spikes, find_disturbances(log, changes_of(log)).side, median(log.ambient_c));
  drop_spikes(log.ambient_c, spikes);
  std::ranges::sort(spikes);
  spikes.erase(std::unique(spikes.begin(), spikes.end()), spikes.end());
  bridge(log.hours, log.ambient_c);
  bridge(log.hours, log.solar_w_per_m2);
  return spikes;
}

}  // namespace switchfleet
