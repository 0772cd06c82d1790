// The power band is on the site's meter, and may hold for the mean over a metering period. A SiteBand is what that
// leaves for the fleet:
//
//   max_kw - other_kw + spare_kwh / hours left in the period,
//
// and likewise for min_kw. Where the power band changes within a period, what was spared is dropped and a debt is kept.
#pragma once

#include "host/model/timeline.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

class SiteBand {
 public:
  /// `upcoming` must outlive it. Only the first `count` steps are netted.
  SiteBand(Steps upcoming, size_t count, double period_min, const Metering& last, double other_error_kw);

  /// With the fleet's own power band.
  [[nodiscard]] Steps steps() const { return netted_.empty() ? given_ : netted_; }
  /// Only a period's last step has no later one to make up for its error, so the margin is spread up to it.
  [[nodiscard]] double margin_share() const { return margin_share_; }
  /// What earlier steps add to the first one's cap.
  [[nodiscard]] double spare_kw() const { return account_.spare_kwh * margin_share_ / given_.front().hours; }
  /// The account once the first step is decided.
  [[nodiscard]] Metering account(double fleet_kw) const;

 private:
  Steps given_;
  Timeline netted_;
  Metering account_;
  double margin_share_ = 1;
};

/// All that follows from the fleet's power alone, in one of SiteBand::steps().
StepResult result_at_power(const Step& netted, double power_kw);

}  // namespace switchfleet
