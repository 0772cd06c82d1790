#include "host/model/rows.hpp"

#include <algorithm>
#include <numeric>

namespace switchfleet {
namespace {

constexpr double kMillionths = 1e6;

/// The size in millionths, or 0 if it is not a whole number of them.
std::int64_t in_millionths(double size) {
  const double scaled = size * kMillionths;
  const double whole = std::round(scaled);
  return whole < 1e15 && std::abs(scaled - whole) <= 1e-15 * whole ? static_cast<std::int64_t>(whole) : 0;
}

double common_quantum(double a, double b) {
  if (a == b) return a;
  const std::int64_t first = in_millionths(a);
  const std::int64_t second = in_millionths(b);
  return first != 0 && second != 0 ? static_cast<double>(std::gcd(first, second)) / kMillionths : 0;
}

}  // namespace

double SparseRows::sum(size_t row, std::span<const double> values) const {
  double total = 0;
  each(row, [&](Index at, double a) { total += a * values[at]; });
  return total;
}

void SparseRows::join(Ranks& ranks, size_t rows, const std::function<size_t(size_t)>& row_of, size_t first_column) {
  if (ranks.count() == 1) return;
  struct Entry {
    Index row, column;
    double coefficient;
  };
  std::vector<Entry> entries;
  for (size_t row = 0; row != size(); ++row) {
    each(row, [&](Index at, double a) {
      entries.push_back({static_cast<Index>(row_of(row)), static_cast<Index>(first_column + at), a});
    });
  }
  ranks.join(entries);
  std::ranges::stable_sort(entries, {}, &Entry::row);
  *this = {};
  for (const Entry& entry : entries) {
    while (size() != entry.row) end_row();
    add(entry.column, entry.coefficient);
  }
  while (size() != rows) end_row();
}

SparseRows SparseRows::transposed(size_t columns) const {
  SparseRows flipped{std::vector<size_t>(columns + 2), std::vector<Index>(column.size()),
                     std::vector<double>(column.size())};
  for (const Index at : column) ++flipped.start[at + 2];
  std::partial_sum(flipped.start.begin(), flipped.start.end(), flipped.start.begin());
  for (Index row = 0; row != size(); ++row) {
    each(row, [&](Index at, double a) {
      const size_t place = flipped.start[at + 1]++;
      flipped.column[place] = row;
      flipped.coefficient[place] = a;
    });
  }
  flipped.start.pop_back();
  return flipped;
}

Range RowShape::snap(const Range& range) const {
  if (quantum == 0) return range;
  return {std::ceil((range.low - row_tolerance(range.low)) / quantum) * quantum,
          std::floor((range.high + row_tolerance(range.high)) / quantum) * quantum};
}

void RowShape::merge(const RowShape& other) {
  if (other.count == 0) return;
  quantum = count == 0 ? other.quantum : common_quantum(quantum, other.quantum);
  reach = {reach.low + other.reach.low, reach.high + other.reach.high};
  smallest = std::min(smallest, other.smallest);
  largest = std::max(largest, other.largest);
  count += other.count;
}

RowShape shape_of(std::span<const double> coefficients) {
  RowShape shape;
  for (const double a : coefficients) {
    if (a != 0) shape.merge({std::abs(a), {std::min(a, 0.0), std::max(a, 0.0)}, std::abs(a), std::abs(a), 1});
  }
  return shape;
}

}  // namespace switchfleet
