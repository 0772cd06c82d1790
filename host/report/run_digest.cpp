#include "host/report/run_digest.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {

RunDigest::RunDigest(const Case& input, size_t steps) : input(input), steps(steps), units(input.fleet.units.size()) {
  for (std::uint32_t unit = 0; unit != units.size(); ++unit) {
    if (!std::isnan(input.fleet.units[unit].power_kw)) switched.push_back(unit);
  }
  if (!input.fleet.profiles.empty()) own = own_terms(input.fleet);
  raster.assign(std::min(switched.size(), kMostRasterRows), std::vector<double>(columns()));
}

void RunDigest::add(const StepRecord& record) {
  std::vector<float> distances;
  std::vector<ProfileTerms> terms(input.fleet.profiles.size());
  blend(input.schedule[record.index].settings, terms);
  for (size_t i = 0; i != units.size(); ++i) {
    const Unit& unit = input.fleet.units[i];
    UnitRecord& kept = units[i];
    kept.starts += record.on[i] != 0 && !kept.was_on ? 1 : 0;
    kept.was_on = record.on[i] != 0;
    const Aims aims = own.empty() ? Aims{(unit.low_c + unit.high_c) / 2, (unit.high_c - unit.low_c) / 2}
                                  : ProfilesView{own.data(), terms.data()}.aims(i);
    if (!std::isfinite(aims.half_band)) continue;
    distances.push_back(static_cast<float>(record.temp_c[i] - aims.middle));
    const double outside = excess(record.temp_c[i] - aims.middle, -aims.half_band, aims.half_band);
    kept.degree_hours_outside += static_cast<float>(std::abs(outside) * input.schedule[record.index].hours);
    if (std::abs(outside) > std::abs(kept.furthest_c)) kept.furthest_c = static_cast<float>(outside);
  }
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
    raster[raster_row_of(i)][column_of(record.index)] += record.on[switched[i]];
}

}  // namespace switchfleet
