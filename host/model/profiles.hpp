// A step's settings and a node's own values as the kernels take them, and the fleet that profiles call for.
#pragma once

#include <span>
#include <vector>

#include "host/model/timeline.hpp"
#include "kernels/common/condition_ops.hpp"

namespace switchfleet {

/// Fills in one for each profile.
void blend(std::span<const Setting> settings, std::span<ProfileTerms> terms);

/// The profiles' terms in a run of steps. A profile's are stored again only where they change.
struct ProfileSteps {
  ProfileSteps(Steps steps, size_t profiles);

  std::vector<ProfileTerms> terms;
  std::vector<Index> places;  ///< In `terms`: by step, then profile.
};

/// Of a node that follows no profile.
OwnTerms own_terms(const Unit& unit);
/// By node.
std::vector<OwnTerms> own_terms(const Fleet& fleet);
WeatherTerms weather_terms(const Unit& unit);
OwnThermostat own_thermostat(const Unit& unit);
inline bool has_limited_reach(const Unit& unit) { return unit.shed_c != kInfinity || unit.boost_c != kInfinity; }

/// Gives kFarLimit to each node that has no hard limit, but whose profile may set one.
Fleet with_limit_rows(Fleet fleet);

/// Throws InputError.
void validate_profiles(const Fleet& fleet);

}  // namespace switchfleet
