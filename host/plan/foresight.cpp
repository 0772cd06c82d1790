#include "host/plan/foresight.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

constexpr size_t kMostSteps = 128;
/// In degC: for rounding where the zone models are exact, and for their neighbours where they are not.
constexpr double kAllowance = 1e-3;
constexpr double kAllowanceIfRough = 0.02;
/// The first charge, against a typical unit's gain. Each round trebles it.
constexpr double kFirstCharge = 0.1;
constexpr int kMostRounds = 10;
/// Once the charges outweigh the gains, this many rounds that mend nothing show that they cannot.
constexpr int kRoundsToOutweigh = 4;
constexpr int kMostStalls = 2;

}  // namespace

void Foresight::list_steps(std::span<const Step> steps) {
  host_steps_.clear();
  bands_.clear();
  committed_steps_ = 0;
  double now = 0;
  for (const Step& step : steps) {
    const bool both = step.ambient_c && steps[0].ambient_c;
    host_steps_.push_back({step.hours, now, both ? *step.ambient_c - *steps[0].ambient_c : 0,
                           step.ambient_c.has_value(), step.ambient_c.value_or(0)});
    if (committed_steps_ < 2 || 60 * now < fleet_.longest_lockout_min()) {
      ++committed_steps_;
      bands_.push_back(conditions_.safe_band(step, nullptr));
    }
    now += step.hours;
  }
  steps_.assign(host_steps_);
  const size_t rules = constraints_.rule_count();
  host_ranges_.resize((committed_steps_ - 1) * rules);
  for (size_t j = 1; j != committed_steps_; ++j)
    constraints_.ranges_in(steps[j], std::span(host_ranges_).subspan((j - 1) * rules, rules));
  ranges_.assign(host_ranges_);
}

void Foresight::begin_step(std::span<const Step> steps, const Sweep& job, const double* hottest,
                           const double* coldest) {
  is_active_ = steps.size() > 1 && (fleet_.has_limits() || fleet_.longest_lockout_min() > 0);
  if (!is_active_) return;
  rounds_ = stalls_ = 0;
  list_steps(steps.first(std::min(steps.size(), kMostSteps)));
  const ModelView& view = fleet_.view();
  if (fleet_.has_limits()) {
    // One Euler step of an hour adds just the slope.
    Sweep euler{{1, 1}, 1, job.common_ambient, job.ambient};
    euler.temp = state_.temp.data();
    euler.gain = job.gain;
    euler.end_temp = slope_.resize(view.slots);
    fleet_.sweep(euler);
    backend_.for_each(view.slots,
                      op::Combine{.to = slope_.data(), .a = 1, .x = slope_.data(), .b = -1, .y = euler.temp});
    for (const auto& [row, given] :
         {std::pair{&row_low_, view.layout.limit_low}, {&row_high_, view.layout.limit_high}}) {
      row->resize(view.slots);
      row->copy_from(given);
    }
  }
  backend_.for_each(zones_.count(), op::Foresee{.view = zones_.view(),
                                                .steps = steps_.data(),
                                                .count = static_cast<Index>(steps_.size()),
                                                .allowance = zones_.are_exact() ? kAllowance : kAllowanceIfRough,
                                                .hold = state_.hold.data(),
                                                .was_on = state_.was_on.data(),
                                                .minutes = state_.minutes.data(),
                                                .start_gap = fleet_.start_gap.data(),
                                                .temp = fleet_.has_limits() ? state_.temp.data() : nullptr,
                                                .slope = slope_.data(),
                                                .cooling = job.cooling != nullptr ? job.cooling : view.f64.cooling,
                                                .limit_low = view.layout.limit_low,
                                                .limit_high = view.layout.limit_high,
                                                .hottest = hottest,
                                                .coldest = coldest,
                                                .row_low = row_low_.data(),
                                                .row_high = row_high_.data(),
                                                .outlook = outlook_.assign_zeros(view.slots),
                                                .profiles = conditions_.inputs().view_of(steps.first(steps_.size())),
                                                .profile_count = conditions_.inputs().profile_count()});
}

double Foresight::raise_multipliers(const double* on, double power_kw, double first_charge) {
  const RowShape& shape = constraints_.power_shape();
  double excess_units = 0;
  // A unit that is switched on the way may be locked too. So a band that moves to and fro needs as many free units
  // as all its moves so far add up to.
  double power = power_kw;
  Range free_of_moves{power_kw, power_kw};
  asked_.clear();
  const auto collect = [&] {
    for (const auto& [j, band, ticket] : asked_) {
      const Commitment committed = context_.board.get(ticket);
      excess_units +=
          host_band_multiplier_[j - 1].raise(committed, band, first_charge / shape.typical()) / shape.typical();
    }
    asked_.clear();
  };
  for (Index j = 1; j != committed_steps_; ++j) {
    const double move = -excess(power, bands_[j].low, bands_[j].high);
    power += move;
    (move < 0 ? free_of_moves.high : free_of_moves.low) += move;
    const Range band{free_of_moves.low > power_kw ? std::max(bands_[j].low, free_of_moves.low) : bands_[j].low,
                     free_of_moves.high < power_kw ? std::min(bands_[j].high, free_of_moves.high) : bands_[j].high};
    if (band.low <= 0 && band.high >= shape.reach.high) continue;
    asked_.emplace_back(
        j, band,
        context_.board.post(
            fleet_.slots(),
            op::CommitBand{
                .outlook = outlook_.data(), .steps = steps_.data(), .j = j, .on = on, .power = constraints_.power()}));
    if (asked_.size() == SumBoard::kPlaces) collect();
  }
  collect();
  return excess_units + (constraints_.rule_count() != 0 ? raise_rule_multipliers(on, first_charge) : 0);
}

double Foresight::raise_rule_multipliers(const double* on, double first_charge) {
  const size_t rules = constraints_.rule_count();
  if (largest_term_.size() == 0) {
    std::vector<double> largest(rules);
    for (size_t rule = 0; rule != rules; ++rule) largest[rule] = constraints_.rule_shape(rule).largest;
    largest_term_.assign(largest);
  }
  Commitment* committed = committed_.resize(ranges_.size());
  backend_.for_each(ranges_.size(), op::SumRuleCommitments{.outlook = outlook_.data(),
                                                           .steps = steps_.data(),
                                                           .rows = constraints_.rows_view(),
                                                           .on = on,
                                                           .committed = committed});
  constraints_.add_up_coupling_rules(reinterpret_cast<double*>(committed), committed_steps_ - 1, rules,
                                     sizeof(Commitment) / sizeof(double));
  return context_.sum(ranges_.size(), op::CommitRules{.rules = rules,
                                                      .committed = committed,
                                                      .largest = largest_term_.data(),
                                                      .range = ranges_.data(),
                                                      .first_charge = first_charge,
                                                      .multiplier = rule_multiplier_.data()});
}

const double* Foresight::objection(const double* on, double power_kw, const double* base,
                                   const std::function<double()>& typical_gain, const Budget& budget) {
  if (!is_active_ || rounds_ == kMostRounds || budget.is_spent(0.7)) return nullptr;
  if (rounds_ == 0) {
    host_band_multiplier_.assign(committed_steps_ - 1, {});
    rule_multiplier_.assign_zeros(ranges_.size());
    if ((least_excess_ = raise_multipliers(on, power_kw, 0)) == 0) return nullptr;
    first_charge_ = kFirstCharge * std::max(typical_gain(), 1e-9);
  }
  const double excess_units = raise_multipliers(on, power_kw, first_charge_);

  stalls_ = ++rounds_ > kRoundsToOutweigh && excess_units > 0.98 * least_excess_ ? stalls_ + 1 : 0;
  least_excess_ = std::min(least_excess_, excess_units);
  if (excess_units == 0 || stalls_ > kMostStalls) return nullptr;
  backend_.for_each(fleet_.slots(),
                    op::ChargeCommitments{.outlook = outlook_.data(),
                                          .steps = steps_.data(),
                                          .count = committed_steps_,
                                          .power = constraints_.power(),
                                          .columns = constraints_.columns_view(),
                                          .rules = constraints_.rule_count(),
                                          .band_multiplier = band_multiplier_.assign(host_band_multiplier_),
                                          .rule_multiplier = rule_multiplier_.data(),
                                          .base = base,
                                          .bonus = bonus_.resize(fleet_.slots())});
  return bonus_.data();
}

}  // namespace switchfleet
