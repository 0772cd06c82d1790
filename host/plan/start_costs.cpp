#include "host/plan/start_costs.hpp"

#include "host/plan/path_fleet.hpp"

namespace switchfleet {

bool StartCosts::are_given(const ResidentFleet& fleet, const Options& options) {
  return fleet.facts().start_cost > 0 || (fleet.facts().lacks_start_cost && options.start_cost > 0);
}

StartCosts::StartCosts(Context& context, const ResidentFleet& fleet, const FleetState& state, const ZoneModels& zones,
                       const Fleet& given, const Options& options)
    : backend_(context.backend),
      state_(state),
      zones_(zones),
      wants_dead_band_(options.method == Method::kPriorityStack),
      varies_weights_(fleet.varies_weights()),
      are_given_(are_given(fleet, options)) {
  if (are_given_) fleet.fill_by_slot(cost_, 0, [&](Index node) { return start_cost_of(given.units[node], options); });
}

const double* StartCosts::bonus(double step_hours, bool is_last) {
  if (cost_.size() == 0) return nullptr;
  if (varies_weights_ || step_hours != step_hours_) known_.assign_zeros(zones_.count());
  step_hours_ = step_hours;
  backend_.for_each(zones_.count(),
                    op::ChargeSwitches{.view = zones_.view(),

                                       .start_cost = cost_.data(),
                                       .was_on = state_.was_on.data(),
                                       .step_hours = step_hours,
                                       .is_last = is_last,
                                       .bonus = bonus_.assign_zeros(cost_.size()),
                                       .dead_band = dead_band_.assign_zeros(wants_dead_band_ ? cost_.size() : 0),
                                       .known = known_.data()});
  return bonus_.data();
}

const double* StartCosts::hysteresis(const ResidentFleet& fleet, double step_hours) {
  backend_.for_each(fleet.slots(), op::FavourPresentState{.was_on = state_.was_on.data(),
                                                          .weight = fleet.view().f64.weight,
                                                          .comfort_half_width = fleet.comfort_half_width.data(),
                                                          .cooling = fleet.view().f64.cooling,
                                                          .step_hours = step_hours,
                                                          .bonus = bonus_.resize(fleet.slots())});
  return bonus_.data();
}

}  // namespace switchfleet
