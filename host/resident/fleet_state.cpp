#include "host/resident/fleet_state.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/bias.hpp"
#include "host/model/validate.hpp"
#include "host/support/huge_pages.hpp"

namespace switchfleet {

FleetState::FleetState(Context& context, ResidentFleet& fleet, const Fleet& given)
    : backend_(context.backend),
      temp(context.backend, fleet.slots()),
      was_on(context.backend, fleet.slots()),
      minutes(context.backend, fleet.slots()),
      last_run(context.backend, fleet.start_gap.size()),
      fading(context.backend, fleet.fades() ? fleet.slots() : 0),
      hold(context.backend, fleet.slots()),
      ranks_(context.ranks),
      fleet_(fleet),
      given_scatter_(fleet.facts().power_scatter > 0) {
  if (!given_scatter_) return;
  for (const Unit& unit : given.units) unit_scatter_.push_back(unit.power_scatter);
}

void FleetState::set_temperatures(std::span<const double> temp_c) {
  validate_temperatures(temp_c, fleet_.nodes());
  fleet_.to_slots(temp_c, temp.data());
}

void FleetState::store(const Estimate& estimate) {
  estimate_ = estimate;
  const auto upload = [&](Buffer<double>& buffer, double NodeEstimate::*member, std::vector<double> values,
                          double usual) {
    if (!estimate.nodes.empty()) values.resize(fleet_.nodes(), usual);
    for (size_t i = 0; i != estimate.nodes.size(); ++i) {
      if (!std::isnan(estimate.nodes[i].*member)) values[i] = estimate.nodes[i].*member;
    }
    const bool is_usual = std::ranges::all_of(values, [&](double value) { return value == usual; });
    if (buffer.assign_zeros(is_usual ? 0 : fleet_.slots()) != nullptr) fleet_.to_slots(values, buffer.data());
  };
  upload(bias, &NodeEstimate::bias_c_per_h, {}, 0);
  upload(power_scale, &NodeEstimate::power_scale, {}, 1);
  upload(power_scatter, &NodeEstimate::power_scatter, unit_scatter_, 0);
}

void FleetState::set(const State& state) {
  validate(state, fleet_.nodes());
  fleet_.fill_by_slot(temp, 0, [&](Index node) { return state.temp_c[node]; });
  fleet_.fill_by_slot(was_on, 0, [&](Index node) {
    return state.on[node] == Switch::kUnknown ? kUnknownSwitch : state.on[node] == Switch::kOn ? 1 : 0;
  });
  fleet_.fill_by_slot(minutes, 0, [&](Index node) {
    return std::isnan(state.minutes_in_state[node]) ? kInfinity : state.minutes_in_state[node];
  });
  store(state.estimate);
  const bool any_away = ranks_.any(std::ranges::count(state.available, 0) != 0);
  available_by_node_ = any_away ? state.available : std::vector<std::uint8_t>{};
  std::vector<std::uint8_t> by_slot(any_away ? fleet_.slots() : 0, 1);
  for (size_t i = 0; i != available_by_node_.size(); ++i)
    by_slot[fleet_.packing().slot_of_node[i]] = state.available[i];
  available.assign(by_slot);
  for (const auto& [buffer, values] : {std::pair{&forced_min, &state.forced_min}, {&outside_h, &state.outside_h}}) {
    const bool has_own = std::ranges::any_of(*values, [](double value) { return value != 0; });
    buffer->assign_zeros(ranks_.any(has_own) ? fleet_.slots() : 0);
    if (has_own) fleet_.to_slots(*values, buffer->data());
  }
  metering = state.metering;
  if (last_run.size() != 0) {
    fleet_.fill_by_slot(last_run, 0, [&](Index node) {
      return !state.last_run_min.empty() && state.last_run_min[node] > 0 ? state.last_run_min[node] : 0;
    });
  }
  const std::vector<std::uint8_t> switched = fleet_.switched.to_host();
  blind_minutes_ = -kInfinity;
  for (size_t i = 0; i != state.on.size() && blind_minutes_ != 0; ++i) {
    if (state.on[i] == Switch::kUnknown && switched[fleet_.packing().slot_of_node[i]] != 0) blind_minutes_ = 0;
  }
}

State FleetState::get() const {
  State state{fleet_.to_nodes(temp.data()), {}, fleet_.to_nodes(minutes.data())};
  reserve_large(state.estimate.nodes, estimate_.nodes.size());
  state.estimate = estimate_;
  if (last_run.size() != 0) state.last_run_min = fleet_.to_nodes(last_run.data());
  state.available = available_by_node_;
  if (forced_min.size() != 0) state.forced_min = fleet_.to_nodes(forced_min.data());
  if (outside_h.size() != 0) state.outside_h = fleet_.to_nodes(outside_h.data());
  state.metering = metering;
  if (bias.size() != 0) {
    const std::vector<double> faded = fleet_.to_nodes(bias.data());
    for (size_t i = 0; i != faded.size(); ++i) state.estimate.nodes[i].bias_c_per_h = faded[i];
  }
  for (const double on : fleet_.to_nodes(was_on.data())) {
    state.on.push_back(on == kUnknownSwitch ? Switch::kUnknown : on > 0.5 ? Switch::kOn : Switch::kOff);
  }
  return state;
}

void FleetState::begin_step(Lock* lock) {
  backend_.for_each(temp.size(), op::SetLocks{.switched = fleet_.switched.data(),
                                              .was_on = was_on.data(),
                                              .minutes = minutes.data(),
                                              .min_on = fleet_.min_on.data(),
                                              .min_off = fleet_.min_off.data(),
                                              .start_gap = fleet_.start_gap.data(),
                                              .last_run = last_run.data(),
                                              .lock = lock,
                                              .hold = hold.data()});
  backend_.for_each(fading.size(), op::SetFading{was_on.data(), fleet_.view().f64.shutdown, fading.data()});
}

void FleetState::find_urgency(double* urgency) const {
  backend_.for_each(temp.size(), op::Urgency{.sensor = fleet_.sensor.data(),
                                             .temp = temp.data(),
                                             .middle = fleet_.view().layout.middle,
                                             .comfort_half_width = fleet_.comfort_half_width.data(),
                                             .cooling = fleet_.view().f64.cooling,
                                             .dead_band = nullptr,
                                             .urgency = urgency,
                                             .thermostats = fleet_.thermostats.data()});
}

void FleetState::follow_thermostats(const Lock* lock, double* on) const {
  find_urgency(on);
  backend_.for_each(temp.size(), op::Thermostat{.urgency = on, .was_on = was_on.data(), .lock = lock, .on = on});
}

void FleetState::advance(const double* on, Buffer<double>& end_temp, double hours) {
  backend_.for_each(temp.size(), op::AdvanceSwitches{.on = on,
                                                     .step_minutes = 60 * hours,
                                                     .was_on = was_on.data(),
                                                     .minutes = minutes.data(),
                                                     .last_run = last_run.data(),
                                                     .forced_min = forced_min.data()});
  metering.hours_since += hours;
  estimate_.other_error_kw *= other_error_left(hours);
  blind_minutes_ += 60 * hours;
  backend_.for_each(bias.size(),
                    op::Combine{.to = bias.data(), .a = bias_left(hours), .x = bias.data(), .b = 0, .y = bias.data()});
  estimate_.hours_since_readings += hours;
  temp.swap(end_temp);
}

void FleetState::time_far_outside(bool any, double hours) {
  if (!any || outside_h.size() == 0) outside_h.assign_zeros(any ? temp.size() : 0);
  backend_.for_each(outside_h.size(), op::TimeFarOutside{.temp = temp.data(),
                                                         .middle = fleet_.view().layout.middle,
                                                         .comfort_half_width = fleet_.comfort_half_width.data(),
                                                         .step_hours = hours,
                                                         .outside_h = outside_h.data()});
}

}  // namespace switchfleet
