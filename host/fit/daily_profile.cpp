#include "host/fit/daily_profile.hpp"

#include <array>
#include <complex>
#include <numbers>

#include "host/support/statistics.hpp"

namespace switchfleet {
namespace {

constexpr int kHoursInDay = 24;
constexpr int kMinutesInDay = 1440;
constexpr size_t kFewestDays = 3;
/// A pattern of gains is kept if some harmonic has this many times the power that chance would give it, and if it
/// moves the duty by this much.
constexpr double kLeastPowerRatio = 8;
constexpr double kLeastDutyChange = 0.05;
constexpr double kSameSetpointK = 0.25;
/// A set-back or a forced period must come on this share of the days.
constexpr double kUsualShare = 0.6;

using Hourly = std::array<double, kHoursInDay>;

int minute_of_day(double clock_h) {
  return static_cast<int>((std::llround(60 * clock_h) % kMinutesInDay + kMinutesInDay) % kMinutesInDay);
}

/// By whole day, then hour: the mean rate at which heat was lacking, or NaN.
std::vector<Hourly> hourly_gains(const Log& log, std::span<const double> heat_k) {
  const auto days = static_cast<size_t>((log.hours.back() - log.hours.front() + 1) / kHoursInDay);
  std::vector<Hourly> heat(days), hours(days);
  for (size_t row = 1; row != heat_k.size(); ++row) {
    const auto day = static_cast<size_t>((log.hours[row - 1] - log.hours.front()) / kHoursInDay);
    if (day >= days || std::isnan(heat_k[row] + log.clock_h[row - 1])) continue;
    const int hour = minute_of_day(log.clock_h[row - 1]) / 60;
    heat[day][hour] += heat_k[row];
    hours[day][hour] += log.hours[row] - log.hours[row - 1];
  }
  for (size_t day = 0; day != days; ++day) {
    for (int hour = 0; hour != kHoursInDay; ++hour)
      heat[day][hour] = hours[day][hour] >= 0.25 ? heat[day][hour] / hours[day][hour] : kNotGiven;
  }
  return heat;
}

/// The mean day, less its own mean. Each harmonic is shrunk by the share of its power that the scatter from day to day
/// explains (a Wiener filter). All zero if none stands out.
Hourly repeating_part(std::vector<Hourly> days) {
  for (int hour = 0; hour != kHoursInDay; ++hour) {
    std::vector<double> values;
    for (const Hourly& day : days) values.push_back(day[hour]);
    for (Hourly& day : days) day[hour] = std::isnan(day[hour]) ? mean_given(values) : day[hour];
  }
  const auto count = static_cast<double>(days.size());
  const auto wave = [](int harmonic, int hour) {
    return std::polar(1.0, 2 * std::numbers::pi * harmonic * hour / kHoursInDay);
  };
  Hourly pattern{};
  bool stands_out = false;
  for (int harmonic = 1; harmonic <= kHoursInDay / 2; ++harmonic) {
    std::complex<double> mean = 0;
    double power = 0;
    for (const Hourly& day : days) {
      std::complex<double> own = 0;
      for (int hour = 0; hour != kHoursInDay; ++hour)
        own += day[hour] * std::conj(wave(harmonic, hour)) / double{kHoursInDay};
      mean += own / count;
      power += std::norm(own) / count;
    }
    const double chance = (power - std::norm(mean)) / (count - 1);
    if (!(std::norm(mean) > chance)) continue;
    stands_out = stands_out || std::norm(mean) > kLeastPowerRatio * chance;
    const double kept = (1 - chance / std::norm(mean)) * (2 * harmonic == kHoursInDay ? 1 : 2);
    for (int hour = 0; hour != kHoursInDay; ++hour) pattern[hour] += kept * (mean * wave(harmonic, hour)).real();
  }
  return stands_out ? pattern : Hourly{};
}

/// By minute of the day: the value that holds there on most days, or NaN. In `values`, NaN is a value too.
std::vector<double> usual_by_minute(const Log& log, std::span<const double> values, double tolerance) {
  std::vector<std::vector<double>> seen(kMinutesInDay);
  const double longest = longest_interval(log.hours);
  for (size_t row = 0; row + 1 < values.size(); ++row) {
    const double hours = log.hours[row + 1] - log.hours[row];
    if (hours > longest || std::isnan(log.clock_h[row])) continue;
    const long long minutes = std::llround(60 * (log.clock_h[row] + hours)) - std::llround(60 * log.clock_h[row]);
    for (long long minute = 0; minute < minutes; ++minute)
      seen[(minute_of_day(log.clock_h[row]) + minute) % kMinutesInDay].push_back(values[row]);
  }
  std::vector<double> usual;
  for (const std::vector<double>& days : seen) {
    const double middle = median(days);
    const auto alike = std::ranges::count_if(days, [&](double value) { return std::abs(value - middle) <= tolerance; });
    usual.push_back(alike >= 2 && static_cast<double>(alike) >= kUsualShare * static_cast<double>(days.size())
                        ? middle
                        : kNotGiven);
  }
  return usual;
}

bool is_same(const DailyRow& one, const DailyRow& other) {
  const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  return same(one.low_c, other.low_c) && same(one.drift_c_per_h, other.drift_c_per_h) && same(one.forced, other.forced);
}

/// All zero unless a pattern stands out, and matters beside that cooling.
Hourly daily_gain(const Log& log, std::span<const double> heat_k, double cooling_c_per_h) {
  const std::vector<Hourly> days = hourly_gains(log, heat_k);
  const Hourly gain = days.size() >= kFewestDays ? repeating_part(days) : Hourly{};
  return std::ranges::max(gain) - std::ranges::min(gain) > 2 * kLeastDutyChange * std::abs(cooling_c_per_h) ? gain
                                                                                                            : Hourly{};
}

}  // namespace

std::vector<double> daily_gain_by_row(const Log& log, std::span<const double> heat_k, double cooling_c_per_h) {
  const Hourly gain = log.clock_h.empty() ? Hourly{} : daily_gain(log, heat_k, cooling_c_per_h);
  std::vector<double> by_row;
  for (size_t row = 0; gain != Hourly{} && row != log.clock_h.size(); ++row)
    by_row.push_back(std::isnan(log.clock_h[row]) ? 0 : gain[minute_of_day(log.clock_h[row]) / 60]);
  return by_row;
}

std::vector<DailyRow> daily_profile(const Log& log, std::span<const double> heat_k, const Fit& fit) {
  if (log.clock_h.empty()) return {};
  const Hourly gain = daily_gain(log, heat_k, fit.cooling_c_per_h);
  const std::vector<double>& setpoints = fit.cooling_c_per_h < 0 ? log.heat_setpoint_c : log.cool_setpoint_c;
  if (gain == Hourly{} && setpoints.empty() && log.forced.empty()) return {};
  const std::vector<double> setpoint = usual_by_minute(log, setpoints, kSameSetpointK);
  const std::vector<double> forced = usual_by_minute(log, log.forced, 0);
  const double middle = (fit.low_c + fit.high_c) / 2;

  std::vector<DailyRow> rows;
  for (int minute = 0; minute != kMinutesInDay; ++minute) {
    const double shift = std::abs(setpoint[minute] - middle) > kSameSetpointK ? setpoint[minute] - middle : kNotGiven;
    const double change = gain[minute / 60] + (forced[minute] == 0 ? fit.defrost_c_per_h : 0);
    const DailyRow row{minute, fit.low_c + shift, fit.high_c + shift,
                       change != 0 ? fit.drift_c_per_h + change : kNotGiven, forced[minute]};
    if (rows.empty() || !is_same(row, rows.back())) rows.push_back(row);
  }
  if (rows.size() == 1) rows.clear();
  return rows;
}

}  // namespace switchfleet
