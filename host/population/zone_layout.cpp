#include "host/population/zone_layout.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/profiles.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// Of a node and its partner, with the fast eigenvalue first. Links have no negative rate, so both are real.
struct PairRates {
  PairRates(const Model& model, Index node, Index partner)
      : own(-model.loss(node)),
        to_partner(model.rate(node, partner)),
        from_partner(model.rate(partner, node)),
        of_partner(model.rate(partner, partner)) {
    const double root = std::sqrt(std::pow((own - of_partner) / 2, 2) + to_partner * from_partner);
    fast = (own + of_partner) / 2 - root;
    slow = std::min((own + of_partner) / 2 + root, 0.0);
  }

  double own, to_partner, from_partner, of_partner, fast, slow;
};

/// Nothing if the cluster's nodes must be linked zones.
std::optional<ZoneLayout::Nodes> free_zone(const Model& model, const std::vector<bool>& rooms, size_t cluster) {
  const std::span<const Index> nodes = model.clusters().nodes(cluster);
  const std::vector<Unit>& units = model.fleet().units;
  if (nodes.size() > 2 || std::ranges::any_of(nodes, [&](Index node) { return units[node].shutdown_per_h > 0; }))
    return {};
  if (nodes.size() == 1) return ZoneLayout::Nodes{nodes[0]};
  const auto [node, partner] =
      is_switched(units[nodes[0]]) ? std::pair(nodes[0], nodes[1]) : std::pair(nodes[1], nodes[0]);
  if (is_switched(units[partner]) || rooms[model.sensor(node) == node ? partner : node]) return {};
  const PairRates rates(model, node, partner);
  if (rates.slow - rates.fast < tuning::kLeastModeGap * -rates.fast) return {};
  return ZoneLayout::Nodes{node, partner};
}

double longest_tick_of(const Model& model, Index node) {
  const Unit& unit = model.fleet().units[node];
  const bool is_fine = unit.shutdown_per_h > 0 || model.sensor(node) != node;
  const double rate = is_fine ? 4 * model.loss(node) : model.loss(node) - unit.leak_per_h;
  return std::min(is_fine ? tuning::kFineTickHours : tuning::kLongestTickHours, tuning::kExchangeInATick / rate);
}

}  // namespace

float timer_hours(double minutes) { return minutes < 60.0 * kEndless ? static_cast<float>(minutes / 60) : kEndless; }

ZoneLayout::ZoneLayout(const Model& model) : rooms(model.fleet().groups.size() + 1) {
  const std::vector<bool> is_room = model.rooms();
  const std::vector<Index> group_of = model.groups_by_node();
  const size_t groups = rooms.size();
  std::vector<std::vector<Nodes>> by_group(2 * groups);  // Free, and then linked.
  for (size_t cluster = 0; cluster != model.clusters().count(); ++cluster) {
    if (const std::optional<Nodes> zone = free_zone(model, is_room, cluster)) {
      by_group[group_of[zone->node]].push_back(*zone);
      rooms[group_of[zone->node]] += is_room[model.sensor(zone->node)] ? 1 : 0;
      continue;
    }
    for (const Index node : model.clusters().nodes(cluster)) {
      by_group[groups + group_of[node]].push_back({node});
      rooms[group_of[node]] += is_room[node] && model.sensor(node) == node ? 1 : 0;
      longest_tick_h = std::min(longest_tick_h, longest_tick_of(model, node));
    }
  }
  const auto pad_to = [&](size_t multiple) { zones.resize((size() + multiple - 1) / multiple * multiple); };
  for (size_t kind = 0; kind != by_group.size(); ++kind) {
    const size_t first_piece = pieces();
    zones.insert(zones.end(), by_group[kind].begin(), by_group[kind].end());
    pad_to(kind % groups == groups - 1 ? kPackZones : kPieceZones);
    for (size_t piece = first_piece; piece < pieces(); piece += tuning::kPiecesInARun) {
      run_start.push_back(static_cast<Index>(piece));
      run_group.push_back(static_cast<Index>(kind % groups));
    }
    if (kind == groups - 1) first_linked = size();
  }
  run_start.push_back(static_cast<Index>(pieces()));
}

LinkedZones::LinkedZones(const Model& model, const ZoneLayout& layout) {
  const std::span linked = std::span(layout.zones).subspan(layout.first_linked);
  std::vector<Index> zone_of(linked.empty() ? 0 : model.nodes());
  for (size_t i = 0; i != linked.size(); ++i) {
    if (linked[i].node != kNoIndex) zone_of[linked[i].node] = static_cast<Index>(layout.first_linked + i);
  }
  for (const auto& [node, partner] : linked) {
    ZoneLinks& own = zones.emplace_back(ZoneLinks{0, 0, kNoIndex, 0, 0});
    if (node == kNoIndex) continue;
    own.first_link = static_cast<Index>(links.size());
    for (const Neighbour& other : model.clusters().neighbours(node))
      links.push_back({zone_of[other.node], static_cast<float>(other.rate)});
    own.end_link = static_cast<Index>(links.size());
    own.sensor = model.sensor(node) != node ? zone_of[model.sensor(node)] : kNoIndex;
    own.shutdown_per_h = static_cast<float>(model.fleet().units[node].shutdown_per_h);
  }
}

ZoneFiller::ZoneFiller(const Model& model, const ZoneLayout& layout)
    : model_(model), layout_(layout), rooms_(model.rooms()) {
  if (!model.fleet().profiles.empty()) own_ = own_terms(model.fleet());
}

std::span<const float> ZoneFiller::fill(size_t first, size_t last) {
  values_.assign((last - first) * kZoneFields, 0);
  for (size_t zone = first; zone != last; ++zone) {
    if (layout_.zones[zone].node != kNoIndex) fill_zone({values_.data()}, static_cast<Index>(zone - first), zone);
  }
  return values_;
}

void ZoneFiller::fill_zone(const ZoneTable& table, Index column, size_t zone) {
  const std::vector<Unit>& units = model_.fleet().units;
  const Index node = layout_.zones[zone].node;
  const Index partner = layout_.zones[zone].partner;
  const Index sensor = model_.sensor(node);
  const Unit& unit = units[node];
  const PairRates rates(model_, node, partner);
  // A cluster's zones share their origin, so that links need not know of it.
  const Clusters& clusters = model_.clusters();
  const Unit& head = units[model_.sensor(clusters.nodes(clusters.cluster_of(node))[0])];
  const auto origin = static_cast<float>(std::isnan(head.low_c) ? head.temp_c : (head.low_c + head.high_c) / 2);
  const auto set = [&](Index field, double value) { table.at(column, field) = static_cast<float>(value); };
  set(kOrigin, origin);
  set(kOwnRate, rates.own);
  set(kRateToPartner, rates.to_partner);
  set(kRateFromPartner, rates.from_partner);
  set(kPartnerRate, rates.of_partner);
  set(kFastRate, rates.fast);
  set(kSlowRate, rates.slow);
  set(kCooling, unit.cooling_c_per_h);
  set(kPower, is_switched(unit) ? unit.power_kw : -1);
  set(kCoolingPerK, unit.cooling_per_k);
  set(kPowerPerK, unit.power_per_k);
  set(kPowerPerK2, unit.power_per_k2);
  set(kSensesPartner, sensor != node ? 1 : 0);
  set(kIsRoom, rooms_[sensor] && (sensor == node || sensor == partner) ? 1 : 0);
  set(kHalfDeadband, own_thermostat(unit).half_deadband);
  set(kMinOn, unit.min_on_min / 60);
  set(kMinOff, unit.min_off_min / 60);
  set(kStartGap, unit.min_start_gap_min / 60);
  set(kOn, std::isnan(unit.starts_on) ? kUnknownSwitch : unit.starts_on);
  set(kSince, kEndless);
  set(kPartner + kLimitLow, -kEndless);
  set(kPartner + kLimitHigh, kEndless);

  const auto add_member = [&](Index member, Index fields) {
    const WeatherTerms weather = weather_terms(units[member]);
    if (fields != kNoIndex) {
      set(fields + kTemp, units[member].temp_c - origin);
      set(fields + kSun, weather.sun_c_per_h / op::SetConditions::kFullSun);
      set(fields + kOwnAmbient, weather.ambient_c);
      set(fields + kUsualSolar, weather.usual_solar);
    }
    ZoneMember parts{own_.empty() ? own_terms(units[member]) : own_[member], weather.rated_ambient_c, column, fields,
                     member == sensor};
    // The table starts with the node's own values.
    const ProfileTerms none{};
    const Index profile = std::exchange(parts.own.profile, kNoIndex);
    parts.write(table, {nullptr, &none});
    parts.own.profile = profile;
    parts.zone = static_cast<Index>(zone);
    if (profile != kNoIndex) followers.push_back(parts);
  };
  add_member(node, 0);
  if (partner != kNoIndex) add_member(partner, kPartner);
  if (sensor != node && sensor != partner) add_member(sensor, kNoIndex);
}

}  // namespace switchfleet
