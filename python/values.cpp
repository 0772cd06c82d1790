#include "python/values.hpp"

#include <cstring>

#include "host/model/unit_fields.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// An estimate is a row for each node, with the fields of NodeEstimate in order. Those of release 1.0 come first.
constexpr py::ssize_t kEstimateWidth = sizeof(NodeEstimate) / sizeof(double);
constexpr py::ssize_t kFirstEstimateWidth = 11;

std::vector<NodeEstimate> to_estimates(const Numbers& rows) {
  if (rows.ndim() != 2 || (rows.shape(1) != kEstimateWidth && rows.shape(1) != kFirstEstimateWidth))
    throw InputError("the estimate's nodes have the wrong shape; give those that Dispatcher.estimate returned");
  std::vector<NodeEstimate> nodes(rows.shape(0));
  for (py::ssize_t i = 0; i != rows.shape(0); ++i)
    std::memcpy(static_cast<void*>(&nodes[i]), rows.data(i), rows.shape(1) * sizeof(double));
  return nodes;
}

constexpr std::array<std::pair<const char*, std::vector<double> State::*>, 5> kStateColumns{
    {{"temp_c", &State::temp_c},
     {"minutes_in_state", &State::minutes_in_state},
     {"last_run_min", &State::last_run_min},
     {"forced_min", &State::forced_min},
     {"outside_h", &State::outside_h}}};
constexpr std::array<std::pair<const char*, double Estimate::*>, 4> kEstimateNumbers{
    {{"hours_since_readings", &Estimate::hours_since_readings},
     {"shared_scatter", &Estimate::shared_scatter},
     {"unplanned_kw", &Estimate::unplanned_kw},
     {"other_error_kw", &Estimate::other_error_kw}}};

template <class T>
T get(py::handle given, const char* key) {
  return given[key].cast<T>();
}

}  // namespace

Options to_options(const py::dict& given) {
  Options options;
  const auto choose = [&](const char* key, auto& value) { parse(given[key].cast<std::string>(), value); };
  const auto take = [&]<class T>(const char* key, T& value) { value = given[key].cast<T>(); };
  choose("method", options.method);
  choose("derivative", options.derivative);
  choose("integrator", options.integrator);
  choose("backend", options.backend);
  choose("precision", options.precision);
  take("horizon", options.horizon);
  take("gap", options.gap);
  take("time_limit", options.time_limit);
  take("penalty_per_money", options.penalty_per_money);
  take("at", options.at);
  take("substeps", options.substeps);
  take("threads", options.threads);
  take("look_ahead_h", options.look_ahead_h);
  take("margin", options.margin);
  take("metering_period_min", options.metering_period_min);
  take("start_cost", options.start_cost);
  take("day_bound", options.day_bound);
  take("verbose", options.verbose);
  options.log = [](const std::string& line) {
    const py::gil_scoped_acquire held;
    py::print(line, "file"_a = py::module_::import("sys").attr("stderr"));
  };
  options.poll = signal_poll();
  options.warn = [](const std::string& message) {
    const py::gil_scoped_acquire held;
    if (PyErr_WarnEx(PyExc_UserWarning, message.c_str(), 2) != 0) throw py::error_already_set();
  };
  return options;
}

ScenarioOptions to_scenario_options(const py::dict& given) {
  return {.count = get<int>(given, "count"),
          .seed = get<std::uint64_t>(given, "seed"),
          .forecast_sd_c = get<double>(given, "forecast_sd_c"),
          .opt_outs_per_day = get<double>(given, "opt_outs_per_day"),
          .lost_command_share = get<double>(given, "lost_command_share"),
          .most_units = get<size_t>(given, "most_units")};
}

CaseFiles to_case_files(const py::dict& given) {
  const auto text = [&](const char* key) { return get<std::string>(given, key); };
  const WeatherFormat weather = to_table_choices(given, "weather_");
  return {.folder = text("folder"),
          .schedule = text("schedule_file"),
          .weather = text("weather"),
          .prices = text("prices"),
          .price_column = text("price_column"),
          .price_unit = text("price_unit"),
          .price_stamps = text("price_stamps"),
          .price_time_column = text("price_time_column"),
          .price_timezone = text("price_timezone"),
          .price_where = get<std::vector<std::string>>(given, "price_where"),
          .weather_column = weather.column,
          .weather_time_column = weather.time_column,
          .weather_timezone = weather.timezone,
          .weather_unit = weather.unit,
          .weather_where = weather.where};
}

Fleet to_fleet(const py::dict& given) {
  Fleet fleet;
  for (std::string& id : get<std::vector<std::string>>(given, "ids")) fleet.units.push_back({std::move(id)});
  const auto columns = get<py::dict>(given, "columns");
  for (const UnitField& field : kUnitFields) {
    const std::vector<double> values =
        columns.contains(field.name) ? to_vector(columns[field.name]) : std::vector<double>{};
    for (size_t i = 0; i != values.size(); ++i) {
      if (!std::isnan(values[i])) fleet.units.at(i).*field.member = values[i];
    }
  }
  const auto links = get<py::dict>(given, "links");
  const std::vector<double> from = to_vector(links["from"]), to = to_vector(links["to"]),
                            rate = to_vector(links["rate_per_h"]), back = to_vector(links["rate_back_per_h"]);
  for (size_t i = 0; i != from.size(); ++i)
    fleet.links.push_back(
        {static_cast<std::uint32_t>(from[i]), static_cast<std::uint32_t>(to.at(i)), rate.at(i), back.at(i)});
  for (const py::handle own : given["rules"]) {
    Rule& rule = fleet.rules.emplace_back(
        Rule{get<std::string>(own, "name"), {}, get<double>(own, "min"), get<double>(own, "max")});
    for (const auto& [unit, coefficient] : get<std::vector<std::pair<std::uint32_t, double>>>(own, "terms"))
      rule.terms.push_back({unit, coefficient});
  }
  for (const py::handle own : given["profiles"]) {
    Profile& profile = fleet.profiles.emplace_back(
        Profile{get<std::string>(own, "name"), {}, get<bool>(own, "sets_limits"), get<bool>(own, "sets_weights")});
    const std::vector<double> units = to_vector(own["units"]), capacitance = to_vector(own["capacitance_kwh_per_c"]),
                              gain_kw = to_vector(own["gain_kw"]);
    for (size_t i = 0; i != units.size(); ++i)
      profile.followers.push_back({static_cast<std::uint32_t>(units[i]), capacitance.at(i), gain_kw.at(i)});
  }
  for (const auto& [name, units] : given.attr("get")("groups", py::dict()).cast<py::dict>())
    fleet.groups.push_back({name.cast<std::string>(), units.cast<std::vector<std::uint32_t>>()});
  return fleet;
}

py::dict from_fleet(const Fleet& fleet) {
  py::dict columns, groups;
  for (const Group& group : fleet.groups) groups[py::str(group.name)] = group.units;
  py::list rules, profiles;
  for (const UnitField& field : kUnitFields) columns[field.name] = column_of(fleet.units, field.member);
  for (const Rule& rule : fleet.rules) {
    py::list terms;
    for (const Term& term : rule.terms) terms.append(py::make_tuple(term.unit, term.coefficient));
    rules.append(py::dict("name"_a = rule.name, "terms"_a = terms, "min"_a = rule.min, "max"_a = rule.max));
  }
  for (const Profile& own : fleet.profiles) {
    profiles.append(py::dict("name"_a = own.name, "units"_a = column_of(own.followers, &Follower::unit),
                             "capacitance_kwh_per_c"_a = column_of(own.followers, &Follower::capacitance_kwh_per_c),
                             "gain_kw"_a = column_of(own.followers, &Follower::gain_kw),
                             "sets_limits"_a = own.sets_limits, "sets_weights"_a = own.sets_weights));
  }
  const py::dict links("from"_a = column_of(fleet.links, &Link::from), "to"_a = column_of(fleet.links, &Link::to),
                       "rate_per_h"_a = column_of(fleet.links, &Link::rate_per_h),
                       "rate_back_per_h"_a = column_of(fleet.links, &Link::rate_back_per_h));
  return py::dict("ids"_a = names_of(fleet.units, &Unit::id), "columns"_a = columns, "links"_a = links,
                  "rules"_a = rules, "profiles"_a = profiles, "groups"_a = groups);
}

std::vector<Step> to_steps(const py::list& given) {
  std::vector<Step> steps;
  for (const py::handle own : given) {
    Step& step = steps.emplace_back(Step{.time = get<std::string>(own, "time"),
                                         .hours = get<double>(own, "hours"),
                                         .min_kw = get<double>(own, "min_kw"),
                                         .max_kw = get<double>(own, "max_kw"),
                                         .ambient_c = get<std::optional<double>>(own, "ambient_c"),
                                         .price_per_kwh = get<double>(own, "price_per_kwh"),
                                         .solar_w_per_m2 = get<std::optional<double>>(own, "solar_w_per_m2"),
                                         .other_kw = get<double>(own, "other_kw"),
                                         .offset_c = get<double>(own, "offset_c"),
                                         .outage = get<bool>(own, "outage"),
                                         .target_kw = get<std::optional<double>>(own, "target_kw")});
    for (const py::handle limit : own["limits"])
      step.limits.push_back({get<std::uint32_t>(limit, "rule"), get<double>(limit, "min"), get<double>(limit, "max")});
    for (const py::handle values : own["settings"]) {
      Setting& setting = step.settings.emplace_back(
          Setting{.profile = get<std::uint32_t>(values, "profile"), .share = get<double>(values, "share")});
      for (const SettingField& field : kSettingFields) setting.*field.member = get<double>(values, field.name);
    }
  }
  return steps;
}

py::list from_steps(std::span<const Step> steps) {
  py::list rows;
  for (const Step& step : steps) {
    py::list limits, settings;
    for (const RuleLimit& limit : step.limits)
      limits.append(py::dict("rule"_a = limit.rule, "min"_a = limit.min, "max"_a = limit.max));
    for (const Setting& setting : step.settings) {
      const py::dict values("profile"_a = setting.profile, "share"_a = setting.share);
      for (const SettingField& field : kSettingFields) values[field.name] = setting.*field.member;
      settings.append(values);
    }
    rows.append(
        py::dict("time"_a = step.time, "hours"_a = step.hours, "min_kw"_a = step.min_kw, "max_kw"_a = step.max_kw,
                 "ambient_c"_a = step.ambient_c, "price_per_kwh"_a = step.price_per_kwh, "limits"_a = limits,
                 "solar_w_per_m2"_a = step.solar_w_per_m2, "settings"_a = settings, "other_kw"_a = step.other_kw,
                 "offset_c"_a = step.offset_c, "outage"_a = step.outage, "target_kw"_a = step.target_kw));
  }
  return rows;
}

State to_state(const py::dict& given, State state) {
  const auto has = [&](const char* key) { return given.contains(key) && !given[key].is_none(); };
  const State old = state;
  for (const auto& [name, member] : kStateColumns) {
    if (has(name)) state.*member = to_vector(given[name]);
  }
  if (has("on")) {
    state.on.clear();
    for (const double known : to_vector(given["on"]))
      state.on.push_back(std::isnan(known) ? Switch::kUnknown : known != 0 ? Switch::kOn : Switch::kOff);
  }
  if (has("available")) {
    state.available.clear();
    for (const double value : to_vector(given["available"])) state.available.push_back(value != 0 ? 1 : 0);
  }
  // A unit's last run still counts if its switch and its timer are as they were.
  for (size_t i = 0; !has("last_run_min") &&
                     i < std::min({state.last_run_min.size(), state.on.size(), state.minutes_in_state.size()});
       ++i) {
    if (state.on[i] != old.on[i] || state.minutes_in_state[i] != old.minutes_in_state[i]) state.last_run_min[i] = 0;
  }
  if (has("nodes")) state.estimate.nodes = to_estimates(get<Numbers>(given, "nodes"));
  for (const auto& [name, member] : kEstimateNumbers) {
    if (has(name)) state.estimate.*member = get<double>(given, name);
  }
  for (const MeteringField& field : kMeteringFields) {
    if (has("metering")) state.metering.*field.member = get<double>(given["metering"], field.name);
  }
  return state;
}

py::dict from_state(const State& state) {
  std::vector<double> on;
  for (const Switch known : state.on)
    on.push_back(known == Switch::kUnknown ? kNotGiven : known == Switch::kOn ? 1 : 0);
  Numbers nodes({static_cast<py::ssize_t>(state.estimate.nodes.size()), kEstimateWidth});
  if (nodes.size() != 0) std::memcpy(nodes.mutable_data(), state.estimate.nodes.data(), nodes.nbytes());
  const py::dict metering;
  for (const MeteringField& field : kMeteringFields) metering[field.name] = state.metering.*field.member;
  py::dict fields("on"_a = to_array(on), "available"_a = to_array(state.available), "nodes"_a = nodes,
                  "metering"_a = metering);
  for (const auto& [name, member] : kStateColumns) fields[name] = to_array(state.*member);
  for (const auto& [name, member] : kEstimateNumbers) fields[name] = state.estimate.*member;
  return fields;
}

Readings to_readings(const py::dict& given) {
  Readings readings{.site_kw = get<double>(given, "site_kw")};
  for (const ReadingColumn& column : kReadingColumns) readings.*column.member = to_vector(given[column.name]);
  return readings;
}

py::dict from_miss(const Miss& miss) {
  return py::dict("kind"_a = name(miss.kind), "amount"_a = miss.amount, "units"_a = miss.units, "rule"_a = miss.rule,
                  "cause"_a = miss.cause, "unavoidable"_a = miss.unavoidable);
}

py::list from_doubts(std::span<const Doubt> doubts) {
  py::list list;
  for (const Doubt& doubt : doubts)
    list.append(py::dict("unit"_a = doubt.unit, "kind"_a = name(doubt.kind), "column"_a = doubt.column,
                         "reading"_a = doubt.reading, "used"_a = doubt.used));
  return list;
}

py::dict from_result(const StepResult& step) {
  py::list missed;
  for (const Miss& miss : step.missed) missed.append(from_miss(miss));
  py::object device = py::none();
  if (step.device)
    device = py::dict("launches"_a = step.device->launches, "syncs"_a = step.device->syncs,
                      "bytes_down"_a = step.device->bytes_down);
  return py::dict("device"_a = device, "status"_a = name(step.status), "missed_kw"_a = step.missed_kw,
                  "missed"_a = missed, "power_kw"_a = step.power_kw, "energy_kwh"_a = step.energy_kwh,
                  "cost"_a = step.cost, "penalty"_a = step.penalty, "starts"_a = step.starts, "payoff"_a = step.payoff,
                  "payoff_all_off"_a = step.payoff_all_off, "upper_bound"_a = step.upper_bound, "gap"_a = step.gap,
                  "solver"_a = step.solver, "seconds"_a = step.seconds, "margin_kw"_a = step.margin_kw,
                  "outside_band_c_h"_a = step.outside_band_c_h, "plan_iterations"_a = step.plan_iterations,
                  "plan_converged"_a = step.plan_converged, "bound_was_lost"_a = step.bound_was_lost,
                  "far_outside_count"_a = step.far_outside_count, "off_target_kw"_a = step.off_target_kw,
                  "horizon"_a = step.horizon, "look_ahead_h"_a = step.look_ahead_h);
}

}  // namespace switchfleet
