// The C++ API for Python, with columns as arrays. python/switchfleet gives it its documented shape.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <chrono>
#include <cstring>
#include <mutex>

#include "host/model/unit_fields.hpp"
#include "python/conversions.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {
namespace {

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
  take("start_cost", options.start_cost);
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

using Terms = std::vector<std::pair<std::uint32_t, double>>;
using RuleRow = std::tuple<std::string, Terms, double, double>;
/// A profile's place, its fields in order, and its share.
using SettingRow = std::tuple<std::uint32_t, std::array<double, kSettingFields.size()>, double>;
using ProfileRow = std::tuple<std::string, std::vector<std::tuple<std::uint32_t, double, double>>, bool, bool>;
using StepRow =
    std::tuple<std::string, double, double, double, std::optional<double>, double,
               std::vector<std::tuple<std::uint32_t, double, double>>, std::optional<double>, std::vector<SettingRow>>;

/// The arrays' lengths have been checked in Python. A NaN is an empty cell.
Fleet to_fleet(const std::vector<std::string>& ids, const py::dict& columns, const Numbers& links,
               const std::vector<RuleRow>& rules, const std::vector<ProfileRow>& profiles) {
  Fleet fleet;
  for (const auto& [name, followers, sets_limits, sets_weights] : profiles) {
    Profile& profile = fleet.profiles.emplace_back(Profile{name, {}, sets_limits, sets_weights});
    for (const auto& [unit, capacitance, gain_kw] : followers)
      profile.followers.push_back({unit, capacitance, gain_kw});
  }
  for (const std::string& id : ids) fleet.units.push_back({id});
  for (const UnitField& field : kUnitFields) {
    const std::vector<double> values =
        columns.contains(field.name) ? to_vector(columns[field.name]) : std::vector<double>{};
    for (size_t i = 0; i != values.size(); ++i) {
      if (!std::isnan(values[i])) fleet.units.at(i).*field.member = values[i];
    }
  }
  for (py::ssize_t i = 0; i != links.shape(0); ++i) {
    fleet.links.push_back({static_cast<std::uint32_t>(links.at(i, 0)), static_cast<std::uint32_t>(links.at(i, 1)),
                           links.at(i, 2), links.at(i, 3)});
  }
  for (const auto& [name, terms, min, max] : rules) {
    Rule& rule = fleet.rules.emplace_back(Rule{name, {}, min, max});
    for (const auto& [unit, coefficient] : terms) rule.terms.push_back({unit, coefficient});
  }
  return fleet;
}

std::vector<Step> to_steps(const std::vector<StepRow>& rows) {
  std::vector<Step> steps;
  for (const auto& [time, hours, min_kw, max_kw, ambient_c, price, limits, solar, settings] : rows) {
    Step& step = steps.emplace_back(Step{time, hours, min_kw, max_kw, ambient_c, price, {}, solar});
    for (const auto& [rule, min, max] : limits) step.limits.push_back({rule, min, max});
    for (const auto& [profile, values, share] : settings) {
      Setting& setting = step.settings.emplace_back(Setting{.profile = profile, .share = share});
      for (size_t i = 0; i != values.size(); ++i) setting.*kSettingFields[i].member = values[i];
    }
  }
  return steps;
}

/// The fleet, and its schedule as plain rows.
py::tuple from_case(Case input) {
  std::vector<StepRow> rows;
  for (const Step& step : input.schedule) {
    rows.push_back({step.time,
                    step.hours,
                    step.min_kw,
                    step.max_kw,
                    step.ambient_c,
                    step.price_per_kwh,
                    {},
                    step.solar_w_per_m2,
                    {}});
    for (const RuleLimit& limit : step.limits) std::get<6>(rows.back()).emplace_back(limit.rule, limit.min, limit.max);
    for (const Setting& setting : step.settings) {
      auto& values = std::get<1>(std::get<8>(rows.back()).emplace_back(SettingRow{setting.profile, {}, setting.share}));
      for (size_t i = 0; i != values.size(); ++i) values[i] = setting.*kSettingFields[i].member;
    }
  }
  return py::make_tuple(std::move(input.fleet), rows);
}

py::tuple from_miss(const Miss& miss) {
  return py::make_tuple(name(miss.kind), miss.amount, miss.units, miss.rule, miss.cause, miss.unavoidable);
}

py::dict from_result(const StepResult& step) {
  py::list missed;
  for (const Miss& miss : step.missed) missed.append(from_miss(miss));
  py::object device = py::none();
  if (step.device) device = py::make_tuple(step.device->launches, step.device->syncs, step.device->bytes_down);
  return py::dict("device"_a = device, "status"_a = name(step.status), "missed_kw"_a = step.missed_kw,
                  "missed"_a = missed, "power_kw"_a = step.power_kw, "energy_kwh"_a = step.energy_kwh,
                  "cost"_a = step.cost, "penalty"_a = step.penalty, "starts"_a = step.starts, "payoff"_a = step.payoff,
                  "payoff_all_off"_a = step.payoff_all_off, "upper_bound"_a = step.upper_bound, "gap"_a = step.gap,
                  "solver"_a = step.solver, "seconds"_a = step.seconds, "margin_kw"_a = step.margin_kw,
                  "outside_band_c_h"_a = step.outside_band_c_h, "plan_iterations"_a = step.plan_iterations,
                  "plan_converged"_a = step.plan_converged, "bound_was_lost"_a = step.bound_was_lost);
}

/// A row for each node, with the fields of NodeEstimate in order.
constexpr py::ssize_t kEstimateWidth = sizeof(NodeEstimate) / sizeof(double);

py::tuple from_estimate(const Estimate& estimate) {
  Numbers nodes({static_cast<py::ssize_t>(estimate.nodes.size()), kEstimateWidth});
  if (nodes.size() != 0) std::memcpy(nodes.mutable_data(), estimate.nodes.data(), nodes.nbytes());
  return py::make_tuple(nodes, estimate.hours_since_readings, estimate.shared_scatter);
}

Estimate to_estimate(const Numbers& nodes, double hours, double shared_scatter) {
  if (nodes.ndim() != 2 || nodes.shape(1) != kEstimateWidth)
    throw InputError("the estimate's nodes have the wrong shape; give those that Dispatcher.estimate returned");
  Estimate estimate{std::vector<NodeEstimate>(nodes.shape(0)), hours, shared_scatter};
  if (nodes.size() != 0) std::memcpy(static_cast<void*>(estimate.nodes.data()), nodes.data(), nodes.nbytes());
  return estimate;
}

/// Python threads may share one dispatcher, so calls take turns.
class SharedDispatcher {
 public:
  SharedDispatcher(const Fleet& fleet, const Options& options)
      : dispatcher_(without_gil([&] { return Dispatcher(fleet, options); })) {}

  template <class Work>
  auto use(const Work& work) {
    return without_gil([&] {
      const std::lock_guard turn(mutex_);
      return work(dispatcher_);
    });
  }

 private:
  Dispatcher dispatcher_;
  std::mutex mutex_;
};

void bind_fleets(py::module_& module) {
  py::list columns;
  for (const UnitField& field : kUnitFields) columns.append(field.name);
  module.attr("UNIT_COLUMNS") = columns;
  py::class_<Fleet>(module, "Fleet")
      .def(py::init(&to_fleet))
      .def("ids",
           [](const Fleet& fleet) {
             py::list ids;
             for (const Unit& unit : fleet.units) ids.append(unit.id);
             return ids;
           })
      .def("rule_names",
           [](const Fleet& fleet) {
             py::list names;
             for (const Rule& rule : fleet.rules) names.append(rule.name);
             return names;
           })
      .def("profile_names",
           [](const Fleet& fleet) {
             py::list names;
             for (const Profile& profile : fleet.profiles) names.append(profile.name);
             return names;
           })
      .def("column", [](const Fleet& fleet, size_t field) {
        std::vector<double> values;
        for (const Unit& unit : fleet.units) values.push_back(unit.*kUnitFields.at(field).member);
        return to_array(values);
      });
  module.def("generate", [](const std::string& kind_name, size_t units, std::uint64_t seed) {
    FleetKind kind{};
    parse(kind_name, kind);
    return from_case(without_gil([&] { return generate(kind, units, seed); }));
  });
  module.def("load_case", [](const py::dict& given) {
    const auto text = [&](const char* key) { return given[key].cast<std::string>(); };
    CaseFiles files;
    files.folder = text("folder");
    files.weather = text("weather");
    files.prices = text("prices");
    files.price_column = text("price_column");
    files.price_unit = text("price_unit");
    files.price_stamps = text("price_stamps");
    files.price_time_column = text("price_time_column");
    files.price_timezone = text("price_timezone");
    files.price_where = given["price_where"].cast<std::vector<std::string>>();
    const WeatherFormat weather = to_weather_format(given);
    std::tie(files.weather_column, files.weather_time_column, files.weather_timezone, files.weather_unit,
             files.weather_where) =
        std::tie(weather.column, weather.time_column, weather.timezone, weather.unit, weather.where);
    std::vector<std::string> warnings;
    const ReadOptions options = to_read_options(given, warnings);
    const py::tuple loaded = from_case(without_gil([&] { return load_case(files, options); }));
    return py::make_tuple(loaded, warnings);
  });
  module.def("save_case",
             [](const Fleet& fleet, const std::vector<StepRow>& rows, const std::filesystem::path& folder) {
               without_gil([&] { save_case({fleet, to_steps(rows)}, folder); });
             });
}

void bind_dispatcher(py::module_& module) {
  py::class_<SharedDispatcher>(module, "Dispatcher")
      .def(py::init([](const Fleet& fleet, const py::dict& options) {
        return std::make_unique<SharedDispatcher>(fleet, to_options(options));
      }))
      .def("decide",
           [](SharedDispatcher& self, const std::vector<StepRow>& rows) {
             std::vector<std::uint8_t> on;
             const StepResult result = self.use([&](Dispatcher& dispatcher) {
               StepResult decided = dispatcher.decide(to_steps(rows));
               on.assign(dispatcher.on().begin(), dispatcher.on().end());
               return decided;
             });
             return py::make_tuple(from_result(result), to_array(on));
           })
      .def("advance", [](SharedDispatcher& self) { self.use([](Dispatcher& dispatcher) { dispatcher.advance(); }); })
      .def("state",
           [](SharedDispatcher& self) {
             const State state = self.use([](Dispatcher& dispatcher) { return dispatcher.state(); });
             std::vector<double> on;
             for (const Switch known : state.on)
               on.push_back(known == Switch::kUnknown ? kNotGiven : known == Switch::kOn ? 1 : 0);
             return py::make_tuple(to_array(state.temp_c), to_array(on), to_array(state.minutes_in_state));
           })
      .def("set_state",
           [](SharedDispatcher& self, const Numbers& temp_c, const Numbers& on, const Numbers& minutes) {
             State state{to_vector(temp_c), {}, to_vector(minutes)};
             for (const double known : to_vector(on))
               state.on.push_back(std::isnan(known) ? Switch::kUnknown : known != 0 ? Switch::kOn : Switch::kOff);
             self.use([&](Dispatcher& dispatcher) {
               State old = dispatcher.state();
               state.estimate = std::move(old.estimate);
               state.available = std::move(old.available);
               // A unit's last run still counts if its switch and its timer are as they were.
               state.last_run_min = std::move(old.last_run_min);
               for (size_t i = 0;
                    i < std::min({state.last_run_min.size(), state.on.size(), state.minutes_in_state.size()}); ++i) {
                 if (state.on[i] != old.on[i] || state.minutes_in_state[i] != old.minutes_in_state[i])
                   state.last_run_min[i] = 0;
               }
               dispatcher.set_state(state);
             });
           })
      .def("estimate",
           [](SharedDispatcher& self) {
             return from_estimate(self.use([](Dispatcher& dispatcher) { return dispatcher.state().estimate; }));
           })
      .def("set_estimate",
           [](SharedDispatcher& self, const Numbers& nodes, double hours, double shared_scatter) {
             const Estimate estimate = to_estimate(nodes, hours, shared_scatter);
             self.use([&](Dispatcher& dispatcher) {
               State state = dispatcher.state();
               state.estimate = estimate;
               dispatcher.set_state(state);
             });
           })
      .def("observe",
           [](SharedDispatcher& self, const Numbers& temp_c, const Numbers& power_kw, const Numbers& available,
              const std::vector<StepRow>& rows) {
             const Readings readings{to_vector(temp_c), to_vector(power_kw), to_vector(available)};
             py::list doubts;
             for (const Doubt& doubt :
                  self.use([&](Dispatcher& dispatcher) { return dispatcher.observe(readings, to_steps(rows)); }))
               doubts.append(py::make_tuple(doubt.unit, name(doubt.kind), doubt.column, doubt.reading, doubt.used));
             return doubts;
           })
      .def("coast",
           [](SharedDispatcher& self, const StepRow& row) {
             self.use([&](Dispatcher& dispatcher) { dispatcher.coast(to_steps({row})[0]); });
           })
      .def("derivatives",
           [](SharedDispatcher& self, const StepRow& row, const Numbers& at) {
             const std::vector<double> point = to_vector(at);
             const Derivatives found =
                 self.use([&](Dispatcher& dispatcher) { return dispatcher.derivatives(to_steps({row})[0], point); });
             return py::make_tuple(found.payoff, to_array(found.standard), to_array(found.nonstandard));
           })
      .def("backend", [](SharedDispatcher& self) {
        const Setup setup = self.use([](Dispatcher& dispatcher) { return dispatcher.setup(); });
        return std::pair(setup.backend, setup.backend_reason);
      });
}

void bind_offers(py::module_& module) {
  module.def("offer", [](const Fleet& fleet, const std::vector<StepRow>& rows, const py::dict& given,
                         SharedDispatcher& start, const py::dict& options) {
    const auto text = [&](const char* key) { return given[key].cast<std::string>(); };
    const Case input{fleet, to_steps(rows)};
    OfferRequest request =
        given.contains("steps") ? OfferRequest{} : window_of(input, text("start"), text("end"), text("timezone"));
    if (given.contains("steps"))
      std::tie(request.first_step, request.end_step) = given["steps"].cast<std::pair<size_t, size_t>>();
    parse(text("direction"), request.direction);
    request.curve_points = given["curve_points"].cast<int>();
    request.start = start.use([](Dispatcher& dispatcher) { return dispatcher.state(); });
    const Options chosen = to_options(options);
    const Offer found = without_gil([&] { return offer(input, request, chosen); });
    py::list plan, missed, curve, powers;
    for (const std::vector<std::uint8_t>& on : found.plan) plan.append(to_array(on));
    for (const auto& [step, miss] : found.missed) missed.append(py::make_tuple(step, from_miss(miss)));
    for (const OfferPoint& point : found.curve)
      curve.append(py::make_tuple(point.hours, point.offer_kw, point.ceiling_kw));
    for (size_t k = 0; k != found.plan.size(); ++k)
      powers.append(py::make_tuple(found.replay.steps[k].power_kw, found.baseline.steps[k].power_kw));
    const Totals& own = found.replay.totals;
    const Totals& usual = found.baseline.totals;
    return py::dict("steps"_a = std::pair(request.first_step, request.end_step), "baseline_kw"_a = found.baseline_kw,
                    "level_kw"_a = found.level_kw, "offer_kw"_a = found.offer_kw, "ceiling_kw"_a = found.ceiling_kw,
                    "rebound_kw"_a = found.rebound_kw, "baseline_rebound_kw"_a = found.baseline_rebound_kw,
                    "units_held_by_band"_a = found.units_held_by_band,
                    "extra"_a = py::dict("energy_kwh"_a = own.energy_kwh - usual.energy_kwh,
                                         "outside_band_c_h"_a = own.outside_band_c_h - usual.outside_band_c_h,
                                         "starts"_a = own.starts - usual.starts,
                                         "penalty"_a = own.penalty - usual.penalty, "cost"_a = own.cost - usual.cost),
                    "on"_a = plan, "missed"_a = missed, "curve"_a = curve, "powers"_a = powers);
  });
}

}  // namespace
}  // namespace switchfleet

PYBIND11_MODULE(_core, module) {
  module.attr("VERSION") = SWITCHFLEET_VERSION;
  module.attr("USUAL_HORIZON") = switchfleet::kUsualHorizon;
  pybind11::register_exception<switchfleet::InputError>(module, "InputError", PyExc_ValueError);
  pybind11::register_exception<switchfleet::MachineError>(module, "MachineError", PyExc_RuntimeError);
  switchfleet::bind_fleets(module);
  switchfleet::bind_dispatcher(module);
  switchfleet::bind_offers(module);
  switchfleet::bind_fitting(module);
}
