#include "host/resident/constraints.hpp"

#include <algorithm>
#include <utility>

namespace switchfleet {
namespace {

/// A long row is summed in chunks, so that no GPU thread has more terms than this.
constexpr size_t kChunkTerms = 256;

}  // namespace

Constraints::Constraints(Context& context, size_t slots, const double* power, const RowShape& power_shape,
                         const Partition& partition, std::span<const Rule> rules)
    : context_(context),
      slots_(slots),
      power_(power),
      power_shape_(power_shape),
      rows_(partition.rows),
      coupling_rules_(partition.coupling_rules),
      foreign_rules_(partition.foreign_rules),
      slot_share_(context.ranks.share_of(slots)),
      limit_share_(context.ranks.share_of(partition.limited_slots.size())),
      lock_(backend_, slots),
      limited_slots_(backend_, partition.limited_slots),
      start_(backend_, rows_.start),
      slot_(backend_, rows_.column),
      position_(backend_, partition.position),
      coefficient_(backend_, rows_.coefficient),
      host_sums_(rules.size()) {
  if (!rules.empty()) store_rules(rules);
  store_chunks();
}

void Constraints::store_rules(std::span<const Rule> rules) {
  SparseRows rule_rows;
  for (size_t rule = 0; rule != rules.size(); ++rule) {
    names_.push_back(rules[rule].name);
    shapes_.push_back(shape_of(rows_.coefficients(rule)));
    usual_ranges_.push_back({rules[rule].min, rules[rule].max});
    rows_.each(rule, [&](Index slot, double a) { rule_rows.add(slot, a); });
    rule_rows.end_row();
  }
  merge_shapes();
  columns_ = rule_rows.transposed(slots_);
  column_start_.assign(std::vector<Index>(columns_.start.begin(), columns_.start.end()));
  column_row_.assign(columns_.column);
  column_coefficient_.assign(columns_.coefficient);
}

void Constraints::store_chunks() {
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

void Constraints::ranges_in(const Step& step, std::span<Range> ranges) const {
  std::ranges::copy(usual_ranges_, ranges.begin());
  for (const RuleLimit& limit : step.limits) ranges[limit.rule] = {limit.min, limit.max};
  ignore_foreign_rules(ranges);
}

RowsView Constraints::rows_view() const {
  return {.start = start_.data(),
          .slot = slot_.data(),
          .position = position_.data(),
          .coefficient = coefficient_.data(),
          .rules = static_cast<Index>(rule_count())};
}

ColumnsView Constraints::columns_view() const {
  return {column_start_.data(), column_row_.data(), column_coefficient_.data()};
}

std::vector<double> Constraints::to_host(const double* by_slot) const {
  std::vector<double> values = download(backend_, by_slot, slots_);
  context_.ranks.join(values);
  return values;
}

void Constraints::from_host(std::span<const double> all, double* by_slot) const {
  if (slots_ != 0) backend_.upload(by_slot, own_part(all).data(), slots_ * sizeof(double));
}

void Constraints::add_up_coupling_rules(double* values, size_t count, size_t pitch, size_t width) const {
  if (context_.ranks.count() == 1 || coupling_rules_.empty()) return;
  std::vector<Index> places;
  for (size_t run = 0; run != count; ++run) {
    for (const Index rule : coupling_rules_) {
      for (size_t k = 0; k != width; ++k) places.push_back(static_cast<Index>((run * pitch + rule) * width + k));
    }
  }
  backend_.for_each(places.size(), op::Gather{.from = values,
                                              .index = coupling_places_.assign(places),
                                              .to = coupling_values_.resize(places.size()),
                                              .scale = 1});
  std::vector<double> parts = coupling_values_.to_host();
  context_.ranks.add_up(parts);
  backend_.for_each(places.size(), op::Scatter{coupling_values_.assign(parts), coupling_places_.data(), values});
}

const double* Constraints::sums(const double* vectors, size_t count, size_t rows) const {
  const size_t chunks = first_chunk_[rows];
  backend_.for_each(count * chunks, op::SumChunks{.rows = rows_view(),
                                                  .chunk_start = chunk_start_.data(),
                                                  .chunks = chunks,
                                                  .vectors = vectors,
                                                  .pitch = slots_,
                                                  .sums = chunk_sums_.resize(count * chunks)});
  backend_.for_each(count * rows, op::SumRows{.first_chunk = device_first_chunk_.data(),
                                              .rows = rows,
                                              .chunks = chunks,
                                              .chunk_sums = chunk_sums_.data(),
                                              .sums = sums_.resize(count * rows)});
  add_up_coupling_rules(sums_.data(), count, rows);
  return sums_.data();
}

std::span<const double> Constraints::rule_sums(const double* on) const {
  sums(on, 1, rule_count());
  sums_.read(0, host_sums_);
  return host_sums_;
}

double Constraints::power_of(const double* on) const { return context_.sum(slots_, op::Dot{power_, on}).product; }

}  // namespace switchfleet
