// Generated populations of houses and tanks. docs/simulating.md gives the ranges and their sources.
#include "host/model/generate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "host/io/case/schedule_table.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/population/population.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr int kDayMinutes = 24 * 60;
constexpr double kWaterKwhPerLitreC = 4.186 / 3600;

/// A stream of numbers for one unit, pattern or day.
class Stream {
 public:
  enum Kind : std::uint8_t { kUnit, kPattern, kWeather };
  Stream(std::uint64_t seed, Kind kind, size_t index) : draws_(Draws{}.with(seed).with(kind).with(index)) {}
  double between(double low, double high) { return low + (high - low) * draws_.with(count_++).uniform(); }
  double one_of(std::initializer_list<double> values) {
    return values.begin()[static_cast<size_t>(between(0, static_cast<double>(values.size())))];
  }

 private:
  Draws draws_;
  std::uint64_t count_ = 0;
};

/// So that a written case is short, and the same case.
double rounded(double value, double per_unit = 1000) { return std::round(value * per_unit) / per_unit; }

/// Air and mass, with an air conditioner that is sized for a sunny 35 C. Sizes are per square metre of floor, in W.
void add_house(Fleet& fleet, size_t index, Stream random) {
  constexpr double kAirWhPerC = 2.45;
  constexpr double kSurfacesWPerC = 21;
  const double area_m2 = random.between(100, 280);
  const double envelope_w_per_c = random.between(0.9, 2.0);
  const double mass_wh_per_c = random.between(11, 23);
  const double gains_w = random.between(3, 6);
  const double full_sun_w = random.between(8, 18);
  const double set_point_c = rounded(random.between(22.5, 25.5), 10);
  const double cooling_w = ((35 - set_point_c) * envelope_w_per_c + gains_w + full_sun_w) * random.between(1.1, 1.4);
  const auto air = static_cast<std::uint32_t>(fleet.units.size());
  fleet.units.push_back({.id = fmt::format("h{}", index + 1),
                         .power_kw = rounded(cooling_w * area_m2 / 1000 / random.between(2.9, 4.3), 100),
                         .temp_c = set_point_c + random.between(-0.5, 0.5),
                         .low_c = rounded(set_point_c - 1),
                         .high_c = rounded(set_point_c + 1),
                         .leak_per_h = rounded(envelope_w_per_c / kAirWhPerC),
                         .cooling_c_per_h = rounded(cooling_w / kAirWhPerC, 100),
                         .drift_c_per_h = rounded(gains_w / kAirWhPerC, 100),
                         .min_on_min = 3,
                         .min_off_min = 5,
                         .rated_ambient_c = 35,
                         .cooling_per_k = -0.009,
                         .power_per_k = 0.02,
                         .sun_c_per_h = rounded(full_sun_w / 2 / kAirWhPerC, 100),
                         .wander_sd_k = 0.2,
                         .deadband_c = rounded(random.between(0.9, 1.5), 10)});
  fleet.units.push_back({.id = fmt::format("m{}", index + 1),
                         .temp_c = set_point_c,
                         .sun_c_per_h = rounded(full_sun_w / 2 / mass_wh_per_c)});
  fleet.links.push_back({air, air + 1, rounded(kSurfacesWPerC / kAirWhPerC), rounded(kSurfacesWPerC / mass_wh_per_c)});
}

/// One well-mixed node, in a room at 20 C.
void add_tank(Fleet& fleet, size_t index, Stream random) {
  const double kwh_per_c = rounded(random.one_of({150, 190, 190, 250, 300}) * kWaterKwhPerLitreC);
  const double power_kw = random.one_of({3, 4.5, 4.5});
  const double set_point_c = rounded(random.between(50, 60), 10);
  const double half_band_c = rounded(random.between(2, 4), 10);
  const auto node = static_cast<std::uint32_t>(fleet.units.size());
  fleet.units.push_back({.id = fmt::format("t{}", index + 1),
                         .power_kw = power_kw,
                         .temp_c = set_point_c + half_band_c * random.between(-1, 1),
                         .ambient_c = 20,
                         .low_c = rounded(set_point_c - half_band_c),
                         .high_c = rounded(set_point_c + half_band_c),
                         .leak_per_h = rounded(random.between(1.2, 2.4) / 1000 / kwh_per_c, 1e5),
                         .cooling_c_per_h = rounded(-power_kw / kwh_per_c, 100),
                         .wander_sd_k = 0.2});
  fleet.profiles[index % fleet.profiles.size()].followers.push_back({node, kwh_per_c});
}

/// The heat that a household draws in each minute of a day, in kWh. Draws gather in the morning and the evening.
std::vector<double> draws_of_a_day(double household, Stream random) {
  constexpr double kRiseC = 35;
  constexpr double kLitresPerMinute = 6;
  std::vector<double> kwh(kDayMinutes);
  for (double litres = household * random.between(0.7, 1.3); litres > 0;) {
    const double spread = random.between(-1, 1) + random.between(-1, 1);
    const double when = random.between(0, 1);
    const double hour = when < 0.35 ? 7.5 + spread : when < 0.7 ? 19.5 + 1.5 * spread : random.between(5, 24);
    double draw = std::min(litres, random.between(0, 1) < 0.25 ? random.between(30, 70) : random.between(2, 12));
    litres -= draw;
    for (auto minute = static_cast<size_t>(60 * hour); draw > 0; draw -= kLitresPerMinute)
      kwh[minute++ % kDayMinutes] += std::min(draw, kLitresPerMinute) * kRiseC * kWaterKwhPerLitreC;
  }
  return kwh;
}

void add_draws(Case& made, const GenerateOptions& options) {
  const size_t steps_in_day = kDayMinutes / options.step_minutes;
  for (std::uint32_t profile = 0; profile != made.fleet.profiles.size(); ++profile) {
    Stream household(options.seed, Stream::kPattern, profile);
    const double litres = household.between(100, 300);
    for (size_t day = 0; day != static_cast<size_t>(options.days); ++day) {
      const std::vector<double> kwh = draws_of_a_day(litres, Stream(options.seed + day + 1, Stream::kPattern, profile));
      for (size_t k = 0; k != steps_in_day; ++k) {
        const auto first = kwh.begin() + static_cast<std::ptrdiff_t>(k) * options.step_minutes;
        const double kw = std::accumulate(first, first + options.step_minutes, 0.0) * 60 / options.step_minutes;
        if (kw > 0)
          made.schedule[day * steps_in_day + k].settings.push_back({.profile = profile, .gain_kw = -rounded(kw)});
      }
    }
  }
}

/// A hot inland summer, from 15 July. The seasons follow, and each day has its own warmth and cloud.
void set_weather(Step& step, double days, std::uint64_t seed) {
  constexpr double kTurn = 2 * std::numbers::pi;
  const auto day = static_cast<size_t>(days);
  const double hour = 24 * (days - std::floor(days));
  const auto warmth = [&](size_t of) { return Stream(seed, Stream::kWeather, 2 * of).between(-2, 2); };
  const double season = std::cos(kTurn * days / 365);
  const double mean_c = 21 + 8 * season + std::lerp(warmth(day), warmth(day + 1), hour / 24);
  step.ambient_c = rounded(mean_c + 6 * std::cos(kTurn * (hour - 15.5) / 24), 100);
  const double height = std::cos(kTurn * (hour - 12.5) / 24) + 0.25 * season;
  const double clearness = Stream(seed, Stream::kWeather, 2 * day + 1).between(0.75, 1);
  step.solar_w_per_m2 = std::round(std::max(height, 0.0) * 760 * clearness);
}

/// The narrowest vectors are the same on every machine of one architecture.
void settle(Case& made) {
  constexpr double kSettlingHours = 48;
  const Timeline schedule = timeline_of(made.schedule);
  Population population(Model(made.fleet), schedule, {}, {.warm_up_h = kSettlingHours}, {make_cpu_backend(0, 128), ""});
  const std::vector<double> temp_c = population.temperatures();
  const std::vector<std::uint8_t> on = population.running();
  for (size_t node = 0; node != on.size(); ++node) {
    Unit& unit = made.fleet.units[node];
    unit.temp_c = rounded(temp_c[node]);
    if (is_switched(unit)) unit.starts_on = on[node];
  }
}

void validate(const GenerateOptions& options, size_t nodes_in_unit) {
  const auto require = [](const char* name, auto value, std::int64_t most) {
    if (value < 1 || std::cmp_greater(value, most))
      throw InputError(fmt::format("{} is {}, but it must be from 1 to {}", name, value, most));
  };
  require("units", options.units, static_cast<std::int64_t>(kMaxUnits / nodes_in_unit));
  require("groups", options.groups, static_cast<std::int64_t>(options.units));
  if (options.step_minutes < 1 || kDayMinutes % options.step_minutes != 0)
    throw InputError(
        fmt::format("step-minutes is {}, but a day must hold a whole number of steps", options.step_minutes));
  require("days", options.days, static_cast<std::int64_t>(kMaxSteps) / (kDayMinutes / options.step_minutes));
}

}  // namespace

Case generate_population(FleetKind kind, const GenerateOptions& options) {
  constexpr size_t kMostPatterns = 500;
  constexpr Seconds kFirstMidnight = 20'649 * kDay;  // 2026-07-15.
  if (!is_population(kind)) throw InputError(fmt::format("{} is no population; give houses or tanks", name(kind)));
  const bool are_houses = kind == FleetKind::kHouses;
  validate(options, are_houses ? 2 : 1);
  Case made;
  Fleet& fleet = made.fleet;
  fleet.units.reserve(options.units * (are_houses ? 2 : 1));
  for (size_t i = 0; !are_houses && i != std::min(options.units, kMostPatterns); ++i)
    fleet.profiles.push_back({fmt::format("draws-{}", i + 1), {}, false, false});
  for (size_t i = 0; i != options.groups; ++i) fleet.groups.push_back({fmt::format("feeder-{}", i + 1), {}});
  for (size_t i = 0; i != options.units; ++i) {
    fleet.groups[i * options.groups / options.units].units.push_back(static_cast<std::uint32_t>(fleet.units.size()));
    (are_houses ? add_house : add_tank)(fleet, i, Stream(options.seed, Stream::kUnit, i));
  }
  for (Seconds minute = 0; minute != Seconds{options.days} * kDayMinutes; minute += options.step_minutes) {
    Step& step =
        made.schedule.emplace_back(Step{format_stamp({kFirstMidnight + 60 * minute}), options.step_minutes / 60.0});
    if (are_houses)
      set_weather(step, (static_cast<double>(minute) + options.step_minutes / 2.0) / kDayMinutes, options.seed);
  }
  add_draws(made, options);
  settle(made);
  return made;
}

Case generate(FleetKind kind, size_t units, std::uint64_t seed) {
  return is_population(kind) ? generate_population(kind, {units, seed})
                             : generate_share(kind, units, seed, lone_process());
}

}  // namespace switchfleet
