#include "host/solve/fleet_state.hpp"

#include <fmt/format.h>

#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

FleetState::FleetState(Context& context, DeviceFleet& fleet)
    : temp(context.backend, fleet.slots()),
      was_on(context.backend, fleet.slots()),
      minutes(context.backend, fleet.slots()),
      fading(context.backend, fleet.fades() ? fleet.slots() : 0),
      hold(context.backend, fleet.slots()),
      backend_(context.backend),
      fleet_(fleet) {}

void FleetState::check_size(const char* name, size_t size) const {
  if (size == fleet_.nodes()) return;
  throw InputError(fmt::format("{} has {} entries; give one for each of the {} nodes", name, size, fleet_.nodes()));
}

void FleetState::set_temperatures(std::span<const double> temp_c) {
  check_size("temp_c", temp_c.size());
  for (size_t i = 0; i != temp_c.size(); ++i) {
    if (const auto fault = temperature_fault("temp_c", temp_c[i]))
      throw InputError(fmt::format("temp_c[{}]: {}", i, fault->remedy));
  }
  fleet_.to_slots(temp_c, temp.data());
}

void FleetState::set(const State& state) {
  check_size("on", state.on.size());
  check_size("minutes_in_state", state.minutes_in_state.size());
  std::vector<double> switches(state.on.size());
  for (size_t i = 0; i != switches.size(); ++i) {
    switches[i] = state.on[i] == Switch::kUnknown ? kUnknownSwitch : state.on[i] == Switch::kOn ? 1 : 0;
    if (state.minutes_in_state[i] >= 0) continue;
    throw InputError(fmt::format("minutes_in_state[{}] is {}; give zero or more", i, state.minutes_in_state[i]));
  }
  set_temperatures(state.temp_c);
  fleet_.to_slots(switches, was_on.data());
  fleet_.to_slots(state.minutes_in_state, minutes.data());
}

State FleetState::get() const {
  State state{fleet_.to_nodes(temp.data()), {}, fleet_.to_nodes(minutes.data())};
  for (const double on : fleet_.to_nodes(was_on.data())) {
    state.on.push_back(on == kUnknownSwitch ? Switch::kUnknown : on > 0.5 ? Switch::kOn : Switch::kOff);
  }
  return state;
}

void FleetState::begin_step(Lock* lock) {
  backend_.for_each(temp.size(), op::SetLocks{fleet_.switched.data(), was_on.data(), minutes.data(),
                                              fleet_.min_on.data(), fleet_.min_off.data(), lock, hold.data()});
  backend_.for_each(fading.size(), op::SetFading{was_on.data(), fleet_.view().wide.shutdown, fading.data()});
}

void FleetState::advance(const double* on, Buffer<double>& end_temp, double hours) {
  backend_.for_each(temp.size(), op::AdvanceSwitches{on, 60 * hours, was_on.data(), minutes.data()});
  temp.swap(end_temp);
}

}  // namespace switchfleet
