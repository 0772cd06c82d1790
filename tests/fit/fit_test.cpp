#include "switchfleet/fit.hpp"

#include "switchfleet/dispatcher.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

/// Two weeks at five minutes under a thermostat whose setting moves, with sensor noise, blanks and a long gap.
Log simulated_log(const Fit& truth, std::uint64_t seed) {
  Dice dice(seed);
  Dispatcher house(fitted_fleet({truth}, 3), on_cpu(Method::kThermostat));
  Log log{"house"};
  std::vector<std::uint8_t> on(truth.nodes);
  double setting = 23;
  for (int row = 0; row != 14 * 288; ++row) {
    const double hours = row / 12.0;
    const double ambient = 30 + 6 * std::sin(hours * 0.2618) + 3 * std::sin(hours * 0.04);
    if (row % 72 == 0) setting = dice.between(21, 26);
    const double temp = house.state().temp_c[0];
    if (std::abs(temp - setting) > 0.7) on[0] = temp > setting ? 1 : 0;
    if (row < 900 || row > 1000) {
      log.hours.push_back(hours);
      log.temp_c.push_back(dice.chance(0.02) ? kNotGiven
                                             : temp + dice.between(-0.12, 0.12) + dice.between(-0.12, 0.12));
      log.ambient_c.push_back(ambient);
      log.on.push_back(on[0]);
    }
    house.impose({.hours = 1 / 12.0, .ambient_c = ambient}, on);
    house.advance();
  }
  return log;
}

TEST(Fit, RecoversKnownParametersWithinFivePercent) {
  for (const Fit& truth : {Fit{"house", 1, 0.25, 5, 0.8, 0, 0, 24, 24, 30, 22, 25},
                           Fit{"house", 2, 0.5, 12, 1.5, 3, 0.6, 24, 24, 30, 22, 25}}) {
    for (std::uint64_t seed = 1; seed != 3; ++seed) {
      const Fit found = fit(simulated_log(truth, seed));
      EXPECT_EQ(found.nodes, truth.nodes);
      for (double Fit::*parameter :
           {&Fit::leak_per_h, &Fit::cooling_c_per_h, &Fit::drift_c_per_h, &Fit::rate_per_h, &Fit::rate_back_per_h}) {
        EXPECT_NEAR(found.*parameter, truth.*parameter, 0.05 * truth.*parameter);
      }
      EXPECT_LT(found.rmse_c, 0.2 * found.persistence_rmse_c);
      EXPECT_TRUE(found.warnings.empty());
    }
  }
}

TEST(Fit, WarnsWhenTheLogCannotIdentifyAParameter) {
  Log log{"idle"};
  Dice dice(1);
  for (int row = 0; row != 600; ++row) {
    log.hours.push_back(row / 12.0);
    log.temp_c.push_back(25 + dice.between(-0.1, 0.1));
    log.ambient_c.push_back(25);
    log.on.push_back(0);
  }
  std::string warnings;
  for (const std::string& warning : fit(log).warnings) warnings += warning;
  EXPECT_TRUE(says(warnings, {"cannot identify cooling_c_per_h", "cannot identify leak_per_h"}));
  for (std::vector<double>* column : {&log.hours, &log.temp_c, &log.ambient_c, &log.on}) column->resize(20);
  EXPECT_TRUE(says(refusal([&] { fit(log); }), {"too few"}));
}

}  // namespace
}  // namespace switchfleet
