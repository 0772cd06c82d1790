// The dispatcher as a controller uses it: conflicts, look-ahead, prices and misuse.
#include <atomic>
#include <cstdlib>

#include "switchfleet/dispatcher.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/run.hpp"
#include "tests/support.hpp"

namespace {
std::atomic<size_t> allocations;
}

[[gnu::noinline]] void* operator new(size_t bytes) {
  ++allocations;
  if (void* memory = std::malloc(std::max<size_t>(bytes, 1))) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, size_t /*bytes*/) noexcept { std::free(memory); }

namespace switchfleet {
namespace {

using Bytes = std::vector<std::uint8_t>;
using Nodes = std::vector<std::uint32_t>;

Bytes decision_of(const Dispatcher& dispatcher) { return {dispatcher.on().begin(), dispatcher.on().end()}; }

TEST(Dispatch, KeepsLockoutsThenRulesThenLimitsThenTheBand) {
  Fleet fleet{{fridge("locked", 2), fridge("ruled-out", 6), fridge("at-limit", 6), fridge("merely-warm", 9)}};
  fleet.units[0].min_on_min = 30;
  fleet.units[1].limit_high_c = fleet.units[2].limit_high_c = 6;
  fleet.rules = {{"none-of-these", {{0}, {1}}, -kInfinity, 0}};
  for (const Method method :
       {Method::kCertified, Method::kOneShot, Method::kGreedy, Method::kExhaustive, Method::kPriorityStack}) {
    Dispatcher dispatcher(fleet, on_cpu(method));
    State state = dispatcher.state();
    state.on[0] = Switch::kOn;
    state.minutes_in_state[0] = 10;
    dispatcher.set_state(state);
    const StepResult result = dispatcher.decide({.max_kw = 5});
    EXPECT_EQ(decision_of(dispatcher), (Bytes{1, 0, 1, 0})) << name(method);
    EXPECT_EQ(result.status, Status::kLimitMissed);
    EXPECT_EQ(result.missed_kw, 15);
    ASSERT_EQ(result.missed.size(), 3U);
    EXPECT_EQ(result.missed[0].units, Nodes{0});
    EXPECT_EQ(result.missed[1].kind, Miss::Kind::kLimitHigh);
    EXPECT_EQ(result.missed[1].units, Nodes{1});
    EXPECT_EQ(result.missed[2].units, (Nodes{0, 2}));
  }
}

TEST(Dispatch, KeepsThatOrderInAFleetTooLargeForCbc) {
  Fleet fleet{std::vector(6000, fridge("unit", 5)), {}, {{"quota", {}, 500, 1000}}};
  for (std::uint32_t unit = 0; unit != 6000; ++unit) fleet.rules[0].terms.push_back({unit});
  const auto decide = [&](const Step& step) { return Dispatcher(fleet, on_cpu()).decide(step); };
  EXPECT_EQ(decide({.max_kw = 100}).missed_kw, 4900);
  EXPECT_EQ(decide({.min_kw = 20'000}).missed_kw, 10'000);
  for (size_t unit = 0; unit != 6000; unit += 4) fleet.units[unit].limit_high_c = 5;
  const StepResult result = decide({.max_kw = 100});
  ASSERT_EQ(result.missed.size(), 2U);
  EXPECT_EQ(result.missed[0].units.size(), 500U);
  EXPECT_EQ(result.power_kw, 10'000);
}

TEST(Dispatch, ALimitOnAPassiveNodeRunsTheUnitThatCoolsIt) {
  const Fleet fleet{{fridge("air", 0), {.id = "goods", .temp_c = 5, .limit_high_c = 3.25}}, {{0, 1, 0.5, 2}}};
  Dispatcher dispatcher(fleet, on_cpu());
  EXPECT_EQ(dispatcher.decide(Step{}).status, Status::kOk);
  EXPECT_EQ(decision_of(dispatcher), (Bytes{1, 0}));
}

TEST(Dispatch, LookAheadCoolsBeforeAShed) {
  Case day = generate(FleetKind::kTarget, 100);
  for (size_t k = 0; k != day.schedule.size(); ++k) day.schedule[k].max_kw = k >= 16 && k < 20 ? 100 : 800;
  const Totals ahead = run(day, on_cpu(Method::kCertified, 12)).totals;
  EXPECT_LT(ahead.penalty, 0.7 * run(day, on_cpu()).totals.penalty);
  EXPECT_LE(ahead.worst_gap.value_or(1), 1e-4);
}

TEST(Dispatch, LookAheadCoolsBeforeAShedThatWouldBreakALimit) {
  Case day{{std::vector(4, fridge("case", 3))}, std::vector<Step>(12)};
  for (Unit& unit : day.fleet.units) unit.limit_high_c = 4;
  for (size_t k = 6; k != 10; ++k) day.schedule[k].max_kw = 0;
  EXPECT_GT(run(day, on_cpu()).totals.missed_steps, 0);
  EXPECT_EQ(run(day, on_cpu(Method::kCertified, 12)).totals.missed_steps, 0);
}

TEST(Dispatch, LookAheadBuysBeforeThePriceRises) {
  Case day = generate(FleetKind::kTarget, 50);
  for (size_t k = 0; k != day.schedule.size(); ++k) day.schedule[k] = {.price_per_kwh = k >= 12 && k < 18 ? 2 : 0.1};
  const auto spent = [&](int horizon) {
    const Totals totals = run(day, on_cpu(Method::kCertified, horizon)).totals;
    return totals.penalty + totals.cost;
  };
  EXPECT_LT(spent(12), 0.95 * spent(1));
}

TEST(Dispatch, TheThermostatCyclesBetweenItsBandsEdges) {
  std::string states;
  run({{{fridge("unit", 3)}}, std::vector<Step>(14)}, on_cpu(Method::kThermostat),
      [&](const StepRecord& record) { states += record.on[0] != 0 ? '#' : '.'; });
  EXPECT_EQ(states, "#####.....####");
}

TEST(Dispatch, ThePriorityStackTakesTheHottestThatFit) {
  Dispatcher dispatcher({{fridge("a", 3), fridge("b", 5), fridge("c", 1), fridge("d", 4)}},
                        on_cpu(Method::kPriorityStack));
  dispatcher.decide({.max_kw = 25});
  EXPECT_EQ(decision_of(dispatcher), (Bytes{0, 1, 0, 1}));
  dispatcher.set_temperatures(std::vector<double>{3, 1, 1, 1});
  dispatcher.decide({.max_kw = 25});
  EXPECT_EQ(decision_of(dispatcher), (Bytes{1, 0, 0, 0}));
}

TEST(Dispatch, AWarmStepAllocatesNothing) {
  const Case day = generate(FleetKind::kTarget, 3000);
  Dispatcher dispatcher(day.fleet, on_cpu(Method::kCertified, 12));
  const State start = dispatcher.state();
  size_t made = 0;
  for (int round = 0; round != 4; ++round) {
    dispatcher.set_state(start);
    const size_t before = allocations;
    dispatcher.decide(day.schedule);
    dispatcher.advance();
    made = allocations - before;
  }
  EXPECT_EQ(made, 0U);
}

TEST(Dispatch, RefusesMisuseAndStaysUsable) {
  Dispatcher dispatcher({{fridge("unit", 5), {.id = "wall", .temp_c = 3}}}, on_cpu());
  EXPECT_TRUE(says(refusal([&] { dispatcher.advance(); }), {"decide"}));
  EXPECT_TRUE(says(refusal([&] { dispatcher.set_temperatures(std::vector<double>{1}); }), {"1 entries", "2 nodes"}));
  EXPECT_TRUE(says(refusal([&] { dispatcher.set_temperatures(std::vector<double>{1, kNotGiven}); }), {"temp_c[1]"}));
  EXPECT_TRUE(says(refusal([&] { dispatcher.decide({.min_kw = 2, .max_kw = 1}); }), {"min_kw", "above"}));
  EXPECT_TRUE(says(refusal([&] { dispatcher.impose({}, Bytes{0, 1}); }), {"passive"}));
  EXPECT_TRUE(says(refusal([] { Dispatcher({}, {.horizon = 0}); }), {"horizon is 0"}));
  EXPECT_EQ(dispatcher.decide(Step{}).power_kw, 10);
}

TEST(Dispatch, AnExceptionFromPollEndsTheCallAndLeavesTheStateAlone) {
  const Case day = generate(FleetKind::kTarget, 40);
  int calls = 0;
  Options options = on_cpu(Method::kCertified, 4);
  options.poll = [&] {
    if (++calls == 5) throw std::runtime_error("stop");
  };
  Dispatcher dispatcher(day.fleet, options);
  EXPECT_EQ(refusal<std::runtime_error>([&] { dispatcher.decide(day.schedule); }), "stop");
  EXPECT_EQ(dispatcher.state().temp_c, initial_state(day.fleet).temp_c);
  EXPECT_LE(dispatcher.decide(day.schedule).gap.value_or(1), 1e-4);
}

TEST(Dispatch, TakesAFleetWithNothingToSwitch) {
  for (const Fleet& fleet : {Fleet{}, Fleet{{{.id = "wall", .temp_c = 3}}}}) {
    for (const Method method : {Method::kCertified, Method::kOneShot, Method::kGreedy, Method::kExhaustive}) {
      EXPECT_EQ(run({fleet, std::vector<Step>(2, {.min_kw = 4})}, on_cpu(method, 2)).steps[0].missed_kw, 4);
    }
  }
}

}  // namespace
}  // namespace switchfleet
