#include "host/offer/day_bound.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/bias.hpp"
#include "host/offer/grid_bound.hpp"
#include "host/support/parallel.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// Ten times what the default integrators may be off by in a penalty, and far more than rounding in the other terms.
constexpr double kIntegratorError = 1e-5;
constexpr double kRoundingError = 1e-7;

/// The multipliers of a priced plan for the whole day, as means over its later rounds.
std::vector<double> find_prices(const Forecast& forecast, std::span<const Range> ranges, const Plan& plan,
                                const Options& options, Backend& chosen) {
  const size_t units = forecast.starts.size();
  const std::unique_ptr<Backend> host = host_for_planning(chosen, units <= tuning::kMostUnitsPlannedOnHost);
  Backend& backend = host ? *host : chosen;
  // The bound leaves out the hard limits, so the prices that suit it do too.
  PathStages stages(forecast.input.schedule, {}, forecast.input.fleet.profiles.size(), options.penalty_per_money, 0);
  for (PathStage& stage : stages.stages) stage.margin_c = -kFarLimit;
  PathPlanner planner(backend, lone_process(), forecast.fleet);
  planner.load(forecast.as_stored(plan));
  const Buffer<PathStart> starts(backend, forecast.starts);
  const PathEffort effort{.passes = tuning::kPassesInAPricingRound,
                          .batches = tuning::kBatches,
                          .slots = 32,
                          .first_rho = 1,
                          .last_rho = 1};
  std::vector<double> prices(ranges.size());
  for (int round = -tuning::kPricingRounds; round != tuning::kPricingRounds; ++round) {
    const PathProblem problem{.stages = stages,
                              .ranges = ranges,
                              .starts = starts.data(),
                              .seed = static_cast<std::uint64_t>(round + tuning::kPricingRounds)};
    planner.plan(problem, effort, false, Budget({}, lone_process(), &options.poll));
    if (round < 0) continue;
    const std::vector<double> found = planner.prices();
    for (size_t at = 0; at != prices.size(); ++at) prices[at] += found[at] / tuning::kPricingRounds;
  }
  return prices;
}

/// By step, then row. They are widened to hold the day that was run.
std::vector<Range> ranges_to_keep(const Forecast& forecast, const Plan& plan, const RunResult& day, bool has_band) {
  std::vector<Range> ranges = forecast.ranges;
  for (size_t k = 0; k != forecast.steps(); ++k) {
    const std::span own = std::span(ranges).subspan(k * forecast.rows(), forecast.rows());
    if (!has_band) own[0] = {};
    own[0].include(day.steps[k].power_kw);
    for (size_t row = 1; row != own.size(); ++row) {
      double load = 0;
      for (const Term& term : forecast.input.fleet.rules[row - 1].terms) load += plan[k][term.unit] * term.coefficient;
      own[row].include(load);
    }
    for (Range& range : own) range = {range.low - row_tolerance(range.low), range.high + row_tolerance(range.high)};
  }
  return ranges;
}

double lagrangian_bound(const Forecast& forecast, std::span<const Range> ranges, std::vector<double> prices,
                        const Plan& plan, const Options& options) {
  double bound = 0, size = 0;
  for (size_t at = 0; at != prices.size(); ++at) {
    const double end = prices[at] > 0 ? ranges[at].high : ranges[at].low;
    if (!std::isfinite(prices[at] * end)) prices[at] = 0;
    bound -= prices[at] != 0 ? prices[at] * end : 0;
    size += prices[at] != 0 ? std::abs(prices[at] * end) : 0;
  }
  std::vector<double> least(forecast.starts.size());
  in_pieces(least.size(), 8, options.threads, [&](Piece piece) {
    if (piece.thread == 0 && options.poll) options.poll();
    GridBound grid;
    std::vector<double> charges(forecast.steps());
    for (size_t unit = piece.first; unit != piece.last; ++unit) {
      for (size_t k = 0; k != charges.size(); ++k) {
        const Step& step = forecast.input.schedule[k];
        const double* own = prices.data() + k * forecast.rows();
        charges[k] = forecast.terms(forecast.fleet.nodes[unit], k).power *
                     (own[0] + options.penalty_per_money * step.price_per_kwh * step.hours);
        if (forecast.rows() > 1)
          forecast.fleet.columns.each(unit, [&](Index rule, double a) { charges[k] += a * own[1 + rule]; });
      }
      least[unit] = grid.least(forecast, unit, plan, charges,
                               start_cost_of(forecast.input.fleet.units[forecast.fleet.nodes[unit]], options));
    }
  });
  for (const double own : least) {
    bound += own;
    size += std::abs(own);
  }
  return bound - kRoundingError * size;
}

double start_costs_of(const Forecast& forecast, const Plan& plan, const Options& options) {
  double sum = 0;
  for (size_t unit = 0; unit != forecast.starts.size(); ++unit) {
    const Index node = forecast.fleet.nodes[unit];
    int was_on = forecast.starts[unit].timers.on;
    for (const std::vector<std::uint8_t>& on : plan) {
      sum += was_on == 0 && on[node] != 0 ? start_cost_of(forecast.input.fleet.units[node], options) : 0;
      was_on = on[node];
    }
  }
  return sum;
}

/// Returns why nothing is proved, or nothing.
std::string_view prove(const Model& model, Steps schedule, const State& start, const Plan& plan, const Options& options,
                       Backend& backend, RunResult& day) {
  if (options.integrator == Integrator::kEuler || options.substeps != 0 || options.precision != Precision::kDouble)
    return "the proof follows the exact dynamics; leave out euler, substeps and single precision";
  // The fleet's own band, which is what the other load and its fading error leave in each step.
  Timeline netted;
  double other_error_kw = start.estimate.other_error_kw;
  for (size_t k = 0; k != schedule.size(); other_error_kw *= other_error_left(schedule[k++].hours))
    netted.push_back(SiteBand(schedule.subspan(k), 1, 0, {}, other_error_kw).steps().front());
  const Forecast forecast(model, netted, start, options);
  if (!forecast.is_all_houses)
    return "the proof is for units of one or two nodes that are linked to no other, and have no shutdown transient";

  // Under a metering period no one step need keep the power band.
  const std::vector<Range> ranges = ranges_to_keep(forecast, plan, day, options.metering_period_min == 0);
  const std::vector<double> prices = find_prices(forecast, ranges, plan, options, backend);
  Totals& totals = day.totals;
  const double bound = lagrangian_bound(forecast, ranges, prices, plan, options) - kIntegratorError * totals.penalty;
  const double total =
      totals.penalty + options.penalty_per_money * totals.cost + start_costs_of(forecast, plan, options);
  if (!(bound <= total + kRoundingError * (1 + std::abs(total))))
    return "the day has lost its bound, which came out above the day's own total; please report the case";
  totals.day_bound = std::min(bound, total);
  totals.day_gap = total != 0 ? (total - *totals.day_bound) / std::abs(total) : 0;
  return {};
}

}  // namespace

RunResult run_and_bound(Loop& loop, const Model& model, Steps schedule, const Options& options,
                        const ChosenBackend& backend, RunHooks hooks) {
  if (!options.day_bound || schedule.empty()) return run(loop, schedule, hooks);
  const State start = loop.simulator().state();
  Plan plan;
  hooks.observes_nodes = true;
  hooks.observer = [&plan, observer = std::move(hooks.observer)](const StepRecord& record) {
    plan.emplace_back(record.running.begin(), record.running.end());
    if (observer) observer(record);
  };
  RunResult day = run(loop, schedule, hooks);
  const std::string_view obstacle =
      loop.simulator().context().ranks.count() > 1
          ? "the proof is not distributed over MPI ranks; run it in one process"
          : prove(model, schedule.first(plan.size()), start, plan, options, *backend.backend, day);
  if (!obstacle.empty() && options.warn) options.warn("nothing is proved about the day: " + std::string(obstacle));
  return day;
}

}  // namespace switchfleet
