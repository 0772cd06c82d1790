#include "host/selftest/reference.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/run.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

Options integrating(Integrator integrator, int substeps = 0) {
  return {.integrator = integrator, .substeps = substeps, .backend = BackendKind::kCpu};
}

/// One room that is OFF: y(t) = rest + (y0 - rest) exp(-a t), and the penalty is the integral of 2 y^2.
double error_against_closed_form(Integrator integrator, int substeps) {
  Unit room = fridge("room", 3);
  room.leak_per_h = 1.5;
  const double rest = 18;
  const double from = 1 - rest;
  const double penalty =
      2 * (rest * rest - 2 * rest * from * std::expm1(-1.5) / 1.5 - from * from * std::expm1(-3.0) / 3);
  return std::abs(Dispatcher({{room}}, integrating(integrator, substeps)).derivatives({.hours = 1}).payoff / -penalty -
                  1);
}

TEST(Integration, ConvergesAtOrdersOneAndFour) {
  const auto order = [](Integrator integrator) {
    return std::log2(error_against_closed_form(integrator, 32) / error_against_closed_form(integrator, 64));
  };
  EXPECT_NEAR(order(Integrator::kEuler), 1, 0.05);
  EXPECT_NEAR(order(Integrator::kRk4), 4, 0.05);
  EXPECT_LT(error_against_closed_form(Integrator::kExact, 0), 1e-13);
}

TEST(Integration, TheStandardDerivativeIsThatOfThePayoffAsComputed) {
  for (const Options& options :
       {integrating(Integrator::kEuler, 5), integrating(Integrator::kRk4, 4), integrating(Integrator::kExact)}) {
    for (const double fading : {0.0, 0.6}) {
      Dice dice(5);
      const Fleet fleet = random_fleet(dice, {6, 1, 3}, {.passive = 0, .fading = fading});
      Dispatcher dispatcher(fleet, options);
      std::vector<double> at(fleet.units.size(), 0.4);
      std::vector<double> differences;
      for (double& share : at) {
        const auto payoff_at = [&](double value) {
          share = value;
          return dispatcher.derivatives({}, at).payoff;
        };
        differences.push_back((payoff_at(0.4001) - payoff_at(0.3999)) / 2e-4);
        share = 0.4;
      }
      EXPECT_TRUE(agree(dispatcher.derivatives({}, at).standard, differences, 1e-7));
    }
  }
}

TEST(Integration, TheNonstandardDerivativeIsTheGradientOfTheQuadraticThroughTheBinaryPayoffs) {
  Dice dice(6);
  const Fleet fleet = random_fleet(dice, {5}, {.passive = 0, .fading = 1});
  Dispatcher dispatcher(fleet, integrating(Integrator::kRk4, 5));
  const Derivatives off = dispatcher.derivatives({});
  const Derivatives on = dispatcher.derivatives({}, std::vector<double>{0, 0, 1, 0, 0});
  EXPECT_NEAR(on.payoff - off.payoff, (on.nonstandard[2] + off.nonstandard[2]) / 2, 1e-12);
}

TEST(Integration, DefaultsKeepAStiffFleetWithinAMillionth) {
  Fleet fleet{{fridge("air", 9), {.id = "mass", .temp_c = -3}}, {{0, 1, 120, 8}}};
  const std::vector<double> on{1, 0};
  const double expected = reference_step(fleet, {}, on).derivatives.payoff;
  for (const Integrator integrator : {Integrator::kAuto, Integrator::kRk4, Integrator::kExact}) {
    EXPECT_TRUE(agree({Dispatcher(fleet, integrating(integrator)).derivatives({}, on).payoff}, {expected}, 1e-6));
  }
  EXPECT_TRUE(says(refusal([&] { Dispatcher(fleet, integrating(Integrator::kRk4, 4)).derivatives({}); }),
                   {"unstable", "at least 31"}));
}

TEST(Integration, AFixedPlanGivesTheSameTemperaturesAtAnyStepLength) {
  Dice dice(7);
  const Fleet fleet = random_fleet(dice, {4, 9, 140}, {.fading = 0});
  const std::vector<std::vector<double>> hours{random_decision(dice, fleet), random_decision(dice, fleet)};
  const auto end_of = [&](int minutes) {
    Dispatcher dispatcher(fleet, on_cpu());
    for (int now = 0; now != 120; now += minutes) {
      dispatcher.impose({.hours = minutes / 60.0},
                        std::vector<std::uint8_t>(hours[now / 60].begin(), hours[now / 60].end()));
      dispatcher.advance();
    }
    return dispatcher.state().temp_c;
  };
  EXPECT_TRUE(agree(end_of(5), end_of(60), 1e-7));
  EXPECT_TRUE(agree(end_of(15), end_of(60), 1e-7));
}

TEST(Integration, CoolingFadesOnlyInTheStepAfterAUnitWasOn) {
  Unit unit = fridge("unit", 2);
  unit.leak_per_h = 0;
  unit.shutdown_per_h = 4;
  Dispatcher dispatcher({{unit}}, on_cpu());
  for (int step = 0; step != 2; ++step) {
    dispatcher.impose({}, std::vector<std::uint8_t>{0});
    dispatcher.advance();
    EXPECT_NEAR(dispatcher.state().temp_c[0], 2 + 6.5 * std::expm1(-1.0) / 4, 1e-6);
  }
}

TEST(Integration, ResultsDoNotDependOnTheThreadCount) {
  Case day = generate(FleetKind::kTarget, 12'345);
  day.schedule.resize(3);
  for (std::uint32_t room = 10; room < 9000; room += 10) day.fleet.links.push_back({room - 1, room, 0.1, 0.1});
  const auto with = [&](int threads) {
    return run(day, {.horizon = 2, .backend = BackendKind::kCpu, .threads = threads}).steps.back();
  };
  const StepResult alone = with(1);
  const StepResult shared = with(3);
  EXPECT_EQ(alone.payoff, shared.payoff);
  EXPECT_EQ(alone.upper_bound, shared.upper_bound);
}

}  // namespace
}  // namespace switchfleet
