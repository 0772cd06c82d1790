#include "host/io/logs/log_values.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/statistics.hpp"

namespace switchfleet {

size_t run_times_to_duties(Log& log) {
  const std::vector<double> intervals = intervals_of(log.hours);
  const double usual = median(intervals);
  const double longest = longest_interval(log.hours);
  size_t overrun = 0;
  for (size_t row = 0; row != log.on.size(); ++row) {
    // A row before a gap is as long as the others.
    const double duty = log.on[row] / (row < intervals.size() && intervals[row] <= longest ? intervals[row] : usual);
    if (duty > 1.1 && overrun == 0) overrun = log.line[row];
    log.on[row] = duty <= 1.1 ? std::min(duty, 1.0) : kNotGiven;
  }
  return overrun;
}

std::vector<double> duties_from_power(std::span<const double> power_kw) {
  // Fans and the supply's voltage move the power by up to these shares of the running power.
  constexpr double kIdleScatter = 0.05, kRunningScatter = 0.15;
  std::vector<double> known, duties(power_kw.begin(), power_kw.end());
  std::ranges::copy_if(power_kw, std::back_inserter(known), [](double kw) { return kw >= 0; });
  if (known.empty()) return std::vector(power_kw.size(), kNotGiven);
  const double peak = quantile(known, 0.995), least = quantile(known, 0.02);
  const double standby = least < peak / 2 ? least : 0;
  std::erase_if(known, [&](double kw) { return kw < (standby + peak) / 2; });
  const double range = median(known) - standby;
  for (double& duty : duties) {
    const double share = duty >= 0 ? (range > 0 ? (duty - standby) / range : 0) : kNotGiven;
    duty = share < kIdleScatter ? 0 : share > 1 - kRunningScatter ? 1 : share;
  }
  return duties;
}

std::vector<double> held_means(std::span<const Sample> changes, std::span<const Seconds> times) {
  std::vector<double> means;
  for (size_t k = 0; k != times.size(); ++k) {
    const Seconds end = k + 1 != times.size() ? times[k + 1] : times[k] + 1;
    auto next = std::ranges::upper_bound(changes, times[k], {}, &Sample::time);
    double area = next != changes.begin() ? 0 : kNotGiven;
    for (Seconds from = times[k]; from != end && !std::isnan(area);) {
      const Seconds to = next != changes.end() ? std::min(next->time, end) : end;
      if (to != from) area += next[-1].value * static_cast<double>(to - from);
      from = to;
      next += next != changes.end() ? 1 : 0;
    }
    means.push_back(area / static_cast<double>(end - times[k]));
  }
  return means;
}

}  // namespace switchfleet
