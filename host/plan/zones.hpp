// ZoneModels gives each switched unit its zone model (see kernels/common/plan/zone.hpp).
#pragma once

#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

class ZoneModels {
 public:
  /// Unless it is `wanted`, it holds nothing.
  ZoneModels(Context& context, const ResidentFleet& fleet, const Fleet& given, const Clusters& clusters, bool wanted);

  /// A multiple of kLanes. Unless the zone models are exact, each lies at its unit's slot.
  [[nodiscard]] size_t count() const { return zones_.size(); }
  /// Whether every cluster with a switch, on every rank, is just its zone.
  [[nodiscard]] bool are_exact() const { return exact_; }
  /// 2 if any zone has a partner, and otherwise 1.
  [[nodiscard]] int nodes() const { return paired_ ? 2 : 1; }
  [[nodiscard]] ZonesView view() const;
  [[nodiscard]] const Index* zone_of_slot() const { return zone_of_slot_.data(); }  ///< Only if there are rules.
  [[nodiscard]] std::vector<ZoneModel> to_host() const { return zones_.to_host(); }

 private:
  const ResidentFleet& fleet_;
  bool exact_ = true;
  bool paired_ = false;
  Buffer<ZoneModel> zones_;
  Buffer<Index> zone_of_slot_;
};

}  // namespace switchfleet
