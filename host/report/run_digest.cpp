#include "host/report/run_digest.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace switchfleet {

RunDigest::RunDigest(const Case& input, size_t steps, Ranks& ranks)
    : input(input), steps(steps), ranks(ranks), units(input.fleet.units.size()) {
  for (std::uint32_t unit = 0; unit != units.size(); ++unit) {
    if (!std::isnan(input.fleet.units[unit].power_kw)) switched.push_back(unit);
  }
  if (!input.fleet.profiles.empty()) own = own_terms(input.fleet);
  share = ranks.share_of(switched.size());
  raster.assign(std::min(share.all, kMostRasterRows), std::vector<double>(columns()));
}

void RunDigest::add(const StepRecord& record) {
  std::vector<float> distances;
  std::vector<ProfileTerms> terms(input.fleet.profiles.size());
  blend(input.schedule[record.index].settings, terms);
  for (size_t i = 0; i != units.size(); ++i) {
    const Unit& unit = input.fleet.units[i];
    UnitRecord& kept = units[i];
    kept.starts += record.running[i] != 0 && !kept.was_on ? 1 : 0;
    kept.was_on = record.running[i] != 0;
    const ComfortTargets aims = own.empty()
                                    ? ComfortTargets{(unit.low_c + unit.high_c) / 2, (unit.high_c - unit.low_c) / 2}
                                    : ProfilesView{own.data(), terms.data()}.targets(i);
    if (!std::isfinite(aims.comfort_half_width)) continue;
    distances.push_back(static_cast<float>(record.temp_c[i] - aims.middle));
    const double outside = excess(record.temp_c[i] - aims.middle, -aims.comfort_half_width, aims.comfort_half_width);
    kept.degree_hours_outside += static_cast<float>(std::abs(outside) * input.schedule[record.index].hours);
    if (std::abs(outside) > std::abs(kept.furthest_c)) kept.furthest_c = static_cast<float>(outside);
  }
  ranks.join(distances, true);
  Spread& now = spread.emplace_back(Spread{0, 0.05, 0.5, 0.95, 1});
  auto from = distances.begin();
  for (double& level : now) {
    if (distances.empty()) {
      level = kNotGiven;
      continue;
    }
    const auto place = distances.begin() + std::lround(level * static_cast<double>(distances.size() - 1));
    std::nth_element(from, place, distances.end());
    level = *place;
    from = place;
  }
  for (size_t i = 0; i != switched.size(); ++i)
    raster[raster_row_of(i)][column_of(record.index)] += record.running[switched[i]];
}

void RunDigest::close() {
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
