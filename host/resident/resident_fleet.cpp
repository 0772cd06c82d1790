#include "host/resident/resident_fleet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/model/profiles.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

double middle_of(const Unit& unit) { return std::isnan(unit.low_c) ? 0 : (unit.low_c + unit.high_c) / 2; }

FleetFacts facts_of_all(const Model& model, Ranks& ranks) {
  std::vector parts{model.facts()};
  ranks.join(parts);
  FleetFacts all;
  for (const FleetFacts& part : parts) all.add(part);
  return all;
}

FleetRates rates_of(const FleetFacts& facts, const Packing& packing, Ranks& ranks) {
  const auto is_unsymmetric = [](const Pack& pack) { return pack.transposed != 0; };
  return {
      .own = facts.loss_per_h,
      .overall = facts.rate_per_h,
      .fade = facts.shutdown_per_h,
      .least_leak = std::min(facts.least_leak_per_h, facts.rate_per_h),
      .is_symmetric = !ranks.any(is_unsymmetric(packing.sparse) || std::ranges::any_of(packing.packs, is_unsymmetric))};
}

}  // namespace

ResidentFleet::ResidentFleet(Context& context, const Model& model, Packing packing, const Options& options, bool plans)
    : backend_(context.backend),
      context_(context),
      threads_(options.threads),
      packing_(std::move(packing)),
      facts_(facts_of_all(model, context.ranks)),
      rates_(rates_of(facts_, packing_, context.ranks)),
      varies_weights_(context.ranks.any(std::ranges::any_of(model.fleet().profiles, &Profile::sets_weights))),
      schemes_(context.backend, rates_, packing_.sparse.nodes == 0, !varies_weights_, options),
      single_(options.precision == Precision::kSingle),
      has_floats_(single_ || plans),
      cut_(context.ranks.any(model.clusters().any_cut())),
      matrices_(context, packing_, view_, options.threads, has_floats_) {
  lacks_ambient_ = model.node_without_ambient();
  SlotFiller all = filler();
  store_dynamics(model, all);
  store_controls(model, all);
  store_thermostats(model, all);
  all.fill();
  publish();
  std::vector shapes{shape_of(power.to_host())};
  context_.ranks.join(shapes);
  for (const RowShape& shape : shapes) power_shape.merge(shape);
}

void ResidentFleet::store_dynamics(const Model& model, SlotFiller& filler) {
  const std::vector<Unit>& units = model.fleet().units;
  coupling_.f64.assign(std::exchange(packing_.coupling, {}));
  cut_coupling_.f64.assign(std::exchange(packing_.cut_coupling, {}));
  const auto indoor = [&](Index node) {
    const double middle = middle_of(units[node]);
    double forcing = units[node].drift_c_per_h - units[node].leak_per_h * middle;
    for (const Neighbour& neighbour : model.clusters().neighbours(node))
      forcing += neighbour.rate * (middle_of(units[neighbour.node]) - middle);
    return forcing;
  };
  filler.add(middle_, 0, [&](Index node) { return middle_of(units[node]); });
  filler.add(diagonal_.f64, 0, [&](Index node) { return -model.loss(node); });
  filler.add(indoor_forcing_.f64, 0, indoor);
  filler.add(forcing_.f64, 0, [&units, indoor](Index node) {
    return indoor(node) + (std::isnan(units[node].ambient_c) ? 0 : units[node].leak_per_h * units[node].ambient_c);
  });
  filler.add(leak_.f64, 0, [&](Index node) { return units[node].leak_per_h; });
  filler.add(cooling_.f64, 0, [&](Index node) { return units[node].cooling_c_per_h; });
  filler.add(weight_.f64, 0, [&](Index node) { return std::isnan(units[node].low_c) ? 0 : 2 * units[node].weight; });
  if (fades())
    filler.add(shutdown_.f64, 0, [&](Index node) { return is_switched(units[node]) ? units[node].shutdown_per_h : 0; });
}

void ResidentFleet::store_controls(const Model& model, SlotFiller& filler) {
  const std::vector<Unit>& units = model.with_limit_rows().units;
  filler.add(switched, 0, [&](Index node) { return is_switched(units[node]); });
  filler.add(power, 0, [&](Index node) { return is_switched(units[node]) ? units[node].power_kw : 0; });
  const auto store = [&](Buffer<double>& buffer, double Unit::*member, double padding) {
    filler.add(buffer, padding, [&units, member](Index node) { return units[node].*member; });
  };
  if (facts_.start_gap_min > 0) store(start_gap, &Unit::min_start_gap_min, 0);
  if (facts_.lockout_min > 0) {
    store(min_on, &Unit::min_on_min, 0);
    store(min_off, &Unit::min_off_min, 0);
  }
  if (facts_.has_limits) {
    store(limit_low_, &Unit::limit_low_c, -kHuge);
    store(limit_high_, &Unit::limit_high_c, kHuge);
  }
  filler.add(comfort_half_width, kHuge, [&](Index node) {
    return std::isnan(units[node].low_c) ? kHuge : (units[node].high_c - units[node].low_c) / 2;
  });
}

void ResidentFleet::store_thermostats(const Model& model, SlotFiller& filler) {
  // Padding senses the first slot, to no effect.
  if (!model.all_sense_themselves())
    filler.add(sensor, 0, [&](Index node) { return packing_.slot_of_node[model.sensor(node)]; });
  if (model.facts().has_limited_reach || model.facts().has_dead_bands)
    filler.add(thermostats, {}, [&](Index node) { return own_thermostat(model.fleet().units[node]); });
}

void ResidentFleet::publish() {
  using F64 = Coefficients<double>;
  using F32 = Coefficients<float>;
  const auto point = [&](Column& column, const double* F64::*f64, const float* F32::*f32) {
    view_.f64.*f64 = column.f64.data();
    view_.f32.*f32 = column.f32.resize(has_floats_ ? column.f64.size() : 0);
    backend_.for_each(column.f32.size(), op::Narrow{column.f64.data(), column.f32.data()});
  };
  point(diagonal_, &F64::diagonal, &F32::diagonal);
  point(coupling_, &F64::coupling, &F32::coupling);
  point(cut_coupling_, &F64::cut_coupling, &F32::cut_coupling);
  point(forcing_, &F64::forcing, &F32::forcing);
  point(leak_, &F64::leak, &F32::leak);
  point(indoor_forcing_, &F64::indoor_forcing, &F32::indoor_forcing);
  point(cooling_, &F64::cooling, &F32::cooling);
  point(weight_, &F64::weight, &F32::weight);
  point(shutdown_, &F64::shutdown, &F32::shutdown);
  view_.layout = {packs_.data(),  packing_.sparse, row_start_.data(), column_.data(),
                  middle_.data(), power.data(),    limit_low_.data(), limit_high_.data()};
  view_.host_packs = packing_.packs;
  view_.host_meshes = packing_.meshes;
  view_.slots = slots();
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

std::span<const Sweep> ResidentFleet::expanded(std::span<const Sweep> jobs, bool single) const {
  context_.check_in();
  return expansions_.expand(jobs, packing_.sparse.nodes != 0, single);
}

void ResidentFleet::sweep(std::span<const Sweep> jobs, bool may_be_single) const {
  const bool single = may_be_single && single_;
  backend_.sweep(view_, expanded(jobs, single), single);
}

void ResidentFleet::sweep_in_single(std::span<const Sweep> jobs) const {
  backend_.sweep(view_, expanded(jobs, true), true);
}

void ResidentFleet::sweep_then(std::span<const Sweep> jobs, const LaneOperation& after) const {
  backend_.sweep_then(view_, expanded(jobs, true), after);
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
