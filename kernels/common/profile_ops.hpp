// What a profile makes of each node's comfort band, weight, limits, heat gain and availability in one step.
#pragma once

#include "kernels/common/row_ops.hpp"
#include "kernels/common/thermostat.hpp"

namespace switchfleet {

/// A node whose profile may set limits needs a row for them. Until then it has this one, which never binds.
inline constexpr double kFarLimit = 1e9;

/// A value that a profile gives for a share of the step. For the rest, the node has its own.
struct Blend {
  double sum = 0;
  double share = 0;

  bool operator==(const Blend&) const = default;
  [[nodiscard]] SWITCHFLEET_HD double over(double own) const {
    return share > 1 - 1e-9 ? sum : sum + (1 - share) * own;
  }
  [[nodiscard]] SWITCHFLEET_HD double change_from(double own) const { return sum - share * own; }
};

/// One profile in one step.
struct ProfileTerms {
  Blend low, high, weight, limit_low, limit_high, ambient, gain_kw, drift;
  bool is_available = true;
  Blend next_low{}, next_high{};  ///< The limits that begin at the step's end.
  Blend forced{};

  bool operator==(const ProfileTerms&) const = default;
  [[nodiscard]] SWITCHFLEET_HD int forced_state() const {
    return forced.share < 0.5 - 1e-9 ? kNotImposed : 2 * forced.sum > forced.share ? 1 : 0;
  }
};

/// One node's own values. The comfort band's ends are NaN if it has none.
struct OwnTerms {
  Index profile = kNoIndex;
  double low = 0, high = 0, weight = 0;
  double limit_low = -kHuge, limit_high = kHuge;
  double leak = 0, ambient = 0;
  double per_capacitance = 0;
  double gain_kw = 0;
  double drift = 0;  ///< Without its gain_kw.
};

/// What a node aims at in one step.
struct ComfortTargets {
  double middle;
  double comfort_half_width;  ///< Infinite without a comfort band.
  double weight;              ///< As in Coefficients.
  Range limits;               ///< At the step's end.
  bool is_available;
  Range step_limits{};  ///< Without those that begin just then.
  int forced = kNotImposed;
};

struct ProfilesView {
  const OwnTerms* own = nullptr;  ///< Null without profiles.
  const ProfileTerms* terms = nullptr;
  const Index* place = nullptr;  ///< Of each profile's terms in this step. Null: the profile's own place.

  [[nodiscard]] SWITCHFLEET_HD const ProfileTerms& terms_of(Index profile) const {
    return terms[place != nullptr ? place[profile] : profile];
  }

  /// NaN is neither.
  [[nodiscard]] SWITCHFLEET_HD static bool is_band(double low, double high) { return low <= high || low > high; }
  [[nodiscard]] SWITCHFLEET_HD static double middle_of(double low, double high) {
    return is_band(low, high) ? (low + high) / 2 : 0;
  }

  [[nodiscard]] SWITCHFLEET_HD ComfortTargets targets(size_t i) const {
    const OwnTerms& node = own[i];
    const bool follows = node.profile != kNoIndex;
    const ProfileTerms& given = terms_of(follows ? node.profile : 0);
    const auto now = [&](const Blend& blend, double value) { return follows ? blend.over(value) : value; };
    const double low = now(given.low, node.low);
    const double high = now(given.high, node.high);
    const bool has_band = is_band(low, high);
    const Range during{now(given.limit_low, node.limit_low), now(given.limit_high, node.limit_high)};
    const Range next{now(given.next_low, node.limit_low), now(given.next_high, node.limit_high)};
    const Range both{greater(during.low, next.low), lesser(during.high, next.high)};
    return {middle_of(low, high),
            has_band ? fabs(high - low) / 2 : kHuge,
            has_band ? 2 * now(given.weight, node.weight) : 0,
            both.low <= both.high ? both : next,
            !follows || given.is_available,
            both.low <= both.high ? during : next,
            follows ? given.forced_state() : kNotImposed};
  }

  /// In place of `usual`, which is the step's or the node's own.
  [[nodiscard]] SWITCHFLEET_HD double ambient(size_t i, double usual) const {
    return own != nullptr && own[i].profile != kNoIndex ? terms_of(own[i].profile).ambient.over(usual) : usual;
  }

  /// What the profile adds to the node's rate of warming.
  [[nodiscard]] SWITCHFLEET_HD double warming(size_t i, bool common_ambient, double ambient_c) const {
    const OwnTerms& node = own[i];
    if (node.profile == kNoIndex) return 0;
    const ProfileTerms& now = terms_of(node.profile);
    return node.leak * now.ambient.change_from(common_ambient ? ambient_c : node.ambient) +
           node.per_capacitance * now.gain_kw.change_from(node.gain_kw) + now.drift.change_from(node.drift);
  }

  /// How far the comfort band's middle has moved from the node's own.
  [[nodiscard]] SWITCHFLEET_HD double shift(size_t i) const {
    return own[i].profile != kNoIndex ? targets(i).middle - middle_of(own[i].low, own[i].high) : 0;
  }
};

/// Where a step's targets go, by slot. Arrays that the fleet lacks are null.
struct TargetArrays {
  double* middle = nullptr;
  double* weight = nullptr;
  double* limit_low = nullptr;
  double* limit_high = nullptr;
  double* is_available = nullptr;  ///< 1, or 0 for a unit that is left to its thermostat.
  double* forced = nullptr;        ///< 0, 1 or kNotImposed.
};

namespace op {

/// Sweeps work from the comfort band's middle, so a move d of the middles adds A d to the forcing.
struct AddProfileGain {
  ProfilesView profiles;
  ColumnsView links;  ///< By slot: each neighbour, and the rate at which it is followed.
  bool common_ambient;
  double ambient_c;
  double* gain;

  SWITCHFLEET_HD void operator()(size_t i) const {
    const double shift = profiles.shift(i);
    double sum = profiles.warming(i, common_ambient, ambient_c) - profiles.own[i].leak * shift;
    for (Index link = links.start[i]; link != links.start[i + 1]; ++link)
      sum += links.coefficient[link] * (profiles.shift(links.row[link]) - shift);
    gain[i] += sum;
  }
};

/// A node has no hard limits while the unit that answers for it is unavailable.
struct SetTargets {
  ProfilesView profiles;
  const std::uint8_t* available;  ///< From the readings. Null: all are.
  const Index* guardian;          ///< That unit's slot, or the node's own.
  const double* own_limit_low;    ///< For a fleet without profiles, like the next.
  const double* own_limit_high;
  TargetArrays to;
  double* comfort_half_width;  ///< May be null.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const auto available_at = [&](size_t slot) {
      return (available == nullptr || available[slot] != 0) &&
             (profiles.own == nullptr || profiles.targets(slot).is_available);
    };
    to.is_available[i] = available_at(i) ? 1 : 0;
    to.forced[i] = kNotImposed;
    Range limits;
    if (profiles.own != nullptr) {
      const ComfortTargets targets = profiles.targets(i);
      to.forced[i] = targets.forced;
      to.middle[i] = targets.middle;
      if (to.weight != nullptr) to.weight[i] = targets.weight;
      if (comfort_half_width != nullptr) comfort_half_width[i] = targets.comfort_half_width;
      limits = targets.limits;
    } else if (to.limit_low != nullptr) {
      limits = {own_limit_low[i], own_limit_high[i]};
    }
    if (to.limit_low == nullptr) return;
    if (!available_at(guardian[i])) limits = {};
    to.limit_low[i] = limits.low;
    to.limit_high[i] = limits.high;
  }
};

}  // namespace op
}  // namespace switchfleet
