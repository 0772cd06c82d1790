// Statistics of values among which some are not given.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// The value that this share of the others lies below, or kNotGiven if there is none.
inline double quantile(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return kNotGiven;
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

inline double median(std::vector<double> values) { return quantile(std::move(values), 0.5); }

/// `weight` takes a value's place. Zero if there is nothing to weigh.
template <class Weight>
double weighted_mean(std::span<const double> values, const Weight& weight) {
  double sum = 0;
  double total = 0;
  for (size_t row = 0; row != values.size(); ++row) {
    if (std::isnan(values[row] * weight(row))) continue;
    sum += values[row] * weight(row);
    total += weight(row);
  }
  return total > 0 ? sum / total : 0;
}

inline double mean_given(std::span<const double> values) {
  return weighted_mean(values, [](size_t /*row*/) { return 1; });
}

inline bool any_given(std::span<const double> values) {
  return std::ranges::any_of(values, [](double value) { return !std::isnan(value); });
}

/// From each time to the next.
inline std::vector<double> intervals_of(std::span<const double> times) {
  std::vector<double> intervals;
  for (size_t row = 1; row < times.size(); ++row) intervals.push_back(times[row] - times[row - 1]);
  return intervals;
}

/// The longest interval that is no gap in a log. One that is written on each change has long ones all the time.
inline double longest_interval(std::span<const double> times) {
  const std::vector<double> intervals = intervals_of(times);
  const double usual = quantile(intervals, 0.75);
  return 1.75 * (usual > 1.5 * quantile(intervals, 0.25) ? quantile(intervals, 0.98) : usual);
}

}  // namespace switchfleet
