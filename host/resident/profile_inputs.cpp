#include "host/resident/profile_inputs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/model/profiles.hpp"

namespace switchfleet {

ProfileInputs::ProfileInputs(Context& context, ResidentFleet& fleet, const FleetState& state, const Model& model)
    : backend_(context.backend), fleet_(fleet), state_(state), profiles_(model.fleet().profiles.size()) {
  if (fleet.has_limits()) store_guardians(model);
  const Fleet& given = model.with_limit_rows();
  if (given.profiles.empty()) return;
  const std::vector<Index>& slot_of = fleet.packing().slot_of_node;
  const std::vector<OwnTerms> by_node = own_terms(given);
  fleet.fill_by_slot(own_, {.low = kNotGiven, .high = kNotGiven}, [&](Index node) { return by_node[node]; });
  SparseRows links;
  for (const Index node : fleet.packing().node_of_slot) {
    for (const Neighbour& neighbour :
         node != kNoIndex ? model.clusters().neighbours(node) : std::span<const Neighbour>{})
      links.add(slot_of[neighbour.node], neighbour.rate);
    links.end_row();
  }
  link_start_.assign(std::vector<Index>(links.start.begin(), links.start.end()));
  link_slot_.assign(links.column);
  link_rate_.assign(links.coefficient);
}

/// A unit answers for its own node, and for a passive neighbour that no other unit has.
void ProfileInputs::store_guardians(const Model& model) {
  const Fleet& given = model.fleet();
  const std::vector<Index>& slot_of = fleet_.packing().slot_of_node;
  std::vector<Index> guardian(fleet_.slots());
  std::iota(guardian.begin(), guardian.end(), 0U);
  const auto has_switch = [&](const Neighbour& neighbour) { return is_switched(given.units[neighbour.node]); };
  for (Index node = 0; node != fleet_.nodes(); ++node) {
    const auto neighbours = model.clusters().neighbours(node);
    if (!is_switched(given.units[node]) && std::ranges::count_if(neighbours, has_switch) == 1)
      guardian[slot_of[node]] = slot_of[std::ranges::find_if(neighbours, has_switch)->node];
  }
  guardian_.assign(guardian);
}

ProfilesView ProfileInputs::view_of(Steps steps) {
  if (!has_profiles()) return {};
  const ProfileSteps blended(steps, profiles_);
  return {own_.data(), terms_.assign(blended.terms), places_.assign(blended.places)};
}

void ProfileInputs::add_gain(const ProfilesView& profiles, const Step& step, double* gain) const {
  if (!has_profiles()) return;
  backend_.for_each(fleet_.slots(),
                    op::AddProfileGain{.profiles = profiles,
                                       .links = {link_start_.data(), link_slot_.data(), link_rate_.data()},
                                       .common_ambient = step.ambient_c.has_value(),
                                       .ambient_c = step.ambient_c.value_or(0),
                                       .gain = gain});
}

void ProfileInputs::set_targets(const ProfilesView& profiles, const TargetArrays& to,
                                double* comfort_half_width) const {
  backend_.for_each(fleet_.slots(), op::SetTargets{.profiles = profiles,
                                                   .available = state_.available.data(),
                                                   .guardian = guardian_.data(),
                                                   .own_limit_low = own_low_.data(),
                                                   .own_limit_high = own_high_.data(),
                                                   .to = to,
                                                   .comfort_half_width = comfort_half_width});
}

void ProfileInputs::begin_step(const ProfilesView& profiles) {
  // Once the last unit is back, one more pass puts its limits back too.
  if (!std::exchange(has_varied_, vary()) && !vary()) return;
  TargetArrays arrays = fleet_.targets();
  if (!has_profiles() && fleet_.has_limits() && own_low_.size() == 0) {
    for (const auto& [own, limit] : {std::pair{&own_low_, arrays.limit_low}, {&own_high_, arrays.limit_high}}) {
      own->resize(fleet_.slots());
      own->copy_from(limit);
    }
  }
  arrays.is_available = is_available_.resize(fleet_.slots());
  arrays.forced = forced_.resize(fleet_.slots());
  set_targets(profiles, arrays, fleet_.comfort_half_width.data());
  if (!vary()) is_available_.resize(0);
}

void ProfileInputs::lock_uncontrolled(const Step& step, Lock* lock) {
  if (!vary()) return;
  const ModelView& view = fleet_.view();
  state_.find_urgency(urgency_.resize(view.slots));
  backend_.for_each(view.slots, op::LockUncontrolled{.switched = fleet_.switched.data(),
                                                     .is_available = is_available_.data(),
                                                     .forced = forced_.data(),
                                                     .forced_min = state_.forced_min.data(),
                                                     .thermostats = fleet_.thermostats.data(),
                                                     .sensor = fleet_.sensor.data(),
                                                     .comfort_half_width = fleet_.comfort_half_width.data(),
                                                     .urgency = urgency_.data(),
                                                     .was_on = state_.was_on.data(),
                                                     .step_hours = step.hours,
                                                     .lock = lock,
                                                     .hold = state_.hold.data(),
                                                     .is_imposed = is_imposed_.resize(view.slots)});
}

size_t ProfileInputs::vectors() const {
  return !vary() ? 0 : 2 + (has_profiles() ? 1 : 0) + (fleet_.varies_weights() ? 1 : 0) + (fleet_.has_limits() ? 2 : 0);
}

TargetArrays ProfileInputs::targets_in(const ProfilesView& profiles, double* memory) const {
  const auto take = [&](bool wanted) { return wanted ? std::exchange(memory, memory + fleet_.slots()) : nullptr; };
  const TargetArrays arrays{take(has_profiles()),
                            take(fleet_.varies_weights()),
                            take(fleet_.has_limits()),
                            take(fleet_.has_limits()),
                            take(true),
                            take(true)};
  set_targets(profiles, arrays, nullptr);
  return arrays;
}

}  // namespace switchfleet
