// What a decision may ask of a GPU. The counts are exact, and do not depend on the machine.
#include "host/dispatch/run.hpp"
#include "switchfleet/generate.hpp"
#include "tests/emulator/device.hpp"
#include "tests/plan/houses.hpp"
#include "tests/ptx/runtime.hpp"

namespace switchfleet {
namespace {

constexpr DeviceCounts kUsualBudget{150, 30};
constexpr DeviceCounts kTwiceThat{300, 60};

/// The medians over a few steps after the first.
DeviceCounts warm_counts(const Case& day, Options options, size_t steps = 4) {
  options.backend = BackendKind::kCuda;
  const RunResult result = run(*make_engine(day.fleet, options), day.schedule, {.steps = steps});
  const auto median = [&](std::int64_t DeviceCounts::*count) {
    std::vector<std::int64_t> counts;
    for (const StepResult& step : std::span(result.steps).subspan(1)) counts.push_back(step.device.value().*count);
    std::ranges::sort(counts);
    return counts[counts.size() / 2];
  };
  return {median(&DeviceCounts::launches), median(&DeviceCounts::syncs)};
}

void expect_within(const DeviceCounts& counts, const DeviceCounts& budget) {
  EXPECT_LE(counts.launches, budget.launches);
  EXPECT_LE(counts.syncs, budget.syncs);
}

/// The paper's refrigerators, linked as grids of these heights and widths.
Case in_grids(const std::vector<std::pair<Index, Index>>& shapes, double rate_per_h) {
  size_t units = 0;
  for (const auto& [height, width] : shapes) units += size_t{height} * width;
  Case day = generate(FleetKind::kTarget, units);
  day.fleet.links.clear();
  Index first = 0;
  for (const auto& [height, width] : shapes) {
    for (Index i = 0; i != height * width; ++i) {
      if (i % width + 1 != width) day.fleet.links.push_back({first + i, first + i + 1, rate_per_h, rate_per_h});
      if (i + width < height * width) day.fleet.links.push_back({first + i, first + i + width, rate_per_h, rate_per_h});
    }
    first += height * width;
  }
  return day;
}

TEST(Budget, TheDemoKeepsIt) {
  const Case day = generate(FleetKind::kTarget, 1000);
  expect_within(warm_counts(day, {}), kUsualBudget);
  expect_within(warm_counts(day, {.horizon = 1}, 32), {40, 12});
}

TEST(Budget, TenTimesTheUnitsTakeAtMostHalfAsManyAgain) {
  const DeviceCounts small = warm_counts(generate(FleetKind::kTarget, 1000), {.horizon = 1});
  expect_within(warm_counts(generate(FleetKind::kTarget, 10'000), {.horizon = 1}),
                {3 * small.launches / 2, 3 * small.syncs / 2});
}

TEST(Budget, OtherFleetsKeepTwiceThat) {
  Case houses = hot_day(300, 24, 0.25);
  each_house(houses, [](Unit& unit) {
    unit.min_on_min = unit.min_off_min = 20;
    unit.limit_high_c = 26.5;
  });
  expect_within(warm_counts(houses, {}), kTwiceThat);
  std::vector<std::pair<Index, Index>> chains;
  for (Index length = 1; length != 20; ++length) chains.insert(chains.end(), 1 + length % 3, {1, length});
  const double usual_rate = generate(FleetKind::kTarget, 10).fleet.links[0].rate_per_h;
  expect_within(warm_counts(in_grids(chains, usual_rate), {}), kTwiceThat);
  expect_within(warm_counts(in_grids({{16, 16}}, usual_rate), {}, 6), kTwiceThat);
  expect_within(warm_counts(generate(FleetKind::kTarget, 300), {.integrator = Integrator::kExact}), kTwiceThat);
}

TEST(Budget, TheCountsAreThoseThatTheRuntimeSaw) {
  const Case day = generate(FleetKind::kCustom, 40);
  const auto engine = make_engine(day.fleet, {.integrator = Integrator::kExact, .backend = BackendKind::kCuda});
  const emulator::Counts before = emulator::counts();
  const DeviceCounts counts = engine->decide(day.schedule).device.value();
  EXPECT_EQ(static_cast<size_t>(counts.launches), emulator::counts().launches - before.launches);
  EXPECT_EQ(static_cast<size_t>(counts.syncs), emulator::counts().waits - before.waits);
  EXPECT_EQ(static_cast<size_t>(counts.bytes_down), emulator::counts().bytes_down - before.bytes_down);
}

TEST(Budget, NoThreadRunsLongEvenWhereItsSearchCannotEnd) {
  Case day = in_grids({{8, 8}}, 3);
  for (Unit& unit : day.fleet.units) unit.temp_c = 2.2;
  const auto engine = make_engine(day.fleet, {.horizon = 1, .backend = BackendKind::kCuda});
  Step step{.hours = 0.25};
  EXPECT_TRUE(engine->decide({&step, 1}).upper_bound.has_value());
  const ptx::Word longest = std::ranges::max(ptx::kernel_uses(), {}, &ptx::KernelUse::longest_thread).longest_thread;
  EXPECT_GT(longest, 5'000'000U) << "the search was too easy to show anything";
  EXPECT_LT(longest, 50'000'000U);
}

}  // namespace
}  // namespace switchfleet
