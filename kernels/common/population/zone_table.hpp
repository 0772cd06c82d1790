// The table that holds a population under its own thermostats, with a column for each zone.
//
// A zone is a node with at most one switch, and at most one passive partner. A node of a larger cluster is a linked
// zone: its neighbours pull on it with a forcing that is held over a short tick. Values are in single precision, so
// temperatures are measured from the zone's origin. A column of zeros is an idle zone, and serves as padding.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

/// Those that the node and its partner each have. The partner's are at kPartner + field.
enum NodeField : Index {
  kTemp,
  kDrift,  ///< The forcing is drift + wander + leak ambient + sun solar.
  kWander,
  kLeak,
  kSun,
  kOwnAmbient,  ///< For steps that give none, like the next.
  kUsualSolar,
  kLimitLow,
  kLimitHigh,
  kPartner
};

/// Times are in hours.
enum ZoneField : Index {
  kOrigin = 2 * kPartner,
  kOwnRate,  ///< These four are the matrix A, by rows.
  kRateToPartner,
  kRateFromPartner,
  kPartnerRate,
  kFastRate,  ///< Its eigenvalues.
  kSlowRate,

  kCooling,
  kPower,         ///< Negative for a passive node.
  kAmbientShare,  ///< The ambient lies ambient_share * ambient + ambient_rest above the rated one.
  kAmbientRest,
  kCoolingPerK,
  kPowerPerK,
  kPowerPerK2,

  kSensesPartner,  ///< 1 if the thermostat and the comfort band are the partner's.
  kIsRoom,         ///< 1 if the sensed node counts here towards the penalty and the mean temperature.
  kMiddle,
  kHalfBand,
  kWeight,
  kHalfDeadband,  ///< Negative: half the comfort band.
  kOffset,
  kImposed,  ///< 0, 1 or kNotImposed.
  kMinOn,
  kMinOff,
  kStartGap,

  kOn,  ///< 0, 1 or kUnknownSwitch.
  kSince,
  kLastRun,
  kForcedHours,
  kOutsideHours,
  kPeakPower,

  // For linked zones alone.
  kPull,
  kMeanTemp,  ///< Over the latest tick, and the slope at its end.
  kEndSlope,
  kStepEnergy,
  kZoneFields
};

/// In place of infinity, for a missing band or limit and for a timer with no history.
inline constexpr float kEndless = 1e9F;
/// A hard limit is missed by no less than this, in degC, as a thermostat's edge may lie just on it.
inline constexpr float kZoneLimitTolerance = 1e-3F;

/// Columns are stored in packs, field by field, so that a warp or a few vectors read each field in one line.
inline constexpr Index kPackZones = 32;
/// A piece's zones are of one group, and are summed in the kernel.
inline constexpr Index kPieceZones = 16;

struct ZoneTable {
  float* values;

  [[nodiscard]] SWITCHFLEET_HD float& at(size_t zone, Index field) const {
    return values[(zone / kPackZones * kZoneFields + field) * kPackZones + zone % kPackZones];
  }
};

/// What each zone adds to a step's totals. The last three are taken at the step's end.
enum ZoneSum : Index {
  kEnergy,
  kOnHours,
  kDegreeHours,
  kPenaltySum,
  kStarts,
  kDegreesOutside,
  kFarOutside,
  kPastLimit,
  kZoneSums
};

/// What a step holds for all zones.
struct ZoneStep {
  float hours;
  float ambient_c, solar;
  float offset_c;
  bool has_ambient, has_solar, outage;
};

/// Takes the zones from `first` on through some steps. Linked zones take one tick of one step.
struct ThermostatRun {
  ZoneTable table;
  size_t first;
  const ZoneStep* steps;
  Index step_count;
  float* sums;  ///< By step, then piece, then ZoneSum.
  size_t pieces;
  Index ticks = 0;  ///< In the step. 0: these zones are not linked.
  Index tick = 0;

  /// `value` is the sum over the piece that holds `zone`.
  SWITCHFLEET_HD void add(Index step, size_t zone, Index sum, float value) const {
    float& total = sums[(step * pieces + zone / kPieceZones) * kZoneSums + sum];
    total = tick == 0 ? value : total + value;
  }
};

}  // namespace switchfleet
