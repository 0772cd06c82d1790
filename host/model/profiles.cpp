#include "host/model/profiles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "switchfleet/error.hpp"

namespace switchfleet {

void blend(std::span<const Setting> settings, std::span<ProfileTerms> terms) {
  std::ranges::fill(terms, ProfileTerms{});
  for (const Setting& setting : settings) {
    ProfileTerms& own = terms[setting.profile];
    for (const auto& [into, value] : {std::pair{&own.low, setting.low_c},
                                      {&own.high, setting.high_c},
                                      {&own.weight, setting.weight},
                                      {&own.ambient, setting.ambient_c},
                                      {&own.gain_kw, setting.gain_kw},
                                      {&own.drift, setting.drift_c_per_h},
                                      {&own.forced, setting.forced}}) {
      if (!std::isnan(value)) *into = {into->sum + setting.share * value, into->share + setting.share};
    }
    const Blend low = std::isnan(setting.limit_low_c) ? Blend{} : Blend{setting.limit_low_c, 1};
    const Blend high = std::isnan(setting.limit_high_c) ? Blend{} : Blend{setting.limit_high_c, 1};
    if (setting.share != 0) {
      own.limit_low = own.next_low = low;
      own.limit_high = own.next_high = high;
    } else if (setting.available != 0) {
      if (low.share != 0) own.next_low = low;
      if (high.share != 0) own.next_high = high;
    }
  }
  for (size_t i = settings.size(); i-- != 0;) {
    if (settings[i].share != 0) terms[settings[i].profile].is_available = settings[i].available != 0;
  }
}

ProfileSteps::ProfileSteps(Steps steps, size_t profiles) {
  std::vector<ProfileTerms> now(profiles);
  places.reserve(steps.size() * profiles);
  for (const TimedStep& step : steps) {
    blend(step.all_settings(), now);
    for (const ProfileTerms& own : now) {
      const Index before = places.size() >= profiles ? places[places.size() - profiles] : kNoIndex;
      const bool has_changed = before == kNoIndex || terms[before] != own;
      places.push_back(has_changed ? static_cast<Index>(terms.size()) : before);
      if (has_changed) terms.push_back(own);
    }
  }
}

OwnTerms own_terms(const Unit& unit) {
  return {.low = unit.low_c,
          .high = unit.high_c,
          .weight = unit.weight,
          .limit_low = unit.limit_low_c,
          .limit_high = unit.limit_high_c,
          .leak = unit.leak_per_h,
          .ambient = std::isnan(unit.ambient_c) ? 0 : unit.ambient_c,
          .drift = unit.drift_c_per_h};
}

std::vector<OwnTerms> own_terms(const Fleet& fleet) {
  std::vector<OwnTerms> terms;
  terms.reserve(fleet.units.size());
  for (const Unit& unit : fleet.units) terms.push_back(own_terms(unit));
  for (Index profile = 0; profile != fleet.profiles.size(); ++profile) {
    for (const Follower& follower : fleet.profiles[profile].followers) {
      OwnTerms& own = terms[follower.unit];
      own.profile = profile;
      own.per_capacitance = std::isnan(follower.capacitance_kwh_per_c) ? 0 : 1 / follower.capacitance_kwh_per_c;
      own.gain_kw = follower.gain_kw;
      own.drift = fleet.units[follower.unit].drift_c_per_h - own.gain_kw * own.per_capacitance;
    }
  }
  return terms;
}

WeatherTerms weather_terms(const Unit& unit) {
  const double rated = std::isnan(unit.rated_ambient_c) ? 0 : unit.rated_ambient_c;
  return {std::isnan(unit.ambient_c) ? rated : unit.ambient_c,
          rated,
          unit.cooling_per_k,
          unit.power_per_k,
          unit.power_per_k2,
          unit.sun_c_per_h,
          unit.usual_solar_w_per_m2};
}

OwnThermostat own_thermostat(const Unit& unit) {
  const auto shift = [](double reach_c) { return static_cast<float>(std::min<double>(reach_c, Reach::kUnlimited)); };
  return {{shift(unit.shed_c), shift(unit.boost_c)}, std::isnan(unit.deadband_c) ? -1 : unit.deadband_c / 2};
}

Fleet with_limit_rows(Fleet fleet) {
  for (const Profile& profile : fleet.profiles) {
    for (const Follower& follower : profile.followers) {
      Unit& unit = fleet.units[follower.unit];
      if (profile.sets_limits && unit.limit_low_c == -kInfinity)
        unit.limit_high_c = std::min(unit.limit_high_c, kFarLimit);
    }
  }
  return fleet;
}

void validate_profiles(const Fleet& fleet) {
  std::vector<bool> follows(fleet.profiles.empty() ? 0 : fleet.units.size());
  for (const Profile& profile : fleet.profiles) {
    for (const Follower& follower : profile.followers) {
      const auto refuse = [&](std::string_view remedy) {
        throw InputError(fmt::format("profile '{}', node {}: {}", profile.name, follower.unit, remedy));
      };
      if (follower.unit >= follows.size())
        refuse(fmt::format("there is no such node; give a place below {}", follows.size()));
      if (follows[follower.unit]) refuse("it follows another profile too; keep one");
      if (follower.capacitance_kwh_per_c <= 0 || !std::isfinite(follower.gain_kw))
        refuse("its capacitance or its gain cannot be used; give a positive capacitance and a finite gain");
      follows[follower.unit] = true;
    }
  }
}

}  // namespace switchfleet
