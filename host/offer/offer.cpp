#include "host/offer/offer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/model/profiles.hpp"
#include "host/offer/day_program.hpp"
#include "host/offer/firm_offer.hpp"
#include "host/offer/house_floor.hpp"
#include "host/offer/trial.hpp"
#include "host/tuning.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr std::string_view kNothingToOffer =
    "nothing can be offered: no plan was found that passes the baseline's mean in every step of the window; try a "
    "shorter window, or ask earlier";

struct Solved {
  Trial best;
  double floor;
};

/// What the lockouts at the start, and nothing else, force on the window.
double floor_of_locks(const Forecast& forecast) {
  std::vector<double> sums(forecast.end(), 0);
  for (size_t unit = 0; unit != forecast.starts.size(); ++unit) {
    const Timers<int> timers = forecast.is_ever_forced(unit) ? Timers<int>{} : forecast.timers(unit);
    const bool up = forecast.side() < 0;
    for (size_t k = forecast.first(); k != forecast.end(); ++k) {
      if (timers.allow(up ? 1 : 0, static_cast<int>(k)) == up)
        sums[k] += forecast.side() * forecast.terms(forecast.fleet.nodes[unit], k).power;
    }
  }
  const double most = std::ranges::max(std::span(sums).subspan(forecast.first()));
  return most - 1e-9 * std::abs(most);
}

Solved solve(const Forecast& forecast, const Plan& start, const OfferWork& work) {
  Solved found{replay(forecast, start, work), floor_of_locks(forecast)};
  const auto consider = [&](std::optional<Plan> plan) {
    if (!plan) return;
    if (Trial trial = replay(forecast, *plan, work); trial.beats(found.best)) found.best = std::move(trial);
  };
  if (forecast.starts.empty()) return found;
  const bool is_tiny = forecast.starts.size() * forecast.steps() <= tuning::kTinyDay;
  const std::optional<DayProgram> program =
      !forecast.is_all_houses || is_tiny ? DayProgram::of(forecast) : std::nullopt;
  found.best = plan_paths(forecast, std::move(found.best), work);
  for (const bool keeps_edges : {true, false}) {
    const bool misses = std::ranges::any_of(found.best.missed, [](double amount) { return amount > 0; });
    if (program && program->decisions() <= tuning::kTinyDay && (keeps_edges || misses))
      consider(program->plan(found.best.plan, keeps_edges, work.options.poll));
  }
  if (work.effort == 1 && forecast.input.fleet.units.size() <= tuning::kMostNodesDispatched)
    found.best = bisect_level(forecast, std::move(found.best), found.floor, work);
  if (program) found.floor = std::max(found.floor, program->floor(found.best.plan));
  if (!forecast.is_all_houses) return found;
  std::vector<double> band_kw;
  for (const StepResult& step : found.best.result.steps) band_kw.push_back(step.power_kw);
  found.floor = std::max(found.floor, floor_of_houses(forecast, found.best.plan, band_kw, work));
  return found;
}

/// A limit is proved out of reach if it is missed although every unit has pushed that way from the start.
void mark_unavoidable(const Forecast& forecast, const OfferWork& work, Offer& offer) {
  const Fleet& fleet = forecast.input.fleet;
  // A unit that is left to its thermostat answers to what the others do.
  const bool has_absent = !forecast.start.available.empty() || !forecast.start.forced_min.empty() ||
                          std::ranges::any_of(fleet.units, has_limited_reach) ||
                          std::ranges::any_of(forecast.input.schedule, [](const Step& step) {
                            return std::ranges::any_of(step.settings, [](const Setting& setting) {
                              return setting.available == 0 || !std::isnan(setting.forced);
                            });
                          });
  for (const Miss::Kind kind : {Miss::Kind::kLimitLow, Miss::Kind::kLimitHigh}) {
    if (has_absent || std::ranges::none_of(offer.missed, [&](const OfferMiss& own) { return own.miss.kind == kind; }))
      continue;
    Plan extreme = offer.plan;
    for (size_t unit = 0; unit != forecast.starts.size(); ++unit) {
      const Index node = forecast.fleet.nodes[unit];
      const Timers<int> timers = forecast.timers(unit);
      const int helps = (fleet.units[node].cooling_c_per_h > 0) == (kind == Miss::Kind::kLimitHigh) ? 1 : 0;
      for (int k = 0; k != std::ssize(extreme); ++k) extreme[k][node] = timers.allow(helps, k) ? helps : 1 - helps;
    }
    const Trial trial = replay(forecast, extreme, work);
    for (auto& [step, miss] : offer.missed) {
      const auto is_like = [&](const Miss& other) { return other.kind == kind; };
      const auto is_edge_like = [&, at = step](const OfferMiss& other) {
        return other.step == at && is_like(other.miss);
      };
      if (miss.kind != kind) continue;
      miss.unavoidable = miss.cause == kEdgeCause ? std::ranges::any_of(trial.past_edges, is_edge_like)
                                                  : std::ranges::any_of(trial.result.steps[step].missed, is_like);
    }
  }
}

OfferPoint point_of(const Forecast& forecast, const Solved& solved, const RunResult& baseline, const Options& options) {
  OfferPoint point;
  double energy_kwh = 0;
  for (size_t k = forecast.first(); k != forecast.end(); ++k) {
    point.hours += forecast.hours(k);
    energy_kwh += baseline.steps[k].energy_kwh;
  }
  const double usual = forecast.side() * energy_kwh / point.hours;
  point.offer_kw = usual - solved.best.level;
  // The floor is about the exact dynamics. One above a level that was held has been lost to a coarser integrator.
  const bool is_accurate = options.integrator != Integrator::kEuler && options.substeps == 0;
  if (is_accurate && solved.floor <= solved.best.level + 1e-6)
    point.ceiling_kw = usual - std::min(solved.floor, solved.best.level);
  if (is_accurate && !point.ceiling_kw && options.warn) {
    options.warn(
        fmt::format("the offer for {:g} hours has lost its bound: its plan holds {} kW, beyond the {} kW that "
                    "were to be proved, so there is no ceiling; the plan stands, and please report the case",
                    point.hours, forecast.side() * solved.best.level, forecast.side() * solved.floor));
  }
  return point;
}

std::optional<double> peak_from(const RunResult& result, size_t first) {
  if (first == result.steps.size()) return {};
  return std::ranges::max(std::span(result.steps).subspan(first), {}, &StepResult::power_kw).power_kw;
}

}  // namespace

Offer offer(const Case& input, const OfferRequest& request, const Options& options) {
  return offer(Model(input.fleet, options.threads), timeline_of(input.schedule), request, options);
}

Offer offer(const Model& model, Steps schedule, const OfferRequest& request, const Options& given) {
  const CaseView input(model.fleet(), schedule);
  if (request.first_step >= request.end_step || request.end_step > input.schedule.size()) {
    throw InputError(fmt::format(
        "the window from step {} to before step {} is empty or passes the schedule's {} steps; give one within it",
        request.first_step, request.end_step, input.schedule.size()));
  }
  Options options = given;
  options.precision = Precision::kDouble;
  validate_confidence(request);
  // The offer is about the fleet's own power, in each step.
  options.metering_period_min = 0;
  State start = request.start ? *request.start : initial_state(input.fleet);
  const SiteBand site(input.schedule, input.schedule.size(), 0, {}, std::exchange(start.estimate.other_error_kw, 0));
  Timeline open(site.steps().begin(), site.steps().end());
  for (TimedStep& step : open) step.store_settings();
  for (size_t k = request.first_step; k != request.end_step; ++k) {
    open[k].min_kw = -kInfinity;
    open[k].max_kw = kInfinity;
  }

  const auto report = [&](std::string_view what, size_t done, size_t all) {
    if (options.poll) options.poll();
    if (request.progress) request.progress(what, done, all);
  };
  const ChosenBackend backend = choose_backend(model, options, {tuning::kRunsInAnOffer * open.size()});

  // The baseline comes first, as its loop checks the steps and the state.
  Offer result;
  Plan usual;
  {
    Loop loop(model, options, backend);
    loop.simulator().set_state(start);
    start = loop.simulator().state();
    result.baseline = run(loop, open, {[&](const StepRecord& record) {
                            usual.emplace_back(record.running.begin(), record.running.end());
                            report("baseline", record.index + 1, open.size());
                          }});
  }
  ResidentSimulator simulator(model, options, backend);
  OfferWork work{options, backend, simulator, 1, report};
  const Clusters& clusters = model.clusters();
  Forecast forecast(model, open, start, options);
  forecast.set_window(request.first_step, request.end_step, request.direction);
  Solved solved = solve(forecast, usual, work);
  const OfferPoint whole = point_of(forecast, solved, result.baseline, options);
  result.level_kw = forecast.side() * solved.best.level + 0.0;
  result.offer_kw = whole.offer_kw;
  result.baseline_kw = result.level_kw + forecast.side() * whole.offer_kw;
  result.ceiling_kw = whole.ceiling_kw;
  result.plan = std::move(solved.best.plan);
  result.replay = std::move(solved.best.result);
  result.rebound_kw = peak_from(result.replay, request.end_step);
  result.baseline_rebound_kw = peak_from(result.baseline, request.end_step);
  for (size_t k = 0; k != forecast.steps(); ++k) {
    for (const Miss& miss : result.replay.steps[k].missed) result.missed.push_back({k, miss});
  }
  std::ranges::move(solved.best.past_edges, std::back_inserter(result.missed));
  mark_unavoidable(forecast, work, result);
  for (Index node = 0; node != input.fleet.units.size(); ++node) {
    // An offer down lets a cooled node warm up. A passive node goes the way of the first unit of its cluster.
    const auto cluster = clusters.nodes(clusters.cluster_of(node));
    const auto has_switch = [&](Index other) { return is_switched(input.fleet.units[other]); };
    const Range edges = forecast.terms(node, request.first_step).edges;
    if (edges.low == -kHuge && edges.high == kHuge) continue;
    const auto unit = has_switch(node) ? cluster.begin() + clusters.place_in_cluster(node)
                                       : std::ranges::find_if(cluster, has_switch);
    if (unit == cluster.end()) continue;
    const bool warms = forecast.side() * input.fleet.units[*unit].cooling_c_per_h > 0;
    result.units_held_by_band += std::isfinite(warms ? edges.high : edges.low) ? 1 : 0;
  }
  if (result.offer_kw <= 0 && options.warn) options.warn(std::string(kNothingToOffer));

  if (!std::isnan(request.confidence)) result.firm = firm_offer(forecast.input, start, request, result, given, work);

  work.effort = tuning::kCurveEffort;
  const size_t steps = request.end_step - request.first_step;
  const size_t points = std::min<size_t>(std::max(request.curve_points, 0), steps);
  for (size_t point = 1; point < points; ++point) {
    forecast.set_window(request.first_step, request.first_step + steps * point / points, request.direction);
    result.curve.push_back(point_of(forecast, solve(forecast, result.plan, work), result.baseline, options));
  }
  if (points != 0) result.curve.push_back(whole);
  return result;
}

}  // namespace switchfleet
