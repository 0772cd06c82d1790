#include "host/population/population.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/model/profiles.hpp"
#include "host/simulate/advice.hpp"
#include "host/simulate/site_band.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

using ZoneTotals = std::array<double, kZoneSums>;

ZoneStep zone_step(const Step& step) {
  return {.hours = static_cast<float>(step.hours),
          .ambient_c = static_cast<float>(step.ambient_c.value_or(0)),
          .solar = static_cast<float>(step.solar_w_per_m2.value_or(0)),
          .offset_c = static_cast<float>(step.offset_c),
          .has_ambient = step.ambient_c.has_value(),
          .has_solar = step.solar_w_per_m2.has_value(),
          .outage = step.outage};
}

GroupStep means_of(const ZoneTotals& totals, double rooms, double hours) {
  return {totals[kEnergy] / hours, totals[kOnHours] / hours,
          rooms > 0 ? totals[kDegreeHours] / hours / rooms : kNotGiven};
}

}  // namespace

size_t Population::follow_profiles(Steps steps) {
  std::vector<ProfileTerms> now(terms_.size());
  const auto read_terms = [&](const TimedStep& step) {
    validate(step, rules_, profiles_);
    require_ambient(lacks_ambient_, step);
    blend(step.all_settings(), now);
  };
  read_terms(steps[0]);
  if (now != terms_) {
    std::vector<std::uint8_t> has_changed(now.size());
    std::ranges::transform(now, terms_, has_changed.begin(), std::not_equal_to{});
    terms_ = now;
    apply(followers_.size(),
          op::FollowProfiles{
              {table_.data()}, followers_.data(), device_terms_.assign(terms_), has_changed_.assign(has_changed)});
  }
  size_t count = 1;
  for (; count != steps.size(); ++count) {
    read_terms(steps[count]);
    if (now != terms_) break;
  }
  return count;
}

void Population::tick_linked_zones(ThermostatRun run, Steps steps) {
  run.first = layout_.first_linked;
  run.step_count = 1;
  for (const Step& step : steps) {
    run.ticks = static_cast<Index>(std::clamp(std::ceil(step.hours / layout_.longest_tick_h - 1e-9), 1.0, 4e9));
    const auto hours = static_cast<float>(step.hours / run.ticks);
    for (run.tick = 0; run.tick != run.ticks; ++run.tick) {
      apply(linked_.size(), op::PullZones{run.table, run.first, linked_.data(), links_.data(), hours, last_tick_h_});
      apply(linked_.size(), run);
      last_tick_h_ = hours;
      if (options_.poll) options_.poll();
    }
    ++run.steps;
    run.sums += run.pieces * kZoneSums;
  }
}

size_t Population::take_steps(Steps steps, size_t most) {
  if (options_.poll) options_.poll();
  const size_t fitting = std::clamp<size_t>(tuning::kPieceStepsInALaunch / std::max<size_t>(layout_.pieces(), 1), 1,
                                            tuning::kMostStepsInALaunch);
  steps = steps.first(std::min({steps.size(), most, noise_.size() != 0 ? 1 : fitting}));
  steps = steps.first(follow_profiles(steps));
  std::vector<ZoneStep> held;
  std::ranges::transform(steps, std::back_inserter(held), zone_step);
  const ZoneTable table{table_.data()};
  apply(noise_.size(), op::DrawWander{table, noise_.data(), draws_.with(steps_drawn_), steps[0].hours});
  steps_drawn_ += steps.size();

  const ThermostatRun run{table,
                          0,
                          steps_.assign(held),
                          static_cast<Index>(steps.size()),
                          piece_sums_.resize(steps.size() * layout_.pieces() * kZoneSums),
                          layout_.pieces()};
  apply(layout_.first_linked, run);
  if (linked_.size() != 0) tick_linked_zones(run, steps);
  const size_t runs = layout_.run_group.size();
  run_totals_.resize(steps.size() * runs * kZoneSums);
  apply(run_totals_.size(),
        op::SumPieces{run.sums, run.pieces, run_start_.data(), runs, device_totals_.resize(run_totals_.size())});
  device_totals_.read(0, run_totals_);
  return steps.size();
}

StepResult Population::result_of(Steps upcoming, size_t taken) {
  std::vector<ZoneTotals> by_group(groups_.size());
  ZoneTotals all{};
  const size_t runs = layout_.run_group.size();
  for (size_t run = 0; run != runs; ++run) {
    for (Index sum = 0; sum != kZoneSums; ++sum) {
      const double value = run_totals_[(taken * runs + run) * kZoneSums + sum];
      by_group[layout_.run_group[run]][sum] += value;
      all[sum] += value;
    }
  }
  ranks_.add_up(all);
  const SiteBand site(upcoming, 1, options_.metering_period_min, unused_.metering, 0);
  const Step& step = site.steps().front();
  for (size_t group = 0; group != groups_.size(); ++group)
    groups_[group] = means_of(by_group[group], layout_.rooms[group], step.hours);
  groups_.back() = means_of(all, ranks_.total(std::reduce(layout_.rooms.begin(), layout_.rooms.end())), step.hours);

  StepResult result = result_at_power(step, groups_.back().power_kw);
  result.penalty = all[kPenaltySum];
  result.starts = std::llround(all[kStarts]);
  result.payoff = -result.penalty - options_.penalty_per_money * result.cost;
  result.payoff_all_off = kNotGiven;
  result.solver = "thermostats";
  result.outside_band_c_h = step.hours * all[kDegreesOutside];
  result.far_outside_count = std::llround(all[kFarOutside]);
  require_finite(result.payoff, step);
  if (all[kPastLimit] > 0) add_limit_misses(result.missed);
  if (result.missed_kw > 0)
    result.missed.push_back({.amount = result.missed_kw, .cause = "thermostats do not heed the power band"});
  result.status = status_of(result.missed);
  unused_.metering = site.account(result.power_kw);
  unused_.metering.hours_since += step.hours;
  unused_.estimate.hours_since_readings += step.hours;
  return result;
}

RunResult Population::run(Steps steps, const RunHooks& hooks) {
  RunResult result;
  const size_t count = std::min(hooks.steps, steps.size());
  const bool traces = hooks.observer && hooks.observes_nodes;
  if (hooks.ledger != nullptr) {
    hooks.ledger->open(temperatures());
    forget_peaks();
  }
  for (size_t k = 0; k != count;) {
    const Stopwatch clock;
    // A miss of a hard limit names its nodes, and a trace shows them all, so each needs the table at its step's end.
    const size_t taken = take_steps(steps.subspan(k, count - k), traces || has_limits_ ? 1 : count);
    const double seconds = clock.seconds() / static_cast<double>(taken);
    for (size_t i = 0; i != taken; ++i, ++k) {
      StepResult& step = result.steps.emplace_back(result_of(steps.subspan(k), i));
      step.seconds = seconds;
      if (step.far_outside_count != 0 && options_.warn && !std::exchange(has_warned_, true))
        options_.warn(warning_of_far_outside(steps[k], step, false));
      if (hooks.ledger != nullptr) hooks.ledger->add(groups(), steps[k].hours);
      if (hooks.observer) {
        const std::vector<std::uint8_t> on = traces ? running() : std::vector<std::uint8_t>{};
        hooks.observer({k, step, on, traces ? temperatures() : std::vector<double>{}, on, groups(), groups_.back()});
      }
      if (hooks.goes_on) hooks.goes_on(k, step);
    }
  }
  result.totals = totals_of(result.steps);
  result.setup = setup();
  if (hooks.ledger != nullptr) {
    const std::vector<float> peaks = read(kPeakPower);
    hooks.ledger->close(temperatures(), std::accumulate(peaks.begin(), peaks.end(), 0.0), result.totals);
  }
  return result;
}

/// The last round of the day ends at its end, so that the schedule's first step follows on from it.
void Population::warm_up(Steps schedule, double hours) {
  Timeline day;
  double day_hours = 0;
  for (size_t k = 0; hours > 0 && k != schedule.size() && day_hours < 24 - 1e-9; ++k) {
    TimedStep& step = day.emplace_back(schedule[k]);
    step.hours = std::min(step.hours, 24 - day_hours);
    step.offset_c = 0;
    step.outage = false;
    day_hours += step.hours;
  }
  if (day.empty()) return;
  const double rounds = std::ceil(hours / day_hours - 1e-9);
  Timeline part = day;
  double skipped = rounds * day_hours - hours;
  auto first = part.begin();
  for (; first + 1 != part.end() && skipped > first->hours - 1e-9; ++first) skipped -= first->hours;
  first->hours -= std::max(skipped, 0.0);
  Steps rest(first, part.end());
  for (auto left = static_cast<std::int64_t>(rounds); left > 0; --left, rest = day) {
    while (!rest.empty()) rest = rest.subspan(take_steps(rest, rest.size()));
  }
}

}  // namespace switchfleet
