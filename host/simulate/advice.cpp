#include "host/simulate/advice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/profiles.hpp"

namespace switchfleet {
namespace {

using Warning = std::optional<std::string>;

/// An own ambient may be just a default for the weather. It is doubted if it is far from the schedule's, and sooner if
/// other nodes that leak have none.
Warning of_replaced_ambient(const Fleet& fleet, Steps schedule) {
  constexpr double kFarC = 15;
  constexpr double kFarAmongOthersC = 2;
  Range given{kInfinity, -kInfinity};
  for (const Step& step : schedule) {
    if (step.ambient_c) given = {std::min(given.low, *step.ambient_c), std::max(given.high, *step.ambient_c)};
  }
  if (given.low > given.high) return {};
  std::vector<bool> follows(fleet.units.size());
  for (const Profile& profile : fleet.profiles) {
    for (const Follower& follower : profile.followers) follows[follower.unit] = true;
  }
  const bool is_mixed = std::ranges::any_of(
      fleet.units, [](const Unit& unit) { return unit.leak_per_h > 0 && std::isnan(unit.ambient_c); });
  for (size_t node = 0; node != follows.size(); ++node) {
    const Unit& unit = fleet.units[node];
    const double distance = std::abs(excess(unit.ambient_c, given.low, given.high));
    if (follows[node] || unit.leak_per_h == 0 || !(distance > (is_mixed ? kFarAmongOthersC : kFarC))) continue;
    return fmt::format(
        "the ambient_c of '{:.60}', {:g}, is replaced by the schedule's; to keep it, as for a unit that "
        "stands indoors, give the unit a profile with that ambient_c",
        unit.id, unit.ambient_c);
  }
  return {};
}

Warning of_missing_sun(const Fleet& fleet, Steps schedule) {
  if (std::ranges::any_of(schedule, [](const Step& step) { return step.solar_w_per_m2.has_value(); })) return {};
  const auto unit = std::ranges::find_if(
      fleet.units, [](const Unit& own) { return own.sun_c_per_h != 0 && own.usual_solar_w_per_m2 == 0; });
  if (unit == fleet.units.end()) return {};
  return fmt::format(
      "'{:.60}' has sun_c_per_h, but no sun is given; give the schedule solar_w_per_m2, or a weather "
      "file that has it",
      unit->id);
}

Warning of_opposed_units(const Model& model) {
  if (model.all_sense_themselves()) return {};
  const std::vector<Unit>& units = model.fleet().units;
  std::vector<Index> first_user(units.size(), kNoIndex);
  for (Index node = 0; node != units.size(); ++node) {
    if (units[node].cooling_c_per_h == 0) continue;
    Index& other = first_user[model.sensor(node)];
    if (other == kNoIndex) other = node;
    if (units[other].cooling_c_per_h * units[node].cooling_c_per_h > 0) continue;
    return fmt::format(
        "'{:.60}' and '{:.60}' work against each other: one heats and one cools '{:.60}', to the same "
        "band; give each a band of its own, with the heater's below the cooler's",
        units[other].id, units[node].id, units[model.sensor(node)].id);
  }
  return {};
}

/// From the edge of its band at which the unit would start, with its neighbours at the same temperature.
Warning of_long_steps(const Model& model, Steps schedule) {
  const Step& step = *std::ranges::min_element(schedule, {}, &Step::hours);
  for (Index node = 0; node != model.nodes(); ++node) {
    const Unit& unit = model.fleet().units[node];
    const bool cools = unit.cooling_c_per_h > 0;
    const double edge = cools ? unit.high_c : unit.low_c;
    const double room = cools ? edge - unit.limit_low_c : unit.limit_high_c - edge;
    if (unit.cooling_c_per_h == 0 || !std::isfinite(room)) continue;
    const double ambient_c = unit.leak_per_h > 0 ? step.ambient_c.value_or(unit.ambient_c) : edge;
    const double rate = unit.leak_per_h * (ambient_c - edge) + unit.drift_c_per_h - unit.cooling_c_per_h;
    const double decay = std::max(model.loss(node) * step.hours, 1e-12);
    const double move = (cools ? -rate : rate) * step.hours * -std::expm1(-decay) / decay;
    if (!(move > room)) continue;
    return fmt::format(
        "one step ON moves '{:.60}' by {:.3g} C, which is more than its band and its hard limit allow, so "
        "it cannot run while it is in its band; make the steps shorter",
        unit.id, move);
  }
  return {};
}

Warning of_band_without_width(Steps schedule) {
  const auto step =
      std::ranges::find_if(schedule, [](const Step& own) { return own.min_kw == own.max_kw && own.max_kw > 0; });
  if (step == schedule.end()) return {};
  return fmt::format(
      "the power band of step '{}' has no width, and a sum that is exact to the watt is slow to find; "
      "to follow a power, give it as target_kw",
      step->time);
}

}  // namespace

void warn_of_case(const Model& model, Steps schedule, const Options& options, bool holds_switches) {
  if (schedule.empty() || !options.warn) return;
  for (const Warning& warning : {of_replaced_ambient(model.fleet(), schedule), of_missing_sun(model.fleet(), schedule),
                                 of_opposed_units(model), holds_switches ? of_long_steps(model, schedule) : Warning{},
                                 holds_switches ? of_band_without_width(schedule) : Warning{}}) {
    if (warning) options.warn(*warning);
  }
}

std::optional<std::string> note_of_cold_start(const Fleet& fleet) {
  constexpr std::ptrdiff_t kMany = 100;
  const std::ptrdiff_t count = std::ranges::count_if(
      fleet.units, [](const Unit& unit) { return is_switched(unit) && std::isnan(unit.starts_on); });
  if (count < kMany) return {};
  return fmt::format(
      "{} units have no history, so each starts ON if it is past its set-point, and the fleet may swing "
      "in step for hours; to settle it, use simulate --warm-up 24, or give --state",
      count);
}

std::string warning_of_far_outside(const Step& step, const StepResult& result, bool dispatches) {
  return fmt::format(
      "by the end of step '{}', {} nodes have been far outside their comfort bands for an hour; check {}", step.time,
      result.far_outside_count,
      dispatches ? "the cap, the margin and those units, and give them hard limits if they must be kept"
                 : "those units' capacity, their ambient and their gains");
}

}  // namespace switchfleet
