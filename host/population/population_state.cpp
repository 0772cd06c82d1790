// A Population's set-up, and its state to and from the table.
#include <algorithm>
#include <cmath>
#include <utility>

#include "host/population/population.hpp"
#include "host/tuning.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

Population::Population(const Model& model, Steps schedule, const Options& options, const SimulationOptions& simulation,
                       ChosenBackend backend, const State* start, Ranks& ranks)
    : backend_(std::move(backend)),
      ranks_(ranks),
      options_(options),
      layout_(model),
      nodes_(model.nodes()),
      rules_(model.fleet().rules.size()),
      profiles_(profile_facts(model.fleet())),
      lacks_ambient_(model.node_without_ambient()),
      terms_(profiles_.size()) {
  validate(simulation);
  const std::vector<Unit>& units = model.fleet().units;
  has_limits_ = std::ranges::any_of(model.with_limit_rows().units, [](const Unit& unit) {
    return unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity;
  });
  table_.resize(layout_.size() * kZoneFields);
  ZoneFiller filler(model, layout_);
  for (size_t first = 0; first < layout_.size(); first += tuning::kZonesInAnUpload)
    table_.write(first * kZoneFields, filler.fill(first, std::min(first + tuning::kZonesInAnUpload, layout_.size())));
  followers_.assign(filler.followers);
  const LinkedZones linked(model, layout_);
  linked_.assign(linked.zones);
  links_.assign(linked.links);
  run_start_.assign(layout_.run_start);
  if (simulation.noise) {
    const auto sd_k = [&](Index node) {
      return node != kNoIndex && units[node].wander_sd_k > 0 ? static_cast<float>(units[node].wander_sd_k) : 0;
    };
    std::vector<ZoneNoise> noise;
    for (const auto& [node, partner] : layout_.zones) noise.push_back({node, partner, sd_k(node), sd_k(partner)});
    noise_.assign(noise);
  }
  if (start != nullptr) set_state(*start);
  restart_noise(~simulation.seed);
  warm_up(schedule, simulation.warm_up_h);
  restart_noise(simulation.seed);
  setup_seconds_ = clock_.seconds();
}

void Population::restart_noise(std::uint64_t seed) {
  draws_ = Draws{}.with(seed).with(kDrawWander);
  steps_drawn_ = 0;
}

Setup Population::setup() const {
  return {.backend = backend_.backend->name(),
          .backend_reason = backend_.reason,
          .integrator = Integrator::kExact,
          .substeps = 1,
          .seconds = setup_seconds_};
}

std::vector<float> Population::read(Index field) {
  apply(layout_.size(), op::CopyField{{table_.data()}, field, field_.resize(layout_.size()), true});
  return field_.to_host();
}

template <class Value>
void Population::write(Index field, const Value& value) {
  const bool is_partners = field >= kPartner && field < kOrigin;
  std::vector<float> values(layout_.size());
  for (size_t zone = 0; zone != values.size(); ++zone) {
    const Index node = is_partners ? layout_.zones[zone].partner : layout_.zones[zone].node;
    if (node != kNoIndex) values[zone] = static_cast<float>(value(node, zone));
  }
  apply(values.size(), op::CopyField{{table_.data()}, field, field_.assign(values), false});
}

template <class Visit>
void Population::each_node(const Visit& visit) const {
  for (size_t zone = 0; zone != layout_.size(); ++zone) {
    if (layout_.zones[zone].node != kNoIndex) visit(layout_.zones[zone].node, zone, false);
    if (layout_.zones[zone].partner != kNoIndex) visit(layout_.zones[zone].partner, zone, true);
  }
}

std::vector<double> Population::temperatures() {
  const std::vector<float> origin = read(kOrigin);
  const std::array temp{read(kTemp), read(kPartner + kTemp)};
  std::vector<double> temp_c(nodes_);
  each_node(
      [&](Index node, size_t zone, bool is_partner) { temp_c[node] = double{origin[zone]} + temp[is_partner][zone]; });
  return temp_c;
}

std::vector<std::uint8_t> Population::running() {
  const std::vector<float> on = read(kOn);
  std::vector<std::uint8_t> by_node(nodes_);
  each_node([&](Index node, size_t zone, bool is_partner) { by_node[node] = !is_partner && on[zone] > 0 ? 1 : 0; });
  return by_node;
}

State Population::state() {
  State state = unused_;
  state.temp_c = temperatures();
  state.on.assign(nodes_, Switch::kOff);
  state.minutes_in_state.assign(nodes_, kInfinity);
  for (std::vector<double>* values : {&state.last_run_min, &state.forced_min, &state.outside_h})
    values->assign(nodes_, 0);
  const std::vector<float> on = read(kOn), since = read(kSince), last_run = read(kLastRun), forced = read(kForcedHours),
                           outside = read(kOutsideHours), senses_partner = read(kSensesPartner);
  const auto minutes = [](float hours) { return hours < kEndless / 2 ? 60.0 * hours : kInfinity; };
  each_node([&](Index node, size_t zone, bool is_partner) {
    if (is_partner == (senses_partner[zone] > 0)) state.outside_h[node] = outside[zone];
    if (is_partner) return;
    state.on[node] = on[zone] < 0 ? Switch::kUnknown : on[zone] > 0 ? Switch::kOn : Switch::kOff;
    state.minutes_in_state[node] = minutes(since[zone]);
    state.last_run_min[node] = minutes(last_run[zone]);
    state.forced_min[node] = std::copysign(minutes(std::abs(forced[zone])), forced[zone]) + 0.0;
  });
  for (std::vector<double>* values : {&state.forced_min, &state.outside_h}) {
    if (std::ranges::all_of(*values, [](double value) { return value == 0; })) values->clear();
  }
  return state;
}

void Population::set_state(const State& state) {
  validate(state, nodes_);
  const std::vector<float> origin = read(kOrigin), power = read(kPower), senses_partner = read(kSensesPartner);
  const auto or_zero = [](const std::vector<double>& values, Index node) {
    return node < values.size() && !std::isnan(values[node]) ? values[node] : 0;
  };
  for (const Index field : {0U + kTemp, kPartner + 0U + kTemp})
    write(field, [&](Index node, size_t zone) { return state.temp_c[node] - origin[zone]; });
  write(kOn, [&](Index node, size_t zone) {
    return power[zone] < 0 || state.on[node] == Switch::kOff ? 0 : state.on[node] == Switch::kOn ? 1 : kUnknownSwitch;
  });
  write(kSince, [&](Index node, size_t /*zone*/) {
    return state.on[node] == Switch::kUnknown ? kEndless : timer_hours(state.minutes_in_state[node]);
  });
  write(kLastRun, [&](Index node, size_t /*zone*/) { return timer_hours(or_zero(state.last_run_min, node)); });
  write(kForcedHours, [&](Index node, size_t zone) {
    const double minutes = power[zone] < 0 ? 0 : or_zero(state.forced_min, node);
    return std::copysign(timer_hours(std::abs(minutes)), minutes);
  });
  write(kOutsideHours, [&](Index node, size_t zone) {
    return or_zero(state.outside_h, senses_partner[zone] > 0 ? layout_.zones[zone].partner : node);
  });
  write(kEndSlope, [](Index /*node*/, size_t /*zone*/) { return 0; });
  last_tick_h_ = 0;
  unused_ = {.estimate = state.estimate, .available = state.available, .metering = state.metering};
}

void Population::shift_set_points(std::span<const double> offset_c) {
  if (offset_c.size() > 1) require_size("offset_c", offset_c.size(), nodes_);
  validate_offsets(offset_c);
  if (!std::exchange(is_shifted_, !offset_c.empty()) && offset_c.empty()) return;
  write(kOffset,
        [&](Index node, size_t /*zone*/) { return offset_c.empty() ? 0 : offset_c[offset_c.size() == 1 ? 0 : node]; });
}

void Population::forget_peaks() {
  write(kPeakPower, [](Index /*node*/, size_t /*zone*/) { return 0; });
}

void Population::add_limit_misses(std::vector<Miss>& misses) {
  const std::array temp{read(kTemp), read(kPartner + kTemp)};
  for (const bool is_high : {false, true}) {
    const Index field = is_high ? kLimitHigh : kLimitLow;
    const std::array limit{read(field), read(kPartner + field)};
    Miss miss{.kind = is_high ? Miss::Kind::kLimitHigh : Miss::Kind::kLimitLow};
    each_node([&](Index node, size_t zone, bool is_partner) {
      const float beyond = (is_high ? 1.0F : -1.0F) * (temp[is_partner][zone] - limit[is_partner][zone]);
      if (beyond <= kZoneLimitTolerance) return;
      miss.units.push_back(node);
      miss.amount = std::max<double>(miss.amount, beyond);
    });
    std::ranges::sort(miss.units);
    miss.amount = ranks_.highest(miss.amount);
    if (miss.amount > 0) misses.push_back(std::move(miss));
  }
}

std::optional<State> state_before_plan(const Model& model, Steps schedule, const Options& options,
                                       const SimulationOptions& simulation, const ChosenBackend& backend,
                                       const State* start) {
  if (simulation.noise) throw InputError("noise is added only under thermostats; leave out the noise or the plan");
  if (simulation.warm_up_h != 0) return Population(model, schedule, options, simulation, backend, start).state();
  return start != nullptr ? std::optional(*start) : std::nullopt;
}

}  // namespace switchfleet
