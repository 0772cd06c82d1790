// The methods on one step, with no loop round them, against brute force.
#include "host/method/certificate.hpp"
#include "host/method/step_solver.hpp"
#include "tests/brute_force.hpp"

namespace switchfleet {
namespace {

struct Bench {
  Bench(const Fleet& fleet, const Options& options) : model(fleet), options(options) {}

  Model model;
  Options options;
  std::shared_ptr<Backend> backend = make_cpu_backend(1);
  ResidentSimulator simulator{model, options, {backend, ""}};
  StepSolver solver{simulator, model, FleetLayout(model, lone_process(), false).parts, options};
};

TEST(Method, EachBoundsTheOptimumWithAnyBudgetAndASecondSolveRepeatsTheFirst) {
  for (std::uint64_t seed = 5000; seed != 5000 + seed_count(120); ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed);
    const BruteForce oracle(problem);
    if (oracle.best_payoff == -kInfinity) continue;
    const Method method = seed % 2 == 0 ? Method::kCertified : Method::kOneShot;
    Bench bench(problem.fleet, {.method = method, .gap = 0, .integrator = Integrator::kExact});
    StepSolver& solver = bench.solver;
    bench.simulator.set_state(problem.state);
    const Payoff payoff = bench.simulator.begin_step(problem.step);
    Budget ample = solver.new_budget();
    solver.pose(problem.step, payoff, {problem.step.min_kw, problem.step.max_kw}, ample);
    const auto solve = [&](double work) {
      Budget budget({.work = work});
      const MethodResult found = solver.solve(payoff, budget);
      const std::vector<double> on = bench.simulator.fleet().to_nodes(solver.incumbent().best().on.data());
      EXPECT_TRUE(oracle.keeps_locks_and_rules(on) && oracle.keeps_limits(on, 1e-6));
      EXPECT_NEAR(oracle.missed_kw(on), 0, 1e-7);
      EXPECT_NEAR(solver.incumbent().payoff(), oracle.payoff(on), oracle.tolerance);
      EXPECT_LT(found.bound, kHuge);
      EXPECT_GE(found.bound, oracle.best_payoff - oracle.tolerance);
      return solver.incumbent().payoff();
    };
    const double first = solve(1);
    solve(1e-9);
    EXPECT_NEAR(solve(1), first, oracle.tolerance);
    EXPECT_TRUE(method != Method::kCertified || first >= oracle.best_payoff - oracle.tolerance);
  }
}

TEST(Payoff, ItsTermsMakeNewPayoffsAndLeaveItAsItWas) {
  const Fleet fleet{{fridge("one", 5)}};
  Bench bench(fleet, {});
  const Payoff plain = bench.simulator.begin_step({});
  const size_t slots = bench.simulator.fleet().slots();
  const Buffer<double> by_slot(*bench.backend, slots), end_temp(*bench.backend, slots);
  bench.simulator.fleet().to_slots(std::vector{2.0}, by_slot.data());
  const double off = plain.evaluate(nullptr, {.end_temp = end_temp.data()}).payoff;
  const double rise = bench.simulator.fleet().to_nodes(end_temp.data())[0] - 5;
  EXPECT_NEAR(plain.with_terminal(by_slot.data()).evaluate(nullptr, {}).payoff, off + 2 * rise, 1e-12);
  EXPECT_NEAR(plain.with_bonus(by_slot.data()).evaluate(nullptr, {}).payoff, off - 2, 1e-12);
  EXPECT_EQ(plain.evaluate(nullptr, {}).payoff, off);
}

TEST(Certificate, ABoundBelowItsPayoffIsRefutedAndNotJustAbsent) {
  const Outcome reached{.payoff = -6, .penalty = 6};
  EXPECT_EQ(certify({.all_off = -10, .bound = -5}, reached).gap, 0.2);
  EXPECT_EQ(certify({.all_off = -10, .bound = -6 - 1e-12}, reached).upper_bound, -6);
  EXPECT_FALSE(certify({.all_off = -10}, reached).is_refuted);
  for (const double bound : {-6.001, -kHuge, kNotGiven}) {
    const Certificate lost = certify({.all_off = -10, .bound = bound}, reached);
    EXPECT_TRUE(lost.is_refuted);
    EXPECT_FALSE(lost.upper_bound || lost.gap);
  }
}

TEST(StepSolver, ASolveBeforeThePoseIsCaught) {
  const Fleet fleet{{fridge("one", 5)}};
  Bench bench(fleet, {});
  const Payoff payoff = bench.simulator.begin_step({});
  Budget budget;
  EXPECT_TRUE(says(refusal<std::logic_error>([&] { bench.solver.solve(payoff, budget); }), {"assertion"}));
}

}  // namespace
}  // namespace switchfleet
