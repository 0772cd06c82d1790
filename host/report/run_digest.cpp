#include "host/report/run_digest.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/support/parallel.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// Among many values, the percentiles are the lower edges of their bins, which are far finer than a pixel.
RunDigest::Spread spread_of(std::vector<float>& values) {
  constexpr size_t kBins = 8192;
  RunDigest::Spread levels{0, 0.05, 0.5, 0.95, 1};
  if (values.empty()) return {kNotGiven, kNotGiven, kNotGiven, kNotGiven, kNotGiven};
  const auto place_of = [&](double level) {
    return static_cast<size_t>(std::lround(level * static_cast<double>(values.size() - 1)));
  };
  float least = values[0], most = values[0];
  for (const float value : values) {
    least = std::min(least, value);
    most = std::max(most, value);
  }
  const double width = (double{most} - least) / (kBins - 1);
  if (values.size() <= kBins || !(width > 0 && width < 0.01)) {
    std::ranges::sort(values);
    for (double& level : levels) level = values[place_of(level)];
    return levels;
  }
  std::vector<std::uint32_t> counts(kBins);
  for (const double per_width = 1 / width; const float value : values)
    ++counts[static_cast<int>((double{value} - least) * per_width)];
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  for (double& level : levels)
    level = least + width * static_cast<double>(std::ranges::upper_bound(counts, place_of(level)) - counts.begin());
  return levels;
}

}  // namespace

RunDigest::RunDigest(CaseView input, size_t steps, Ranks& ranks, int threads, bool by_node)
    : input(input),
      steps(steps),
      ranks(ranks),
      by_node(by_node),
      units(by_node ? input.fleet.units.size() : 0),
      threads_(threads) {
  for (std::uint32_t unit = 0; unit != input.fleet.units.size(); ++unit) {
    if (!std::isnan(input.fleet.units[unit].power_kw)) switched.push_back(unit);
  }
  share = ranks.share_of(switched.size());
  if (!by_node) return;
  if (!input.fleet.profiles.empty()) own_ = own_terms(input.fleet);
  for (const Unit& unit : own_.empty() ? std::span(input.fleet.units) : std::span<const Unit>{})
    middle_and_half_width_.push_back(
        {static_cast<float>(unit.low_c + unit.high_c) / 2, static_cast<float>(unit.high_c - unit.low_c) / 2});
  raster.assign(std::min(share.all, kMostRasterRows), std::vector<double>(columns()));
}

void RunDigest::measure_distances(const StepRecord& record) {
  std::vector<ProfileTerms> terms(input.fleet.profiles.size());
  blend(input.schedule[record.index].all_settings(), terms);
  const double hours = input.schedule[record.index].hours;
  distances_.resize(units.size());
  for_each_item(units.size(), threads_, [&](size_t i) {
    UnitRecord& kept = units[i];
    kept.starts += static_cast<int>(record.running[i] != 0) & static_cast<int>(!kept.was_on);
    kept.was_on = record.running[i] != 0;
    const ComfortTargets aims = own_.empty()
                                    ? ComfortTargets{middle_and_half_width_[i][0], middle_and_half_width_[i][1]}
                                    : ProfilesView{own_.data(), terms.data()}.targets(i);
    distances_[i] =
        static_cast<float>(std::isfinite(aims.comfort_half_width) ? record.temp_c[i] - aims.middle : kNotGiven);
    if (std::isnan(distances_[i])) return;
    const double outside = excess(record.temp_c[i] - aims.middle, -aims.comfort_half_width, aims.comfort_half_width);
    kept.degree_hours_outside += static_cast<float>(std::abs(outside) * hours);
    if (std::abs(outside) > std::abs(kept.furthest_c)) kept.furthest_c = static_cast<float>(outside);
  });
  std::erase_if(distances_, [](float distance) { return std::isnan(distance); });
}

void RunDigest::add(const StepRecord& record) {
  groups.resize(std::min(record.groups.size(), kMostGroups));
  for (size_t i = 0; i != groups.size(); ++i) groups[i].push_back(record.groups[i]);
  if (record.fleet) whole.push_back(*record.fleet);
  if (!by_node) return;
  measure_distances(record);
  ranks.join(distances_, true);
  spread.push_back(spread_of(distances_));
  for (size_t row = 0, i = 0; i != switched.size(); ++row) {
    size_t on = 0;
    for (; i != switched.size() && (share.first + i) * raster.size() < (row + 1) * share.all; ++i)
      on += record.running[switched[i]];
    raster[row][column_of(record.index)] += static_cast<double>(on);
  }
}

void RunDigest::close() {
  if (!by_node) return;
  raster_members.assign(raster.size(), 0);
  for (size_t i = 0; i != switched.size(); ++i) {
    ++raster_members[raster_row_of(i)];
    if (share.first + i == 0 || raster_row_of(i) != raster_row_of(i - 1))
      raster_ids.push_back(input.fleet.units[switched[i]].id);
  }
  for (std::vector<double>& row : raster) ranks.add_up(row);
  ranks.add_up(raster_members);
  ranks.join_texts(raster_ids);

  const auto badness = [](const UnitRecord& record) { return std::pair(record.degree_hours_outside, record.starts); };
  std::vector<std::uint32_t> order(units.size());
  std::iota(order.begin(), order.end(), 0U);
  const auto shown = order.begin() + static_cast<long>(std::min(order.size(), kWorstUnits));
  std::ranges::partial_sort(order, shown, std::greater{},
                            [&](std::uint32_t unit) { return std::pair(badness(units[unit]), ~unit); });
  std::vector<std::string> ids;
  std::vector<UnitRecord> records;
  for (const std::uint32_t unit : std::span(order.begin(), shown)) {
    ids.push_back(input.fleet.units[unit].id);
    records.push_back(units[unit]);
  }
  ranks.join_texts(ids);
  ranks.join(records, true);
  for (size_t i = 0; i != ids.size(); ++i) worst.emplace_back(ids[i], records[i]);
  std::ranges::stable_sort(worst, std::greater{}, [&](const auto& entry) { return badness(entry.second); });
  worst.resize(std::min(worst.size(), kWorstUnits));
}

}  // namespace switchfleet
