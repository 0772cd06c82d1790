#include "host/select/feasible_set.hpp"

#include <algorithm>

namespace switchfleet {

FeasibleSet::FeasibleSet(Context& context, const Constraints& constraints, size_t block_starts)
    : context_(context),
      constraints_(constraints),
      rule_ranges_(constraints.rule_count()),
      row_ranges_(context.backend, std::vector<Range>(constraints.rows().size())),
      limit_spread_(context.backend, constraints.limit_count()),
      block_starts_(context.backend, block_starts) {}

/// Where all of a row's sums lie on a grid, its range is moved inward to that grid, which tightens the bounds.
void FeasibleSet::reset(const Step& step, const Range& power_band) {
  has_ranges_ = true;
  start_.clear();
  const Range grid = constraints_.power_shape().snap(power_band);
  const bool lies_between = grid.low > grid.high;
  unavoidable_ = {.power_band = lies_between};
  power_band_ =
      lies_between ? power_band.widened(std::min(power_band.low - grid.high, grid.low - power_band.high)) : power_band;
  constraints_.ranges_in(step, rule_ranges_);
  for (size_t rule = 0; rule != rule_ranges_.size(); ++rule) {
    const Range snapped = constraints_.rule_shape(rule).snap(rule_ranges_[rule]);
    if (snapped.low <= snapped.high) rule_ranges_[rule] = snapped;
  }
  row_ranges_.write(0, rule_ranges_);
}

void FeasibleSet::set_limit_ranges(op::SetLimitRows operation) {
  operation.rows = rows_view();
  operation.node = constraints_.limited_slots().data();
  operation.spread = limit_spread_.data();
  context_.backend.for_each(constraints_.limit_count(), operation);
}

void FeasibleSet::set_whole_limit_ranges(std::vector<Range> ranges) {
  SWITCHFLEET_ASSERT(constraints_.whole_limits() != nullptr && ranges.size() == constraints_.limit_count());
  whole_limit_ranges_ = std::move(ranges);
  relax_patch_rows();
}

void FeasibleSet::assign(const FeasibleSet& other) {
  SWITCHFLEET_ASSERT(&constraints_ == &other.constraints_);
  has_ranges_ = other.has_ranges_;
  power_band_ = other.power_band_;
  rule_ranges_ = other.rule_ranges_;
  whole_limit_ranges_ = other.whole_limit_ranges_;
  unavoidable_ = other.unavoidable_;
  start_ = other.start_;
  row_ranges_.copy_from(other.row_ranges_.data());
  limit_spread_.copy_from(other.limit_spread_.data());
  block_starts_.copy_from(other.block_starts_.data());
}

void FeasibleSet::relax(FeasibleStart start) {
  set_ranges(start.ranges);
  unavoidable_ = start.unavoidable;
  start_ = std::move(start.on);
}

void FeasibleSet::relax_power_band(double power_kw, bool is_unavoidable) {
  unavoidable_.power_band = unavoidable_.power_band || is_unavoidable;
  power_band_ = power_band_.widened(power_band_.distance(power_kw));
}

void FeasibleSet::set_ranges(std::span<const Range> ranges) {
  const size_t rules = constraints_.rule_count();
  SWITCHFLEET_ASSERT(ranges.size() == rules + constraints_.limit_share().all + 1);
  std::ranges::copy(ranges.first(rules), rule_ranges_.begin());
  constraints_.ignore_foreign_rules(rule_ranges_);
  const std::span limits = ranges.subspan(rules + constraints_.limit_share().first, constraints_.limit_count());
  row_ranges_.write(0, rule_ranges_);
  row_ranges_.write(rules, limits);
  power_band_ = ranges.back();
  if (constraints_.whole_limits() != nullptr) set_whole_limit_ranges({limits.begin(), limits.end()});
}

void FeasibleSet::widen_cut_limits() {
  context_.backend.for_each(constraints_.limit_count(),
                            op::WidenRanges{row_ranges_.data() + constraints_.rule_count(), limit_spread_.data(), 1});
}

/// A patch's row leaves out the other patches' effect, which may be anything that the locks allow.
void FeasibleSet::relax_patch_rows() {
  constexpr double kRounding = 1e-10;
  const SparseRows& rows = constraints_.rows();
  const std::vector<double> coefficient = constraints_.coefficients_on_host();
  const std::vector<Lock> lock = constraints_.lock_on_host();
  std::vector<double> own(constraints_.slots());
  std::vector<Range> relaxed = whole_limit_ranges_;
  for (size_t limit = 0; limit != relaxed.size(); ++limit) {
    const size_t row = constraints_.rule_count() + limit;
    for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term) own[rows.column[term]] = coefficient[term];
    constraints_.whole_limits()->each(limit, [&](Index slot, double a) {
      const double rest = a - own[slot];
      if (lock[slot] == Lock::kOff) return;
      relaxed[limit].low -= lock[slot] == Lock::kOn ? rest : std::max(rest, 0.0);
      relaxed[limit].high -= lock[slot] == Lock::kOn ? rest : std::min(rest, 0.0);
    });
    relaxed[limit] = relaxed[limit].widened(kRounding);
    rows.each(row, [&](Index slot, double /*a*/) { own[slot] = 0; });
  }
  row_ranges_.write(constraints_.rule_count(), relaxed);
}

RowsView FeasibleSet::rows_view() const {
  SWITCHFLEET_ASSERT(has_ranges_);
  RowsView view = constraints_.rows_view();
  view.range = row_ranges_.data();
  return view;
}

bool FeasibleSet::contains(const double* on) const {
  const size_t slots = constraints_.slots();
  const size_t rows = constraints_.rows().size();
  if (constraints_.whole_limits() != nullptr) return to_host().is_feasible(download(context_.backend, on, slots));
  return power_band_.holds(constraints_.power_of(on)) &&
         context_.sum(slots, op::CountLockBreaks{on, constraints_.lock()}) == 0 &&
         context_.sum(rows, op::CountBrokenRows{constraints_.sums(on, 1, rows), row_ranges_.data()}) == 0;
}

LinearProgram FeasibleSet::to_host() const {
  SWITCHFLEET_ASSERT(has_ranges_);
  const size_t slots = constraints_.slots();
  const size_t rules = constraints_.rule_count();
  const SparseRows& rows = constraints_.rows();
  const SparseRows* whole = constraints_.whole_limits();
  LinearProgram program{.objective = std::vector<double>(slots), .binaries = slots, .ranges = row_ranges_.to_host()};
  const auto add = [&](Index slot, double a) {
    if (a != 0) program.rows.add(slot, a);
  };
  const std::vector<double> coefficient =
      whole != nullptr ? std::vector<double>{} : constraints_.coefficients_on_host();
  for (size_t row = 0; row != rows.size(); program.rows.end_row(), ++row) {
    if (row >= rules && whole != nullptr) program.ranges[row] = whole_limit_ranges_[row - rules];
    if (row < rules) {
      rows.each(row, add);
    } else if (program.ranges[row].low == -kHuge && program.ranges[row].high == kHuge) {
      continue;
    } else if (whole != nullptr) {
      whole->each(row - rules, add);
    } else {
      for (size_t term = rows.start[row]; term != rows.start[row + 1]; ++term)
        add(rows.column[term], coefficient[term]);
    }
  }
  for (const Lock lock : constraints_.lock_on_host())
    program.bounds.push_back({lock == Lock::kOn ? 1.0 : 0.0, lock == Lock::kOff ? 0.0 : 1.0});
  const std::vector<double> power = download(context_.backend, constraints_.power(), slots);
  for (Index slot = 0; slot != slots; ++slot) add(slot, power[slot]);
  program.rows.end_row();
  program.ranges.push_back(constraints_.power_shape().snap(power_band_));
  if (context_.ranks.count() > 1) join_ranks(program);
  return program;
}

void FeasibleSet::join_ranks(LinearProgram& program) const {
  const size_t rules = constraints_.rule_count();
  const size_t rows = rules + constraints_.limit_share().all + 1;
  const auto row_of = [&](size_t row) {
    return row < rules ? row : row == constraints_.rows().size() ? rows - 1 : row + constraints_.limit_share().first;
  };
  std::vector<std::pair<size_t, Range>> parts;
  for (size_t row = 0; row != program.ranges.size(); ++row) parts.emplace_back(row_of(row), program.ranges[row]);
  context_.ranks.join(parts);
  program.ranges.assign(rows, {});
  for (const auto& [row, part] : parts)
    program.ranges[row] = {std::max(program.ranges[row].low, part.low), std::min(program.ranges[row].high, part.high)};
  program.rows.join(context_.ranks, rows, row_of, constraints_.slot_share().first);
  context_.ranks.join(program.bounds);
  program.objective.resize(program.binaries = constraints_.slot_share().all);
}

}  // namespace switchfleet
