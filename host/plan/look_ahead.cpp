#include "host/plan/look_ahead.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// The box's stiffness, in squared steps. The rows get as much again. Linearised ADMM converges if its metric covers
/// three quarters of the stiffness and half of the curvature.
constexpr double kBoxStiffness = 1.5;
constexpr double kMetricOverBox = 2 * 0.9;
constexpr double kMetricOverCurvature = 0.85;
/// The hard limits' stiffness in the plan, against a typical weight, and the most degrees that their price stands for.
constexpr double kLimitStiffness = 4;
constexpr double kLimitPriceCap = 50;
/// The plan has settled when its duties move by less than this in an iteration, as a root mean square. In a small
/// fleet iterations are cheap, and one wrong switch counts for more.
constexpr double kSettled = 1e-3;
constexpr double kSettledIfSmall = 3e-4;
constexpr double kSmallFleet = 10'000;
constexpr int kColdIterations = 400;
constexpr int kWarmIterations = 200;

}  // namespace

LookAhead::LookAhead(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
                     Constraints& constraints, const Options& options)
    : context_(context),
      fleet_(fleet),
      state_(state),
      conditions_(conditions),
      constraints_(constraints),
      penalty_per_money_(options.penalty_per_money),
      slots_(fleet.slots()),
      rules_(constraints.rule_count()),
      units_(context.ranks.total(static_cast<double>(fleet.nodes()))) {}

const double* LookAhead::terminal_gradient(std::span<const Step> steps) {
  if (steps.size() > steps_) {
    steps_ = static_cast<Index>(steps.size());
    restart();
  }
  factor_metric(steps);
  build_jobs(steps);
  if (scaled_hours_ != steps[0].hours) measure_scale(steps);
  host_ranges_.resize(steps.size() * rules_);
  for (size_t k = 0; k != steps.size(); ++k)
    constraints_.ranges_in(steps[k], std::span(host_ranges_).subspan(k * rules_, rules_));
  ranges_.assign(host_ranges_);

  for (int left = warm_ ? kWarmIterations : kColdIterations; left != 0; --left) {
    const double unrest = iterate(steps);
    if (!(unrest < 1e4)) {
      // The probes can underestimate the curvature. Shorter strides always converge.
      caution_ *= 4;
      restart();
      measure_scale(steps);
    } else if (std::sqrt(unrest) < (units_ < kSmallFleet ? kSettledIfSmall : kSettled) || context_.out_of_time(0.5)) {
      break;
    }
  }
  warm_ = true;
  return costate_.data();
}

void LookAhead::restart() {
  duty_.assign_zeros(steps_ * slots_);
  split_.assign_zeros(steps_ * slots_);
  work_.assign_zeros(steps_ * slots_);
  limit_price_.assign_zeros(fleet_.has_limits() ? steps_ * slots_ : 0);
  rule_price_.assign_zeros(steps_ * rules_);
  rule_pull_.resize(steps_ * rules_);
  costate_.assign_zeros(slots_);
  unrest_.resize(slots_);
  band_price_.assign(steps_, 0);
  scaled_hours_ = 0;
  warm_ = false;
}

void LookAhead::factor_metric(std::span<const Step> steps) {
  host_steps_.resize(steps.size());
  double now = 0;
  for (size_t k = 0; k != steps.size(); now += steps[k++].hours)
    host_steps_[k] = {steps[k].hours, 1 / steps[k].hours, now, 0, 0, 0};
  box_stiffness_ = kBoxStiffness * steps[0].hours * steps[0].hours;
  const double r = kMetricOverBox * box_stiffness_;
  double from_later = 0;
  for (size_t k = steps.size(); k-- != 0;) {
    PlanStep& step = host_steps_[k];
    const double own = step.hours / 3 + r * step.per_hour;
    step.with_earlier = step.hours / 6 - r * step.per_hour;
    step.per_pivot = 1 / (own + from_later);
    from_later = own - step.with_earlier * step.with_earlier * step.per_pivot;
  }
}

/// Out over all steps but the last, then back over all. The first step leaves the costate at its end as it is.
void LookAhead::build_jobs(std::span<const Step> steps) {
  const size_t count = steps.size();
  jobs_.resize(2 * count - 1);
  const size_t pitch = conditions_.vectors() * slots_;
  by_weather_.resize(steps_ * pitch);
  for (size_t k = 0; k != count; ++k) {
    Sweep job = fleet_.coarse_job(steps[k]);
    conditions_.apply(steps[k], host_steps_[k].starts_at, by_weather_.data() + k * pitch, job);
    job.temp = k == 0 ? state_.temp.data() : work_.data() + k * slots_;
    job.on = duty_.data() + k * slots_;
    if (k + 1 != count) {
      jobs_[k] = job;
      jobs_[k].end_temp = work_.data() + (k + 1) * slots_;
      job.terminal = costate_.data();
    }
    job.cost_per_kw = penalty_per_money_ * steps[k].price_per_kwh * steps[k].hours;
    job.nonstandard = work_.data() + k * slots_;
    job.costate = k != 0 ? costate_.data() : nullptr;
    if (limit_price_.size() != 0) {
      job.limit_price = limit_price_.data() + k * slots_;
      job.limit_stiffness = kLimitStiffness * fleet_.typical_weight() * steps[k].hours;
      job.limit_price_cap = kLimitPriceCap * job.limit_stiffness;
    }
    jobs_[2 * count - 2 - k] = job;
  }
}

/// A room that neither leaks nor is linked has curvature scale T^3 / 3 for a push that lasts T. Each unit's scale is
/// the larger of those that pushes of one step and of the whole horizon show.
void LookAhead::measure_scale(std::span<const Step> steps) {
  const Stopwatch clock;
  const ModelView& view = fleet_.view();
  double* scale = per_scale_.assign_zeros(slots_);
  double* push = unrest_.data();
  backend_.for_each(slots_, op::ExtremeDecision{view.wide.cooling, 1, true, push});
  // The probes share the plan's arrays, so the push's effect is the difference between two runs of the same jobs.
  Buffer<double> idle(backend_, slots_);
  for (const size_t count : {size_t{1}, steps.size()}) {
    build_jobs(steps.first(count));
    for (const double sign : {-1.0, 1.0}) {
      for (Sweep& job : jobs_) {
        job.on = sign > 0 ? push : nullptr;
        job.limit_price = nullptr;
      }
      fleet_.sweep(jobs_, false);
      for (size_t k = 0; k != count; ++k)
        backend_.for_each(slots_, op::Combine{idle.data(), 1, idle.data(), sign, work_.data() + k * slots_});
    }
    const double hours = host_steps_[count - 1].starts_at + steps[count - 1].hours;
    backend_.for_each(
        slots_, op::RaiseScale{idle.data(), caution_ * kMetricOverCurvature * 3 / (hours * hours * hours), scale});
    idle.assign_zeros(slots_);
  }
  build_jobs(steps);

  const double floor = std::max(1e-3 * context_.sum(slots_, op::Dot{scale, scale}).b / std::max(units_, 1.0), 1e-9);
  const double limit_share = fleet_.has_limits() ? caution_ * kLimitStiffness * fleet_.typical_weight() : 0;
  const double spread = context_
                            .sum(slots_, op::InvertScale{constraints_.columns_view(), view.layout.power,
                                                         view.wide.cooling, limit_share, floor, scale})
                            .a;
  band_stiffness_ = spread > 0 ? box_stiffness_ / spread : 0;
  backend_.for_each(rules_, op::SetRuleStiffness{constraints_.rows_view(), constraints_.columns_view(), scale,
                                                 box_stiffness_, rule_stiffness_.resize(rules_)});
  scaled_hours_ = steps[0].hours;
  context_.setup_seconds += clock.seconds();
}

void LookAhead::price_rows(std::span<const Step> steps) {
  const auto count = static_cast<Index>(steps.size());
  const Range reach = fleet_.power_shape.reach;
  for (size_t k = 0; k != count; ++k) {
    // A band out of reach would drive its price up for ever.
    const Range safe = conditions_.safe_band(steps[k], nullptr);
    const Range band{std::min(safe.low, reach.high), std::max(safe.high, reach.low)};
    const bool open = band.low == -kHuge && band.high == kHuge;
    const double* own = jobs_[2 * count - 2 - k].power;
    const double power =
        open ? 0
             : context_.sum(slots_, op::Dot{own != nullptr ? own : constraints_.power(), duty_.data() + k * slots_}).a;
    host_steps_[k].band_pull = ascend(band_price_[k], power, band, band_stiffness_ * steps[k].hours);
  }
  plan_steps_.assign(host_steps_);
  if (rules_ == 0) return;
  backend_.for_each(count * rules_,
                    op::AscendRules{rules_, plan_steps_.data(), constraints_.sums(duty_.data(), count, rules_),
                                    ranges_.data(), rule_stiffness_.data(), rule_price_.data(), rule_pull_.data()});
  backend_.for_each(slots_, op::SubtractRulePull{constraints_.columns_view(), slots_, rules_, count, rule_pull_.data(),
                                                 work_.data()});
}

double LookAhead::iterate(std::span<const Step> steps) {
  fleet_.sweep(jobs_, true);
  price_rows(steps);
  backend_.update_plan({slots_, static_cast<Index>(steps.size()), plan_steps_.data(), box_stiffness_, per_scale_.data(),
                        fleet_.view().layout.power, state_.hold.data(), work_.data(), duty_.data(), split_.data(),
                        unrest_.data()});
  const double total = context_.sum(slots_, op::Dot{unrest_.data(), unrest_.data()}).b;
  return total / std::max(units_, 1.0) / static_cast<double>(steps.size());
}

void LookAhead::advance() {
  if (!warm_) return;
  backend_.for_each(slots_, op::ShiftPlan{slots_, steps_, duty_.data(), split_.data()});
  if (limit_price_.size() != 0) backend_.for_each(slots_, op::ShiftPlan{slots_, steps_, limit_price_.data(), nullptr});
  backend_.for_each(rules_, op::ShiftPlan{rules_, steps_, rule_price_.data(), nullptr});
  std::shift_left(band_price_.begin(), band_price_.end(), 1);
}

}  // namespace switchfleet
