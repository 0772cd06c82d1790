#include "host/resident/resident_fleet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/model/profiles.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

double middle_of(const Unit& unit) { return std::isnan(unit.low_c) ? 0 : (unit.low_c + unit.high_c) / 2; }
}  // namespace

ResidentFleet::ResidentFleet(Context& context, const Model& model, Packing packing, const Options& options, bool plans)
    : backend_(context.backend),
      context_(context),
      packing_(std::move(packing)),
      varies_weights_(context.ranks.any(std::ranges::any_of(model.fleet().profiles, &Profile::sets_weights))),
      schemes_(context.backend, fastest_, packing_.sparse.nodes == 0, !varies_weights_, options),
      single_(options.precision == Precision::kSingle),
      has_floats_(single_ || plans),
      cut_(context.ranks.any(model.clusters().any_cut())),
      matrices_(context, packing_, view_, options.threads, has_floats_) {
  lacks_ambient_ = model.node_without_ambient();
  store_dynamics(model);
  store_controls(model.with_limit_rows());
  store_thermostats(model.fleet());
  if (!model.all_sense_themselves()) store_sensors(model);
  view_.layout = {packs_.data(),  packing_.sparse, row_start_.data(), column_.data(),
                  middle_.data(), power.data(),    limit_low_.data(), limit_high_.data()};
  view_.host_packs = packing_.packs;
  view_.host_meshes = packing_.meshes;
  view_.slots = slots();
}

template <class Value>
std::vector<double> ResidentFleet::by_slot(const Fleet& fleet, double padding, const Value& value) const {
  std::vector<double> values(slots(), padding);
  for (Index node = 0; node != nodes(); ++node) values[packing_.slot_of_node[node]] = value(fleet.units[node]);
  return values;
}

void ResidentFleet::store(Column& column, const std::vector<double>& values, const double* Coefficients<double>::*f64,
                          const float* Coefficients<float>::*f32) {
  view_.f64.*f64 = column.f64.assign(values);
  if (has_floats_) view_.f32.*f32 = column.f32.assign(std::vector<float>(values.begin(), values.end()));
}

void ResidentFleet::store_dynamics(const Model& model) {
  const Fleet& fleet = model.fleet();
  using F64 = Coefficients<double>;
  using F32 = Coefficients<float>;
  store(coupling_, std::exchange(packing_.coupling, {}), &F64::coupling, &F32::coupling);
  store(cut_coupling_, std::exchange(packing_.cut_coupling, {}), &F64::cut_coupling, &F32::cut_coupling);

  const std::vector<double> middle = by_slot(fleet, 0, middle_of);
  middle_.assign(middle);
  std::vector<double> diagonal(slots()), indoor(slots()), forcing(slots()), leak(slots()), cooling(slots()),
      weight(slots());
  std::array<double, 2> weights{};
  for (Index node = 0; node != nodes(); ++node) {
    const Unit& unit = fleet.units[node];
    const Index slot = packing_.slot_of_node[node];
    indoor[slot] = unit.drift_c_per_h - unit.leak_per_h * middle[slot];
    for (const Neighbour& neighbour : model.clusters().neighbours(node))
      indoor[slot] += neighbour.rate * (middle[packing_.slot_of_node[neighbour.node]] - middle[slot]);
    diagonal[slot] = -model.loss(node);
    forcing[slot] = indoor[slot] + (std::isnan(unit.ambient_c) ? 0 : unit.leak_per_h * unit.ambient_c);
    leak[slot] = unit.leak_per_h;
    cooling[slot] = unit.cooling_c_per_h;
    weight[slot] = std::isnan(unit.low_c) ? 0 : 2 * unit.weight;
    weights = {weights[0] + weight[slot], weights[1] + (weight[slot] > 0 ? 1 : 0)};
    fastest_.own = std::max(fastest_.own, -diagonal[slot]);
    fastest_.overall = std::max(fastest_.overall, model.fastest_rate(node));
    if (is_switched(unit)) fastest_.fade = std::max(fastest_.fade, unit.shutdown_per_h);
  }
  for (double* rate : {&fastest_.own, &fastest_.overall, &fastest_.fade}) *rate = context_.ranks.highest(*rate);
  context_.ranks.add_up(weights);
  if (weights[1] > 0) typical_weight_ = weights[0] / weights[1];

  store(diagonal_, diagonal, &F64::diagonal, &F32::diagonal);
  store(indoor_forcing_, indoor, &F64::indoor_forcing, &F32::indoor_forcing);
  store(forcing_, forcing, &F64::forcing, &F32::forcing);
  store(leak_, leak, &F64::leak, &F32::leak);
  store(cooling_, cooling, &F64::cooling, &F32::cooling);
  store(weight_, weight, &F64::weight, &F32::weight);
  if (fades()) {
    store(shutdown_, by_slot(fleet, 0, [](const Unit& unit) { return is_switched(unit) ? unit.shutdown_per_h : 0; }),
          &F64::shutdown, &F32::shutdown);
  }
}

void ResidentFleet::store_controls(const Fleet& fleet) {
  std::vector<double> rated(slots());
  std::vector<std::uint8_t> has_switch(slots());
  bool has_gaps = false;
  for (Index node = 0; node != nodes(); ++node) {
    const Unit& unit = fleet.units[node];
    has_switch[packing_.slot_of_node[node]] = is_switched(unit) ? 1 : 0;
    rated[packing_.slot_of_node[node]] = is_switched(unit) ? unit.power_kw : 0;
    longest_lockout_min_ = std::max({longest_lockout_min_, unit.min_on_min, unit.min_off_min, unit.min_start_gap_min});
    has_gaps = has_gaps || unit.min_start_gap_min > 0;
    switch_count_ += is_switched(unit) ? 1 : 0;
    limited_ = limited_ || unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity;
  }
  power.assign(rated);
  switched.assign(has_switch);
  std::vector shapes{shape_of(rated)};
  context_.ranks.join(shapes);
  for (const RowShape& shape : shapes) power_shape.merge(shape);

  const auto field = [&](double Unit::*member, double padding) {
    return by_slot(fleet, padding, [member](const Unit& unit) { return unit.*member; });
  };
  switch_count_ = context_.ranks.total(switch_count_);
  longest_lockout_min_ = context_.ranks.highest(longest_lockout_min_);
  if (has_gaps) start_gap.assign(field(&Unit::min_start_gap_min, 0));
  if (longest_lockout_min_ > 0) {
    min_on.assign(field(&Unit::min_on_min, 0));
    min_off.assign(field(&Unit::min_off_min, 0));
  }
  limited_ = context_.ranks.any(limited_);
  if (limited_) {
    limit_low_.assign(field(&Unit::limit_low_c, -kHuge));
    limit_high_.assign(field(&Unit::limit_high_c, kHuge));
  }
  comfort_half_width.assign(by_slot(
      fleet, kHuge, [](const Unit& unit) { return std::isnan(unit.low_c) ? kHuge : (unit.high_c - unit.low_c) / 2; }));
}

void ResidentFleet::store_sensors(const Model& model) {
  const std::vector<Index>& slot_of = packing_.slot_of_node;
  std::vector<Index> sensed(slots());
  std::iota(sensed.begin(), sensed.end(), 0U);
  for (Index node = 0; node != nodes(); ++node) sensed[slot_of[node]] = slot_of[model.sensor(node)];
  sensor.assign(sensed);
}

void ResidentFleet::store_thermostats(const Fleet& fleet) {
  const bool is_limited = std::ranges::any_of(fleet.units, switchfleet::has_limited_reach);
  has_limited_reach_ = context_.ranks.any(is_limited);
  if (!is_limited && std::ranges::all_of(fleet.units, [](const Unit& unit) { return std::isnan(unit.deadband_c); }))
    return;
  std::vector<OwnThermostat> own(slots());
  for (Index node = 0; node != nodes(); ++node) own[packing_.slot_of_node[node]] = own_thermostat(fleet.units[node]);
  thermostats.assign(own);
}

void ResidentFleet::require_ambient(const Step& step) const { switchfleet::require_ambient(lacks_ambient_, step); }

Sweep ResidentFleet::job_with(const Step& step, Scheme scheme) const {
  require_ambient(step);
  Sweep job{scheme, step.hours, step.ambient_c.has_value(), step.ambient_c.value_or(0)};
  job.matrix_set = matrices_.find(step.hours).value_or(0);
  return job;
}

Sweep ResidentFleet::job(const Step& step) {
  const Scheme scheme = schemes_.accurate(step.hours);
  if (scheme.matrices) matrices_.hold_for_step(step.hours);
  return job_with(step, scheme);
}

void ResidentFleet::prepare_coarse_jobs(Steps steps) {
  for (const Step& step : steps) {
    if (schemes_.is_stiff_for_look_ahead(step.hours)) matrices_.hold_for_stage(step.hours, steps);
  }
}

Sweep ResidentFleet::coarse_job(const Step& step) const {
  return job_with(step, schemes_.coarse(step.hours, matrices_.find(step.hours).has_value()));
}

void ResidentFleet::sweep(std::span<const Sweep> jobs, bool may_be_single) const {
  context_.check_in();
  backend_.sweep(view_, jobs, may_be_single && single_);
}

void ResidentFleet::sweep_in_single(std::span<const Sweep> jobs) const {
  context_.check_in();
  backend_.sweep(view_, jobs, true);
}

void ResidentFleet::sweep_then(std::span<const Sweep> jobs, const LaneOperation& after) const {
  context_.check_in();
  backend_.sweep_then(view_, jobs, after);
}

void ResidentFleet::to_slots(std::span<const double> by_node, double* by_slot) {
  backend_.for_each(nodes(), op::Scatter{staging_.assign(by_node), slot_of_node_.data(), by_slot});
}

std::vector<double> ResidentFleet::to_nodes(const double* by_slot) {
  backend_.for_each(
      nodes(), op::Gather{.from = by_slot, .index = slot_of_node_.data(), .to = staging_.resize(nodes()), .scale = 1});
  return staging_.to_host();
}

void ResidentFleet::switches_to_nodes(const double* on, std::vector<std::uint8_t>& by_node) {
  backend_.for_each(nodes(), op::GatherSwitches{on, slot_of_node_.data(), switch_staging_.resize(nodes())});
  by_node.resize(nodes());
  switch_staging_.read(0, by_node);
}

}  // namespace switchfleet
