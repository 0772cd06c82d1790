// Selection on its own, whole decisions, and whole days.
#include "bench/fleets.hpp"
#include "host/loop/loop.hpp"

namespace switchfleet::bench {
namespace {

Options options_for(const Site& site, Method method, int horizon = 1) {
  return {.method = method, .horizon = horizon, .backend = site.backend, .threads = site.threads};
}

void selection(benchmark::State& state, const Case& day, const Site& site) {
  Loop& loop = *made_once([&] { return make_loop(day, options_for(site, Method::kOneShot)); });
  ResidentSimulator& simulator = loop.simulator();
  StepSolver& solver = loop.solver();
  const Step& step = day.schedule[0];
  const Payoff payoff = simulator.begin_step(step);
  Budget unlimited;
  solver.pose(step, payoff, {step.min_kw, step.max_kw}, unlimited);
  const Buffer<double> gain(simulator.backend(), simulator.fleet().slots()),
      on(simulator.backend(), simulator.fleet().slots());
  payoff.differentiate(nullptr, gain.data());
  for ([[maybe_unused]] auto round : state)
    benchmark::DoNotOptimize(
        solver.selector().linear(solver.incumbent().feasible_set(), gain.data(), unlimited, on.data()));
}

/// The day's first step, again and again. Nothing but set-up carries over from one decision to the next.
void first_decision(benchmark::State& state, const Case& day, const Options& options) {
  const std::unique_ptr<Loop>& loop = made_once([&] { return make_loop(day, options); });
  const Timeline schedule = timeline_of(day.schedule);
  state.counters["gap"] = loop->decide(schedule).gap.value_or(kNotGiven);
  state.counters["setup_s"] = loop->setup().seconds;
  for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(loop->decide(schedule));
}

/// Steps of an endless day after the first, each with the whole horizon and the last step's plan to start from.
void warm_decision(benchmark::State& state, const Case& day, const Options& options) {
  struct Running {
    std::unique_ptr<Loop> loop;
    Timeline upcoming;
    double cold_seconds = decide().seconds;

    StepResult decide() {
      StepResult result = loop->decide(upcoming);
      loop->advance();
      std::rotate(upcoming.begin(), upcoming.begin() + 1, upcoming.end());
      return result;
    }
  };
  Running& running = made_once([&] { return Running{make_loop(day, options), timeline_of(day.schedule)}; });
  state.counters["cold_s"] = running.cold_seconds;
  double gap = 0;
  for ([[maybe_unused]] auto round : state) gap = std::max(gap, running.decide().gap.value_or(1));
  state.counters["gap"] = gap;
}

void whole_day(benchmark::State& state, const Case& day, const Options& options) {
  for ([[maybe_unused]] auto round : state) state.counters["gap"] = run(day, options).totals.worst_gap.value_or(1);
}

void add_for(const std::string& shape, size_t units, const Site& site) {
  const auto add_job = [&](const std::string& job, auto body, const Options& options, int steps = 1) {
    add(
        job, shape, units, site.name, [=](benchmark::State& state) { body(state, case_of(shape, units), options); },
        steps);
  };
  add_job("certified", first_decision, options_for(site, Method::kCertified));
  if ((shape != "10" && shape != "unequal") || units > 1'000'000) return;
  add(shape == "10" ? "sort" : "knapsack", shape, units, site.name,
      [=](benchmark::State& state) { selection(state, case_of(shape, units), site); });
  add_job("one-shot", first_decision, options_for(site, Method::kOneShot));
  if (shape != "10" && units > 100'000) return;
  add_job("default", warm_decision, options_for(site, Method::kCertified, kUsualHorizon));
  if (units <= 100'000) add_job("day", whole_day, options_for(site, Method::kCertified), 32);
}

}  // namespace

void add_decision_benchmarks() {
  for (const char* shape : {"10", "unequal", "1", "2", "40", "mixed", "grid"}) {
    const bool swept = shape == std::string("10") || shape == std::string("unequal");
    for (size_t units = swept ? 1000 : 100'000; units <= (shape == std::string("10") ? 10'000'000 : 100'000);
         units *= 10) {
      for (const Site& site : sites()) {
        if (units <= 1'000'000 || site.threads != 1) add_for(shape, units, site);
      }
    }
  }
  for (const Method method : {Method::kOneShot, Method::kGreedy, Method::kExhaustive}) {
    add(std::string(name(method)), "10", 20, sites()[0].name, [method](benchmark::State& state) {
      first_decision(state, case_of("10", 20), options_for(sites()[0], method));
    });
  }
}

}  // namespace switchfleet::bench
