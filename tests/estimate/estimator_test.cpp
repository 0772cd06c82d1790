#include <numeric>

#include "switchfleet/dispatcher.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

using Bytes = std::vector<std::uint8_t>;
using Vector = std::vector<double>;
using Kind = Doubt::Kind;
const std::vector<Step> kNow(2);

Fleet case_with_goods() { return {{fridge("air", 3), {.id = "goods", .temp_c = 3}}, {{0, 1, 3, 0.4}}}; }

/// Runs both on one pattern of switching, and shows the model the plant's air.
void follow(Dispatcher& plant, Dispatcher& model, int steps, double resolution = 1e-9) {
  for (int k = 0; k != steps; ++k) {
    model.observe({{resolution * std::round(plant.state().temp_c[0] / resolution), kNotGiven}}, kNow);
    for (Dispatcher* one : {&plant, &model}) {
      one->impose({}, Bytes{static_cast<std::uint8_t>(k % 2), 0});
      one->advance();
    }
  }
}

TEST(Estimator, CorrectsANodeThatHasNoSensor) {
  Fleet truth = case_with_goods();
  truth.units[1].temp_c = 5;
  Dispatcher plant(truth, on_cpu()), model(case_with_goods(), on_cpu()), blind(case_with_goods(), on_cpu());
  follow(plant, model, 4);
  for (int k = 0; k != 4; ++k) {
    blind.impose({}, Bytes{static_cast<std::uint8_t>(k % 2), 0});
    blind.advance();
  }
  const auto error = [&](const Dispatcher& guess) {
    return std::abs(guess.state().temp_c[1] - plant.state().temp_c[1]);
  };
  EXPECT_LT(error(model), 0.25 * error(blind));
}

TEST(Estimator, LearnsAGainThatTheModelLacksAndLetsItFade) {
  Fleet truth{{fridge("air", 3), {.id = "wall", .temp_c = 3}}};
  Dispatcher model(truth, on_cpu());
  truth.units[0].drift_c_per_h = 1;
  Dispatcher plant(truth, on_cpu());
  follow(plant, model, 40);
  const double bias = model.state().estimate.nodes[0].bias_c_per_h;
  EXPECT_GT(bias, 0.8);  // Short of 1, as it is always fading.
  EXPECT_LT(bias, 1);
  EXPECT_NEAR(model.state().temp_c[0], plant.state().temp_c[0], 0.05);
  model.coast({.hours = 6});
  EXPECT_NEAR(model.state().estimate.nodes[0].bias_c_per_h, bias / std::exp(1), 1e-12);
  EXPECT_EQ(model.state().minutes_in_state[0], 375);
}

TEST(Estimator, SeesThroughTheRoundingOfACoarseSensor) {
  Fleet fleet = case_with_goods();
  fleet.units[0].sensor_sd_k = 0.01;
  fleet.units[0].wander_sd_k = fleet.units[0].bias_sd_k_per_h = 0.05;
  Dispatcher plant(fleet, on_cpu()), model(fleet, on_cpu());
  follow(plant, model, 60, 0.5);
  EXPECT_EQ(model.state().estimate.nodes[0].resolution_k, 0.5);
  EXPECT_NEAR(model.state().temp_c[0], plant.state().temp_c[0], 0.06);
}

TEST(Estimator, TakesAJumpAtOnceWithoutBlamingTheMass) {
  Dispatcher plant(case_with_goods(), on_cpu()), model(case_with_goods(), on_cpu());
  follow(plant, model, 40);
  const State before = model.state();
  model.observe({{12, kNotGiven}}, kNow);
  const State after = model.state();
  EXPECT_EQ(after.temp_c[0], 12);
  EXPECT_NEAR(after.temp_c[1], before.temp_c[1], 0.5);
  model.observe({{12, kNotGiven}}, kNow);
  EXPECT_EQ(model.state().temp_c, after.temp_c);
  EXPECT_EQ(model.state().estimate.nodes[0].bias_c_per_h, after.estimate.nodes[0].bias_c_per_h);
}

TEST(Estimator, MissesOnlyTheReadingsThatItShouldHaveHad) {
  Dispatcher model({{fridge("coil", 3), {.id = "air", .temp_c = 3}, fridge("alone", 3)}, {{0, 1, 1, 1}}}, on_cpu());
  const auto missing = [&](const Vector& temp_c) {
    std::vector<std::uint32_t> units;
    for (const Doubt& doubt : model.observe({temp_c}, kNow)) units.push_back(doubt.unit);
    return units;
  };
  EXPECT_EQ(missing({kNotGiven, 3, kNotGiven}), std::vector<std::uint32_t>{2});
  EXPECT_EQ(missing({kNotGiven, kNotGiven, 3}), std::vector<std::uint32_t>{1});
  EXPECT_TRUE(says(refusal([&] { model.observe({{1}}, kNow); }), {"1 entries", "3 nodes"}));
}

TEST(Estimator, KeepsTheMarginThatItHasLearntThroughACapOfZero) {
  Dispatcher model(case_with_goods(), on_cpu());
  const auto learnt_after = [&](double max_kw, double site_kw) {
    const std::vector<Step> steps{{.max_kw = max_kw}};
    model.observe({.temp_c = {3, kNotGiven}, .site_kw = site_kw}, steps);
    model.impose(steps[0], Bytes{0, 0});
    model.advance();
    return model.state().estimate.unplanned_kw;
  };
  double learnt = 0;
  for (const double site_kw : {10, 20, 10, 20}) learnt = learnt_after(50, site_kw);
  EXPECT_GT(learnt, 1);
  EXPECT_EQ(learnt_after(0, 20), learnt);
}

TEST(Screening, BelievesThawedFreezersHoweverManyThereAre) {
  for (const size_t count : {1, 5}) {
    Unit freezer = fridge("freezer", -19);
    freezer.limit_high_c = -12;
    Dispatcher model({std::vector(count, freezer)}, on_cpu());
    const std::vector<Doubt> doubts = model.observe({Vector(count, 0.5)}, kNow);
    ASSERT_EQ(doubts.size(), count);
    EXPECT_TRUE(doubts[0].used);
    EXPECT_EQ(model.decide(Step{}).status, Status::kLimitMissed);
  }
}

TEST(Screening, SetsAsideFahrenheitAndErrorCodesButBelievesALoneReadingThatRepeats) {
  Dispatcher model({std::vector(4, fridge("unit", 3))}, on_cpu());
  const auto taken = [&](const Vector& temp_c) {
    model.observe({temp_c}, kNow);
    return model.state().temp_c;
  };
  for (int call = 0; call != 2; ++call) EXPECT_EQ(taken({37, 38, 36, 39}), Vector(4, 3));
  EXPECT_EQ(taken({3, 3, 3, 3}), Vector(4, 3));
  EXPECT_EQ(taken({37, 85, -127, 4}), (Vector{3, 3, 3, 4}));
  EXPECT_EQ(taken({38, 85, -127, 4}), (Vector{38, 3, 3, 4}));
}

TEST(Meters, CorrectThePowerOfRunningUnitsAndKeepAMarginForTheirScatter) {
  Dispatcher model({std::vector(40, fridge("unit", 9, 2))}, on_cpu());
  const std::vector<Step> capped(2, {.hours = 0.01, .max_kw = 60});
  Dice dice(3);
  Vector meters(40);
  for (int k = 0; k != 200; ++k) {
    model.observe({Vector(40, 9 + 0.01 * (k % 2)), meters}, capped);
    const StepResult result = model.decide(capped);
    for (size_t i = 0; i != meters.size(); ++i) meters[i] = model.on()[i] != 0 ? 3 * dice.between(0.95, 1.05) : 0.05;
    model.advance();
    if (k < 40) continue;
    const double total = std::accumulate(meters.begin(), meters.end(), 0.0,
                                         [](double sum, double kw) { return sum + (kw > 1 ? kw : 0); });
    EXPECT_LE(total, 60);
    EXPECT_GE(total, 52);
    EXPECT_GT(result.margin_kw, 0.5);
  }
  meters.assign(40, 900);
  EXPECT_EQ(model.observe({{}, meters}, capped).at(0).kind, Kind::kImplausible);
}

}  // namespace
}  // namespace switchfleet
