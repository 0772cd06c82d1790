#include "host/plan/rooms.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// A passive neighbour with a hard limit comes first, then one with a band, and then the one that it follows fastest.
const Neighbour* partner_of(const Fleet& fleet, const Clusters& clusters, Index node) {
  const Neighbour* best = nullptr;
  const auto rank = [&](const Neighbour& neighbour) {
    const Unit& unit = fleet.units[neighbour.node];
    return std::tuple(unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity, !std::isnan(unit.low_c),
                      neighbour.rate);
  };
  for (const Neighbour& neighbour : clusters.neighbours(node)) {
    if (!is_switched(fleet.units[neighbour.node]) && (best == nullptr || rank(neighbour) > rank(*best)))
      best = &neighbour;
  }
  return best;
}

}  // namespace

Rooms::Rooms(Context& context, const ResidentFleet& fleet, const Fleet& given, const Clusters& clusters, bool wanted)
    : fleet_(fleet), rooms_(context.backend), room_of_slot_(context.backend) {
  if (!wanted) return;
  const std::vector<Index>& slot_of = fleet.packing().slot_of_node;
  std::vector<Room> rooms(fleet.slots());
  std::vector<float> sharers(fleet.slots());
  for (Index node = 0; node != fleet.nodes(); ++node) {
    if (!is_switched(given.units[node])) continue;
    Room& room = rooms[slot_of[node]] = {slot_of[node]};
    const Neighbour* partner = partner_of(given, clusters, node);
    whole_ = whole_ && clusters.nodes(clusters.cluster_of(node)).size() == (partner != nullptr ? 2 : 1);
    if (partner == nullptr) continue;
    paired_ = true;
    room.partner = slot_of[partner->node];
    room.rate = static_cast<float>(partner->rate);
    room.rate_back = static_cast<float>(
        std::ranges::lower_bound(clusters.neighbours(partner->node), node, {}, &Neighbour::node)->rate);
    ++sharers[room.partner];
  }
  for (Room& room : rooms) room.sharers = room.partner != kNoIndex ? sharers[room.partner] : 1;
  whole_ = !context.ranks.any(!whole_);
  if (whole_) {
    std::erase_if(rooms, [](const Room& room) { return room.slot == kNoIndex; });
    rooms.resize((rooms.size() + kLanes - 1) / kLanes * kLanes);
  }
  rooms_.assign(rooms);
  if (given.rules.empty()) return;
  std::vector<Index> room_of_slot(fleet.slots());
  for (Index i = 0; i != rooms.size(); ++i) {
    if (rooms[i].slot != kNoIndex) room_of_slot[rooms[i].slot] = i;
  }
  room_of_slot_.assign(room_of_slot);
}

RoomsView Rooms::view() const {
  const Coefficients<double>& model = fleet_.view().wide;
  return {rooms_.data(), model.leak,           model.diagonal,       model.weight,
          model.cooling, fleet_.min_on.data(), fleet_.min_off.data()};
}

}  // namespace switchfleet
