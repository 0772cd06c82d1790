#include "host/plan/path_fleet.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/model/bias.hpp"
#include "host/model/profiles.hpp"
#include "host/plan/zones.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

constexpr double kUsualPeriodHours = 0.25;
constexpr double kNarrowestBandK = 2;
/// In degC. The margin for it shrinks as a stage nears, so that a kept path stays within the limits.
constexpr double kRoundingInAStage = 5e-5;

/// By room: the units that share it as one zone. They all act on it alone, and have nothing of their own to keep.
std::map<Index, std::vector<Index>> shared_rooms(const Model& model, std::span<const ZoneModel> zones) {
  std::map<Index, std::vector<Index>> rooms;
  for (const ZoneModel& zone : zones) {
    if (zone.sharers == 1 || zone.sharers > tuning::kMostUnitsInARoom) continue;
    const Unit& unit = model.with_limit_rows().units[zone.slot];
    const bool has_own_aims =
        model.sensor(zone.slot) == zone.slot || unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity;
    if (!has_own_aims && unit.shutdown_per_h == 0 && zone.rate > 0 && zone.rate_back > 0)
      rooms[zone.partner].push_back(zone.slot);
  }
  std::erase_if(
      rooms, [&](const auto& room) { return static_cast<float>(room.second.size()) != zones[room.second[0]].sharers; });
  return rooms;
}

/// A unit's capacitance over its room's, which the rates of their link give.
double relative_capacitance(const ZoneModel& zone) { return double{zone.rate_back} / zone.rate; }

/// One node in place of the room's units, with all their capacitance, links and losses.
struct LumpedUnits {
  LumpedUnits(const Model& model, std::span<const ZoneModel> zones, Index room, std::span<const Index> units) {
    double loss = 0, link = 0;
    for (const Index unit : units) {
      capacitance += relative_capacitance(zones[unit]);
      loss += relative_capacitance(zones[unit]) * model.loss(unit);
      link += model.rate(room, unit);
    }
    rates = {{{{-loss / capacitance, link}}, {{link / capacitance, -model.loss(room)}}}};
  }

  double capacitance = 0;
  PairMatrix rates{};
};

}  // namespace

double start_cost_of(const Unit& unit, const Options& options) {
  return !is_switched(unit) ? 0 : std::isnan(unit.start_cost) ? options.start_cost : unit.start_cost;
}

std::vector<NodeModel> node_models(const Fleet& fleet) {
  const std::vector<OwnTerms> own = own_terms(fleet);
  std::vector<NodeModel> models;
  models.reserve(own.size());
  for (const Unit& unit : fleet.units) {
    models.push_back({own[models.size()], weather_terms(unit), unit.drift_c_per_h, unit.cooling_c_per_h,
                      is_switched(unit) ? unit.power_kw : 0});
  }
  return models;
}

PathFleet::PathFleet(const Model& model, std::span<const Index> slot_of, const Options& options, Ranks& ranks) {
  const Fleet& fleet = model.with_limit_rows();
  const std::vector<NodeModel> models = node_models(fleet);
  const std::vector<ZoneModel> zones = zones_by_node(model);
  std::vector<Index> unit_of(fleet.units.size(), kNoIndex);
  std::vector<double> sums(2 * (1 + fleet.rules.size()));  // The count and the sizes of each row's coefficients.
  const auto count = [&](size_t row, double a) {
    sums[2 * row] += a != 0 ? 1 : 0;
    sums[2 * row + 1] += std::abs(a);
  };
  const auto weight = [](const OwnTerms& own) {
    return std::isnan(own.low) && own.profile == kNoIndex ? 0 : 2 * own.weight;
  };
  units.reserve(std::ranges::count_if(fleet.units, is_switched));
  const auto add_unit = [&](const ZoneModel& zone, const PairMatrix& a, double share) {
    const Unit& given = fleet.units[zone.slot];
    const auto swing = [&](double hours) {
      return ZonesView::flows(a, hours).end.column[0] * (share * given.cooling_c_per_h);
    };
    unit_of[zone.slot] = static_cast<Index>(units.size());
    nodes.push_back(zone.slot);
    units.push_back({.own = models[zone.slot],
                     .partner = zone.partner != kNoIndex ? models[zone.partner] : NodeModel{},
                     .a = a,
                     .lockouts = {given.min_on_min, given.min_off_min, given.min_start_gap_min},
                     .shutdown = given.shutdown_per_h,
                     .start_cost = static_cast<float>(start_cost_of(given, options)),
                     .swing = static_cast<float>(std::max(std::abs(swing(kUsualPeriodHours).at[0]), 1e-3)),
                     .zone = slot_of.empty() ? zone : at_slots(zone, slot_of),
                     .thermostat = own_thermostat(given),
                     .share = static_cast<float>(share),
                     .senses_partner = model.sensor(zone.slot) != zone.slot});
    const PathUnit& unit = units.back();
    const Pair cycle = swing(2 * kUsualPeriodHours);
    typical_cost += dot(cycle, cycle * Pair{{weight(unit.own.own), weight(unit.partner.own)}}) + unit.start_cost;
    count(0, given.power_kw);
    crossing_hours += std::log(kUsualPeriodHours * std::fmax(given.high_c - given.low_c, kNarrowestBandK) / unit.swing);
  };
  const std::map<Index, std::vector<Index>> rooms = shared_rooms(model, zones);
  for (const ZoneModel& zone : zones) {
    if (zone.slot == kNoIndex || unit_of[zone.slot] != kNoIndex) continue;
    if (!rooms.empty()) zone_start.push_back(static_cast<Index>(units.size()));
    const auto room = rooms.find(zone.partner);
    if (room == rooms.end()) {
      add_unit(zone, model.pair_rates(zone.slot, zone.partner), 1);
      continue;
    }
    const LumpedUnits lumped(model, zones, room->first, room->second);
    for (const Index unit : room->second)
      add_unit(zones[unit], lumped.rates, relative_capacitance(zones[unit]) / lumped.capacitance);
  }
  if (!rooms.empty()) zone_start.push_back(static_cast<Index>(units.size()));
  SparseRows rules;
  for (const Rule& rule : fleet.rules) {
    for (const Term& term : rule.terms) {
      rules.add(unit_of[term.unit], term.coefficient);
      count(1 + rules.size(), term.coefficient);
    }
    rules.end_row();
  }
  if (rules.size() != 0) columns = rules.transposed(units.size());
  ranks.add_up(sums);
  typical_cost = ranks.total(typical_cost) / std::max(ranks.total(static_cast<double>(units.size())), 1.0);
  crossing_hours =
      std::exp(ranks.total(crossing_hours) / std::max(ranks.total(static_cast<double>(units.size())), 1.0));
  for (size_t at = 0; at != sums.size(); at += 2) {
    constexpr int kBitsOfALoad = 48;
    const double reach = sums[at] != 0 ? sums[at + 1] : 1;
    scales.push_back({reach / std::max(sums[at], 1.0), reach, std::ldexp(1, kBitsOfALoad - std::ilogb(reach))});
  }
}

PathStages::PathStages(Steps steps, std::span<const double> step_hours, size_t profile_count, double penalty_per_money,
                       double roughness_c)
    : profiles(static_cast<Index>(std::max<size_t>(profile_count, 1))), profile_steps(steps, profiles) {
  double minutes = 0;
  for (size_t k = 0; k != steps.size(); minutes += 60 * steps[k++].hours) {
    const Step& step = steps[k];
    stages.push_back({.hours = step.hours,
                      .step_hours = step_hours.empty() ? step.hours : step_hours[k],
                      .starts_min = minutes,
                      .bias_share = mean_bias_left(minutes / 60, step.hours),
                      .common_ambient = step.ambient_c.has_value(),
                      .common_solar = step.solar_w_per_m2.has_value(),
                      .is_outage = step.outage,
                      .ambient_c = step.ambient_c.value_or(0),
                      .solar = step.solar_w_per_m2.value_or(0),
                      .cost_per_kw = penalty_per_money * step.price_per_kwh * step.hours,
                      .margin_c = kRoundingInAStage * std::sqrt(static_cast<double>(k + 1)) +
                                  roughness_c * std::sqrt(std::min(minutes / 60, 1.0))});
  }
}

}  // namespace switchfleet
