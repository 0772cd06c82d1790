#include "host/simulate/site_band.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/bias.hpp"
#include "kernels/common/row_ops.hpp"

namespace switchfleet {
namespace {

constexpr double kSameHours = 1e-6;

bool has_band(const Step& step, const Metering& account) {
  return step.min_kw == account.min_kw && step.max_kw == account.max_kw;
}

/// Without a clock, periods follow each other from the first step.
Metering open_account(const TimedStep& step, double period_h, const Metering& last) {
  Metering account{.min_kw = step.min_kw, .max_kw = step.max_kw, .is_measured = last.is_measured};
  const double hour = step.start        ? static_cast<double>(step.start->wall % kDay) / kHour
                      : last.left_h > 0 ? period_h - last.left_h + last.hours_since
                                        : 0;
  account.left_h = period_h - (std::fmod(hour + kSameHours, period_h) - kSameHours);
  if (std::abs(last.left_h - last.hours_since - account.left_h) > 1.0 / 3600) return account;
  const auto carried = [&](double so_far, double kw) {
    const double kwh = std::isfinite(kw) ? so_far + kw * last.hours_since : 0;
    return has_band(step, last) ? kwh : std::min(kwh, 0.0);
  };
  account.spare_kwh = carried(last.spare_kwh, last.max_kw - last.power_kw);
  account.surplus_kwh = carried(last.surplus_kwh, last.power_kw - last.min_kw);
  return account;
}

}  // namespace

SiteBand::SiteBand(Steps upcoming, size_t count, double period_min, const Metering& last, double other_error_kw)
    : given_(upcoming.first(count)) {
  const bool is_plain =
      std::ranges::all_of(given_, [](const Step& step) { return step.other_kw == 0 && !step.outage; });
  if (period_min == 0 && other_error_kw == 0 && is_plain) return;
  double open_h = 0;  // Until the period ends, or the power band changes.
  if (period_min != 0) {
    account_ = open_account(given_.front(), period_min / 60, last);
    size_t k = 0;
    for (; k != upcoming.size() && open_h < account_.left_h - kSameHours && has_band(upcoming[k], account_); ++k)
      open_h += upcoming[k].hours;
    if (k == upcoming.size()) open_h = std::max(open_h, account_.left_h);
    if (last.is_measured != 0) margin_share_ = given_.front().hours / open_h;
  }
  netted_.assign(given_.begin(), given_.end());
  double hours = 0;
  for (Step& step : netted_) {
    const double other_kw = step.other_kw + other_error_kw * other_error_left(hours);
    const double per_hour = hours < open_h - kSameHours ? 1 / open_h : 0;
    if (hours == 0) {
      account_.power_kw = other_kw;
      account_.other_kw = step.other_kw;
    }
    step.max_kw += account_.spare_kwh * per_hour - other_kw;
    step.min_kw = std::min(step.min_kw - account_.surplus_kwh * per_hour - other_kw, step.max_kw);
    if (step.target_kw) *step.target_kw -= other_kw;
    // The look-ahead learns of an outage as a cap of zero.
    if (step.outage) {
      step.min_kw = -kInfinity;
      step.max_kw = 0;
    }
    step.other_kw = 0;
    hours += step.hours;
  }
}

Metering SiteBand::account(double fleet_kw) const {
  Metering account = account_;
  account.power_kw += fleet_kw;
  return account;
}

StepResult result_at_power(const Step& netted, double power_kw) {
  const double energy_kwh = power_kw * netted.hours;
  return {.missed_kw = Range{netted.min_kw, netted.max_kw}.distance(power_kw),
          .power_kw = power_kw,
          .energy_kwh = energy_kwh,
          .cost = energy_kwh * netted.price_per_kwh,
          .off_target_kw = netted.target_kw ? std::optional(power_kw - *netted.target_kw) : std::nullopt};
}

}  // namespace switchfleet
