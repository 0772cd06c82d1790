#include "host/search/assignment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace switchfleet {

Assignment::Assignment(const LinearProgram& program, std::span<const double> x)
    : x_(x.begin(), x.end()),
      sums_(program.rows.size()),
      per_scale_(sums_.size(), 1),
      ranges_(sums_.size()),
      reach_(sums_.size()),
      place_in_broken_(sums_.size(), kNoIndex),
      row_start_{0},
      column_start_(x.size() + 2) {
  for (Index j = 0; j != x.size(); ++j) {
    if (program.bounds[j].low != program.bounds[j].high) free_.push_back(j);
  }
  for (Index i = 0; i != rows(); ++i) {
    const Range& range = program.ranges[i];
    if (range.low != -kHuge || range.high != kHuge) {
      sums_[i] = program.rows.sum(i, x);
      reach_[i] = program.reach(i);
    }
    if (!(range.low <= reach_[i].low && reach_[i].high <= range.high)) {
      program.rows.each(i, [&](Index j, double a) {
        if (a == 0 || program.bounds[j].low == program.bounds[j].high) return;
        by_row_.push_back({j, a});
        ++column_start_[j + 2];
      });
    }
    const std::span terms = std::span(by_row_).subspan(row_start_.back());
    std::ranges::sort(terms, {}, [](const Entry& entry) { return std::pair(std::abs(entry.a), entry.at); });
    double squares = 0;
    for (const Entry& entry : terms) squares += entry.a * entry.a;
    if (!terms.empty()) per_scale_[i] = (reach_[i].high - reach_[i].low) / squares;
    if (!std::isfinite(per_scale_[i])) per_scale_[i] = 1;
    row_start_.push_back(by_row_.size());
    set_range(i, range);
  }
  std::partial_sum(column_start_.begin(), column_start_.end(), column_start_.begin());
  by_column_.resize(by_row_.size());
  for (Index i = 0; i != rows(); ++i) {
    for (const Entry& entry : row(i)) by_column_[column_start_[entry.at + 1]++] = {i, entry.a};
  }
}

void Assignment::set_range(Index i, const Range& range) {
  // The rest of the tolerance is for the rounding that the sums gather.
  ranges_[i] = {range.low - 0.75 * row_tolerance(range.low), range.high + 0.75 * row_tolerance(range.high)};
  update_broken(i);
}

void Assignment::update_broken(Index i) {
  Index& place = place_in_broken_[i];
  if ((beyond(i) != 0) == (place != kNoIndex)) return;
  if (place == kNoIndex) {
    place = static_cast<Index>(broken_.size());
    broken_.push_back(i);
    return;
  }
  place_in_broken_[broken_[place] = broken_.back()] = place;
  broken_.pop_back();
  place = kNoIndex;
}

void Assignment::flip(Index j) {
  const double sign = direction(j);
  x_[j] += sign;
  for (const auto& [i, a] : column(j)) {
    sums_[i] += sign * a;
    update_broken(i);
  }
}

void Assignment::move_to(std::span<const double> x) {
  for (const Index j : free_) {
    if (x[j] != x_[j]) flip(j);
  }
}

}  // namespace switchfleet
