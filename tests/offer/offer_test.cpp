#include "switchfleet/offer.hpp"

#include "host/offer/bounding_beam.hpp"
#include "host/selftest/reference.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/run.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

struct Asked {
  Case day;
  OfferRequest request;
};

/// Up to twelve decisions. Limits lie a little beyond what a planted plan reaches, so that they bind and can be kept.
Asked small_offer(std::uint64_t seed) {
  Dice dice(seed);
  const std::vector<std::vector<size_t>> shapes{{1, 1, 1}, {1, 1}, {3}, {2, 1}, {2, 2}};
  Asked asked{{random_fleet(dice, shapes[seed % shapes.size()], {.passive = 0}), {}}, {}};
  Fleet& fleet = asked.day.fleet;
  if (fleet.units.size() == 4) {
    for (const Link& link : fleet.links) {
      fleet.units[std::max(link.from, link.to)].power_kw = kNotGiven;
      fleet.units[std::max(link.from, link.to)].cooling_c_per_h = 0;
    }
  }
  const size_t steps = fleet.units.size() == 3 ? 4 : 6;
  asked.day.schedule.assign(steps, {.hours = 0.25});
  asked.request = {1 + dice.below(2), steps - dice.below(2), dice.chance(0.7) ? Direction::kDown : Direction::kUp};

  Fleet moved = fleet;
  std::vector<double> on = random_decision(dice, fleet);
  for (Unit& unit : fleet.units) std::tie(unit.limit_low_c, unit.limit_high_c) = std::pair(kInfinity, -kInfinity);
  for (size_t k = 0; k != steps; ++k) {
    if (k % 2 == 0) on = random_decision(dice, fleet);
    const std::vector<double> end_c = reference_step(moved, asked.day.schedule[k], on).end_temp_c;
    double power_kw = 0;
    for (size_t i = 0; i != on.size(); ++i) {
      moved.units[i].temp_c = end_c[i];
      fleet.units[i].limit_low_c = std::min(fleet.units[i].limit_low_c, end_c[i] - dice.between(0.05, 1));
      fleet.units[i].limit_high_c = std::max(fleet.units[i].limit_high_c, end_c[i] + dice.between(0.05, 1));
      power_kw += on[i] != 0 ? fleet.units[i].power_kw : 0;
    }
    if (dice.chance(0.5)) asked.day.schedule[k].max_kw = power_kw + 0.5;
  }
  for (Unit& unit : fleet.units) {
    if (!std::isnan(unit.power_kw) && dice.chance(0.5)) (dice.chance(0.5) ? unit.min_on_min : unit.min_off_min) = 30;
  }
  return asked;
}

/// The least of side times the window's worst power, over every plan that misses nothing.
class Enumeration {
 public:
  explicit Enumeration(const Asked& asked) : asked_(asked) {
    const size_t nodes = asked.day.fleet.units.size();
    extend(asked.day.fleet, 0, std::vector<double>(nodes, -1), std::vector<double>(nodes), -kInfinity);
  }
  double best = kInfinity;

 private:
  // NOLINTNEXTLINE(misc-no-recursion): as deep as the day has steps.
  void extend(const Fleet& fleet, size_t k, const std::vector<double>& was, const std::vector<double>& minutes,
              double level) {
    if (level >= best) return;
    if (k == asked_.day.schedule.size()) {
      best = level;
      return;
    }
    const bool is_inside = k >= asked_.request.first_step && k < asked_.request.end_step;
    for (unsigned set = 0; set != 1U << was.size(); ++set) {
      std::vector<double> on, next_minutes;
      double power_kw = 0;
      bool keeps = true;
      for (size_t i = 0; i != was.size(); ++i) {
        const Unit& unit = fleet.units[i];
        on.push_back(set >> i & 1);
        power_kw += on[i] != 0 ? unit.power_kw : 0;
        next_minutes.push_back(15 + (on[i] == was[i] ? minutes[i] : 0));
        keeps =
            keeps && (k == 0 || on[i] == was[i] || minutes[i] >= (was[i] != 0 ? unit.min_on_min : unit.min_off_min));
      }
      if (!keeps || std::isnan(power_kw) || (!is_inside && power_kw > asked_.day.schedule[k].max_kw)) continue;
      Fleet next = fleet;
      const std::vector<double> end_c = reference_step(fleet, asked_.day.schedule[k], on).end_temp_c;
      for (size_t i = 0; i != was.size(); ++i) {
        next.units[i].temp_c = end_c[i];
        keeps = keeps && end_c[i] >= next.units[i].limit_low_c && end_c[i] <= next.units[i].limit_high_c;
      }
      const double signed_kw = asked_.request.direction == Direction::kDown ? power_kw : -power_kw;
      if (keeps) extend(next, k + 1, on, next_minutes, is_inside ? std::max(level, signed_kw) : level);
    }
  }

  const Asked& asked_;
};

void expect_replay(Case day, const OfferRequest& request, const Offer& found) {
  Dispatcher dispatcher(day.fleet, usual());
  if (request.start) dispatcher.set_state(*request.start);
  for (size_t k = 0; k != day.schedule.size(); ++k) {
    Step& step = day.schedule[k];
    if (k >= request.first_step && k < request.end_step) {
      step.min_kw = request.direction == Direction::kUp ? found.level_kw : -kInfinity;
      step.max_kw = request.direction == Direction::kDown ? found.level_kw : kInfinity;
    }
    EXPECT_EQ(dispatcher.impose(step, found.plan[k]).status, Status::kOk) << "step " << k;
    dispatcher.advance();
  }
}

TEST(Offer, NoCeilingIsBelowTheBestOfferAndEveryPlanReplays) {
  for (std::uint64_t seed = 0; seed != seed_count(60); ++seed) {
    SCOPED_TRACE(seed);
    const Asked asked = small_offer(seed);
    const Offer found = offer(asked.day, asked.request, usual());
    const double side = asked.request.direction == Direction::kDown ? 1 : -1;
    const double best_kw = side * found.baseline_kw - Enumeration(asked).best;
    EXPECT_GE(found.ceiling_kw.value_or(-kInfinity), best_kw - 1e-9);
    EXPECT_NEAR(found.offer_kw, best_kw, 1e-3);
    expect_replay(asked.day, asked.request, found);
  }
}

Case limited_houses(size_t houses) {
  Case day = hot_day(houses, 20, 0.25);
  each_house(day, [](Unit& unit) {
    unit.limit_low_c = 21;
    unit.limit_high_c = 26;
    unit.min_on_min = unit.min_off_min = 30;
  });
  return day;
}

TEST(BoundingBeam, StaysBelowTheCheapestPathHoweverManyItDrops) {
  constexpr size_t kSteps = 12;
  int weakened = 0;
  for (std::uint64_t seed = 0; seed != seed_count(30); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    Case day = limited_houses(1);
    day.fleet.units[0].temp_c = dice.between(22, 25);
    day.fleet.units[0].limit_high_c = dice.between(25.3, 26.5);
    const Model model(day.fleet);
    const Timeline steps(day.schedule.begin(), day.schedule.begin() + kSteps);
    const State start = initial_state(day.fleet);
    House house;
    house.load(Forecast(model, steps, start, {}), 0);
    std::vector<double> price(kSteps);
    for (double& own : price) own = dice.between(0, 1);
    double cheapest = kInfinity;
    for (unsigned path = 0; path != 1U << kSteps; ++path) {
      Pair x = house.start;
      Timers<int> timers = house.timers;
      double cost = 0;
      for (int k = 0; k != kSteps; ++k) {
        const int on = static_cast<int>(path >> k & 1);
        x = house.move(x, k, on != 0);
        const bool keeps = timers.allow(on, k) && house.moves[k].sure[0].distance(x.at[0]) == 0;
        cost += keeps ? on * price[k] * house.moves[k].power : kInfinity;
        timers = timers.after(on, house.moves[k].ends);
      }
      cheapest = std::min(cheapest, cost);
    }
    if (cheapest == kInfinity) continue;
    RelaxedHouse relaxed;
    relaxed.solve(house, price, 1);
    EXPECT_NEAR(BoundingBeam().least(house, relaxed, price, 1U << kSteps), cheapest, 1e-6);
    for (const size_t width : {1, 2, 5}) {
      const double bound = BoundingBeam().least(house, relaxed, price, width);
      EXPECT_LE(bound, cheapest + 1e-9);
      weakened += bound < cheapest - 1e-6 ? 1 : 0;
    }
  }
  EXPECT_GE(weakened, 20) << "too few beams dropped a path to show anything";
}

TEST(Offer, PreCoolingBeatsALoweredCapAndTheCeilingIsNear) {
  Case day = limited_houses(30);
  const OfferRequest request{8, 18, Direction::kDown, {}, 3};
  const Offer found = offer(day, request, usual());
  expect_replay(day, request, found);
  EXPECT_GT(found.offer_kw, 0.5 * found.baseline_kw);
  EXPECT_LT(found.ceiling_kw.value_or(kInfinity), found.offer_kw + 0.25 * found.baseline_kw);
  EXPECT_GT(found.replay.steps[7].power_kw + found.replay.steps[6].power_kw,
            found.baseline.steps[7].power_kw + found.baseline.steps[6].power_kw);
  ASSERT_EQ(found.curve.size(), 3U);
  EXPECT_LT(found.curve[0].hours, found.curve[2].hours);
  EXPECT_EQ(found.curve[2].offer_kw, found.offer_kw);

  Options one_thread = usual();
  one_thread.threads = 1;
  EXPECT_EQ(offer(day, {8, 18}, one_thread).plan, found.plan);
}

TEST(Offer, TheDispatcherHoldsItsLevelOnceThatIsEased) {
  for (const size_t houses : {8, 100}) {
    Case day = limited_houses(houses);
    const Offer found = offer(day, {8, 16}, usual());
    for (size_t k = 8; k != 16; ++k) day.schedule[k].max_kw = found.level_kw + 0.03 * found.baseline_kw;
    EXPECT_EQ(run(day, usual()).totals.missed_steps, 0) << houses << " houses";
  }
}

TEST(Offer, CountsOnlyTheEdgesThatItPushesTowards) {
  Case day = hot_day(3, 8, 0.25);
  each_house(day, [](Unit& unit) { unit.limit_high_c = 28; });
  EXPECT_EQ(offer(day, {2, 6, Direction::kDown}, usual()).units_held_by_band, 0U);
  EXPECT_EQ(offer(day, {2, 6, Direction::kUp}, usual()).units_held_by_band, 3U);
}

TEST(Offer, SaysSoWhereNothingCanBeOffered) {
  Case day = hot_day(1, 4, 0.25);
  each_house(day, [](Unit& unit) { unit.min_on_min = 120; });
  for (Step& step : day.schedule) step.max_kw = kInfinity;
  OfferRequest request{0, 4, Direction::kDown, initial_state(day.fleet)};
  request.start->on[0] = Switch::kOn;
  request.start->minutes_in_state[0] = 0;
  std::string warnings;
  Options options = usual();
  options.warn = [&](const std::string& text) { warnings += text; };
  EXPECT_NEAR(offer(day, request, options).offer_kw, 0, 1e-9);
  EXPECT_TRUE(says(warnings, {"nothing can be offered"}));
}

TEST(Offer, ATinyDayWithAUnitAwayIsSearchedWhole) {
  for (std::uint64_t seed = 0; seed != seed_count(12); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    Case day = hot_day(2, 5, 0.25);
    each_house(day, [&](Unit& unit) {
      unit.limit_low_c = 21;
      unit.limit_high_c = 26.5;
      (dice.chance(0.5) ? unit.min_off_min : unit.min_start_gap_min) = dice.between(0, 50);
    });
    day.fleet.links.push_back({0, 2, 0.5, 0.5});
    day.fleet.profiles = {{"away", {{0}}}};
    for (Step& step : day.schedule) {
      step.max_kw = kInfinity;
      step.settings = {{.available = dice.chance(0.5) ? 0.0 : 1.0}};
    }
    const double side = seed % 2 == 0 ? 1 : -1;
    double best = kInfinity;
    for (unsigned bits = 0; bits != 1024; ++bits) {
      Dispatcher dispatcher(day.fleet, on_cpu(Method::kThermostat));
      double level = -kInfinity;
      for (unsigned k = 0; k != 5 && level < best; ++k) {
        const std::vector<std::uint8_t> on{static_cast<std::uint8_t>(bits >> 2 * k & 1), 0,
                                           static_cast<std::uint8_t>(bits >> 2 * k >> 1 & 1), 0};
        const StepResult step = dispatcher.impose(day.schedule[k], on);
        dispatcher.advance();
        level = step.status != Status::kOk ? kInfinity : k >= 2 ? std::max(level, side * step.power_kw) : level;
      }
      best = std::min(best, level);
    }
    EXPECT_NEAR(side * offer(day, {2, 5, side > 0 ? Direction::kDown : Direction::kUp}, usual()).level_kw, best, 1e-6);
  }
}

TEST(Offer, ABandsEdgeServesAsTheLimitInsideTheWindow) {
  const Case day = hot_day(10, 16, 0.25);
  for (const Direction direction : {Direction::kDown, Direction::kUp}) {
    const Offer found = offer(day, {4, 14, direction}, usual());
    EXPECT_EQ(found.units_held_by_band, 10U);
    EXPECT_TRUE(found.missed.empty());
    for (size_t k = 4; k != 14; ++k) EXPECT_LT(found.replay.steps[k].outside_band_c_h, 1e-5);
  }
}

TEST(Offer, AMissThatNoPlanAvoidsIsNamedAndTheOfferStands) {
  Case day = limited_houses(10);
  day.fleet.units[0].temp_c = day.fleet.units[1].temp_c = 29;
  const Offer found = offer(day, {10, 16}, usual());
  ASSERT_FALSE(found.missed.empty());
  EXPECT_TRUE(found.missed[0].miss.unavoidable);
  for (const OfferMiss& own : found.missed) EXPECT_EQ(own.miss.units, std::vector<std::uint32_t>{0});
  EXPECT_GT(found.offer_kw, 0.5 * found.baseline_kw);
}

TEST(Offer, RulesAndRunningLockoutsAreKept) {
  Case day = limited_houses(12);
  day.fleet.rules = {{"feeder", {{0}, {2}, {4}, {6}}, -kInfinity, 2}};
  OfferRequest request{0, 8, Direction::kDown, initial_state(day.fleet)};
  request.start->on[8] = Switch::kOn;
  request.start->minutes_in_state[8] = 5;
  const Offer found = offer(day, request, usual());
  expect_replay(day, request, found);
  EXPECT_LE(found.ceiling_kw.value_or(kInfinity), found.baseline_kw - day.fleet.units[8].power_kw + 1e-6);
  EXPECT_TRUE(says(refusal([&] { offer(day, {3, 3}); }), {"window", "empty"}));
}

}  // namespace
}  // namespace switchfleet
