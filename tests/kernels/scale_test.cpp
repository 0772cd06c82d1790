// A back end against the plainest CPU, at the sizes at which `auto` takes a GPU. These take minutes without one, so
// scripts/test leaves them to the GPU report.
#include "switchfleet/generate.hpp"
#include "tests/kernels/backend_fixture.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

class AtScale : public OnEachBackend {
 protected:
  /// Near ties may go either way, so both go on from the CPU's decision.
  static void expect_agreement(const Case& day, Integrator integrator) {
    constexpr size_t kSteps = 3;
    const Options options{.integrator = integrator};
    Loop tested = loop(day.fleet, options);
    Loop plain = loop_for(day.fleet, options, make_cpu_backend(0, 128));
    for (size_t k = 0; k != kSteps; ++k) {
      const auto upcoming = std::span(day.schedule).subspan(k);
      const StepResult found = tested.decide(timeline_of(upcoming));
      const StepResult expected = plain.decide(timeline_of(upcoming));
      EXPECT_EQ(found.status, expected.status);
      EXPECT_LE(found.gap.value_or(1), std::max(options.gap, 2 * expected.gap.value_or(0)));
      // The plans are in single precision, and stop at a tolerance.
      EXPECT_NEAR(found.penalty / expected.penalty, 1, 1e-2);
      EXPECT_NEAR(found.power_kw / expected.power_kw, 1, 1e-2);

      const std::vector<std::uint8_t> on(plain.simulator().on().begin(), plain.simulator().on().end());
      const std::vector<double> duty(on.begin(), on.end());
      EXPECT_TRUE(agree(tested.simulator().derivatives(upcoming[0], duty).nonstandard,
                        plain.simulator().derivatives(upcoming[0], duty).nonstandard, 1e-9));
      EXPECT_NEAR(tested.impose(upcoming[0], on).penalty / expected.penalty, 1, 1e-9);
      tested.advance();
      plain.advance();
      EXPECT_TRUE(agree(tested.simulator().temperatures(), plain.simulator().temperatures(), 1e-9));
    }
  }

  static Case fridges(size_t count) { return generate(FleetKind::kTarget, count); }
  /// Without lockouts they take the relaxed plan, and with them paths.
  static Case houses(double lockout_min) {
    Case day = hot_day(34'000, 24, 0.25);
    each_house(day, [&](Unit& unit) {
      unit.min_on_min = unit.min_off_min = lockout_min;
      if (lockout_min > 0) unit.limit_high_c = 27;
    });
    return day;
  }
};

TEST_P(AtScale, Rk4With1000Fridges) { expect_agreement(fridges(1000), Integrator::kRk4); }
TEST_P(AtScale, Rk4With40000Fridges) { expect_agreement(fridges(40'000), Integrator::kRk4); }
TEST_P(AtScale, Rk4With34000Houses) { expect_agreement(houses(0), Integrator::kRk4); }
TEST_P(AtScale, Rk4With34000LockedHouses) { expect_agreement(houses(20), Integrator::kRk4); }
TEST_P(AtScale, Rk4WithAMillionFridges) { expect_agreement(fridges(1'000'000), Integrator::kRk4); }
TEST_P(AtScale, ExactWith1000Fridges) { expect_agreement(fridges(1000), Integrator::kExact); }
TEST_P(AtScale, ExactWith40000Fridges) { expect_agreement(fridges(40'000), Integrator::kExact); }
TEST_P(AtScale, ExactWith34000LockedHouses) { expect_agreement(houses(20), Integrator::kExact); }
TEST_P(AtScale, ExactWithAMillionFridges) { expect_agreement(fridges(1'000'000), Integrator::kExact); }

TEST_P(AtScale, ThermostatsOf200000Houses) {
  expect_same_population(generate_population(FleetKind::kHouses, {.units = 200'000, .groups = 7}), {});
}

INSTANTIATE_TEST_SUITE_P(On, AtScale, testing::Values("cpu512", "cuda"), backend_name);

}  // namespace
}  // namespace switchfleet
