#include "host/plan/stages.hpp"

#include <algorithm>
#include <cmath>

#include "host/tuning.hpp"

namespace switchfleet {
namespace {

bool same_limits(const Step& a, const Step& b) {
  return std::ranges::equal(a.limits, b.limits, [](const RuleLimit& x, const RuleLimit& y) {
    return x.rule == y.rule && x.min == y.min && x.max == y.max;
  });
}

/// An ambient or a gain that drifts is no jump.
bool same_targets(const TimedStep& a, const TimedStep& b) {
  const auto same = [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); };
  const auto lasting = [](const TimedStep& step) {
    std::vector<Setting> settings = step.all_settings();
    std::erase_if(settings, [](const Setting& setting) { return setting.share == 0; });
    return settings;
  };
  return std::ranges::equal(lasting(a), lasting(b), [&](const Setting& x, const Setting& y) {
    return x.profile == y.profile && same(x.low_c, y.low_c) && same(x.high_c, y.high_c) && same(x.weight, y.weight) &&
           same(x.limit_low_c, y.limit_low_c) && same(x.limit_high_c, y.limit_high_c) &&
           same(x.available, y.available) && same(x.forced, y.forced);
  });
}

}  // namespace

void StageGrid::find_jumps(Steps steps, double reach_kw) {
  double dearest = 1e-300;
  for (const Step& step : steps) dearest = std::max(dearest, std::abs(step.price_per_kwh));
  const auto change = [&](double a, double b) { return std::abs(a - b) / std::max({a, b, 0.1 * reach_kw, 1e-300}); };
  jumps_.clear();
  for (size_t k = 1; k != steps.size(); ++k) {
    const double size = std::max({change(bands_[k].low, bands_[k - 1].low), change(bands_[k].high, bands_[k - 1].high),
                                  std::abs(steps[k].price_per_kwh - steps[k - 1].price_per_kwh) / dearest,
                                  same_limits(steps[k], steps[k - 1]) ? 0 : 2 * tuning::kJump,
                                  same_targets(steps[k], steps[k - 1]) ? 0 : 4 * tuning::kJump});
    if (size > tuning::kJump) jumps_.emplace_back(-size, k);
  }
  std::ranges::sort(jumps_);
  jumps_.resize(std::min(jumps_.size(), tuning::kMostJumps));
}

void StageGrid::lay_out(Steps steps, const Merging& merging, std::uint64_t steps_done, const Conditions& conditions,
                        const Constraints& constraints) {
  // Power that follows the weather may pass today's reach.
  const double reach = constraints.power_shape().reach.high * (conditions.varies_power() ? 1.25 : 1);
  double whole = 0;
  bands_.clear();
  for (const Step& step : steps) {
    const Range safe = conditions.safe_band(step, nullptr, conditions.usual_margin_share(step));
    bands_.push_back({std::clamp(safe.low, 0.0, reach), std::clamp(safe.high, 0.0, reach)});
    whole += step.hours;
  }
  find_jumps(steps, reach);
  stages_.clear();
  step_hours_.clear();
  rule_ranges_.clear();
  const double longest = std::max(merging.hours, whole * merging.share_of_plan);
  double distance = 0;
  for (size_t first = 0, last = 0; first != steps.size(); distance += stages_.back().hours, first = last) {
    const double most = std::min(merging.share_of_distance * distance, longest);
    size_t size = 1;
    while (size < steps.size() && 2 * static_cast<double>(size) * steps[first].hours <= most) size *= 2;
    const size_t end = std::min(steps.size(), first + size - (steps_done + first) % size);
    double hours = steps[first].hours;
    for (last = first + 1; last != end && (hours += steps[last].hours) <= most; ++last) {
      if (std::ranges::find(jumps_, last, &std::pair<double, size_t>::second) != jumps_.end() ||
          steps[last].outage != steps[first].outage ||
          steps[last].ambient_c.has_value() != steps[first].ambient_c.has_value() ||
          steps[last].solar_w_per_m2.has_value() != steps[first].solar_w_per_m2.has_value())
        break;
    }
    add_stage(steps, first, last, constraints);
  }
}

void StageGrid::add_stage(Steps steps, size_t first, size_t last, const Constraints& constraints) {
  TimedStep& stage = stages_.emplace_back(Step{.hours = 0, .min_kw = 0, .max_kw = 0});
  step_hours_.push_back(steps[first].hours);
  stage.outage = steps[first].outage;
  for (size_t k = first; k != last; ++k) stage.hours += steps[k].hours;
  // A std::function holds the span alone without allocating.
  stage.lay_out_settings = [merged = steps.subspan(first, last - first)] {
    double hours = 0;
    for (const Step& step : merged) hours += step.hours;
    std::vector<Setting> settings;
    for (const TimedStep& step : merged) {
      for (const Setting& setting : step.all_settings()) settings.emplace_back(setting).share *= step.hours / hours;
    }
    return settings;
  };
  const size_t rules = constraints.rule_count();
  rule_ranges_.resize(rule_ranges_.size() + rules, {0, 0});
  step_ranges_.resize(rules);
  const std::span ranges = std::span(rule_ranges_).last(rules);
  for (size_t k = first; k != last; ++k) {
    const Step& step = steps[k];
    const double share = step.hours / stage.hours;
    stage.min_kw += share * bands_[k].low;
    stage.max_kw += share * bands_[k].high;
    stage.price_per_kwh += share * step.price_per_kwh;
    if (step.ambient_c) stage.ambient_c = stage.ambient_c.value_or(0) + share * *step.ambient_c;
    if (step.solar_w_per_m2) stage.solar_w_per_m2 = stage.solar_w_per_m2.value_or(0) + share * *step.solar_w_per_m2;
    constraints.ranges_in(step, step_ranges_);
    for (size_t rule = 0; rule != rules; ++rule) {
      const Range& reach = constraints.rule_shape(rule).reach;
      ranges[rule].low += share * std::clamp(step_ranges_[rule].low, 2 * reach.low - reach.high, reach.high);
      ranges[rule].high += share * std::clamp(step_ranges_[rule].high, reach.low, 2 * reach.high - reach.low);
    }
  }
}

}  // namespace switchfleet
