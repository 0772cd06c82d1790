// Rooms gives each switched unit its room, for the plan, the start costs and foresight.
#pragma once

#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

class Rooms {
 public:
  /// Unless it is `wanted`, it holds nothing.
  Rooms(Context& context, const ResidentFleet& fleet, const Fleet& given, const Clusters& clusters, bool wanted);

  /// A multiple of kLanes. Unless the rooms are whole, each lies at its unit's slot.
  [[nodiscard]] size_t count() const { return rooms_.size(); }
  /// Whether every cluster with a switch, on every rank, is just its room.
  [[nodiscard]] bool are_whole() const { return whole_; }
  /// 2 if any room has a partner, and otherwise 1.
  [[nodiscard]] int nodes() const { return paired_ ? 2 : 1; }
  [[nodiscard]] RoomsView view() const;
  [[nodiscard]] const Index* room_of_slot() const { return room_of_slot_.data(); }  ///< Only if there are rules.
  [[nodiscard]] std::vector<Room> to_host() const { return rooms_.to_host(); }

 private:
  const ResidentFleet& fleet_;
  bool whole_ = true;
  bool paired_ = false;
  Buffer<Room> rooms_;
  Buffer<Index> room_of_slot_;
};

}  // namespace switchfleet
