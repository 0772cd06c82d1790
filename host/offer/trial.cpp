#include "host/offer/trial.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "host/model/profiles.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// A small fleet gets the most passes. A large one needs few, as one unit hardly moves the multipliers.
PathEffort effort_for(const Forecast& forecast, double effort) {
  const size_t units = forecast.fleet.units.size();
  const double passes = tuning::kUnitStagesInAnOffer / static_cast<double>(units * forecast.steps()) /
                        (forecast.is_all_houses ? 1 : tuning::kRounds);
  const bool is_small = units <= tuning::kMostUnitsOfferedOneByOne;
  const bool is_large = units > tuning::kMostUnitsWithManyLabels;
  return {.passes = static_cast<int>(std::max(4.0, effort * std::min(passes, 60.0))),
          .batches = is_small ? units : 256,
          .slots = is_small   ? 96
                   : is_large ? 16
                              : 48,
          .first_rho = 2,
          .last_rho = std::clamp(static_cast<double>(units), 30.0, 300.0),
          .repairs = true,
          .polishing_passes = is_large ? 0 : 2};
}

std::vector<float> duties_of(const Forecast& forecast, const Trial& trial, const PathStages& stages) {
  const size_t nodes = forecast.input.fleet.units.size();
  std::vector<float> duty(trial.end_temp.size());
  for (size_t unit = 0; unit != forecast.starts.size() && !duty.empty(); ++unit) {
    const Index node = forecast.fleet.nodes[unit];
    bool was_on = forecast.starts[unit].timers.on != 0;
    for (size_t k = 0; k != forecast.steps(); was_on = trial.plan[k++][node] != 0)
      duty[k * nodes + node] = trial.plan[k][node] != 0 ? 1
                               : was_on ? static_cast<float>(forecast.fleet.units[unit].faded_duty(stages.stages[k]))
                                        : 0;
  }
  return duty;
}

void note_edges(const Forecast& forecast, const StepRecord& record, Trial& trial) {
  std::array<Miss, 2> misses{{{Miss::Kind::kLimitLow}, {Miss::Kind::kLimitHigh}}};
  for (Index node = 0; node != record.temp_c.size(); ++node) {
    const OfferTerms terms = forecast.terms(node, record.index);
    const double beyond = excess(record.temp_c[node], terms.edges.low, terms.edges.high);
    if (std::abs(beyond) <= kLimitTolerance || !terms.targets.is_available) continue;
    Miss& miss = misses[beyond > 0 ? 1 : 0];
    miss.units.push_back(node);
    miss.amount = std::max(miss.amount, std::abs(beyond));
    miss.cause = kEdgeCause;
    trial.missed.back() += std::abs(beyond);
  }
  for (Miss& miss : misses) {
    if (!miss.units.empty()) trial.past_edges.push_back({record.index, std::move(miss)});
  }
}

/// `run_day` takes the simulator through the day from the forecast's start, and tells the observer of each step.
Trial run_trial(const Forecast& forecast, std::string_view what, const OfferWork& work,
                const std::function<RunResult(const StepObserver&)>& run_day) {
  Trial trial{.level = -kHuge};
  const auto observe = [&](const StepRecord& record) {
    work.report(what, record.index + 1, forecast.steps());
    trial.plan.emplace_back(record.running.begin(), record.running.end());
    if (!forecast.is_all_houses)
      trial.end_temp.insert(trial.end_temp.end(), record.temp_c.begin(), record.temp_c.end());
    for (const Miss& miss : record.result.missed) {
      const bool is_limit = miss.kind == Miss::Kind::kLimitLow || miss.kind == Miss::Kind::kLimitHigh;
      trial.missed[is_limit                         ? 2
                   : miss.kind == Miss::Kind::kBand ? 3
                   : miss.kind == Miss::Kind::kRule ? 1
                                                    : 0] += is_limit ? 0 : miss.amount;
      for (const Index node : is_limit ? miss.units : std::vector<Index>{})
        trial.missed[2] += forecast.terms(node, record.index).targets.limits.distance(record.temp_c[node]);
    }
    if (!forecast.is_in_window(record.index)) return;
    trial.level = std::max(trial.level, forecast.side() * record.result.power_kw);
    note_edges(forecast, record, trial);
  };
  trial.result = run_day(observe);
  return trial;
}

/// The case with the comfort bands' edges as hard limits inside the window. Nodes that have the same values share a
/// profile.
TimedCase with_edges_as_limits(const Forecast& forecast) {
  TimedCase input{forecast.input.fleet, {forecast.input.schedule.begin(), forecast.input.schedule.end()}};
  const std::vector<OwnTerms> own = own_terms(input.fleet);
  std::vector<Follower> followers(own.size());
  for (const Profile& profile : input.fleet.profiles) {
    for (const Follower& follower : profile.followers) followers[follower.unit] = follower;
  }
  const std::vector<Profile> given = std::exchange(input.fleet.profiles, {});
  for (Step& step : input.schedule) step.settings.clear();
  std::map<std::tuple<Index, double, double, double, double>, Index> places;
  for (Index node = 0; node != own.size(); ++node) {
    const OwnTerms& terms = own[node];
    const bool follows = terms.profile != kNoIndex;
    if (!follows && (std::isnan(terms.low) || (terms.limit_low != -kHuge && terms.limit_high != kHuge))) continue;
    const auto [entry, is_new] =
        places.emplace(std::tuple(terms.profile, std::fmin(terms.low, kHuge), std::fmin(terms.high, kHuge),
                                  terms.limit_low, terms.limit_high),
                       static_cast<Index>(places.size()));
    if (is_new) input.fleet.profiles.push_back({"", {}, true, follows && given[terms.profile].sets_weights});
    followers[node].unit = node;
    input.fleet.profiles[entry->second].followers.push_back(followers[node]);
    for (size_t k = 0; is_new && k != forecast.steps(); ++k) {
      std::vector<Setting>& settings = input.schedule[k].settings;
      const size_t first = settings.size();
      std::ranges::copy_if(forecast.input.schedule[k].settings, std::back_inserter(settings),
                           [&](const Setting& setting) { return setting.profile == terms.profile; });
      if (settings.size() == first) settings.emplace_back();
      for (size_t i = first; i != settings.size(); ++i) settings[i].profile = entry->second;
      const Range edges = forecast.is_in_window(k) ? forecast.terms(node, k).edges : Range{};
      Setting& last = settings[settings.size() - (settings.size() > first + 1 && settings.back().share == 0 ? 2 : 1)];
      if (edges.low != -kHuge && !(edges.low > std::fmin(last.limit_high_c, terms.limit_high)))
        last.limit_low_c = edges.low;
      if (edges.high != kHuge && !(edges.high < std::fmax(last.limit_low_c, terms.limit_low)))
        last.limit_high_c = edges.high;
    }
  }
  return input;
}

}  // namespace

bool Trial::misses_more_than(const Trial& other) const {
  for (size_t rank = 0; rank != missed.size(); ++rank) {
    // A limit that cannot be kept is approached only so closely.
    const double allowed = 1e-7 + (rank == 2 || rank == 4 ? 0.02 * std::min(missed[rank], other.missed[rank]) : 0);
    if (std::abs(missed[rank] - other.missed[rank]) > allowed) return missed[rank] > other.missed[rank];
  }
  return false;
}

Trial replay(const Forecast& forecast, const Plan& plan, const OfferWork& work) {
  work.simulator.set_state(forecast.start);
  return run_trial(forecast, "replaying", work, [&](const StepObserver& observer) {
    return replay(work.simulator, forecast.input.schedule, plan, {observer});
  });
}

Trial plan_paths(const Forecast& forecast, Trial best, const OfferWork& work) {
  const PathEffort effort = effort_for(forecast, work.effort);
  const std::unique_ptr<Backend> host =
      host_for_planning(*work.backend.backend, effort.batches == forecast.starts.size());
  Backend& backend = host ? *host : *work.backend.backend;
  PathPlanner planner(backend, lone_process(), forecast.fleet);
  const Buffer<PathStart> starts(backend, forecast.starts);
  const size_t nodes = forecast.input.fleet.units.size();
  const size_t steps = forecast.steps();
  StoredPlan stored = forecast.as_stored(best.plan);
  planner.load(stored);
  const size_t rounds = forecast.is_all_houses ? 1 : tuning::kRounds;
  double roughness = forecast.is_all_houses ? 0 : tuning::kFirstRoughness;
  Trial latest = best;
  for (size_t round = 0; round != rounds; ++round) {
    PathStages stages(forecast.input.schedule, {}, forecast.input.fleet.profiles.size(), work.options.penalty_per_money,
                      roughness);
    for (size_t k = forecast.first(); k != forecast.end(); ++k) stages.stages[k].edges_bind = true;
    const Buffer<float> duty(backend, duties_of(forecast, latest, stages)), end_temp(backend, latest.end_temp);
    const PathProblem problem{.stages = stages,
                              .ranges = forecast.ranges,
                              .starts = starts.data(),
                              .reference = {nodes, duty.data(), end_temp.data()},
                              .seed = round,
                              .window = forecast.window()};
    const std::function<void()> poll = [&] { work.report("planning", round, rounds); };
    planner.plan(problem, effort, false, Budget({}, lone_process(), &poll));
    planner.save({}, nodes, stored);
    Plan plan = latest.plan;
    for (size_t k = 0; k != steps; ++k) {
      for (const Index node : forecast.fleet.nodes) plan[k][node] = stored.paths[node * steps + k];
    }
    latest = replay(forecast, plan, work);
    if (round != 0 && latest.misses_more_than(best)) roughness *= 2;
    if (latest.beats(best)) best = latest;
  }
  return best;
}

Trial bisect_level(const Forecast& forecast, Trial best, double floor, const OfferWork& work) {
  TimedCase input = with_edges_as_limits(forecast);
  const Model model(input.fleet, work.options.threads);
  const auto hold = [&](double level) {
    for (size_t k = forecast.first(); k != forecast.end(); ++k)
      (forecast.side() > 0 ? input.schedule[k].max_kw : input.schedule[k].min_kw) = forecast.side() * level;
    Loop loop(model, work.options, work.backend);
    loop.simulator().set_state(forecast.start);
    const auto dispatch = [&](const StepObserver& observer) { return run(loop, input.schedule, {observer}); };
    Trial found = replay(forecast, run_trial(forecast, "dispatching", work, dispatch).plan, work);
    const bool holds = !found.misses_more_than(best) && found.level <= level + 1e-6;
    if (found.beats(best)) best = std::move(found);
    return holds;
  };
  if (!best.past_edges.empty()) hold(kHuge);
  if (best.level <= floor + 1e-6 || !hold(best.level - tuning::kFirstTry * (best.level - floor))) return best;
  for (int pass = 0; pass < work.effort * tuning::kBisections && best.level > floor + 1e-6; ++pass) {
    const double level = (floor + best.level) / 2;
    if (!hold(level)) floor = level;
  }
  return best;
}

}  // namespace switchfleet
