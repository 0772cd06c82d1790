#include "host/solve/device_fleet.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/model/step_matrices.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

// The most that rate * substep may be. A degree-p payoff is off by about 2 (rate h)^p / (p + 1)!.
constexpr double kRk4Reach = 0.08;
constexpr double kEulerReach = 1e-3;
constexpr double kExactReach = 0.35;
/// Within this, degree 2 is accurate enough for look-ahead.
constexpr double kHeunReach = 0.6;
/// Euler is first order, so its accuracy is not chased past this many substeps.
constexpr double kEulerSubstepsWorthTaking = 4096;
/// Beyond this many RK4 substeps, step matrices are cheaper.
constexpr double kStiffSubsteps = 16;

double middle_of(const Unit& unit) { return std::isnan(unit.low_c) ? 0 : (unit.low_c + unit.high_c) / 2; }
double substeps_for(double rate_hours, double reach) { return std::max(1.0, std::ceil(rate_hours / reach)); }

int checked(double substeps) {
  if (substeps <= kMaxSubsteps) return static_cast<int>(substeps);
  throw InputError(
      fmt::format("the fleet's fastest rate needs {:g} substeps, and the limit is {}; check the units of "
                  "its rates, or merge the nodes that follow each other at once",
                  substeps, kMaxSubsteps));
}

}  // namespace

DeviceFleet::DeviceFleet(Context& context, const Fleet& fleet, const Clusters& clusters, Packing packing,
                         const Options& options)
    : switched(context.backend),
      min_on(context.backend),
      min_off(context.backend),
      half_band(context.backend),
      power(context.backend),
      context_(context),
      packing_(std::move(packing)),
      wanted_integrator_(options.integrator),
      integrator_(options.integrator),
      wanted_substeps_(options.substeps),
      threads_(options.threads),
      single_(options.precision == Precision::kSingle),
      cut_(context.ranks.any(clusters.any_cut())),
      packs_(context.backend, packing_.packs),
      row_start_(context.backend, packing_.row_start),
      column_(context.backend, packing_.column),
      slot_of_node_(context.backend, packing_.slot_of_node),
      middle_(context.backend),

      limit_low_(context.backend),
      limit_high_(context.backend),
      staging_(context.backend),
      switch_staging_(context.backend),
      diagonal_(context.backend),
      coupling_(context.backend),
      cut_coupling_(context.backend),
      forcing_(context.backend),
      leak_(context.backend),
      indoor_forcing_(context.backend),
      cooling_(context.backend),
      weight_(context.backend),
      shutdown_(context.backend),
      matrices_(context.backend) {
  store_dynamics(fleet, clusters);
  store_controls(fleet, options.method);
  view_.layout = {packs_.data(),  packs_.size(), packing_.sparse,   row_start_.data(), column_.data(),
                  middle_.data(), power.data(),  limit_low_.data(), limit_high_.data()};
  view_.host_packs = packing_.packs;
  view_.slots = slots();
}

template <class Value>
std::vector<double> DeviceFleet::by_slot(const Fleet& fleet, double padding, const Value& value) const {
  std::vector<double> values(slots(), padding);
  for (Index node = 0; node != nodes(); ++node) values[packing_.slot_of_node[node]] = value(fleet.units[node]);
  return values;
}

void DeviceFleet::store(Column& column, const std::vector<double>& values, const double* Coefficients<double>::*wide,
                        const float* Coefficients<float>::*narrow) {
  view_.wide.*wide = column.wide.assign(values);
  if (single_) view_.narrow.*narrow = column.narrow.assign(std::vector<float>(values.begin(), values.end()));
}

void DeviceFleet::store_dynamics(const Fleet& fleet, const Clusters& clusters) {
  using Wide = Coefficients<double>;
  using Narrow = Coefficients<float>;
  store(coupling_, std::exchange(packing_.coupling, {}), &Wide::coupling, &Narrow::coupling);
  store(cut_coupling_, std::exchange(packing_.cut_coupling, {}), &Wide::cut_coupling, &Narrow::cut_coupling);

  const std::vector<double> middle = by_slot(fleet, 0, middle_of);
  middle_.assign(middle);
  std::vector<double> diagonal(slots()), indoor(slots()), forcing(slots()), leak(slots()), cooling(slots()),
      weight(slots());
  std::array<double, 2> weights{};
  for (Index node = 0; node != nodes(); ++node) {
    const Unit& unit = fleet.units[node];
    const Index slot = packing_.slot_of_node[node];
    double linked = 0;
    indoor[slot] = unit.drift_c_per_h - unit.leak_per_h * middle[slot];
    for (const Neighbour& neighbour : clusters.neighbours(node)) {
      linked += neighbour.rate;
      indoor[slot] += neighbour.rate * (middle[packing_.slot_of_node[neighbour.node]] - middle[slot]);
    }
    diagonal[slot] = -unit.leak_per_h - linked;
    forcing[slot] = indoor[slot] + (std::isnan(unit.ambient_c) ? 0 : unit.leak_per_h * unit.ambient_c);
    leak[slot] = unit.leak_per_h;
    cooling[slot] = unit.cooling_c_per_h;
    weight[slot] = std::isnan(unit.low_c) ? 0 : 2 * unit.weight;
    weights = {weights[0] + weight[slot], weights[1] + (weight[slot] > 0 ? 1 : 0)};
    if (std::isnan(unit.ambient_c) && unit.leak_per_h > 0 && !lacks_ambient_) lacks_ambient_ = unit.id;
    fastest_own_rate_ = std::max(fastest_own_rate_, unit.leak_per_h + linked);
    fastest_rate_ = std::max(fastest_rate_, unit.leak_per_h + 2 * linked);
    if (is_switched(unit)) fastest_fade_ = std::max(fastest_fade_, unit.shutdown_per_h);
  }
  for (double* rate : {&fastest_own_rate_, &fastest_rate_, &fastest_fade_}) *rate = context_.ranks.highest(*rate);
  context_.ranks.add_up(weights);
  if (weights[1] > 0) typical_weight_ = weights[0] / weights[1];

  store(diagonal_, diagonal, &Wide::diagonal, &Narrow::diagonal);
  store(indoor_forcing_, indoor, &Wide::indoor_forcing, &Narrow::indoor_forcing);
  store(forcing_, forcing, &Wide::forcing, &Narrow::forcing);
  store(leak_, leak, &Wide::leak, &Narrow::leak);
  store(cooling_, cooling, &Wide::cooling, &Narrow::cooling);
  store(weight_, weight, &Wide::weight, &Narrow::weight);
  if (fades()) {
    store(shutdown_, by_slot(fleet, 0, [](const Unit& unit) { return is_switched(unit) ? unit.shutdown_per_h : 0; }),
          &Wide::shutdown, &Narrow::shutdown);
  }
}

void DeviceFleet::store_controls(const Fleet& fleet, Method method) {
  std::vector<double> rated(slots());
  std::vector<std::uint8_t> has_switch(slots());
  bool lockouts = false;
  for (Index node = 0; node != nodes(); ++node) {
    const Unit& unit = fleet.units[node];
    has_switch[packing_.slot_of_node[node]] = is_switched(unit) ? 1 : 0;
    rated[packing_.slot_of_node[node]] = is_switched(unit) ? unit.power_kw : 0;
    lockouts = lockouts || unit.min_on_min > 0 || unit.min_off_min > 0;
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
  if (lockouts) {
    min_on.assign(field(&Unit::min_on_min, 0));
    min_off.assign(field(&Unit::min_off_min, 0));
  }
  limited_ = context_.ranks.any(limited_);
  if (limited_) {
    limit_low_.assign(field(&Unit::limit_low_c, -kHuge));
    limit_high_.assign(field(&Unit::limit_high_c, kHuge));
  }
  if (method == Method::kThermostat || method == Method::kPriorityStack) {
    half_band.assign(by_slot(fleet, kHuge, [](const Unit& unit) {
      return std::isnan(unit.low_c) ? kHuge : (unit.high_c - unit.low_c) / 2;
    }));
  }
}

/// Where the integrator was left to us, the series serves on a back end that cannot multiply matrices.
bool DeviceFleet::multiplies() const {
  try {
    context_.backend.require_matrix_products();
    return true;
  } catch (const MachineError&) {
    if (wanted_integrator_ == Integrator::kExact) throw;
    return false;
  }
}

Scheme DeviceFleet::choose_scheme(double hours) {
  const double span = hours * std::max(fastest_rate_, fastest_fade_);
  // Within this, a substep keeps the order of temperatures, which the bounds for cut clusters rely on.
  const double stable = substeps_for(hours * std::max(fastest_own_rate_, fastest_fade_), 1);
  integrator_ = wanted_integrator_;
  if (integrator_ == Integrator::kAuto) {
    const bool stiff = wanted_substeps_ == 0 && substeps_for(span, kRk4Reach) > kStiffSubsteps;
    integrator_ = stiff ? Integrator::kExact : Integrator::kRk4;
  }
  if (integrator_ == Integrator::kExact) {
    const bool matrices = !fades() && multiplies();
    return {kExactDegree, matrices && packing_.sparse.nodes == 0 ? 1 : checked(substeps_for(span, kExactReach)),
            matrices};
  }
  if (wanted_substeps_ != 0 && wanted_substeps_ < stable) {
    throw InputError(
        fmt::format("substeps is {}, which is unstable for this fleet over {:g} minutes; use at least {}, "
                    "leave it out, or use the exact integrator",
                    wanted_substeps_, hours * 60, stable));
  }
  const bool euler = integrator_ == Integrator::kEuler;
  const double accurate =
      euler ? std::min(substeps_for(span, kEulerReach), std::max(kEulerSubstepsWorthTaking, 8 * stable))
            : substeps_for(span, kRk4Reach);
  return {euler ? 1 : 4, wanted_substeps_ != 0 ? wanted_substeps_ : checked(accurate), false};
}

Sweep DeviceFleet::job_with(const Step& step, Scheme scheme) const {
  if (lacks_ambient_ && !step.ambient_c) {
    throw InputError(
        fmt::format("unit '{}' leaks but has no ambient_c, and step '{}' gives none; give it one, or give "
                    "the schedule an ambient_c or a weather file",
                    *lacks_ambient_, step.time));
  }
  return {scheme, step.hours, step.ambient_c.has_value(), step.ambient_c.value_or(0)};
}

Sweep DeviceFleet::job(const Step& step) {
  const Scheme scheme = choose_scheme(step.hours);
  if (scheme.matrices && matrix_hours_ != step.hours) {
    const Stopwatch clock;
    matrix_hours_ = 0;
    store(matrices_,
          step_matrices(packing_, diagonal_.wide.to_host(), coupling_.wide.to_host(), weight_.wide.to_host(),
                        step.hours, context_.backend.matrix_order(), threads_),
          &Coefficients<double>::matrices, &Coefficients<float>::matrices);
    matrix_hours_ = step.hours;
    context_.setup_seconds += clock.seconds();
  }
  return job_with(step, scheme);
}

Sweep DeviceFleet::coarse_job(const Step& step) const {
  const double stable = substeps_for(step.hours * fastest_own_rate_, 1);
  const bool matrices = matrix_hours_ == step.hours;
  const int degree = step.hours * fastest_rate_ <= kHeunReach ? 2 : 4;
  return job_with(step, {degree, matrices && packing_.sparse.nodes == 0 ? 1 : checked(stable), matrices});
}

void DeviceFleet::sweep(std::span<const Sweep> jobs, bool may_be_single) {
  context_.check_in();
  context_.backend.sweep(view_, jobs, may_be_single && single_);
}

void DeviceFleet::to_slots(std::span<const double> by_node, double* by_slot) {
  context_.backend.for_each(nodes(), op::Scatter{staging_.assign(by_node), slot_of_node_.data(), by_slot});
}

std::vector<double> DeviceFleet::to_nodes(const double* by_slot) {
  context_.backend.for_each(nodes(), op::Gather{by_slot, slot_of_node_.data(), staging_.resize(nodes()), 1});
  return staging_.to_host();
}

void DeviceFleet::switches_to_nodes(const double* on, std::vector<std::uint8_t>& by_node) {
  context_.backend.for_each(nodes(), op::GatherSwitches{on, slot_of_node_.data(), switch_staging_.resize(nodes())});
  by_node.resize(nodes());
  switch_staging_.read(0, by_node);
}

}  // namespace switchfleet
