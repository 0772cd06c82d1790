// Each 0-1 search on its own, against brute force.
#include "host/search/core.hpp"
#include "host/search/count_split.hpp"
#include "host/search/feasibility_search.hpp"
#include "host/search/refill.hpp"
#include "tests/search/programs.hpp"

namespace switchfleet {
namespace {

struct Core {
  std::vector<CoreOption> options;
  CoreGoal goal;

  [[nodiscard]] CoreScore score_of(std::span<const Index> picks) const {
    double loss = 0, change = 0;
    std::vector<bool> is_used(options.size());
    for (const Index pick : picks) {
      if (is_used[options[pick].group]) return {};
      is_used[options[pick].group] = true;
      loss += options[pick].loss;
      change += options[pick].change;
    }
    return goal.score(loss, change);
  }

  [[nodiscard]] double least_cost() const {
    double least = kHuge;
    each_point(std::vector(options.size(), Range{0, 1}), [&](const std::vector<double>& x) {
      std::vector<Index> picks;
      for (Index i = 0; i != x.size(); ++i) {
        if (x[i] != 0) picks.push_back(i);
      }
      if (const CoreScore score = score_of(picks); score.distance == 0) least = std::min(least, score.cost);
    });
    return least;
  }
};

Core random_core(Dice& dice, bool nearly_equal) {
  Core core;
  for (Index i = 0, group = 0; i != 11; ++i, group += nearly_equal || dice.chance(0.7) ? 1 : 0) {
    const double size = nearly_equal ? dice.between(9, 10) : 1.0 + dice.below(12);
    core.options.push_back({group, dice.between(0, 2), dice.chance(0.5) ? size : -size});
  }
  const double high = dice.below(20);
  const Range range{high - dice.below(6), high};
  const double multiplier = dice.between(-1, 1);
  core.goal = {range, 10, multiplier, multiplier > 0 ? range.high : range.low};
  return core;
}

TEST(Core, FindsTheLeastCostAndProvesIt) {
  const std::unique_ptr<Backend> backend = make_cpu_backend(1);
  CoreSolver solver(*backend);
  for (std::uint64_t seed = 0; seed != seed_count(200); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const Core core = random_core(dice, false);
    Budget budget;
    const CoreAnswer answer = solver.solve(core.options, core.goal, 1, 0, budget);
    const double least = core.least_cost();
    ASSERT_EQ(answer.score.distance == 0, least != kHuge);
    if (least == kHuge) continue;
    EXPECT_NEAR(core.score_of(answer.picks).cost, least, 1e-9);
    EXPECT_NEAR(answer.floor, least, 1e-7);
  }
}

TEST(Core, TheFloorsOfTheStatesAndOfTheSplitByCountHoldHoweverSoonTheyStop) {
  int raised = 0;
  for (std::uint64_t seed = 0; seed != seed_count(200); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const Core core = random_core(dice, seed % 2 == 0);
    CoreAnswer answer{core.goal.score(0, 0)};
    if (seed % 2 == 0) {
      split_by_count(core.options, core.goal, answer);
    } else {
      CoreStates().solve(core.options, core.goal, 0, dice.below(2), true, 1 + dice.below(400), answer);
    }
    EXPECT_LE(answer.floor, core.least_cost() + 1e-7);
    EXPECT_NEAR(core.score_of(answer.picks).cost, answer.score.cost, 1e-9);
    raised += answer.floor > 0 ? 1 : 0;
  }
  EXPECT_GT(raised, 100);
}

TEST(Milp, FindsTheOptimumOrProvesThatThereIsNone) {
  for (std::uint64_t seed = 0; seed != seed_count(150); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const LinearProgram program = random_program(dice, seed % 2 == 0);
    const double best = optimum_of(program);
    const ProgramAnswer answer = solve_milp(program, {.nodes = 10'000});
    EXPECT_GE(relaxed_bound(program), best - 1e-9);
    EXPECT_GE(solve_milp(program, {.nodes = 0}).bound, best - 1e-9);
    if (best == -kHuge) {
      EXPECT_EQ(answer.bound, -kHuge);
      continue;
    }
    EXPECT_NEAR(answer.value, best, 1e-6);
    EXPECT_NEAR(answer.bound, best, 1e-6);
    const double from_start = solve_milp(program, {.nodes = 10'000}, answer.x).bound;
    EXPECT_GE(from_start, best - 1e-9);
    EXPECT_LE(from_start, relaxed_bound(program) + 1e-6);
  }
}

TEST(Milp, ARootThatClpCannotSolveProvesNothing) {
  // y has no upper bound, so the relaxation has no optimum although every x is part of a solution.
  LinearProgram program{.objective = {1, 1}, .bounds = {{0, 1}, {0, kHuge}}, .binaries = 1, .ranges = {{0, kHuge}}};
  program.rows.add(0, -1);
  program.rows.add(1, 1);
  program.rows.end_row();
  EXPECT_EQ(solve_milp(program, {.nodes = 100}).bound, kHuge);
  const ProgramAnswer from_start = solve_milp(program, {.nodes = 100}, std::vector{1.0, 1.0});
  EXPECT_EQ(from_start.value, 2);
  EXPECT_EQ(from_start.bound, kHuge);
}

std::vector<double> lower_bounds(const LinearProgram& program) {
  std::vector<double> x;
  for (const Range& range : program.bounds) x.push_back(range.low);
  return x;
}

TEST(FeasibilitySearch, ComesAsNearAsBruteForceAndClaimsNoFalseProof) {
  for (std::uint64_t seed = 0; seed != seed_count(100); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const LinearProgram program = random_program(dice, true);
    const auto rows = static_cast<Index>(program.rows.size());
    const auto distance = [&](const std::vector<double>& x) {
      double total = 0;
      for (Index row = 0; row != rows; ++row) total += program.ranges[row].distance(program.rows.sum(row, x));
      return total;
    };
    double least = kHuge;
    each_point(program.bounds, [&](const std::vector<double>& x) { least = std::min(least, distance(x)); });
    const Budget budget;
    FeasibilitySearch search(program, lower_bounds(program), budget);
    Feasibility found = search.try_to_keep(0, rows);
    if (!found.holds) found = search.come_near(0, rows, found.is_unavoidable);
    EXPECT_EQ(found.holds, least == 0);
    EXPECT_FALSE(found.is_unavoidable && least == 0);
    EXPECT_NEAR(distance(search.point().x()), least, 1e-6);
  }
}

TEST(LocalSearch, ItAndRefillKeepEveryRowNeverLoseAndMostlyFindTheOptimum) {
  const std::unique_ptr<Backend> backend = make_cpu_backend(1);
  CoreSolver core(*backend);
  std::array<int, 2> optimal{};
  for (std::uint64_t seed = 0; seed != 200; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed / 2);
    const LinearProgram program = random_program(dice);
    std::vector<double> start;
    each_point(program.bounds, [&](const std::vector<double>& x) {
      if (start.empty() && program.is_feasible(x)) start = x;
    });
    Assignment point(program, start);
    if (Budget budget; seed % 2 == 0) {
      LocalSearch(point).improve({program.objective}, true, {2e5});
    } else {
      Refill(point, {5e6}).improve({program.objective}, core, budget);
    }
    EXPECT_TRUE(program.is_feasible(point.x()));
    EXPECT_GE(value_of(program.objective, point.x()), value_of(program.objective, start) - 1e-9);
    optimal[seed % 2] += value_of(program.objective, point.x()) > optimum_of(program) - 1e-9 ? 1 : 0;
  }
  EXPECT_GE(optimal[0], 85);
  EXPECT_GE(optimal[1], 75);
}

TEST(Budget, APortionHasItsShareOfWhatIsLeftAndSpendsFromTheWhole) {
  Budget whole({.work = 10});
  whole.spend(2);
  Budget part = whole.portion(0.25);
  EXPECT_EQ(part.work_left(), 2);
  part.spend(1.5);
  EXPECT_TRUE(part.is_spent(0.5));
  EXPECT_FALSE(part.is_spent());
  part.spend(1);
  EXPECT_TRUE(part.is_spent());
  EXPECT_EQ(whole.work_left(), 5.5);
  EXPECT_FALSE(whole.is_spent());
}

}  // namespace
}  // namespace switchfleet
