#include "host/model/validate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/profiles.hpp"
#include "host/model/unit_fields.hpp"
#include "host/support/huge_pages.hpp"
#include "host/support/parallel.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using MaybeFault = std::optional<Fault>;

/// Apart from the checks, so that they are small enough to inline.
[[gnu::cold, gnu::noinline]] Fault out_of_range(std::string_view column, double value, bool may_be_negative) {
  if (value < 0 && !may_be_negative) return {column, fmt::format("{} is negative; give zero or more", value)};
  return {column, fmt::format("{} cannot be used; give a number no larger than {:g}", value, kMaxMagnitude)};
}

MaybeFault size_fault(std::string_view column, double value) {
  if (std::abs(value) <= kMaxMagnitude) return std::nullopt;
  return out_of_range(column, value, true);
}

MaybeFault sign_fault(std::string_view column, double value) {
  if (value >= 0 && value <= kMaxMagnitude) return std::nullopt;
  return out_of_range(column, value, false);
}

template <class... Faults>
MaybeFault first_of(Faults&&... faults) {
  MaybeFault first;
  (void)((faults && (first = std::forward<Faults>(faults))) || ...);
  return first;
}

MaybeFault band_fault(const Unit& unit) {
  if (std::isnan(unit.low_c) && std::isnan(unit.high_c)) return std::nullopt;
  if (std::isnan(unit.low_c) || std::isnan(unit.high_c)) {
    return Fault{std::isnan(unit.low_c) ? "low_c" : "high_c", "the band has one end only; give both or neither"};
  }
  return first_of(temperature_fault("low_c", unit.low_c), temperature_fault("high_c", unit.high_c),
                  range_fault("low_c", unit.low_c, "high_c", unit.high_c));
}

MaybeFault weather_fault(const Unit& unit) {
  if (std::isnan(unit.rated_ambient_c) && (unit.cooling_per_k != 0 || unit.power_per_k != 0 || unit.power_per_k2 != 0))
    return Fault{"rated_ambient_c", "cooling or power changes with the ambient; give the ambient at which it is rated"};
  return first_of(
      std::isnan(unit.rated_ambient_c) ? std::nullopt : temperature_fault("rated_ambient_c", unit.rated_ambient_c),
      size_fault("cooling_per_k", unit.cooling_per_k), size_fault("power_per_k", unit.power_per_k),
      size_fault("power_per_k2", unit.power_per_k2), size_fault("sun_c_per_h", unit.sun_c_per_h),
      sign_fault("usual_solar_w_per_m2", unit.usual_solar_w_per_m2));
}

MaybeFault noise_fault(const Unit& unit) {
  const auto if_given = [](std::string_view column, double value) {
    return std::isnan(value) ? std::nullopt : sign_fault(column, value);
  };
  if (unit.power_scatter > 1)
    return Fault{"power_scatter", fmt::format("{} is not a share; give 0 to 1", unit.power_scatter)};
  return first_of(sign_fault("power_scatter", unit.power_scatter), if_given("sensor_sd_k", unit.sensor_sd_k),
                  if_given("wander_sd_k", unit.wander_sd_k), if_given("bias_sd_k_per_h", unit.bias_sd_k_per_h));
}

MaybeFault reach_fault(const Unit& unit) {
  return first_of(unit.shed_c == kInfinity ? std::nullopt : sign_fault("shed_c", unit.shed_c),
                  unit.boost_c == kInfinity ? std::nullopt : sign_fault("boost_c", unit.boost_c),
                  std::isnan(unit.deadband_c) ? std::nullopt : sign_fault("deadband_c", unit.deadband_c));
}

MaybeFault profile_fault(const Setting& setting, std::span<const ProfileFacts> profiles) {
  const auto fault = [](std::string remedy) { return Fault{"settings", std::move(remedy)}; };
  if (setting.profile >= profiles.size())
    return fault(fmt::format("there is no profile {}; give a place below {}", setting.profile, profiles.size()));
  const ProfileFacts& facts = profiles[setting.profile];
  if (!facts.sets_limits && !(std::isnan(setting.limit_low_c) && std::isnan(setting.limit_high_c)))
    return fault(fmt::format("profile '{}' was made without limits; set its sets_limits", facts.name));
  if (!facts.sets_weights && !std::isnan(setting.weight))
    return fault(fmt::format("profile '{}' was made without weights; set its sets_weights", facts.name));
  if (!facts.takes_gain && !std::isnan(setting.gain_kw))
    return fault(fmt::format(
        "a gain_kw needs the capacitance of each node of profile '{}'; give it, or use drift_c_per_h", facts.name));
  return std::nullopt;
}

void refuse_unless(bool holds, std::string_view option, double value, std::string_view rule) {
  if (!holds) throw InputError(fmt::format("{} is {}, but it must be {}", option, value, rule));
}

MaybeFault offset_fault(double offset_c) {
  if (std::abs(offset_c) <= 100) return std::nullopt;
  return Fault{"offset_c", fmt::format("{} is no shift of a set-point; give from -100 to 100", offset_c)};
}

void validate_groups(const Fleet& fleet) {
  std::vector<bool> is_grouped(fleet.groups.empty() ? 0 : fleet.units.size());
  for (const Group& group : fleet.groups) {
    for (const std::uint32_t unit : group.units) {
      if (unit >= is_grouped.size() || is_grouped[unit])
        throw InputError(
            fmt::format("group '{}', node {}: there is no such node, or it is in a group already", group.name, unit));
      is_grouped[unit] = true;
    }
  }
}

}  // namespace

void require_size(std::string_view name, size_t size, size_t nodes) {
  if (size != nodes)
    throw InputError(fmt::format("{} has {} entries; give one for each of the {} nodes", name, size, nodes));
}

MaybeFault temperature_fault(std::string_view column, double temp_c) {
  if (temp_c >= -273.15 && temp_c <= 5000) return std::nullopt;
  if (std::isnan(temp_c)) return Fault{column, "no temperature is given; give one"};
  return Fault{column, fmt::format("{} is not a possible temperature; give one from -273.15 to 5000 C", temp_c)};
}

MaybeFault range_fault(std::string_view low_name, double low, std::string_view high_name, double high) {
  if (low > high) {
    return Fault{low_name, fmt::format("{} {} is above {} {}; swap or correct them", low_name, low, high_name, high)};
  }
  return first_of(low == -kInfinity ? std::nullopt : size_fault(low_name, low),
                  high == kInfinity ? std::nullopt : size_fault(high_name, high));
}

[[gnu::flatten]] MaybeFault find_fault(const Unit& unit) {
  const bool passive = std::isnan(unit.power_kw);
  if (passive && unit.cooling_c_per_h != 0) {
    return Fault{"power_kw", "the node cools or heats but has no power; give its power, or leave its cooling empty"};
  }
  if (!std::isnan(unit.starts_on) && unit.starts_on != 0 && (unit.starts_on != 1 || passive))
    return Fault{"starts_on",
                 fmt::format("it is {}; give 1 or 0 for a switched unit, or leave it empty", unit.starts_on)};
  return first_of(
      passive ? std::nullopt : sign_fault("power_kw", unit.power_kw), temperature_fault("temp_c", unit.temp_c),
      std::isnan(unit.ambient_c) ? std::nullopt : temperature_fault("ambient_c", unit.ambient_c), band_fault(unit),
      sign_fault("weight", unit.weight), sign_fault("leak_per_h", unit.leak_per_h),
      size_fault("cooling_c_per_h", unit.cooling_c_per_h), size_fault("drift_c_per_h", unit.drift_c_per_h),
      sign_fault("shutdown_per_h", unit.shutdown_per_h), sign_fault("min_on_min", unit.min_on_min),
      sign_fault("min_off_min", unit.min_off_min),
      range_fault("limit_low_c", unit.limit_low_c, "limit_high_c", unit.limit_high_c), weather_fault(unit),
      noise_fault(unit), std::isnan(unit.start_cost) ? std::nullopt : sign_fault("start_cost", unit.start_cost),
      sign_fault("min_start_gap_min", unit.min_start_gap_min), sign_fault("lag_min", unit.lag_min), reach_fault(unit));
}

MaybeFault find_fault(const Link& link, size_t units) {
  if (link.from >= units || link.to >= units) {
    return Fault{link.from >= units ? "from" : "to",
                 fmt::format("there is no such unit; give a place below {}", units)};
  }
  if (link.from == link.to) return Fault{"to", "the link joins a node to itself; name two different nodes"};
  return first_of(sign_fault("rate_per_h", link.rate_per_h), sign_fault("rate_back_per_h", link.rate_back_per_h));
}

MaybeFault find_fault(const Step& step) {
  if (!(step.hours > 0 && step.hours <= 8784)) {
    return Fault{"time", fmt::format("the step lasts {} hours; give a length above zero and up to a year", step.hours)};
  }
  return first_of(range_fault("min_kw", step.min_kw, "max_kw", step.max_kw),
                  size_fault("price_per_kwh", step.price_per_kwh), size_fault("other_kw", step.other_kw),
                  offset_fault(step.offset_c), size_fault("target_kw", step.target_kw.value_or(0)),
                  size_fault("solar_w_per_m2", step.solar_w_per_m2.value_or(0)),
                  step.ambient_c ? temperature_fault("ambient_c", *step.ambient_c) : std::nullopt);
}

MaybeFault find_fault(const NodeEstimate& node) {
  const auto& c = node.covariance;
  // Allowing for the rounding of a state file.
  const auto fits = [](double both, double one, double other) { return both * both <= 1.01 * one * other + 1e-9; };
  if (!std::isnan(c[0]) && !(c[0] >= 0 && c[3] >= 0 && c[5] >= 0 && c[0] + c[3] + c[5] <= kMaxMagnitude &&
                             fits(c[1], c[0], c[3]) && fits(c[2], c[0], c[5]) && fits(c[4], c[3], c[5])))
    return Fault{"covariance", "this is not a covariance; leave it empty to start again"};
  if (!(node.power_scale > 0))
    return Fault{"power_scale", fmt::format("{} is not above zero; give 1 to start again", node.power_scale)};
  return first_of(
      size_fault("bias_c_per_h", node.bias_c_per_h), size_fault("power_scale", node.power_scale),
      size_fault("lag_k", node.lag_k), size_fault("unseen_k", node.unseen_k), size_fault("strikes", node.strikes),
      node.usual_scale <= 0 ? MaybeFault({"usual_scale", "it is not above zero; leave it empty"}) : std::nullopt,
      std::isnan(node.power_scatter) ? std::nullopt : sign_fault("power_scatter", node.power_scatter));
}

void validate(const Rule& rule, size_t units) {
  MaybeFault fault = range_fault("min", rule.min, "max", rule.max);
  for (const Term& term : rule.terms) {
    if (term.unit >= units)
      fault = Fault{"unit", fmt::format("there is no unit {}; give a place below {}", term.unit, units)};
    if (!fault) fault = size_fault("coefficient", term.coefficient);
  }
  if (fault) throw InputError(fmt::format("rule '{}', {}: {}", rule.name, fault->column, fault->remedy));
}

std::optional<Fault> find_fault(const Setting& setting) {
  for (const SettingField& field : kSettingFields) {
    const double value = setting.*field.member;
    const std::string_view name = field.name;
    if (std::isnan(value) || (name.starts_with("limit") && std::isinf(value))) continue;
    if (name.ends_with("_c")) {
      if (auto fault = temperature_fault(name, value)) return fault;
    } else if (std::abs(value) > kMaxMagnitude) {
      return Fault{name, fmt::format("{} is too large; give at most {:g}", value, kMaxMagnitude)};
    }
  }
  if (!std::isnan(setting.forced) && setting.forced != 0 && setting.forced != 1)
    return Fault{"forced", fmt::format("{} is neither ON nor OFF; give 1, 0 or a blank", setting.forced)};
  if (setting.weight < 0) return Fault{"weight", fmt::format("{} is negative; give zero or more", setting.weight)};
  if (setting.low_c > setting.high_c) return range_fault("low_c", setting.low_c, "high_c", setting.high_c);
  if (setting.limit_low_c > setting.limit_high_c)
    return range_fault("limit_low_c", setting.limit_low_c, "limit_high_c", setting.limit_high_c);
  if (!(setting.share >= 0 && setting.share < 1 + 1e-9))
    return Fault{"share", "it is not a share of the step; give 0 to 1"};
  return std::nullopt;
}

void validate(const Fleet& fleet, int threads) {
  validate_profiles(fleet);
  validate_groups(fleet);
  if (fleet.units.size() > kMaxUnits || fleet.links.size() > 4 * kMaxUnits) {
    throw InputError(fmt::format("one process holds at most {} nodes and {} links", kMaxUnits, 4 * kMaxUnits));
  }
  for_each_item(fleet.units.size(), threads, [&](size_t i) {
    if (const auto fault = find_fault(fleet.units[i])) {
      throw InputError(fmt::format("unit {} ('{}'), {}: {}", i, fleet.units[i].id, fault->column, fault->remedy));
    }
  });
  for_each_item(fleet.links.size(), threads, [&](size_t i) {
    if (const auto fault = find_fault(fleet.links[i], fleet.units.size())) {
      throw InputError(fmt::format("link {}, {}: {}", i, fault->column, fault->remedy));
    }
  });
  for (const Rule& rule : fleet.rules) {
    validate(rule, fleet.units.size());
    for (const Term& term : rule.terms) {
      if (!std::isnan(fleet.units[term.unit].power_kw)) continue;
      throw InputError(fmt::format("rule '{}' names '{}', which has no switch; give it a power_kw or drop the term",
                                   rule.name, fleet.units[term.unit].id));
    }
  }
}

std::vector<ProfileFacts> profile_facts(const Fleet& fleet) {
  const auto has_capacitance = [](const Follower& follower) { return !std::isnan(follower.capacitance_kwh_per_c); };
  std::vector<ProfileFacts> facts;
  for (const Profile& own : fleet.profiles)
    facts.push_back({own.name, own.sets_limits, own.sets_weights, std::ranges::all_of(own.followers, has_capacitance)});
  return facts;
}

void validate(const Step& step, size_t rules, std::span<const ProfileFacts> profiles) {
  MaybeFault fault = find_fault(step);
  for (const Setting& setting : step.settings) {
    if (!fault) fault = first_of(find_fault(setting), profile_fault(setting, profiles));
  }
  for (const RuleLimit& limit : step.limits) {
    if (limit.rule >= rules)
      fault = Fault{"limits", fmt::format("there is no rule {}; give a place below {}", limit.rule, rules)};
    if (!fault) fault = range_fault("min", limit.min, "max", limit.max);
  }
  if (fault) throw InputError(fmt::format("step '{}', {}: {}", step.time, fault->column, fault->remedy));
}

void validate_temperatures(std::span<const double> temp_c, size_t nodes) {
  require_size("temp_c", temp_c.size(), nodes);
  for (size_t i = 0; i != temp_c.size(); ++i) {
    if (const auto fault = temperature_fault("temp_c", temp_c[i]))
      throw InputError(fmt::format("temp_c[{}]: {}", i, fault->remedy));
  }
}

void validate(const State& state, size_t nodes) {
  const Estimate& estimate = state.estimate;
  validate_temperatures(state.temp_c, nodes);
  require_size("on", state.on.size(), nodes);
  require_size("minutes_in_state", state.minutes_in_state.size(), nodes);
  for (const auto& [name, size] : {std::pair{"the estimate", estimate.nodes.size()},
                                   {"last_run_min", state.last_run_min.size()},
                                   {"available", state.available.size()},
                                   {"forced_min", state.forced_min.size()},
                                   {"outside_h", state.outside_h.size()}}) {
    if (size != 0) require_size(name, size, nodes);
  }
  for (size_t i = 0; i != nodes; ++i) {
    if (state.minutes_in_state[i] < 0)
      throw InputError(fmt::format("minutes_in_state[{}] is {}; give zero or more", i, state.minutes_in_state[i]));
    if (const auto fault = estimate.nodes.empty() ? std::nullopt : find_fault(estimate.nodes[i]))
      throw InputError(fmt::format("the estimate of node {}, {}: {}", i, fault->column, fault->remedy));
  }
  if (!(estimate.hours_since_readings >= 0) || estimate.shared_scatter < 0 || !(estimate.unplanned_kw >= 0) ||
      !std::isfinite(estimate.other_error_kw))
    throw InputError(
        "the estimate's hours_since_readings, shared_scatter or unplanned_kw is negative, or its other_error_kw is not "
        "finite; correct it");
  for (const auto& [name, values] : {std::pair{"forced_min", &state.forced_min}, {"outside_h", &state.outside_h}}) {
    if (std::ranges::any_of(*values, [](double value) { return std::isnan(value); }))
      throw InputError(fmt::format("{} has an entry that is not a number; give 0 for none", name));
  }
  if (const Metering& given = state.metering;
      !std::isfinite(given.left_h + given.spare_kwh + given.surplus_kwh + given.power_kw + given.hours_since))
    throw InputError("the state's metering holds a value that is not finite; leave it as it was, or at its defaults");
}

void validate(const Readings& readings, size_t nodes) {
  const auto check = [&](std::string_view name, const std::vector<double>& values) {
    if (!values.empty()) require_size(fmt::format("the readings' {}", name), values.size(), nodes);
  };
  for (const auto& [name, member] : kReadingColumns) check(name, readings.*member);
  check("last_run_min", readings.last_run_min);
}

void validate(const Options& options) {
  refuse_unless(options.margin >= 0 && options.margin <= 100, "margin", options.margin, "from 0 to 100");
  refuse_unless(options.metering_period_min >= 0 && options.metering_period_min <= 1440, "metering-period",
                options.metering_period_min, "from 0 to 1440 minutes");
  refuse_unless(!(options.look_ahead_h < 0 || options.look_ahead_h > 8784), "look-ahead", options.look_ahead_h,
                "from 0 to 8784 hours");
  refuse_unless(options.start_cost >= 0 && options.start_cost <= kMaxMagnitude, "start-cost", options.start_cost,
                "zero or a positive number");
  refuse_unless((options.horizon >= 1 && options.horizon <= kMaxHorizon) || options.horizon == kUsualHorizon, "horizon",
                options.horizon, "from 1 to 1000");
  refuse_unless(options.gap >= 0 && options.gap < 1, "gap", options.gap, "at least 0 and below 1");
  refuse_unless(options.time_limit > 0, "time-limit", options.time_limit, "above 0");
  refuse_unless(options.penalty_per_money >= 0 && options.penalty_per_money <= kMaxMagnitude, "penalty-per-money",
                options.penalty_per_money, "zero or a positive number");
  refuse_unless(options.substeps >= 0 && options.substeps <= kMaxSubsteps, "substeps", options.substeps,
                "from 1 to 10000000, or 0 to have it chosen");
  refuse_unless(options.threads >= 0 && options.threads <= 1024, "threads", options.threads,
                "from 1 to 1024, or 0 for all cores");
}

void validate(const ScenarioOptions& errors) {
  refuse_unless(errors.count >= 0 && errors.count <= 10'000, "scenarios", errors.count, "from 1 to 10000");
  refuse_unless(errors.forecast_sd_c >= 0 && errors.forecast_sd_c <= 20, "forecast-sd", errors.forecast_sd_c,
                "from 0 to 20");
  refuse_unless(errors.opt_outs_per_day >= 0 && errors.opt_outs_per_day <= 24, "opt-outs", errors.opt_outs_per_day,
                "from 0 to 24");
  refuse_unless(errors.lost_command_share >= 0 && errors.lost_command_share <= 1, "lost-commands",
                errors.lost_command_share, "from 0 to 1");
  refuse_unless(errors.most_units >= 2, "most-units", static_cast<double>(errors.most_units), "2 or more");
}

void validate(const SimulationOptions& simulation) {
  if (simulation.warm_up_h >= 0 && simulation.warm_up_h <= 8784) return;
  throw InputError(fmt::format("warm-up is {}, but it must be from 0 to 8784 hours", simulation.warm_up_h));
}

void validate_offsets(std::span<const double> offset_c) {
  for (size_t i = 0; i != offset_c.size(); ++i) {
    if (const MaybeFault fault = offset_fault(offset_c[i]))
      throw InputError(fmt::format("offset_c[{}]: {}", i, fault->remedy));
  }
}

void require_ambient(const std::optional<std::string>& lacking, const Step& step) {
  if (!lacking || step.ambient_c) return;
  throw InputError(
      fmt::format("unit '{}' leaks but has no ambient_c, and step '{}' gives none; give it one, or give "
                  "the schedule an ambient_c or a weather file",
                  *lacking, step.time));
}

State initial_state(const Fleet& fleet) { return initial_state(fleet, 1); }

State initial_state(const Fleet& fleet, int threads) {
  const size_t nodes = fleet.units.size();
  State state{large_vector<double>(nodes), std::vector<Switch>(nodes), large_vector(nodes, kInfinity)};
  for_each_item(nodes, threads, [&](size_t node) {
    const Unit& unit = fleet.units[node];
    state.temp_c[node] = unit.temp_c;
    state.on[node] = std::isnan(unit.starts_on) ? Switch::kUnknown : unit.starts_on != 0 ? Switch::kOn : Switch::kOff;
  });
  return state;
}

}  // namespace switchfleet
