// What the report keeps of a run as it happens. Its size does not grow with the fleet, but for a few sums by unit.
#pragma once

#include <algorithm>
#include <array>

#include "host/model/profiles.hpp"
#include "host/model/ranks.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

struct UnitRecord {
  float degree_hours_outside = 0;
  float furthest_c = 0;  ///< Outside the band: positive above it.
  std::uint32_t starts = 0;
  bool was_on = true;
};

struct RunDigest {
  static constexpr size_t kMostColumns = 384;
  static constexpr size_t kMostRasterRows = 64;
  /// The least, the 5th, 50th and 95th percentiles, and the most.
  using Spread = std::array<double, 5>;

  static constexpr size_t kWorstUnits = 15;
  static constexpr size_t kMostGroups = 8;

  /// Every rank adds its own units. After close(), the first has the whole fleet's digest.
  /// Switches that are not held over their steps cannot be told from samples, so `by_node` is then false.
  RunDigest(CaseView input, size_t steps, Ranks& ranks = lone_process(), int threads = 1, bool by_node = true);
  void add(const StepRecord& record);
  void close();

  [[nodiscard]] size_t columns() const { return std::min(steps, kMostColumns); }
  [[nodiscard]] size_t column_of(size_t step) const { return step * columns() / steps; }
  [[nodiscard]] size_t raster_row_of(size_t switched_unit) const {
    return (share.first + switched_unit) * raster.size() / share.all;
  }

  CaseView input;
  size_t steps;
  Ranks& ranks;
  bool by_node;
  std::vector<std::vector<GroupStep>> groups;  ///< The first few, by step.
  std::vector<GroupStep> whole;                ///< By step, where the run gives it.
  std::vector<std::uint32_t> switched;
  Ranks::Share share{};                     ///< Of the switched units.
  std::vector<Spread> spread;               ///< By step: of the distances from mid-band.
  std::vector<std::vector<double>> raster;  ///< By group of units and column: the number of unit-steps ON.
  std::vector<double> raster_members;
  std::vector<std::string> raster_ids;  ///< Of each group's first unit.
  std::vector<UnitRecord> units;
  std::vector<std::pair<std::string, UnitRecord>> worst;

 private:
  /// Updates `units`, and fills `distances_` with the distance from mid-band of each node that has a comfort band.
  void measure_distances(const StepRecord& record);

  int threads_;
  std::vector<OwnTerms> own_;                                ///< Only if the fleet has profiles.
  std::vector<std::array<float, 2>> middle_and_half_width_;  ///< Only if it has none.
  std::vector<float> distances_;
};

}  // namespace switchfleet
