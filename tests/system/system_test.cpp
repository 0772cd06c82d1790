#include "switchfleet/system.hpp"

#include "examples/swing_network.hpp"
#include "switchfleet/dispatcher.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

using Vector = std::vector<double>;

struct ThermalModel {
  Fleet fleet;
  [[nodiscard]] size_t states() const { return fleet.units.size(); }
  [[nodiscard]] size_t decisions() const { return states(); }

  template <class S, class A>
  [[nodiscard]] S rate(size_t i, double t, View<S> x, View<A> on) const {
    const Unit& unit = fleet.units[i];
    const A duty = unit.shutdown_per_h > 0 ? exp(-unit.shutdown_per_h * (1 - on[i]) * t) : on[i];
    S slope = unit.drift_c_per_h - unit.leak_per_h * (x[i] - unit.ambient_c) - unit.cooling_c_per_h * duty;
    for (const Link& link : fleet.links) {
      if (link.from == i) slope -= link.rate_per_h * (x[i] - x[link.to]);
      if (link.to == i) slope -= link.rate_back_per_h * (x[i] - x[link.from]);
    }
    return slope;
  }
  template <class S, class A>
  [[nodiscard]] S reward(size_t i, double /*t*/, View<S> x, View<A> /*on*/) const {
    const Unit& unit = fleet.units[i];
    return -2 * unit.weight * pow(x[i] - (unit.low_c + unit.high_c) / 2, 2);
  }
};

TEST(System, TheThermalModelAgreesWithTheFleetKernels) {
  Dice dice(1);
  const Fleet fleet = random_fleet(dice, {5, 3}, {.passive = 0, .fading = 0.4});
  const Vector on = random_decision(dice, fleet);
  const Trajectory general = System(ThermalModel{fleet}, initial_state(fleet).temp_c, {0.25, 200}).differentiate(on);
  const Derivatives tuned = Dispatcher(fleet, {.integrator = Integrator::kExact}).derivatives({}, on);
  EXPECT_TRUE(agree({general.payoff}, {tuned.payoff}, 1e-9));
  EXPECT_TRUE(agree(general.standard, tuned.standard, 1e-8));
  EXPECT_TRUE(agree(general.nonstandard, tuned.nonstandard, 1e-8));
}

/// x' = t a0 - x^2 (1 + a1) + a2, and q = sin x, with gradients by hand.
struct ByHand {
  double mistake = 0;
  static size_t states() { return 1; }
  static size_t decisions() { return 3; }
  static double rate(size_t /*i*/, double t, View<double> x, View<double> on) {
    return t * on[0] - x[0] * x[0] * (1 + on[1]) + on[2];
  }
  static double terminal(size_t /*i*/, View<double> x) { return std::sin(x[0]); }
  void pull_back(const PullBack& ask) const {
    ask.by_state[0] += -2 * ask.x[0] * (1 + ask.on[1] + mistake) * ask.costate[0] + ask.terminal * std::cos(ask.x[0]);
    ask.by_decision[0] += ask.t * ask.costate[0];
    ask.by_decision[1] -= ask.x[0] * ask.x[0] * ask.costate[0];
    ask.by_decision[2] += ask.costate[0];
  }
};

/// The same system, as one that can only branch on its decisions.
struct Switching {
  static size_t states() { return 1; }
  static size_t decisions() { return 3; }
  template <class S>
  [[nodiscard]] S rate(size_t /*i*/, double t, View<S> x, View<bool> on) const {
    return (on[0] ? t : 0.0) - x[0] * x[0] * (on[1] ? 2.0 : 1.0) + (on[2] ? 1.0 : 0.0);
  }
  template <class S>
  [[nodiscard]] S terminal(size_t /*i*/, View<S> x) const {
    return sin(x[0]);
  }
};

TEST(System, TheGradientCheckerPassesARightProductAndFailsAWrongOne) {
  for (const Integrator integrator : {Integrator::kEuler, Integrator::kRk4}) {
    EXPECT_LT(System(ByHand{}, {0.7}, {1, 7, integrator}).gradient_error(Vector{1, 0, 1}), 1e-8);
    EXPECT_GT(System(ByHand{0.01}, {0.7}, {1, 7, integrator}).gradient_error(Vector{1, 0, 1}), 1e-3);
  }
}

TEST(System, AModelThatTakesOnlyBooleansHasTheNonstandardDerivative) {
  const System system(Switching{}, {0.7}, {});
  const Trajectory found = system.differentiate(Vector{1, 0, 1});
  EXPECT_TRUE(found.standard.empty());
  // The field is affine in each decision, so the two derivatives are one.
  EXPECT_TRUE(agree(found.nonstandard, System(ByHand{}, {0.7}, {}).differentiate(Vector{1, 0, 1}).standard, 1e-12));
  EXPECT_EQ(system.one_shot({}).on, (std::vector<std::uint8_t>{1, 0, 1}));
  EXPECT_TRUE(system.one_shot({}).bound_is_conditional);
  EXPECT_TRUE(says(refusal([&] { return system.simulate(Vector{0.5, 0, 0}); }), {"0 or 1"}));
  EXPECT_TRUE(says(refusal([&] { return system.one_shot({}, {DerivativeKind::kStandard}); }), {"only booleans"}));
}

struct CountedNetwork : SwingNetwork {
  size_t* calls;
  template <class S, class A>
  [[nodiscard]] S rate(size_t i, double t, View<S> x, View<A> on) const {
    ++*calls;
    return SwingNetwork::rate(i, t, x, on);
  }
};

TEST(System, DeclaredSparsityMakesTheWorkLinear) {
  const auto calls_for = [](size_t generators) {
    size_t calls = 0;
    EXPECT_EQ(System(CountedNetwork{{generators}, &calls}, Vector(2 * generators), {1, 2}, 1)
                  .differentiate(Vector(generators))
                  .payoff,
              0);
    return calls;
  };
  EXPECT_EQ(calls_for(500), 10 * calls_for(50));
}

TEST(System, SparseGradientsAreRightOnAnyNumberOfThreads) {
  Dice dice(2);
  Vector start(600);
  for (double& x : start) x = dice.between(-1, 1);
  const auto with = [&](int threads) { return System(SwingNetwork{300}, start, {0.5, 3}, threads); };
  EXPECT_LT(with(2).gradient_error(Vector(300, 1)), 1e-6);
  EXPECT_EQ(with(1).differentiate(Vector(300)).nonstandard, with(2).differentiate(Vector(300)).nonstandard);
}

TEST(System, RefusesWhatCannotBeUsed) {
  const System system(ByHand{}, {0.7}, {});
  const std::vector<Rule> clash{{"on", {{0}}, 1, 1}, {"off", {{0}}, 0, 0}};
  EXPECT_TRUE(says(refusal([&] { return system.one_shot(clash); }), {"'on'", "'off'"}));
  EXPECT_TRUE(says(refusal([&] { return system.simulate(Vector{1}); }), {"1 decisions", "3"}));
  EXPECT_TRUE(says(refusal([] { return System(ByHand{}, {-50}, {}).simulate(Vector(3)); }), {"not finite"}));
  EXPECT_TRUE(
      says(refusal([] { return System(SwingNetwork{21}, Vector(42), {}).check_submodularity(); }), {"at most 20"}));
}

TEST(System, StagesThatAreFoundAgainGiveTheDerivativeOfThoseThatAreKept) {
  const SwingNetwork network{.generators = 3};
  const Horizon horizon{.duration = 1, .substeps = 7};
  const std::vector<double> start{0.3, 0, -0.2, 0.1, 0.5, 0}, on{1, 0, 1};
  detail::SweepMemory memory = detail::plan_sweep(start.size(), on.size(), horizon);
  ASSERT_TRUE(memory.keeps_stages);
  memory.keeps_stages = false;
  std::vector<double> work(memory.size());
  detail::load_sweep(memory, start, on, true, work.data());
  detail::make_sweep(network, {}, memory, horizon, work.data()).run(detail::ThreadTeam{1}, true);
  const Trajectory again = detail::read_sweep(memory, work.data(), true, true);
  const Trajectory kept = System(network, start, horizon).differentiate(on);
  for (size_t i = 0; i != start.size(); ++i) EXPECT_NEAR(again.costate[i], kept.costate[i], 1e-13);
  for (size_t d = 0; d != on.size(); ++d) EXPECT_NEAR(again.nonstandard[d], kept.nonstandard[d], 1e-13);
}

}  // namespace
}  // namespace switchfleet
