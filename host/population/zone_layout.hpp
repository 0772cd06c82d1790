// Where each node of a model lies in a population's table, and what that table starts with.
#pragma once

#include "host/model/model.hpp"
#include "kernels/common/population/population_ops.hpp"

namespace switchfleet {

/// Free zones come first, and then linked ones. Each kind is in order of group, and a group starts a new piece.
struct ZoneLayout {
  explicit ZoneLayout(const Model& model);

  [[nodiscard]] size_t size() const { return zones.size(); }
  [[nodiscard]] size_t pieces() const { return size() / kPieceZones; }

  struct Nodes {
    Index node = kNoIndex;  ///< None in padding.
    Index partner = kNoIndex;
  };
  std::vector<Nodes> zones;
  size_t first_linked = 0;
  /// Runs of pieces that are summed together, and the group of each. Nodes with no group are in one more, the last.
  std::vector<Index> run_start, run_group;
  std::vector<double> rooms;  ///< Their count in each group.
  double longest_tick_h = kInfinity;
};

/// What the linked zones need beyond the table.
struct LinkedZones {
  LinkedZones(const Model& model, const ZoneLayout& layout);

  std::vector<ZoneLinks> zones;
  std::vector<ZoneLink> links;
};

/// The table's columns [first, last), both multiples of kPackZones, in the model's own starting state. Members that
/// follow a profile are added to `followers`.
class ZoneFiller {
 public:
  ZoneFiller(const Model& model, const ZoneLayout& layout);
  std::span<const float> fill(size_t first, size_t last);

  std::vector<ZoneMember> followers;

 private:
  void fill_zone(const ZoneTable& table, Index column, size_t zone);

  const Model& model_;
  const ZoneLayout& layout_;
  std::vector<bool> rooms_;
  std::vector<OwnTerms> own_;  ///< Empty without profiles.
  std::vector<float> values_;
};

/// As the table holds them: in hours, with kEndless for no history.
float timer_hours(double minutes);

}  // namespace switchfleet
