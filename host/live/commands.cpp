#include "host/live/commands.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "host/estimate/switches.hpp"
#include "host/io/table/stamps.hpp"
#include "host/support/huge_pages.hpp"

namespace switchfleet {
namespace {

/// A command outlasts its step by this long at least, so that the next one may be late.
constexpr double kLeastGraceMinutes = 2;
/// Unless a limit is near, it also outlasts one command that is lost.
constexpr double kUsualGraceMinutes = 7;

/// By node: the minutes after the step in which, going on as it does, it would pass a temperature.
struct Headroom {
  double to_limit_min = kInfinity;
  double to_far_outside_min = kInfinity;  ///< Of its comfort band.
};

std::vector<Headroom> headroom_of(ResidentSimulator& simulator, const Fleet& fleet, const Step& step,
                                  const State& start, const State& end) {
  ResidentFleet& resident = simulator.fleet();
  const Layout& layout = resident.view().layout;
  const auto by_node = [&](const double* by_slot, double none) {
    return by_slot != nullptr ? resident.to_nodes(by_slot) : std::vector(resident.nodes(), none);
  };
  const std::vector<double> low = by_node(layout.limit_low, -kInfinity), high = by_node(layout.limit_high, kInfinity);
  const std::vector<double> middle = by_node(layout.middle, 0),
                            half = by_node(resident.comfort_half_width.data(), kInfinity);
  std::vector<Headroom> own;
  own.reserve(fleet.units.size());
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    const double per_minute = (end.temp_c[i] - start.temp_c[i]) / (60 * step.hours);
    const auto minutes_to = [&](double down_c, double up_c) {
      return per_minute == 0 ? kInfinity
                             : std::max(((per_minute > 0 ? up_c : down_c) - end.temp_c[i]) / per_minute, 0.0);
    };
    const double far = half[i] + std::max(2 * half[i], 2.0);
    own.push_back({minutes_to(low[i], high[i]), minutes_to(middle[i] - far, middle[i] + far)});
  }
  // A unit also answers for the passive nodes beside it, such as its goods.
  std::vector<Headroom> all = own;
  for (const Link& link : fleet.links) {
    for (const auto& [unit, other] : {std::pair{link.from, link.to}, {link.to, link.from}}) {
      if (is_switched(fleet.units[other])) continue;
      all[unit] = {std::min(all[unit].to_limit_min, own[other].to_limit_min),
                   std::min(all[unit].to_far_outside_min, own[other].to_far_outside_min)};
    }
  }
  return all;
}

/// By command: its place in the order in which they expire.
std::vector<size_t> places_by_need(std::span<const UnitCommand> commands, std::span<const Headroom> headroom) {
  std::vector<std::tuple<double, double, size_t>> order;
  order.reserve(commands.size());
  for (const UnitCommand& command : commands)
    order.emplace_back(headroom[command.unit].to_limit_min, headroom[command.unit].to_far_outside_min, order.size());
  std::ranges::sort(order);
  std::vector<size_t> places(order.size());
  for (size_t place = 0; place != order.size(); ++place) places[std::get<2>(order[place])] = place;
  return places;
}

UnitCommand command_to(const Unit& unit, Index node, bool run) {
  const double reach = run ? unit.boost_c : unit.shed_c;
  if (reach == 0) return {node, UnitCommand::Mode::kNormal, 0.0};
  const bool raises = run == (unit.cooling_c_per_h < 0);
  return {node, run ? UnitCommand::Mode::kBoost : UnitCommand::Mode::kShed,
          reach == kInfinity ? std::nullopt : std::optional(raises ? reach : -reach)};
}

}  // namespace

double lockout_left_min(const Unit& unit, const State& end, size_t node) {
  return timers_of({unit.min_on_min, unit.min_off_min, unit.min_start_gap_min}, end.on[node] == Switch::kOn ? 1 : 0,
                   end.minutes_in_state[node], end.last_run_min.empty() ? 0 : end.last_run_min[node])
      .change_at;
}

std::vector<UnitCommand> commands_for(ResidentSimulator& simulator, const Fleet& fleet, const TimedStep& step,
                                      const State& start, const State& end) {
  const double* available_by_slot = simulator.conditions().inputs().is_available();
  const std::vector<double> available =
      available_by_slot != nullptr ? simulator.fleet().to_nodes(available_by_slot) : std::vector<double>{};
  std::vector<UnitCommand> commands;
  reserve_large(commands, fleet.units.size());
  for (Index node = 0; node != fleet.units.size(); ++node) {
    if (is_switched(fleet.units[node]) && (available.empty() || available[node] != 0))
      commands.push_back(
          command_to(fleet.units[node], node, end.on[node] == Switch::kOn && !is_stuck_on(start.estimate, node)));
  }
  if (!step.start) return commands;

  const std::vector<Headroom> headroom = headroom_of(simulator, fleet, step, start, end);
  const std::vector<size_t> places = places_by_need(commands, headroom);
  std::unordered_map<Seconds, std::string> texts;  // Many commands end in the same second.
  for (size_t k = 0; k != commands.size(); ++k) {
    UnitCommand& command = commands[k];
    const Headroom& own = headroom[command.unit];
    const double spread =
        kUsualGraceMinutes + kReleaseMinutes * static_cast<double>(places[k]) / static_cast<double>(commands.size());
    const double safe =
        std::min(own.to_limit_min, command.mode == UnitCommand::Mode::kBoost ? own.to_far_outside_min : kInfinity);
    // A thermostat that takes over may not know of our lockouts.
    const double minutes = std::max(
        {std::min(spread, safe), kLeastGraceMinutes, lockout_left_min(fleet.units[command.unit], end, command.unit)});
    Stamp until = *step.start;
    until.wall += static_cast<Seconds>(std::ceil(step.hours * kHour + 60 * minutes - 1e-6));
    const auto [text, is_new] = texts.try_emplace(until.wall);
    if (is_new) text->second = format_stamp(until);
    command.until = text->second;
  }
  return commands;
}

}  // namespace switchfleet
