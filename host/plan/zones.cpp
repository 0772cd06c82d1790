#include "host/plan/zones.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// A passive neighbour with a hard limit comes first, then one with a comfort band, and then the one that it follows
/// fastest.
const Neighbour* partner_of(const Model& model, Index node) {
  const Fleet& fleet = model.with_limit_rows();
  const Neighbour* best = nullptr;
  const auto priority = [&](const Neighbour& neighbour) {
    const Unit& unit = fleet.units[neighbour.node];
    return std::tuple(unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity, !std::isnan(unit.low_c),
                      neighbour.rate);
  };
  for (const Neighbour& neighbour : model.clusters().neighbours(node)) {
    if (!is_switched(fleet.units[neighbour.node]) && (best == nullptr || priority(neighbour) > priority(*best)))
      best = &neighbour;
  }
  return best;
}

}  // namespace

std::vector<ZoneModel> zones_by_node(const Model& model) {
  std::vector<ZoneModel> zones(model.nodes());
  std::vector<float> sharers(zones.size());
  for (Index node = 0; node != zones.size(); ++node) {
    if (!is_switched(model.fleet().units[node])) continue;
    ZoneModel& zone = zones[node] = {node};
    const Neighbour* partner = partner_of(model, node);
    if (partner == nullptr) continue;
    zone.partner = partner->node;
    zone.rate = static_cast<float>(partner->rate);
    zone.rate_back = static_cast<float>(model.rate(partner->node, node));
    ++sharers[zone.partner];
  }
  for (ZoneModel& zone : zones) zone.sharers = zone.partner != kNoIndex ? sharers[zone.partner] : 1;
  return zones;
}

bool is_whole_cluster(const ZoneModel& zone, const Clusters& clusters) {
  return clusters.nodes(clusters.cluster_of(zone.slot)).size() == (zone.partner != kNoIndex ? 2 : 1);
}

ZoneModel at_slots(ZoneModel zone, std::span<const Index> slot_of) {
  zone.slot = slot_of[zone.slot];
  if (zone.partner != kNoIndex) zone.partner = slot_of[zone.partner];
  return zone;
}

ZoneModels::ZoneModels(Context& context, const ResidentFleet& fleet, const Model& model, bool wanted)
    : fleet_(fleet), zones_(context.backend), zone_of_slot_(context.backend) {
  if (!wanted) return;
  const std::vector<Index>& slot_of = fleet.packing().slot_of_node;
  std::vector<ZoneModel> zones(fleet.slots());
  for (const ZoneModel& zone : zones_by_node(model)) {
    if (zone.slot == kNoIndex) continue;
    exact_ = exact_ && is_whole_cluster(zone, model.clusters());
    paired_ = paired_ || zone.partner != kNoIndex;
    zones[slot_of[zone.slot]] = at_slots(zone, slot_of);
  }
  exact_ = !context.ranks.any(!exact_);
  if (exact_) {
    std::erase_if(zones, [](const ZoneModel& zone) { return zone.slot == kNoIndex; });
    zones.resize((zones.size() + kLanes - 1) / kLanes * kLanes);
  }
  zones_.assign(zones);
  if (model.fleet().rules.empty()) return;
  std::vector<Index> zone_of_slot(fleet.slots());
  for (Index i = 0; i != zones.size(); ++i) {
    if (zones[i].slot != kNoIndex) zone_of_slot[zones[i].slot] = i;
  }
  zone_of_slot_.assign(zone_of_slot);
}

ZonesView ZoneModels::view() const {
  const Coefficients<double>& model = fleet_.view().f64;
  return {zones_.data(), model.leak,           model.diagonal,       model.weight,
          model.cooling, fleet_.min_on.data(), fleet_.min_off.data()};
}

}  // namespace switchfleet
