#include "host/live/wishes.hpp"

#include <cmath>

#include "host/model/profiles.hpp"

namespace switchfleet {
namespace {

/// Less is the rounding of a set-point in Fahrenheit. More is another use of the room, or a fault.
constexpr double kLeastShiftK = 0.1;
constexpr double kMostShiftK = 15;

}  // namespace

Wishes wishes_in(const Readings& readings, const Fleet& fleet, std::span<const double> shifted_c,
                 const TimedStep& now) {
  Wishes wishes;
  for (Index i = 0; i != readings.cools.size(); ++i) {
    const double cooling = fleet.units[i].cooling_c_per_h;
    if (readings.cools[i] == (cooling > 0 ? 0 : 1) && cooling != 0)
      wishes.left_alone.push_back({i, Doubt::Kind::kSurprising, "mode", readings.cools[i], true});
  }
  if (readings.setpoint_c.empty()) return wishes;

  std::vector<ProfileTerms> profiles(fleet.profiles.size() + 1);
  blend(now.all_settings(), profiles);
  const std::vector<OwnTerms> own = own_terms(fleet);
  for (Index i = 0; i != own.size(); ++i) {
    const ProfileTerms& profile = profiles[std::min<size_t>(own[i].profile, fleet.profiles.size())];
    const double moved = shifted_c.empty() ? 0 : shifted_c[i];
    const double low = profile.low.over(own[i].low - moved), high = profile.high.over(own[i].high - moved);
    const double wish = readings.setpoint_c[i], shift = wish - (low + high) / 2;
    // A band that a profile gives is shared with other units, so it cannot follow one of them.
    const bool is_shared = profile.low.share + profile.high.share > 0;
    if (is_shared ? wish < low || wish > high : std::abs(shift) > kMostShiftK) {
      wishes.left_alone.push_back({i, Doubt::Kind::kSurprising, "setpoint_c", wish, true});
    } else if (!is_shared && std::abs(shift) > kLeastShiftK) {
      wishes.shift_c.resize(own.size());
      wishes.shift_c[i] = shift;
    }
  }
  return wishes;
}

}  // namespace switchfleet
