// What a back end does for a population: the thermostats themselves, and the operations between their runs.
#pragma once

#include <variant>

#include "kernels/common/condition_ops.hpp"
#include "kernels/common/plant_ops.hpp"
#include "kernels/common/population/zone_table.hpp"

namespace switchfleet {

/// A node, with the parts that it plays in one zone. Each part has fields of its own, so parts may be written at once.
struct ZoneMember {
  OwnTerms own;
  double rated_ambient_c;
  Index zone;
  Index fields;  ///< 0 or kPartner: where the zone holds this node's heat balance. kNoIndex: it only senses it.
  bool is_sensed;

  SWITCHFLEET_HD void write(const ZoneTable& table, const ProfilesView& profiles) const {
    const ProfilesView alone{&own, profiles.terms, profiles.place};
    const ComfortTargets targets = alone.targets(0);
    const double origin = table.at(zone, kOrigin);
    const auto set = [&](Index field, double value) {
      table.at(zone, field) = static_cast<float>(lesser<double>(greater<double>(value, -kEndless), kEndless));
    };
    if (is_sensed) {
      set(kMiddle, targets.comfort_half_width != kHuge ? targets.middle - origin : 0);
      set(kHalfBand, targets.comfort_half_width);
      set(kWeight, targets.weight);
    }
    if (fields == kNoIndex) return;
    const double share = alone.ambient(0, 1) - alone.ambient(0, 0);  // Of the step, for which the profile gives none.
    const double own_drift = own.drift + own.gain_kw * own.per_capacitance;
    const Range limits = targets.is_available ? targets.limits : Range{};
    set(fields + kDrift, own_drift + alone.warming(0, true, 0) - own.leak * origin);
    set(fields + kLeak, own.leak * share);
    set(fields + kLimitLow, limits.low - origin);
    set(fields + kLimitHigh, limits.high - origin);
    if (fields != 0) return;
    set(kAmbientShare, share);
    set(kAmbientRest, alone.ambient(0, 0) - rated_ambient_c);
    set(kImposed, table.at(zone, kPower) < 0 ? 0 : targets.forced);
  }
};

/// A linked zone's ties to others, by their places in the table.
struct ZoneLinks {
  Index first_link, end_link;
  Index sensor;  ///< kNoIndex: it senses itself.
  float shutdown_per_h;
  float assumed;  ///< The mean pull that the latest tick took for granted.
};
struct ZoneLink {
  Index zone;
  float rate;
};

/// A zone's node and its partner, as their noise is drawn.
struct ZoneNoise {
  Index node, partner;
  float node_sd_k, partner_sd_k;
};

namespace op {

struct FollowProfiles {
  ZoneTable table;
  const ZoneMember* members;
  const ProfileTerms* terms;
  const std::uint8_t* has_changed;  ///< By profile.

  SWITCHFLEET_HD void operator()(size_t i) const {
    if (has_changed[members[i].own.profile] != 0) members[i].write(table, {nullptr, terms});
  }
};

/// Before each tick. The pull on a zone is the sum of rate * the neighbour's mean temperature, less any fading cooling.
/// It is predicted from slopes, and what the last tick got wrong is made up, so no heat is lost.
struct PullZones {
  ZoneTable table;
  size_t first;
  ZoneLinks* zones;
  const ZoneLink* links;
  float hours;
  float last_hours;  ///< 0 after the state was set.

  SWITCHFLEET_HD void operator()(size_t i) const {
    ZoneLinks& own = zones[i];
    const size_t zone = first + i;
    float next = 0, last = 0;
    for (Index link = own.first_link; link != own.end_link; ++link) {
      const Index other = links[link].zone;
      next += links[link].rate * (table.at(other, kTemp) + hours / 2 * table.at(other, kEndSlope));
      last += links[link].rate * table.at(other, kMeanTemp);
    }
    if (own.shutdown_per_h > 0 && table.at(zone, kOn) == 0) {
      const float since = table.at(zone, kSince);
      const auto to_come = [&](float from) {
        const double exponent = -own.shutdown_per_h * greater(from, 0.0F);
        return table.at(zone, kCooling) / own.shutdown_per_h * static_cast<float>(exp(exponent));
      };
      next -= (to_come(since) - to_come(since + hours)) / hours;
      if (last_hours > 0) last -= (to_come(since - last_hours) - to_come(since)) / last_hours;
    }
    table.at(zone, kPull) = next + (last - own.assumed) * last_hours / hours;
    own.assumed = next;
    if (own.sensor == kNoIndex) return;
    // The partner stands in for the sensor, along a straight line.
    table.at(zone, kPartner + kTemp) = table.at(own.sensor, kTemp);
    table.at(zone, kPartner + kDrift) = table.at(own.sensor, kEndSlope);
  }
};

/// Each node wanders by its standard deviation times the root of the step's hours, as a gain that is held.
struct DrawWander {
  ZoneTable table;
  const ZoneNoise* noise;
  Draws step;
  double hours;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const auto gain = [&](Index node, float sd_k) {
      return sd_k == 0 ? 0.0F : static_cast<float>(sd_k * step.with(node).normal() / sqrt(hours));
    };
    table.at(i, kWander) = gain(noise[i].node, noise[i].node_sd_k);
    table.at(i, kPartner + kWander) = gain(noise[i].partner, noise[i].partner_sd_k);
  }
};

/// Between one field of the table and an array by zone.
struct CopyField {
  ZoneTable table;
  Index field;
  float* values;
  bool reads;

  SWITCHFLEET_HD void operator()(size_t i) const {
    if (reads) {
      values[i] = table.at(i, field);
    } else {
      table.at(i, field) = values[i];
    }
  }
};

/// An item is one ZoneSum of a run of pieces of one group, in one step.
struct SumPieces {
  const float* sums;
  size_t pieces;
  const Index* run_start;
  size_t runs;
  double* totals;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const size_t run = i / kZoneSums % runs;
    const float* of_step = sums + i / kZoneSums / runs * pieces * kZoneSums + i % kZoneSums;
    double total = 0;
    for (size_t piece = run_start[run]; piece != run_start[run + 1]; ++piece) total += of_step[piece * kZoneSums];
    totals[i] = total;
  }
};

}  // namespace op

/// For a ThermostatRun the count is of zones, and a multiple of kPackZones.
struct PopulationOperation {
  std::variant<ThermostatRun, op::FollowProfiles, op::PullZones, op::DrawWander, op::CopyField, op::SumPieces> op;
};

}  // namespace switchfleet
