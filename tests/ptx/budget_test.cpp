// What a decision may ask of a GPU. The counts are exact, and do not depend on the machine.
#include "host/loop/device_needs.hpp"
#include "switchfleet/generate.hpp"
#include "tests/emulator/device.hpp"
#include "tests/loops.hpp"
#include "tests/plan/houses.hpp"
#include "tests/ptx/runtime.hpp"

namespace switchfleet {
namespace {

constexpr DeviceCounts kUsualBudget{150, 30};
constexpr DeviceCounts kTwiceThat{300, 60};

/// The medians over a few steps after the first.
DeviceCounts warm_counts(const Case& day, Options options, size_t steps = 4) {
  options.backend = BackendKind::kCuda;
  Loop loop = loop_for(day.fleet, options);
  const RunResult result = run(loop, timeline_of(day.schedule), {.steps = steps});
  const auto median = [&](std::int64_t DeviceCounts::*count) {
    std::vector<std::int64_t> counts;
    for (const StepResult& step : std::span(result.steps).subspan(1)) counts.push_back(step.device.value().*count);
    std::ranges::sort(counts);
    return counts[counts.size() / 2];
  };
  return {median(&DeviceCounts::launches),
          median(&DeviceCounts::syncs),
          0,
          median(&DeviceCounts::serial_instructions),
          0,
          median(&DeviceCounts::fp64_instructions)};
}

void expect_within(const DeviceCounts& counts, const DeviceCounts& budget) {
  EXPECT_LE(counts.launches, budget.launches);
  EXPECT_LE(counts.syncs, budget.syncs);
}

void forget_longest_threads() {
  for (ptx::KernelUse& use : ptx::kernel_uses()) use.longest_thread = 0;
}

/// Of the kernels whose names hold this text.
ptx::Word longest_thread(std::string_view name) {
  ptx::Word longest = 0;
  for (const ptx::KernelUse& use : ptx::kernel_uses()) {
    if (use.name.find(name) != std::string::npos) longest = std::max(longest, use.longest_thread);
  }
  EXPECT_NE(longest, 0U) << name << " did not run";
  return longest;
}

Case limited_houses(size_t count) {
  Case houses = hot_day(count, 24, 0.25);
  each_house(houses, [](Unit& unit) {
    unit.min_on_min = unit.min_off_min = 20;
    unit.limit_high_c = 26.5;
    unit.start_cost = 1;
  });
  return houses;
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
  forget_longest_threads();
  const DeviceCounts counts = warm_counts(day, {});
  expect_within(counts, kUsualBudget);
  EXPECT_LE(counts.serial_instructions, 120'000);
  EXPECT_LE(counts.fp64_instructions, 10'000'000);
  EXPECT_LE(longest_thread("pack_sweep_kernel"), 3500U);
  expect_within(warm_counts(day, {.horizon = 1}, 32), {40, 12});
}

TEST(Budget, HousesKeepItWithTheirPathsSearchedOnTheDevice) {
  forget_longest_threads();
  expect_within(warm_counts(limited_houses(1000), {}, 3), kUsualBudget);
  EXPECT_LT(longest_thread("replan_kernel"), 50'000U);
}

TEST(Budget, ThePlansSumsAreTreesAtAnySize) {
  for (const size_t units : {1000, 100'000}) {
    const auto backend = make_cuda_backend();
    Buffer<float> ones(*backend, std::vector<float>(units, 1));
    const Buffer<Stage> stage(*backend, std::vector<Stage>{{.hours = 1, .per_hour = 1}});
    const PlanView plan{.zones = units,
                        .stages = 1,
                        .stage = stage.data(),
                        .per_rho = ones.data(),
                        .hold = ones.data(),
                        .power = ones.data(),
                        .split = ones.data()};
    const size_t chunks = units / op::SumPlanPower::kChunkZones + 1;
    Buffer<double> parts(*backend), total(*backend, 1);
    const Buffer<Sums> sums(*backend, 1);
    forget_longest_threads();
    backend->for_each_lane(chunks * kLanes, op::SumPlanPower{plan, chunks, parts.assign_zeros(2 * chunks * kLanes)});
    backend->for_each(1, op::SumRuns{parts.data(), chunks * kLanes, total.data()});
    backend->reduce(units, op::SumFloats{ones.data()}, sums.data());
    EXPECT_EQ(total.to_host()[0], static_cast<double>(units));
    EXPECT_LE(longest_thread("_kernel"), 1000U);
  }
}

TEST(Budget, TheMemoryEstimateIsNearWhatIsAllocated) {
  const Case fridges = generate(FleetKind::kTarget, 2000);
  const Case houses = limited_houses(1000);
  for (const auto& [day, options] : {std::pair<const Case*, Options>{&fridges, {}},
                                     {&fridges, {.horizon = 1}},
                                     {&fridges, {.method = Method::kThermostat}},
                                     {&houses, {.horizon = 4}},
                                     {&houses, {.horizon = 1}}}) {
    emulator::Counts& counts = emulator::counts();
    const size_t before = counts.most_bytes_held = counts.bytes_held;
    loop_for(day->fleet, options, make_cuda_backend()).decide(timeline_of(day->schedule));
    const auto estimate = static_cast<double>(device_bytes(Model(day->fleet), options));
    EXPECT_NEAR(std::log(estimate / static_cast<double>(counts.most_bytes_held - before)), 0, std::log(1.3));
  }
}

TEST(Budget, TenTimesTheUnitsTakeAtMostHalfAsManyAgain) {
  const DeviceCounts small = warm_counts(generate(FleetKind::kTarget, 1000), {.horizon = 1});
  expect_within(warm_counts(generate(FleetKind::kTarget, 10'000), {.horizon = 1}),
                {3 * small.launches / 2, 3 * small.syncs / 2});
}

TEST(Budget, OtherFleetsKeepTwiceThat) {
  expect_within(warm_counts(limited_houses(300), {}), kTwiceThat);
  std::vector<std::pair<Index, Index>> chains;
  for (Index length = 1; length != 20; ++length) chains.insert(chains.end(), 1 + length % 3, {1, length});
  const double usual_rate = generate(FleetKind::kTarget, 10).fleet.links[0].rate_per_h;
  expect_within(warm_counts(in_grids(chains, usual_rate), {}), kTwiceThat);
  expect_within(warm_counts(in_grids({{16, 16}}, usual_rate), {}, 6), kTwiceThat);
  expect_within(warm_counts(generate(FleetKind::kTarget, 300), {.integrator = Integrator::kExact}), kTwiceThat);
}

TEST(Budget, TheCountsAreThoseThatTheRuntimeSaw) {
  const Case day = generate(FleetKind::kCustom, 40);
  Loop tested = loop_for(day.fleet, {.integrator = Integrator::kExact, .backend = BackendKind::kCuda});
  const emulator::Counts before = emulator::counts();
  const DeviceCounts counts = tested.decide(timeline_of(day.schedule)).device.value();
  EXPECT_EQ(static_cast<size_t>(counts.launches), emulator::counts().launches - before.launches);
  EXPECT_EQ(static_cast<size_t>(counts.syncs), emulator::counts().waits - before.waits);
  EXPECT_EQ(static_cast<size_t>(counts.bytes_down), emulator::counts().bytes_down - before.bytes_down);
}

TEST(Budget, NoThreadRunsLongEvenWhereItsSearchCannotEnd) {
  Case day = in_grids({{8, 8}}, 3);
  for (Unit& unit : day.fleet.units) unit.temp_c = 2.2;
  Loop tested = loop_for(day.fleet, {.horizon = 1, .backend = BackendKind::kCuda});
  Step step{.hours = 0.25};
  EXPECT_TRUE(tested.decide(timeline_of({&step, 1})).upper_bound.has_value());
  const ptx::Word longest = std::ranges::max(ptx::kernel_uses(), {}, &ptx::KernelUse::longest_thread).longest_thread;
  EXPECT_GT(longest, 5'000'000U) << "the search was too easy to show anything";
  EXPECT_LT(longest, 50'000'000U);
}

}  // namespace
}  // namespace switchfleet
