#include "host/select/constraints.hpp"

#include <algorithm>
#include <utility>

namespace switchfleet {
namespace {

constexpr size_t kChunkTerms = 256;

}  // namespace

Constraints::Constraints(Context& context, size_t slots, const double* power, const RowShape& power_shape,
                         const Partition& partition, std::span<const Rule> rules)
    : lock(context.backend, slots),
      limited_slots(context.backend, partition.limited_slots),
      limit_spread(context.backend, partition.limited_slots.size()),
      context_(context),
      slots_(slots),
      power_(power),
      power_shape_(power_shape),
      rows_(partition.rows),
      ranges_(rules.size()),
      coupling_rules_(partition.coupling_rules),
      host_sums_(rules.size()),
      foreign_rules_(partition.foreign_rules),
      limit_share_(context.ranks.share_of(partition.limited_slots.size())),
      start_(context.backend, rows_.start),
      chunk_start_(context.backend),
      slot_(context.backend, rows_.column),
      device_first_chunk_(context.backend),
      column_start_(context.backend),
      column_row_(context.backend),
      position_(context.backend, partition.position),
      coefficient_(context.backend, rows_.coefficient),
      column_coefficient_(context.backend),
      chunk_sums_(context.backend),
      sums_(context.backend),
      device_ranges_(context.backend, std::vector<Range>(rows_.size())) {
  SparseRows rule_rows;
  for (size_t rule = 0; rule != rules.size(); ++rule) {
    names_.push_back(rules[rule].name);
    shapes_.push_back(shape_of(rows_.coefficients(rule)));
    usual_ranges_.push_back({rules[rule].min, rules[rule].max});
    rows_.each(rule, [&](Index slot, double a) { rule_rows.add(slot, a); });
    rule_rows.end_row();
  }
  if (!rules.empty()) {
    merge_shapes();
    columns_ = rule_rows.transposed(slots);
    column_start_.assign(std::vector<Index>(columns_.start.begin(), columns_.start.end()));
    column_row_.assign(columns_.column);
    column_coefficient_.assign(columns_.coefficient);
  }
  std::vector<size_t> chunk_start;
  for (size_t row = 0; row != rows_.size(); ++row) {
    first_chunk_.push_back(static_cast<Index>(chunk_start.size()));
    for (size_t term = rows_.start[row]; term < rows_.start[row + 1]; term += kChunkTerms) chunk_start.push_back(term);
  }
  first_chunk_.push_back(static_cast<Index>(chunk_start.size()));
  chunk_start.push_back(rows_.start.back());
  chunk_start_.assign(chunk_start);
  device_first_chunk_.assign(first_chunk_);
}

void Constraints::merge_shapes() {
  if (context_.ranks.count() == 1) return;
  std::vector<RowShape> parts;
  parts.reserve(coupling_rules_.size());
  for (const Index rule : coupling_rules_) parts.push_back(std::exchange(shapes_[rule], {}));
  context_.ranks.join(parts);
  for (size_t i = 0; i != parts.size(); ++i) shapes_[coupling_rules_[i % coupling_rules_.size()]].merge(parts[i]);
}

void Constraints::ignore_foreign_rules(std::span<Range> ranges) const {
  for (const Index rule : foreign_rules_) ranges[rule] = {};
}

RowsView Constraints::rows_view() const {
  return {start_.data(),       slot_.data(),          position_.data(),
          coefficient_.data(), device_ranges_.data(), static_cast<Index>(rule_count())};
}

ColumnsView Constraints::columns_view() const {
  return {column_start_.data(), column_row_.data(), column_coefficient_.data()};
}

void Constraints::ranges_in(const Step& step, std::span<Range> ranges) const {
  std::ranges::copy(usual_ranges_, ranges.begin());
  for (const RuleLimit& limit : step.limits) ranges[limit.rule] = {limit.min, limit.max};
  ignore_foreign_rules(ranges);
}

std::span<const Range> Constraints::given_ranges(const Step& step) {
  given_ranges_.resize(rule_count());
  ranges_in(step, given_ranges_);
  return given_ranges_;
}

void Constraints::begin_step(const Step& step, const Range& safe_band) {
  band = safe_band;
  const Range grid = power_shape_.snap(band);
  unavoidable = {.band = grid.low > grid.high};
  if (grid.low > grid.high) band = band.widened(std::min(band.low - grid.high, grid.low - band.high));
  ranges_in(step, ranges_);
  for (size_t rule = 0; rule != rule_count(); ++rule) {
    const Range snapped = shapes_[rule].snap(ranges_[rule]);
    if (snapped.low <= snapped.high) ranges_[rule] = snapped;
  }
  device_ranges_.write(0, ranges_);
}

HostConstraints Constraints::to_host() const {
  HostConstraints host{{std::vector<double>(slots_), {}, slots_, {}, device_ranges_.to_host()}, rule_count()};
  LinearProgram& program = host.program;
  const std::vector<double> coefficient = has_whole_limits() ? std::vector<double>{} : coefficient_.to_host();
  for (size_t row = 0; row != rows_.size(); program.rows.end_row(), ++row) {
    const auto add = [&](Index slot, double a) {
      if (a != 0) program.rows.add(slot, a);
    };
    if (row >= rule_count() && has_whole_limits()) program.ranges[row] = whole_ranges_[row - rule_count()];
    if (row < rule_count()) {
      rows_.each(row, add);
    } else if (program.ranges[row].low == -kHuge && program.ranges[row].high == kHuge) {
      continue;
    } else if (has_whole_limits()) {
      whole_limits_->each(row - rule_count(), add);
    } else {
      for (size_t term = rows_.start[row]; term != rows_.start[row + 1]; ++term)
        add(rows_.column[term], coefficient[term]);
    }
  }
  for (const Lock held : lock.to_host())
    program.bounds.push_back({held == Lock::kOn ? 1.0 : 0.0, held == Lock::kOff ? 0.0 : 1.0});
  const std::vector<double> power = download(context_.backend, power_, slots_);
  for (Index slot = 0; slot != slots_; ++slot) {
    if (power[slot] != 0) program.rows.add(slot, power[slot]);
  }
  program.rows.end_row();
  program.ranges.push_back(power_shape_.snap(band));
  if (context_.ranks.count() > 1) join_ranks(program);
  return host;
}

void Constraints::join_ranks(LinearProgram& program) const {
  const size_t rows = rule_count() + limit_share_.all + 1;
  const auto row_of = [&](size_t row) {
    return row < rule_count() ? row : row == rows_.size() ? rows - 1 : row + limit_share_.first;
  };
  std::vector<std::pair<size_t, Range>> parts;
  for (size_t row = 0; row != program.ranges.size(); ++row) parts.emplace_back(row_of(row), program.ranges[row]);
  context_.ranks.join(parts);
  program.ranges.assign(rows, {});
  for (const auto& [row, part] : parts)
    program.ranges[row] = {std::max(program.ranges[row].low, part.low), std::min(program.ranges[row].high, part.high)};
  program.rows.join(context_.ranks, rows, row_of, slot_share_.first);
  context_.ranks.join(program.bounds);
  program.objective.resize(program.binaries = all_slots());
}

std::vector<double> Constraints::to_host(const double* by_slot) const {
  std::vector<double> values = download(context_.backend, by_slot, slots_);
  context_.ranks.join(values);
  return values;
}

void Constraints::from_host(std::span<const double> all, double* by_slot) const {
  if (slots_ != 0) context_.backend.upload(by_slot, own_part(all).data(), slots_ * sizeof(double));
}

void Constraints::add_up_coupling_rules(double* values, size_t count, size_t pitch, size_t width) {
  if (context_.ranks.count() == 1 || coupling_rules_.empty()) return;
  std::vector<Index> places;
  for (size_t run = 0; run != count; ++run) {
    for (const Index rule : coupling_rules_) {
      for (size_t k = 0; k != width; ++k) places.push_back(static_cast<Index>((run * pitch + rule) * width + k));
    }
  }
  context_.backend.for_each(places.size(), op::Gather{.from = values,
                                                      .index = coupling_places_.assign(places),
                                                      .to = coupling_values_.resize(places.size()),
                                                      .scale = 1});
  std::vector<double> parts = coupling_values_.to_host();
  context_.ranks.add_up(parts);
  context_.backend.for_each(places.size(),
                            op::Scatter{coupling_values_.assign(parts), coupling_places_.data(), values});
}

void Constraints::set_whole_limits(const SparseRows& rows, std::vector<Range> ranges) {
  whole_limits_ = &rows;
  whole_ranges_ = std::move(ranges);
  relax_limit_rows();
}

/// A patch's row leaves out a rest, which may be anything that the locks allow.
void Constraints::relax_limit_rows() {
  const std::vector<double> coefficient = coefficient_.to_host();
  const std::vector<Lock> held = lock.to_host();
  std::vector<double> own(slots_);
  std::vector<Range> relaxed = whole_ranges_;
  for (size_t limit = 0; limit != relaxed.size(); ++limit) {
    const size_t row = rule_count() + limit;
    for (size_t term = rows_.start[row]; term != rows_.start[row + 1]; ++term)
      own[rows_.column[term]] = coefficient[term];
    whole_limits_->each(limit, [&](Index slot, double a) {
      const double rest = a - own[slot];
      if (held[slot] == Lock::kOff) return;
      relaxed[limit].low -= held[slot] == Lock::kOn ? rest : std::max(rest, 0.0);
      relaxed[limit].high -= held[slot] == Lock::kOn ? rest : std::min(rest, 0.0);
    });
    relaxed[limit] = relaxed[limit].widened(1e-10);
    rows_.each(row, [&](Index slot, double /*a*/) { own[slot] = 0; });
  }
  device_ranges_.write(rule_count(), relaxed);
}

void Constraints::widen_limits(double sign) {
  context_.backend.for_each(limit_count(),
                            op::WidenRanges{device_ranges_.data() + rule_count(), limit_spread.data(), sign});
}

void Constraints::adopt(const HostConstraints& widened) {
  const std::span ranges(widened.program.ranges);
  std::ranges::copy(ranges.first(rule_count()), ranges_.begin());
  ignore_foreign_rules(ranges_);
  std::vector<Range> own = ranges_;
  const std::span limits = ranges.subspan(rule_count() + limit_share_.first, limit_count());
  own.insert(own.end(), limits.begin(), limits.end());
  device_ranges_.write(0, own);
  band = ranges.back();
  if (!has_whole_limits()) return;
  std::ranges::copy(ranges.subspan(rule_count(), limit_count()), whole_ranges_.begin());
  relax_limit_rows();
}

const double* Constraints::sums(const double* vectors, size_t count, size_t rows) {
  const size_t chunks = first_chunk_[rows];
  context_.backend.for_each(count * chunks, op::SumChunks{.rows = rows_view(),
                                                          .chunk_start = chunk_start_.data(),
                                                          .chunks = chunks,
                                                          .vectors = vectors,
                                                          .pitch = slots_,
                                                          .sums = chunk_sums_.resize(count * chunks)});
  context_.backend.for_each(count * rows, op::SumRows{.first_chunk = device_first_chunk_.data(),
                                                      .rows = rows,
                                                      .chunks = chunks,
                                                      .chunk_sums = chunk_sums_.data(),
                                                      .sums = sums_.resize(count * rows)});
  add_up_coupling_rules(sums_.data(), count, rows);
  return sums_.data();
}

std::span<const double> Constraints::rule_sums(const double* on) {
  sums(on, 1, rule_count());
  sums_.read(0, host_sums_);
  return host_sums_;
}

double Constraints::power_of(const double* on) { return context_.sum(slots_, op::Dot{power_, on}).product; }

bool Constraints::allows(const double* on) {
  if (has_whole_limits()) return to_host().program.is_feasible(download(context_.backend, on, slots_));
  return band.holds(power_of(on)) && context_.sum(slots_, op::CountLockBreaks{on, lock.data()}) == 0 &&
         context_.sum(rows_.size(), op::CountBrokenRows{sums(on, 1, rows_.size()), device_ranges_.data()}) == 0;
}

}  // namespace switchfleet
