// One suite for every back end.
#include <numeric>

#include "host/model/bias.hpp"
#include "host/selftest/reference.hpp"
#include "switchfleet/generate.hpp"
#include "tests/brute_force.hpp"
#include "tests/kernels/backend_fixture.hpp"
#include "tests/kernels/stepped_scheme.hpp"
#include "tests/loops.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

class BackendTest : public OnEachBackend {
 protected:
  static void expect_reference(const std::vector<size_t>& sizes, const Options& options, double fading,
                               double tolerance) {
    Dice dice(sizes.size());
    expect_reference(dice, random_fleet(dice, sizes, {.fading = fading}), options, fading, tolerance);
  }

  static void expect_reference(Dice& dice, const Fleet& fleet, const Options& options, double fading,
                               double tolerance) {
    const std::vector<double> on = random_decision(dice, fleet);
    const Step step{.hours = 0.2, .ambient_c = fading > 0 ? std::optional(12.0) : std::nullopt, .price_per_kwh = 0.3};
    const ReferenceStep expected = reference_step(fleet, step, on);
    Loop tuned = loop(fleet, options);
    const Derivatives found = tuned.simulator().derivatives(step, on);
    EXPECT_TRUE(agree({found.payoff}, {expected.derivatives.payoff}, tolerance));
    EXPECT_TRUE(agree(found.standard, expected.derivatives.standard, tolerance));
    EXPECT_TRUE(agree(found.nonstandard, expected.derivatives.nonstandard, tolerance));
    tuned.impose(step, std::vector<std::uint8_t>(on.begin(), on.end()));
    tuned.advance();
    EXPECT_TRUE(agree(tuned.simulator().temperatures(), expected.end_temp_c, tolerance));
  }
};

TEST_P(BackendTest, SweepsMatchTheReferenceOnAwkwardSizes) {
  const std::vector<size_t> sizes{1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 3, 3,  3,  3,   3,
                                  3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 7, 33, 64, 129, 203};
  for (const Integrator integrator : {Integrator::kRk4, Integrator::kExact}) {
    expect_reference(sizes, {.integrator = integrator}, 0, 1e-6);
    expect_reference({1, 5, 130}, {.integrator = integrator}, 0.5, 1e-6);
    expect_reference({2, 9, 130}, {.integrator = integrator, .precision = Precision::kSingle}, 0, 1e-4);
  }
  expect_reference({4, 130}, {.integrator = Integrator::kEuler, .substeps = 40}, 0.5, 5e-2);
}

TEST_P(BackendTest, ChainsAndGridsMatchTheReference) {
  for (const auto& [rows, columns] :
       {std::pair{1U, 1U}, {1U, 2U}, {1U, 3U}, {1U, 7U}, {2U, 2U}, {2U, 5U}, {5U, 2U}, {3U, 4U}}) {
    Dice dice(rows + columns);
    const Index size = rows * columns;
    Fleet fleet = random_fleet(dice, std::vector<size_t>(size_t{9} * size, 1), {});
    for (Index node = 0; node != fleet.units.size(); ++node) {
      if ((node + 1) % columns != 0)
        fleet.links.push_back({node, node + 1, dice.between(0.1, 1), dice.between(0.1, 1)});
      if (node % size + columns < size) fleet.links.push_back({node, node + columns, dice.between(0.1, 1), 0.3});
    }
    EXPECT_EQ(Clusters(fleet).grid_columns(0), columns);
    expect_reference(dice, fleet, {.integrator = Integrator::kRk4}, 0, 1e-6);
  }
}

TEST_P(BackendTest, AClusterOfManyWavesMatchesTheReference) {
  expect_reference({GetParam() == "cuda" ? size_t{700} : size_t{9001}}, {.integrator = Integrator::kRk4}, 0, 1e-6);
}

TEST_P(BackendTest, AMeshTooLargeForABlockMatchesTheReferenceUnderEveryScheme) {
  for (const Precision precision : {Precision::kDouble, Precision::kSingle}) {
    const double tolerance = precision == Precision::kSingle ? 1e-4 : 1e-6;
    expect_reference({2050}, {.integrator = Integrator::kExact, .precision = precision}, 0.5, tolerance);
    expect_reference({2050}, {.integrator = Integrator::kRk4, .precision = precision}, 0, tolerance);
    expect_reference({2050}, {.integrator = Integrator::kEuler, .substeps = 10, .precision = precision}, 0, 0.2);
  }
}

TEST_P(BackendTest, EverySchemeAgreesWithThePlainestCpuInEveryLayout) {
  for (const bool single : {false, true}) {
    expect_same_sweep(3, {kExactDegree, 1, true}, single);
    for (const size_t nodes : {3, 130, 2050}) {
      for (const int degree : {1, 4, kExactDegree}) expect_same_sweep(nodes, {degree, 2}, single);
      expect_same_sweep(nodes, {4, 12}, single, 3);
    }
  }
}

TEST_P(BackendTest, ThePolynomialGivesWhatTheSteppedSchemeGives) {
  std::array<Index, 2> most_terms_and_pieces{};
  for (std::uint64_t seed = 0; seed != seed_count(GetParam() == "cuda" ? 24 : 72); ++seed) {
    Dice dice(seed);
    const bool single = seed % 4 == 3;
    Fleet fleet = random_fleet(dice, {1, 2, 1 + dice.below(12), seed % 6 == 5 ? 130 + dice.below(9) : 3},
                               {.fading = seed % 3 == 0 ? 0.5 : 0});
    // The stepped scheme has no cost, and energy that is free still has a price that breaks ties.
    for (Unit& unit : fleet.units) unit.power_kw *= 1e-6;
    const double speed = std::exp(dice.between(-2, seed % 6 == 5 ? 1 : 3));
    const bool is_symmetric = dice.chance(0.4);
    for (Link& link : fleet.links) {
      link.rate_per_h *= speed;
      link.rate_back_per_h = is_symmetric ? link.rate_per_h : link.rate_per_h * std::exp(dice.between(-4, 0));
    }
    const Step step{.hours = std::exp(dice.between(-4, 1.2))};
    const FleetFacts facts = Model(fleet).facts();
    const double fewest = std::ceil(step.hours * std::max(facts.loss_per_h, facts.shutdown_per_h));
    const Scheme scheme{dice.chance(0.3) ? 1 : 4, static_cast<int>(fewest * std::exp(dice.between(0, 2)))};
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << scheme.substeps << " substeps");

    Loop tested = loop(fleet, {.integrator = scheme.degree == 1 ? Integrator::kEuler : Integrator::kRk4,
                               .substeps = scheme.substeps,
                               .precision = single ? Precision::kSingle : Precision::kDouble});
    const std::vector<double> on = random_decision(dice, fleet);
    const Derivatives found = tested.simulator().derivatives(step, on);
    tested.simulator().advance(step, std::vector<std::uint8_t>(on.begin(), on.end()));
    const SteppedScheme stepped(fleet, scheme, step.hours);
    const SteppedScheme::End end = stepped.run(stepped.inputs(on));
    std::vector<double> standard = found.standard, nonstandard = found.nonstandard;
    for (int sample = 0; sample != 6; ++sample) {
      const size_t node = dice.below(on.size());
      standard[node] = stepped.standard(on, node);
      nonstandard[node] = stepped.nonstandard(on, node);
    }
    const double tolerance = single ? 3e-5 : 2e-13;
    EXPECT_TRUE(agree({found.payoff}, {static_cast<double>(end.payoff)}, tolerance));
    EXPECT_TRUE(agree(tested.simulator().temperatures(), end.temp_c, tolerance));
    EXPECT_TRUE(agree(found.nonstandard, nonstandard, tolerance));
    EXPECT_TRUE(agree(found.standard, standard, std::max(tolerance, facts.shutdown_per_h > 0 ? 1e-10 : 0)));

    const PieceLayout layout = lay_out_pieces(tested.simulator().fleet().rates(), scheme, step.hours, single);
    most_terms_and_pieces = {std::max(most_terms_and_pieces[0], layout.terms),
                             std::max(most_terms_and_pieces[1], layout.pieces)};
  }
  EXPECT_EQ(most_terms_and_pieces[0], kMostTerms<double>);
  EXPECT_GT(most_terms_and_pieces[1], 32U) << "no step had several windows of checkpoints";
}

TEST_P(BackendTest, WeatherAndTheEstimateActLikeAFleetWithThoseValues) {
  Dice dice(5);
  Fleet fleet = random_fleet(dice, {1, 2, 2, 6});
  Fleet plain = fleet;
  const Step step{.hours = 0.2, .max_kw = 20, .ambient_c = 30, .price_per_kwh = 0.3, .solar_w_per_m2 = 500};
  State state = initial_state(fleet);
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    Unit& unit = fleet.units[i];
    unit.rated_ambient_c = 25;
    unit.cooling_per_k = -0.02;
    unit.power_per_k = 0.02;
    unit.power_per_k2 = 0.004;
    unit.sun_c_per_h = 3;
    state.estimate.nodes.push_back({.bias_c_per_h = 0.5, .power_scale = 1.1});
    plain.units[i].cooling_c_per_h *= 0.9;
    plain.units[i].power_kw *= 1.2 * 1.1;
    plain.units[i].drift_c_per_h += 1.5 + 0.5 * mean_bias_left(0, step.hours);
  }
  Loop tuned = loop(fleet, {.gap = 0});
  Loop expected = loop(plain, {.gap = 0});
  tuned.simulator().set_state(state);
  tuned.decide(timeline_of(std::vector<Step>{{.hours = 0.2, .ambient_c = 10}}));  // Its curvature must not be kept.
  const StepResult found = tuned.decide(timeline_of({&step, 1}));
  const StepResult right = expected.decide(timeline_of({&step, 1}));
  EXPECT_TRUE(agree({found.payoff, found.power_kw, *found.upper_bound},
                    {right.payoff, right.power_kw, *right.upper_bound}, 1e-7));
  for (Loop* one : {&tuned, &expected}) one->coast(step);
  EXPECT_TRUE(agree(tuned.simulator().temperatures(), expected.simulator().temperatures(), 1e-9));
}

TEST_P(BackendTest, ProfilesMatchTheReferenceOnAFleetWithThoseValues) {
  Dice dice(6);
  Fleet fleet = random_fleet(dice, {1, 2, 5, 130});
  fleet.profiles = {{"first", {}}, {"second", {}}};
  for (std::uint32_t i = 0; i != fleet.units.size(); ++i) {
    if (i % 3 != 2) fleet.profiles[i % 3].followers.push_back({i, 2});
  }
  const std::vector<Setting> settings{{.profile = 0, .low_c = 1, .high_c = 9, .weight = 3, .gain_kw = 1.5},
                                      {.profile = 1, .ambient_c = 31, .drift_c_per_h = -0.7}};
  for (const Integrator integrator : {Integrator::kRk4, Integrator::kExact}) {
    Loop tuned = loop(fleet, {.integrator = integrator});
    std::vector<double> temp_c = initial_state(fleet).temp_c;
    for (const bool is_set : {true, false, true}) {
      Fleet plain = fleet;
      for (size_t i = 0; i != temp_c.size(); ++i) {
        Unit& unit = plain.units[i];
        unit.temp_c = temp_c[i];
        if (is_set && i % 3 == 0) {
          std::tie(unit.low_c, unit.high_c, unit.weight) = std::tuple(1, 9, 3);
          unit.drift_c_per_h += 1.5 / 2;
        }
        if (is_set && i % 3 == 1) std::tie(unit.ambient_c, unit.drift_c_per_h) = std::pair(31, -0.7);
      }
      const Step step{.hours = 0.2, .settings = is_set ? settings : std::vector<Setting>{}};
      const std::vector<double> on = random_decision(dice, fleet);
      const ReferenceStep expected = reference_step(plain, step, on);
      EXPECT_TRUE(agree(tuned.simulator().derivatives(step, on).standard, expected.derivatives.standard, 1e-6));
      const double payoff = tuned.impose(step, std::vector<std::uint8_t>(on.begin(), on.end())).payoff;
      EXPECT_TRUE(agree({payoff}, {expected.derivatives.payoff}, 1e-6));
      tuned.advance();
      temp_c = expected.end_temp_c;
      EXPECT_TRUE(agree(tuned.simulator().temperatures(), temp_c, 1e-6));
    }
  }
}

TEST_P(BackendTest, TheLookAheadSeesALimitThatAProfileWillSetAndLeavesAbsentUnitsAlone) {
  Case day = hot_day(3, 8, 0.25);
  day.fleet.profiles = {{"cold", {{0}}}, {"away", {{2}}}};
  day.fleet.units[2].temp_c = day.fleet.units[3].temp_c = 30;
  for (size_t k = 0; k != day.schedule.size(); ++k) {
    day.schedule[k].max_kw = 9.1;
    day.schedule[k].settings = {{.profile = 0, .limit_high_c = k < 6 ? kNotGiven : 21.5},
                                {.profile = 1, .limit_high_c = 20, .available = 0}};
  }
  Loop tuned = loop(day.fleet, {});
  const RunResult result =
      run(tuned, timeline_of(day.schedule), {[](const StepRecord& step) { EXPECT_EQ(step.on[2], 0); }});
  EXPECT_EQ(result.totals.missed_steps, 0);
  EXPECT_GE(result.steps[0].power_kw, day.fleet.units[2].power_kw);
  EXPECT_LT(tuned.simulator().temperatures()[2], 28);
}

TEST_P(BackendTest, ForcedUnitsAndThoseOutOfReachAreLockedAndThePlanSeesItComing) {
  Unit relay = fridge("relay", 1, 1), narrow = fridge("narrow", 5, 2), defrosted = fridge("defrosted", 2.5, 4);
  relay.boost_c = 0;
  narrow.shed_c = 0.5;
  defrosted.min_on_min = 60;
  defrosted.limit_high_c = 3.5;
  Case day{{{relay, narrow, defrosted}, {}, {}, {{"defrost", {{2}}}}}, std::vector(6, Step{.min_kw = 7})};
  for (const size_t k : {2, 3, 4}) day.schedule[k] = {.max_kw = 0, .settings = {{.forced = 0}}};
  Loop tuned = loop(day.fleet, {});
  const RunResult result = run(tuned, timeline_of(day.schedule));
  EXPECT_EQ(result.steps[0].power_kw, 6);  // The relay cannot start a fridge that its thermostat finds cold.
  EXPECT_TRUE(result.steps[0].missed.at(0).unavoidable);
  for (const size_t k : {2, 3, 4}) EXPECT_LT(result.steps[k].power_kw, defrosted.power_kw);

  Loop capped = loop(day.fleet, {});
  EXPECT_EQ(capped.decide(timeline_of(std::vector(2, Step{.max_kw = 0}))).power_kw, 2);
}

TEST_P(BackendTest, APlantsRandomErrorsAreTheSameOnEveryBackEnd) {
  const auto readings = [](Backend& backend) {
    std::vector<PlantNoise> noise;
    for (Index node = 0; node != 2000; ++node)
      noise.push_back({.sensor_sd_k = 3, .wander_sd_k = 4, .bias_sd_k_per_h = 12, .node = node});
    const Buffer<PlantNoise> own(backend, noise);
    const Buffer<double> temp(backend, std::vector(noise.size(), 0.0)), reading(backend, noise.size());
    const Buffer<double> was_on(backend, noise.size()), on(backend, noise.size()), scale(backend, noise.size());
    backend.for_each(noise.size(), op::DisturbPlant{own.data(), Draws{}.with(7), 1, 0, 0, 0, was_on.data(), on.data(),
                                                    temp.data(), scale.data()});
    backend.for_each(noise.size(), op::ReadPlant{own.data(), Draws{}.with(7), 1, temp.data(), reading.data()});
    return reading.to_host();
  };
  const std::vector<double> found = readings(*make());
  EXPECT_TRUE(agree(found, readings(*make_cpu_backend(1)), 1e-14));
  EXPECT_NEAR(std::sqrt(std::inner_product(found.begin(), found.end(), found.begin(), 0.0) / 2000), 13, 0.65);
}

TEST_P(BackendTest, CopiesBeyondThePinnedMemoryArriveWhole) {
  const std::unique_ptr<Backend> backend = make();
  // One too large to be staged, and several that fill the staging memory together.
  std::vector<double> values(1'200'000);
  std::iota(values.begin(), values.end(), 0.5);
  Buffer<double> whole(*backend, values), pieces(*backend, values.size());
  constexpr size_t kPiece = 200'000;
  for (size_t first = 0; first != values.size(); first += kPiece)
    pieces.write(first, std::span(values).subspan(first, kPiece));
  EXPECT_TRUE(whole.to_host() == values);
  EXPECT_TRUE(pieces.to_host() == values);
}

TEST_P(BackendTest, ThermostatsAgreeWithThePlainestCpu) {
  Case houses = generate_population(FleetKind::kHouses, {.units = 70, .groups = 3, .step_minutes = 60});
  houses.schedule.resize(14);
  houses.schedule[10].outage = true;
  houses.schedule[12].offset_c = 1;
  expect_same_population(houses, {});
  Case tanks = generate_population(FleetKind::kTanks, {.units = 40, .groups = 2, .step_minutes = 60});
  tanks.schedule.resize(10);
  expect_same_population(tanks, {.noise = true});
  Case fridges = generate(FleetKind::kTransient, 40);
  fridges.schedule.resize(3);
  expect_same_population(fridges, {});
}

TEST_P(BackendTest, ATargetIsFollowedWithFewSwitchingsUntilAnOutage) {
  Fleet fleet;
  for (int i = 0; i != 20; ++i) fleet.units.emplace_back(fridge("unit", 1 + 0.1 * i)).starts_on = i < 8 ? 1 : 0;
  Loop tested = loop(fleet, {});
  const Timeline steps{Step{.hours = 1.0 / 900, .target_kw = 101}, Step{.outage = true}};
  const StepResult followed = tested.step(nullptr, steps).result;
  EXPECT_EQ(followed.off_target_kw, -1);
  EXPECT_EQ(followed.starts, 2);
  EXPECT_EQ(tested.impose(steps[1], std::vector<std::uint8_t>(20, 1)).power_kw, 0);
}

TEST_P(BackendTest, RanksAndSums) {
  const std::unique_ptr<Backend> backend = make();
  Context context{*backend, lone_process(), {}};
  // Past what one block ranks, Thrust has one path for a few items and another for many.
  for (const auto& [count, below] :
       {std::pair<size_t, double>{1, 9}, {2, 0}, {255, 3}, {257, 9}, {5003, 3}, {33'001, 0.1}, {33'001, 3}}) {
    Dice dice(count);
    std::vector<double> values(count), totals;
    std::vector<Index> expected;
    for (Index i = 0; i != count; ++i) {
      values[i] = dice.below(40) / 8.0;
      if (values[i] < below) expected.push_back(i);
    }
    std::ranges::stable_sort(expected, {}, [&](Index i) { return values[i]; });
    for (const Index i : expected) totals.push_back(values[i] + (totals.empty() ? 0 : totals.back()));
    const Buffer<double> input(*backend, values), keys(*backend, count), sums(*backend, count);
    const Buffer<Index> places(*backend, count), found(*backend, 1);
    EXPECT_GE(backend->sort_by_key(
                  {count, input.data(), below, input.data(), found.data(), places.data(), keys.data(), sums.data()}),
              expected.size());
    ASSERT_EQ(found.read(0), expected.size());
    EXPECT_EQ(download(*backend, places.data(), expected.size()), expected);
    EXPECT_EQ(download(*backend, sums.data(), expected.size()), totals);
    EXPECT_EQ(context.sum(count, op::Dot{input.data(), input.data()}).product,
              std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
  }
}

TEST_P(BackendTest, LargeClustersWithHardLimitsAreSearchedAsOnThePlainestCpu) {
  Dice dice(8);
  Fleet fleet = random_fleet(dice, {19, 36}, {.passive = 0});
  const std::vector<double> planted = random_decision(dice, fleet);
  Step step{.max_kw = 0.5};
  const std::vector<double> end_c = reference_step(fleet, step, planted).end_temp_c;
  for (size_t i = 0; i != planted.size(); ++i) step.max_kw += planted[i] * fleet.units[i].power_kw;
  for (const bool is_limited : {false, true}) {
    for (size_t i = 0; is_limited && i < planted.size(); i += 3) fleet.units[i].limit_high_c = end_c[i] + 0.05;
    const StepResult found = loop(fleet, {}).decide(timeline_of({&step, 1}));
    const StepResult right = loop_for(fleet, {}, make_cpu_backend(1, 128)).decide(timeline_of({&step, 1}));
    EXPECT_EQ(found.status, Status::kOk);
    EXPECT_GE(found.upper_bound.value_or(-kHuge), right.payoff - 1e-9);
    EXPECT_NEAR(found.payoff, right.payoff, 1e-3 * std::abs(right.payoff - right.payoff_all_off));
  }
}

TEST_P(BackendTest, AMissThatTheLocksForceIsProvedUnavoidable) {
  Fleet fleet{{fridge("held", 5), fridge("free", 5)}};
  fleet.units[0].min_on_min = 60;
  fleet.units[1].limit_high_c = -40;
  Loop tuned = loop(fleet, {});
  tuned.simulator().set_state({{4, 4}, {Switch::kOn, Switch::kOff}, {1, 1}});
  const StepResult result = tuned.decide(timeline_of(std::vector<Step>(2, {.max_kw = 1})));
  ASSERT_EQ(result.missed.size(), 2U);
  EXPECT_TRUE(result.missed[0].unavoidable && result.missed[1].unavoidable);
}

TEST_P(BackendTest, TheCoreFindsTheOneSubsetThatFits) {
  // Even changes and one odd one, which comes last and costs most: the short search gives up, and the table decides.
  std::vector<CoreOption> options;
  for (Index group = 0; group != 70; ++group)
    options.push_back({group, 1e-3 * group, (group % 2 == 0 ? 2.0 : -2.0) * (3 + group % 11)});
  options.push_back({70, 5, 7});
  const std::unique_ptr<Backend> backend = make();
  CoreSolver core(*backend);
  Budget budget;
  const CoreAnswer& answer = core.solve(options, {{13, 13}, 0, 1, 13}, 1, 0, budget);
  EXPECT_EQ(answer.picks, (std::vector<Index>{0, 70}));
  EXPECT_EQ(answer.score.distance, 0);
  EXPECT_DOUBLE_EQ(answer.floor, 5);
}

TEST_P(BackendTest, DecisionsAndBoundsHoldAgainstBruteForce) {
  for (std::uint64_t seed = 1000; seed != 1012; ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed, seed == 1000);
    const BruteForce oracle(problem);
    Loop tuned = loop(problem.fleet, {.horizon = 1,
                                      .integrator = Integrator::kExact,
                                      .precision = seed % 2 == 0 ? Precision::kDouble : Precision::kSingle});
    tuned.simulator().set_state(problem.state);
    const StepResult result = tuned.decide(timeline_of({&problem.step, 1}));
    expect_sound_decision(oracle, result, tuned.simulator().on());
  }
}

TEST_P(BackendTest, LookAheadAgreesWithThePlainestCpuAndRepeatsExactly) {
  Case day = generate(FleetKind::kCustom, 20);
  day.schedule.resize(3);
  day.schedule[2].max_kw = 30;
  for (Unit& unit : day.fleet.units) unit.limit_high_c = 7;
  const auto payoff = [&](std::unique_ptr<Backend> backend) {
    return loop_for(day.fleet, {.gap = 0}, std::move(backend)).decide(timeline_of(day.schedule)).payoff;
  };
  const double found = payoff(make());
  EXPECT_TRUE(agree({found}, {payoff(make_cpu_backend(1, 128))}, 1e-5));  // The plan is stored as floats.
  EXPECT_EQ(found, payoff(make()));
}

TEST_P(BackendTest, HousesWithLockoutsLimitsRulesAndStartCostsAgreeWithThePlainestCpu) {
  for (const bool paired : {true, false}) {
    Case day = hot_day(5, 5, 0.25);
    day.schedule[2].max_kw = 3;
    day.fleet.rules = {{"pair", {{0}, {2}}, -kInfinity, 1}};
    if (!paired) day.fleet.links.clear();
    each_house(day, [](Unit& unit) {
      unit.limit_high_c = 26;
      unit.min_on_min = unit.min_start_gap_min = 40;
      unit.start_cost = 2;
    });
    const auto payoffs = [&](std::unique_ptr<Backend> backend, Method method) {
      Loop tuned = loop_for(day.fleet, {.method = method, .gap = 0}, std::move(backend));
      std::vector<double> found;
      for (const StepResult& step : run(tuned, timeline_of(day.schedule), {.steps = 2}).steps)
        found.insert(found.end(), {step.payoff, step.outside_band_c_h});
      tuned.planner().load(tuned.planner().save());
      found.push_back(tuned.decide(timeline_of(std::span(day.schedule).subspan(2))).payoff);
      return found;
    };
    for (const Method method : {Method::kCertified, Method::kPriorityStack, Method::kThermostat})
      EXPECT_TRUE(agree(payoffs(make(), method), payoffs(make_cpu_backend(1, 128), method), 1e-5));
  }
}

TEST_P(BackendTest, RelaxedPlansOfEveryKindOfZoneAgreeWithThePlainestCpu) {
  // Single nodes and houses, which are their own zones; then each as a part of a larger cluster.
  for (const auto& [has_mass, is_linked] : {std::pair{false, false}, {true, false}, {false, true}, {true, true}}) {
    Case day = hot_day(4, 5, 0.25);
    if (!has_mass) day.fleet.links.clear();
    if (is_linked) day.fleet.links.push_back({0, 2, 0.3, 0.3});
    day.fleet.rules = {{"pair", {{0}, {6}}, -kInfinity, 1}};
    day.fleet.profiles = {{"evening", {{4}}, false, false}};
    day.schedule[3].settings = {{.low_c = 22, .high_c = 24}};
    const auto payoffs = [&](std::unique_ptr<Backend> backend) {
      Loop tuned = loop_for(day.fleet, {.gap = 0}, std::move(backend));
      std::vector<double> found;
      for (const StepResult& step : run(tuned, timeline_of(day.schedule), {.steps = 2}).steps)
        found.push_back(step.payoff);
      tuned.planner().load(tuned.planner().save());
      found.push_back(tuned.decide(timeline_of(std::span(day.schedule).subspan(2))).payoff);
      return found;
    };
    EXPECT_TRUE(agree(payoffs(make()), payoffs(make_cpu_backend(1, 128)), 1e-3));
  }
}

TEST_P(BackendTest, HardLimitsInAClusterTooLargeToProbeAreKeptAndBounded) {
  Dice dice(9);
  Fleet fleet = random_fleet(dice, {1100}, {.heaters = 0, .passive = 0});
  for (size_t i = 0; i < fleet.units.size(); i += 100) fleet.units[i].limit_high_c = fleet.units[i].temp_c + 1;
  const std::vector<Step> step{{.max_kw = 4000}};
  const Options options{.method = Method::kOneShot};
  const StepResult found = loop(fleet, options).decide(timeline_of(step));
  const StepResult right = loop_for(fleet, options, make_cpu_backend(1, 128)).decide(timeline_of(step));
  EXPECT_EQ(found.status, Status::kOk);
  EXPECT_TRUE(agree({found.payoff, found.upper_bound.value()}, {right.payoff, right.upper_bound.value()}, 1e-9));
}

TEST_P(BackendTest, HardLimitsInLargeClustersOfALargeFleetAreKept) {
  Dice dice(10);
  std::vector<size_t> sizes(20'100, 1);
  sizes[0] = 20;
  Fleet fleet = random_fleet(dice, sizes, {.heaters = 0, .passive = 0});
  fleet.units[0].limit_high_c = fleet.units[0].temp_c;
  Loop tuned = loop(fleet, {.method = Method::kOneShot});
  EXPECT_EQ(tuned.decide(timeline_of(std::vector<Step>{{.price_per_kwh = 100}})).status, Status::kOk);
  EXPECT_EQ(tuned.simulator().on()[0], 1);
}

TEST_P(BackendTest, OneShotStaysAtItsPointOnlyIfThatKeepsTheRules) {
  // Both fridges would gain by running, but the rule allows one.
  const Fleet fleet{{fridge("one", 6), fridge("two", 6)}, {}, {{"pair", {{0}, {1}}, -kInfinity, 1}}};
  EXPECT_EQ(loop(fleet, {.method = Method::kOneShot, .at = {0, 1}}).decide(timeline_of(std::vector<Step>(1))).power_kw,
            10);
}

/// An tested plans so small a fleet on the host, so this asks the planner itself.
TEST_P(BackendTest, CoilsThatShareRoomsArePlannedAsOnThePlainestCpu) {
  // So many that the paths are not left to the host.
  const Case day = cold_rooms(tuning::kMostUnitsPlannedOnHost / 2 + 1, 2, 3);
  const auto decide = [&](std::shared_ptr<Backend> backend) {
    return loop_for(day.fleet, {.horizon = 3}, std::move(backend)).decide(timeline_of(day.schedule));
  };
  const StepResult found = decide(make()), expected = decide(make_cpu_backend(1, 128));
  EXPECT_EQ(found.status, Status::kOk);
  EXPECT_TRUE(agree({found.penalty}, {expected.penalty}, 0.05));
}

TEST_P(BackendTest, ThePathSearchAgreesWithThePlainestCpu) {
  Case day = hot_day(8, 6, 0.25);
  each_house(day, [](Unit& unit) {
    unit.limit_high_c = 26;
    unit.min_on_min = 20;
    unit.start_cost = 0.5;
  });
  const PathFleet fleet(Model(day.fleet), {}, {}, lone_process());
  const PathStages stages(timeline_of(day.schedule), {}, 0, 1, 0);
  const std::vector<Range> ranges(day.schedule.size(), {-kHuge, 12});
  std::vector<PathStart> starts;
  starts.reserve(fleet.nodes.size());
  for (const Index node : fleet.nodes)
    starts.push_back({{{day.fleet.units[node].temp_c, 24}}, {}, 1, {0, 0, 0}, node != 0});
  const auto plan = [&](const std::unique_ptr<Backend>& backend) {
    const Buffer<PathStart> resident(*backend, starts);
    const PathProblem problem{.stages = stages, .ranges = ranges, .starts = resident.data()};
    const PathEffort effort{
        .passes = 1, .batches = 5, .slots = 48, .first_rho = 1, .last_rho = 1, .repairs = true, .polishing_passes = 1};
    const Budget budget({}, lone_process(), nullptr);
    PathPlanner planner(*backend, lone_process(), fleet);
    planner.plan(problem, effort, true, budget);
    std::vector<double> bonuses;
    for (const FirstStepGain& gain : planner.gains().to_host()) bonuses.push_back(gain.gain - gain.own_gain);
    StoredPlan stored;
    planner.save({}, day.fleet.units.size(), stored);
    return std::pair(stored.paths, bonuses);
  };
  const auto found = plan(make());
  const auto expected = plan(make_cpu_backend(1, 128));
  EXPECT_GT(std::ranges::count(expected.first, 1), 0);
  EXPECT_EQ(found.first, expected.first);
  EXPECT_TRUE(agree(found.second, expected.second, 1e-3));
}

INSTANTIATE_TEST_SUITE_P(On, BackendTest, testing::Values("cpu128", "cpu256", "cpu512", "cuda"), backend_name);

}  // namespace
}  // namespace switchfleet
