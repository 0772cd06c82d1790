#include "host/plan/zones.hpp"

#include <algorithm>

#include "host/support/huge_pages.hpp"
#include "host/support/parallel.hpp"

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
    if (!model.clusters().has_switch(neighbour.node) && (best == nullptr || priority(neighbour) > priority(*best)))
      best = &neighbour;
  }
  return best;
}

}  // namespace

std::vector<ZoneModel> zones_by_node(const Model& model) {
  std::vector zones = large_vector<ZoneModel>(model.nodes());
  for_each_item(zones.size(), model.threads(), [&](size_t i) {
    const auto node = static_cast<Index>(i);
    if (!model.clusters().has_switch(node)) return;
    ZoneModel& zone = zones[node] = {node};
    const Neighbour* partner = partner_of(model, node);
    if (partner == nullptr) return;
    zone.partner = partner->node;
    zone.rate = static_cast<float>(partner->rate);
    zone.rate_back = static_cast<float>(model.rate(partner->node, node));
  });
  std::vector<float> sharers(zones.size());
  for (const ZoneModel& zone : zones) {
    if (zone.partner != kNoIndex) ++sharers[zone.partner];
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
  const std::vector<ZoneModel> by_node = zones_by_node(model);
  for (const ZoneModel& zone : by_node) {
    exact_ = exact_ && (zone.slot == kNoIndex || is_whole_cluster(zone, model.clusters()));
    paired_ = paired_ || zone.partner != kNoIndex;
  }
  exact_ = !context.ranks.any(!exact_);
  const auto has_zone = [&](Index node) { return node != kNoIndex && by_node[node].slot != kNoIndex; };
  std::vector<Index> nodes = fleet.packing().node_of_slot;
  if (exact_) {
    std::erase_if(nodes, std::not_fn(has_zone));
    nodes.resize((nodes.size() + kLanes - 1) / kLanes * kLanes, kNoIndex);
  }
  SlotFiller filler(context.backend, nodes, model.threads());
  filler.add(zones_, {}, [&](Index node) { return has_zone(node) ? at_slots(by_node[node], slot_of) : ZoneModel{}; });
  filler.fill();
  if (model.fleet().rules.empty()) return;
  std::vector<Index> zone_of_slot(fleet.slots());
  for (Index i = 0; i != nodes.size(); ++i) {
    if (has_zone(nodes[i])) zone_of_slot[slot_of[nodes[i]]] = i;
  }
  zone_of_slot_.assign(zone_of_slot);
}

ZonesView ZoneModels::view() const {
  const Coefficients<double>& model = fleet_.view().f64;
  return {zones_.data(), model.leak,           model.diagonal,       model.weight,
          model.cooling, fleet_.min_on.data(), fleet_.min_off.data()};
}

}  // namespace switchfleet
