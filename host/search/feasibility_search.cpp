#include "host/search/feasibility_search.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/search/refill.hpp"

namespace switchfleet {
namespace {

/// In terms visited, beside what the program's size adds.
constexpr double kShortWalk = 4e6;
constexpr double kLongWalk = 1.2e8;
constexpr double kApproach = 2e7;
/// The neighbourhood of a broken row that Cbc searches. It solves about this many within a part's work.
constexpr size_t kPartVariables = 250;
/// Once a miss is certain, coming nearer may take only this much of a time limit.
constexpr double kShareOfTimeIfUnavoidable = 0.5;
/// In seconds of work: for all parts, and for one.
constexpr double kPartsWork = 0.7;
constexpr double kPartWork = 0.35;

}  // namespace

bool FeasibilitySearch::holds(Index last) const {
  return std::ranges::all_of(point_.broken(), [&](Index row) { return row >= last; });
}

double FeasibilitySearch::size() const { return static_cast<double>(point_.free().size()); }

double FeasibilitySearch::distance(Index first, Index last) const {
  double total = 0;
  for (const Index i : point_.broken()) total += i < first ? kHuge : i < last ? std::abs(point_.beyond(i)) : 0;
  return total;
}

void FeasibilitySearch::take_if_nearer(std::span<const double> x, Index first, Index last) {
  if (x.empty()) return;
  const std::vector<double> start = point_.x();
  const double before = distance(first, last);
  point_.move_to(x);
  if (!search_.mend(0, first, {kShortWalk}) || distance(first, last) >= before) point_.move_to(start);
}

bool FeasibilitySearch::propagate(Index last, std::vector<double>& x) const {
  std::vector<Range> reach;
  std::vector<Index> queue;
  for (Index i = 0; i != last; ++i) {
    reach.push_back(point_.reach(i));
    queue.push_back(i);
  }
  std::vector<bool> fixed(x.size()), queued(last, true);
  bool possible = true;
  for (size_t next = 0; next != queue.size(); ++next) {
    const Index i = queue[next];
    const Range range = point_.range(i).widened(row_tolerance(0));
    queued[i] = false;
    const std::span terms = point_.row(i);
    for (size_t k = terms.size(); k-- != 0 && reach[i].low <= range.high && reach[i].high >= range.low;) {
      const auto [j, a] = terms[k];
      const bool cannot_rise = reach[i].low + std::abs(a) > range.high;
      if (!cannot_rise && reach[i].high - std::abs(a) >= range.low) break;
      if (fixed[j]) continue;
      fixed[j] = true;
      x[j] = cannot_rise == (a < 0) ? 1 : 0;
      for (const auto& [other, b] : point_.column(j)) {
        if (other >= last) break;
        reach[other] = {reach[other].low + x[j] * b - std::min(b, 0.0),
                        reach[other].high + x[j] * b - std::max(b, 0.0)};
        if (!queued[other]) queue.push_back(other);
        queued[other] = true;
      }
    }
    possible = possible && reach[i].low <= range.high && reach[i].high >= range.low;
  }
  return possible;
}

Feasibility FeasibilitySearch::try_to_keep(Index first, Index last) {
  for (Index i = 0; i != first; ++i) point_.set_range(i, program_.ranges[i]);
  if (holds(last)) return {true};
  const std::vector<double> start = point_.x();
  std::vector<double> forced = start;
  const bool possible = propagate(last, forced);
  const auto polled = [&] {
    budget_.poll();
    return false;
  };
  const Effort effort{std::min(kShortWalk, 2e4 * size()) + 300 * size(), polled};
  point_.move_to(forced);
  if (possible && search_.mend(0, last, effort)) return {true};
  if (!search_.mend(0, first, effort)) point_.move_to(start);
  if (last == point_.rows() && first + 1 == last) Refill(point_, {4 * effort.terms, polled}).approach();
  return {holds(last), !possible};
}

Feasibility FeasibilitySearch::come_near(Index first, Index last, bool is_unavoidable) {
  const auto stops = [&] {
    budget_.poll();
    return is_unavoidable && budget_.is_late(kShareOfTimeIfUnavoidable);
  };
  const double share = 1 / (1 + 4 * work_);
  const auto effort = [&](double most) {
    const double terms = share * std::min(most, most * size() * size() / 900) + 300 * size();
    work_ += terms / kTermsInASecond;
    return Effort{terms, stops};
  };
  search_.approach(first, last, effort(kApproach));
  std::vector<bool> tried(last);
  double work_left = share * kPartsWork;
  for (const Index row : std::vector(point_.broken())) {
    if (row >= last || tried[row] || point_.beyond(row) == 0 || work_left <= 0 || stops()) continue;
    if (is_unavoidable && point_.row(row).size() > kPartVariables) continue;
    bool is_whole = false;
    const std::vector<Index> variables = neighbourhood(row, last, is_whole);
    const bool proved = variables.empty() || solve_part(variables, first, last, tried, work_left);
    is_unavoidable = is_unavoidable || (proved && is_whole);
  }
  if (!is_unavoidable && !search_.mend(first, last, effort(kLongWalk)))
    search_.approach(first, last, effort(kApproach));
  return {holds(last), is_unavoidable};
}

std::vector<Index> FeasibilitySearch::neighbourhood(Index row, Index last, bool& is_whole) const {
  std::vector<bool> has_variable(point_.x().size()), has_row(last);
  std::vector<Index> variables;
  // Short rows first, as they tie their variables most closely.
  std::vector<std::pair<size_t, Index>> rows{{0, row}};
  has_row[row] = true;
  is_whole = false;
  while (!rows.empty()) {
    std::ranges::pop_heap(rows, std::greater{});
    const auto [way, i] = rows.back();
    rows.pop_back();
    const std::span terms = point_.row(i);
    for (size_t k = terms.size(); k-- != 0;) {
      if (has_variable[terms[k].at]) continue;
      if (variables.size() == kPartVariables) return variables;
      has_variable[terms[k].at] = true;
      variables.push_back(terms[k].at);
      for (const auto& [other, a] : point_.column(terms[k].at)) {
        if (other >= last || has_row[other]) continue;
        has_row[other] = true;
        rows.emplace_back(way + point_.row(other).size(), other);
        std::ranges::push_heap(rows, std::greater{});
      }
    }
  }
  is_whole = true;
  return variables;
}

/// Minimises the total distance of rows [first, last) from their ranges, over these variables.
bool FeasibilitySearch::solve_part(std::span<const Index> variables, Index first, Index last, std::vector<bool>& tried,
                                   double& work_left) {
  const size_t count = variables.size();
  LinearProgram elastic{std::vector<double>(count), std::vector(count, Range{0, 1}), count, {}, {}};
  std::vector<std::tuple<Index, Index, double>> terms;
  std::vector<double> start;
  for (Index k = 0; k != count; ++k) {
    start.push_back(point_.x()[variables[k]]);
    for (const auto& [i, a] : point_.column(variables[k])) {
      if (i < last) terms.emplace_back(i, k, a);
    }
  }
  std::ranges::sort(terms);
  for (size_t next = 0; next != terms.size();) {
    const Index i = std::get<0>(terms[next]);
    double rest = point_.sum(i);
    for (; next != terms.size() && std::get<0>(terms[next]) == i; ++next) {
      const auto [row, k, a] = terms[next];
      elastic.rows.add(k, a);
      rest -= a * start[k];
    }
    tried[i] = true;
    const Range& range = program_.ranges[i];
    elastic.ranges.push_back({range.low - rest, range.high - rest});
    for (const double side : {-1.0, 1.0}) {
      if (i < first || std::isinf(side < 0 ? range.low : range.high)) continue;
      elastic.rows.add(static_cast<Index>(elastic.objective.size()), -side);
      elastic.objective.push_back(-1);
      elastic.bounds.push_back({0, kHuge});
      start.push_back(std::max(0.0, side * excess(point_.sum(i), range.low, range.high)));
    }
    elastic.rows.end_row();
  }
  const ProgramAnswer answer = solve_milp(
      elastic, {.nodes = 100'000, .poll = [&] { budget_.poll(); }, .work = std::min(kPartWork, work_left)}, start);
  work_left -= answer.work;
  work_ += answer.work;
  const auto move_to = [&](const std::vector<double>& x) {
    for (size_t k = 0; k != count; ++k) {
      if (point_.x()[variables[k]] != x[k]) point_.flip(variables[k]);
    }
  };
  const double before = distance(first, last);
  if (!answer.x.empty()) move_to(answer.x);
  if (distance(first, last) > before) move_to(start);
  return answer.bound < -1e-6;
}

}  // namespace switchfleet
