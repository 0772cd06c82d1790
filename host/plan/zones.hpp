// ZoneModels gives each switched unit its zone model (see kernels/common/plan/zone.hpp).
#pragma once

#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

/// With each node's place as its slot. A passive node has padding.
std::vector<ZoneModel> zones_by_node(const Model& model);
/// These take one of those.
bool is_whole_cluster(const ZoneModel& zone, const Clusters& clusters);
ZoneModel at_slots(ZoneModel zone, std::span<const Index> slot_of);

class ZoneModels {
 public:
  /// Unless it is `wanted`, it holds nothing.
  ZoneModels(Context& context, const ResidentFleet& fleet, const Model& model, bool wanted);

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
