// The selection solvers on their own, with no thermal model, against brute force.
#include "host/select/selector.hpp"

#include "host/select/feasible_start.hpp"
#include "tests/search/programs.hpp"

namespace switchfleet {
namespace {

/// A program as lone units: its last row is the power band, and the others are rules. None is kept by a block.
class PosedProgram {
 public:
  PosedProgram(const LinearProgram& program, const Strategy& strategy)
      : slots_(program.binaries), power_(*backend_, slots_), gain(*backend_, program.objective), on(*backend_, slots_) {
    const size_t band = program.rows.size() - 1;
    Partition parts;
    std::vector<Rule> rules;
    for (Index row = 0; row != band; ++row) {
      program.rows.each(row, [&](Index j, double a) { parts.rows.add(j, a); });
      parts.rows.end_row();
      parts.coupling_rules.push_back(row);
      rules.push_back({"r" + std::to_string(row), {}, program.ranges[row].low, program.ranges[row].high});
    }
    parts.position.resize(parts.rows.column.size());
    program.rows.each(band, [&](Index j, double a) { power_.data()[j] = a; });
    power_shape_ = shape_of(power_.to_host());
    constraints_.emplace(context_, slots_, power_.data(), power_shape_, parts, rules);
    for (size_t j = 0; j != slots_; ++j) {
      const Range& bounds = program.bounds[j];
      constraints_->edit_lock()[j] = bounds.low == 1 ? Lock::kOn : bounds.high == 0 ? Lock::kOff : Lock::kFree;
    }
    blocks_.emplace(context_, *constraints_, parts, false);
    selector.emplace(context_, *constraints_, *blocks_, strategy);
    set.emplace(context_, *constraints_, 0).reset({}, program.ranges[band]);
  }

 private:
  std::unique_ptr<Backend> backend_ = make_cpu_backend(1);
  Context context_{*backend_, lone_process()};
  size_t slots_;
  Buffer<double> power_;
  RowShape power_shape_;
  std::optional<Constraints> constraints_;
  std::optional<Blocks> blocks_;

 public:
  Buffer<double> gain, on;
  std::optional<Selector> selector;
  std::optional<FeasibleSet> set;
};

/// Powers are never negative.
LinearProgram random_step(Dice& dice) {
  LinearProgram program = random_program(dice);
  const size_t band = program.rows.size() - 1;
  for (size_t term = program.rows.start[band]; term != program.rows.start[band + 1]; ++term)
    program.rows.coefficient[term] = std::abs(program.rows.coefficient[term]);
  return program;
}

TEST(Selector, EveryStrategyBoundsTheOptimumAndLeavesTheSetAsItWas) {
  int solved = 0, optimal = 0;
  for (std::uint64_t seed = 0; seed != seed_count(300); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const LinearProgram program = random_step(dice);
    const double best = optimum_of(program);
    if (best == -kHuge) continue;
    PosedProgram posed(program, {.solves_whole_programs = seed % 3 == 0, .takes_newton_steps = seed % 3 == 1});
    Budget budget;
    const Selection found = posed.selector->linear(*posed.set, posed.gain.data(), budget, posed.on.data());
    EXPECT_GE(found.bound, best - 1e-9);
    EXPECT_FALSE(found.is_impossible);
    LinearProgram after = posed.set->to_host();
    after.objective = program.objective;
    EXPECT_EQ(optimum_of(after), best);
    ++solved;
    if (!found.feasible) continue;
    EXPECT_TRUE(program.is_feasible(posed.on.to_host()));
    EXPECT_NEAR(value_of(program.objective, posed.on.to_host()), found.value, 1e-7);
    optimal += found.value > best - 1e-5 ? 1 : 0;
  }
  EXPECT_GT(optimal, 0.97 * solved);
}

TEST(FeasibleStart, KeepsTheRulesAndRelaxesThePowerBandByTheLeastThatWillDo) {
  int relaxed = 0;
  for (std::uint64_t seed = 0; seed != seed_count(150); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    LinearProgram program = random_step(dice);
    const size_t row = program.rows.size() - 1;
    const double power = dice.below(25);
    const Range band = program.ranges[row] = {power, power + 1};
    PosedProgram posed(program, {.starts_feasible = true});
    program.ranges[row] = {};
    double least = kHuge;
    each_point(program.bounds, [&](const std::vector<double>& x) {
      if (program.is_feasible(x)) least = std::min(least, band.distance(program.rows.sum(row, x)));
    });
    Budget budget;
    posed.selector->prepare(*posed.set, budget);
    EXPECT_TRUE(program.is_feasible(posed.set->start()));
    EXPECT_TRUE(posed.set->to_host().is_feasible(posed.set->start()));
    EXPECT_NEAR(band.distance(program.rows.sum(row, posed.set->start())), least, 1e-9);
    EXPECT_FALSE(posed.set->unavoidable().power_band && least == 0);
    relaxed += least > 0 ? 1 : 0;
  }
  EXPECT_GT(relaxed, 20);
}

TEST(Strategy, FollowsTheFleetsShape) {
  const FleetShape small{.slots = 24, .all_slots = 24, .switches = 20};
  const FleetShape large{.slots = 1'000'000, .all_slots = 1'000'000, .switches = 1'000'000};
  FleetShape ruled = large;
  ruled.rules = 1;
  EXPECT_TRUE(strategy_for(small, false).enumerates);
  EXPECT_FALSE(strategy_for(small, true).enumerates);
  EXPECT_TRUE(strategy_for(large, false).searches_directly);
  EXPECT_FALSE(strategy_for(large, false).probes_clusters);
  EXPECT_FALSE(strategy_for(ruled, false).searches_directly);
  EXPECT_FALSE(strategy_for(ruled, false).starts_feasible);
  EXPECT_TRUE(strategy_for(ruled, true).starts_feasible);
}

}  // namespace
}  // namespace switchfleet
