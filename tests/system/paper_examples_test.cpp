// The worked examples of "Approximation Algorithms for Optimization of Combinatorial Dynamical Systems", over T = 1.
#include "switchfleet/system.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

using Vector = std::vector<double>;
const double kE = std::exp(1.0);

/// x1' = x1 + a1 + 2 and x2' = x2 + a2, from zero, so x1 - x2 = (a1 - a2 + 2)(e^t - 1). r = sign (x1 - x2)^2.
struct Drifting {
  double sign;
  static size_t states() { return 2; }
  static size_t decisions() { return 2; }
  template <class S, class A>
  [[nodiscard]] S rate(size_t i, double /*t*/, View<S> x, View<A> on) const {
    return x[i] + on[i] + (i == 0 ? 2.0 : 0.0);
  }
  template <class S, class A>
  [[nodiscard]] S reward(size_t i, double /*t*/, View<S> x, View<A> /*on*/) const {
    return i == 0 ? sign * (x[0] - x[1]) * (x[0] - x[1]) : S(0);
  }
};
/// The integral of (e^t - 1)^2.
const double kSpread = (kE * kE - 1) / 2 - 2 * (kE - 1) + 1;

TEST(PaperExamples, ConcaveButNotSubmodular) {
  const System system(Drifting{-1}, {0, 0}, {});
  EXPECT_NEAR(system.simulate(Vector{1, 0}).payoff, -9 * kSpread, 1e-8);
  const PropertyCheck submodular = system.check_submodularity();
  EXPECT_FALSE(submodular.holds);
  EXPECT_NEAR(submodular.worst_excess, (5 - 3) * kSpread, 1e-8);
  for (const Vector& at : {Vector{0, 0}, {0, 1}, {1, 0}, {1, 1}})
    EXPECT_TRUE(system.check_bound_assumption(at, DerivativeKind::kBoth).holds);
  const SystemDecision best = system.one_shot({}, {.concave = DerivativeKind::kBoth});
  EXPECT_FALSE(best.bound_is_conditional);
  EXPECT_NEAR(best.payoff, -kSpread, 1e-8);
  EXPECT_NEAR(best.upper_bound.value_or(-kInfinity), 0, 1e-8);  // -4 + 4.
}

TEST(PaperExamples, SubmodularButNotConcave) {
  const System system(Drifting{1}, {0, 0}, {});
  EXPECT_TRUE(system.check_submodularity().holds);
  const PropertyCheck assumption = system.check_bound_assumption(Vector{0, 0}, DerivativeKind::kStandard);
  EXPECT_FALSE(assumption.holds);
  EXPECT_NEAR(assumption.worst_excess, kSpread, 1e-8);
  EXPECT_FALSE(system.one_shot({}).upper_bound);  // Its own decision refutes the bound.
}

/// x' = x + sum exp(-a_i) and r = x, so the costate is e^(1 - t) - 1, whose integral is e - 2.
struct Exponential {
  static size_t states() { return 1; }
  static size_t decisions() { return 2; }
  template <class S, class A>
  [[nodiscard]] S rate(size_t /*i*/, double /*t*/, View<S> x, View<A> on) const {
    return x[0] + exp(-on[0]) + exp(-on[1]);
  }
  template <class S, class A>
  [[nodiscard]] S reward(size_t /*i*/, double /*t*/, View<S> x, View<A> /*on*/) const {
    return x[0];
  }
};

TEST(PaperExamples, TheDerivativesDifferOnAnExponentialField) {
  const Trajectory found = System(Exponential{}, {1}, {}).differentiate(Vector{0, 1});
  EXPECT_TRUE(agree(found.standard, {-(kE - 2), -(kE - 2) / kE}, 1e-8));
  EXPECT_TRUE(agree(found.nonstandard, Vector(2, (1 / kE - 1) * (kE - 2)), 1e-8));
  EXPECT_TRUE(agree(found.costate, {kE - 1}, 1e-8));
}

/// x' = x + a1^3 + 2 a2 from zero and r = x^2, so J = c^2 kSpread with c = a1^3 + 2 a2.
struct Cubic {
  static size_t states() { return 1; }
  static size_t decisions() { return 2; }
  template <class S, class A>
  [[nodiscard]] S rate(size_t /*i*/, double /*t*/, View<S> x, View<A> on) const {
    return x[0] + on[0] * on[0] * on[0] + 2 * on[1];
  }
  template <class S, class A>
  [[nodiscard]] S reward(size_t /*i*/, double /*t*/, View<S> x, View<A> /*on*/) const {
    return x[0] * x[0];
  }
};

TEST(PaperExamples, OnlyTheNonstandardDerivativeFindsTheOptimumOfACubicField) {
  const System system(Cubic{}, {0}, {});
  const Trajectory found = system.differentiate(Vector{1, 1});
  EXPECT_TRUE(agree(found.standard, {18 * kSpread, 12 * kSpread}, 1e-8));
  EXPECT_TRUE(agree(found.nonstandard, {6 * kSpread, 12 * kSpread}, 1e-8));
  const std::vector<Rule> at_most_one{{"one", {{0}, {1}}, 0, 1}};
  const auto choice = [&](DerivativeKind kind) { return system.one_shot(at_most_one, {kind, {1, 1}}).on; };
  EXPECT_EQ(choice(DerivativeKind::kStandard), (std::vector<std::uint8_t>{1, 0}));
  EXPECT_EQ(choice(DerivativeKind::kNonstandard), (std::vector<std::uint8_t>{0, 1}));
  EXPECT_EQ(choice(DerivativeKind::kBoth), (std::vector<std::uint8_t>{0, 1}));
}

}  // namespace
}  // namespace switchfleet
