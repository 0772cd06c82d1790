// The C++ API for Python, with columns as arrays. python/switchfleet gives it its documented shape.
#include "host/io/case/fleet_tables.hpp"
#include "host/io/case/schedule_table.hpp"
#include "host/io/feeds/series.hpp"
#include "host/model/unit_fields.hpp"
#include "host/tuning.hpp"
#include "python/values.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

py::dict from_case(Case input, const std::vector<std::string>& warnings = {}) {
  return py::dict("schedule"_a = from_steps(input.schedule), "fleet"_a = std::move(input.fleet),
                  "warnings"_a = messages_of(warnings));
}

void bind_fleets(py::module_& module) {
  py::list columns;
  for (const UnitField& field : kUnitFields) columns.append(field.name);
  module.attr("UNIT_COLUMNS") = columns;
  py::class_<Fleet>(module, "Fleet")
      .def(py::init(&to_fleet))
      .def("parts", &from_fleet)
      .def("ids", [](const Fleet& fleet) { return names_of(fleet.units, &Unit::id); })
      .def("rule_names", [](const Fleet& fleet) { return names_of(fleet.rules, &Rule::name); })
      .def("group_names", [](const Fleet& fleet) { return names_of(fleet.groups, &Group::name); })
      .def("profile_names", [](const Fleet& fleet) { return names_of(fleet.profiles, &Profile::name); });
  module.def("read_fleet", [](std::string units, std::string links) {
    std::vector<std::string> warnings;
    const ReadOptions options{.warn = [&](const std::string& message) { warnings.push_back(message); }};
    TimedCase loaded;
    FleetReader reader(loaded, options, {});
    reader.read_units({"units", std::move(units), options}, false, nullptr);
    if (!links.empty()) reader.read_links({"links", std::move(links), options});
    return from_case({std::move(loaded.fleet), {}}, warnings);
  });
}

void bind_files(py::module_& module) {
  module.def("generate", [](const std::string& kind_name, size_t units, std::uint64_t seed, size_t groups, int days,
                            int minutes) {
    FleetKind kind{};
    parse(kind_name, kind);
    const GenerateOptions usual;
    const bool is_usual = groups == usual.groups && days == usual.days && minutes == usual.step_minutes;
    return from_case(without_gil([&] {
      return is_usual ? generate(kind, units, seed) : generate_population(kind, {units, seed, groups, days, minutes});
    }));
  });
  module.def("load_case", [](const py::dict& given) {
    std::vector<std::string> warnings;
    const CaseFiles files = to_case_files(given);
    const ReadOptions options = to_read_options(given, warnings);
    Case loaded = without_gil([&] { return load_case(files, options); });
    return from_case(std::move(loaded), warnings);
  });
  module.def("load_schedule", [](const py::dict& given) {
    std::vector<std::string> warnings;
    const CaseFiles files = to_case_files(given);
    const ReadOptions options = to_read_options(given, warnings);
    Case loaded;
    without_gil([&] {
      Timeline steps = read_schedule({files.schedule, options}, options);
      if (!files.weather.empty())
        apply_weather({files.weather, options}, files, options, steps, Coverage{0, steps.size()});
      if (!files.prices.empty())
        apply_prices({files.prices, options}, files, options, steps, Coverage{0, steps.size()});
      loaded.schedule = plain_steps(steps);
    });
    return from_case(std::move(loaded), warnings);
  });
  module.def("save_case", [](const Fleet& fleet, const py::list& steps, const std::filesystem::path& folder) {
    const Case input{fleet, to_steps(steps)};
    without_gil([&] { save_case(input, folder); });
  });
}

void bind_dispatcher(py::module_& module) {
  using Self = Shared<Dispatcher>;
  const auto state_of = [](Self& self) { return self.use([](Dispatcher& dispatcher) { return dispatcher.state(); }); };
  py::class_<Self>(module, "Dispatcher")
      .def(py::init([](const Fleet& fleet, const py::dict& given) {
        const Options options = to_options(given);
        return std::make_unique<Self>(without_gil([&] { return Dispatcher(fleet, options); }));
      }))
      .def("decide",
           [](Self& self, const py::list& given) {
             const std::vector<Step> steps = to_steps(given);
             std::vector<std::uint8_t> on;
             py::dict result = from_result(self.use([&](Dispatcher& dispatcher) {
               StepResult decided = dispatcher.decide(steps);
               on.assign(dispatcher.on().begin(), dispatcher.on().end());
               return decided;
             }));
             result["on"] = to_array(on);
             return result;
           })
      .def("advance", [](Self& self) { self.use([](Dispatcher& dispatcher) { dispatcher.advance(); }); })
      .def("state", [=](Self& self) { return from_state(state_of(self)); })
      .def("set_state",
           [=](Self& self, const py::dict& given) {
             const State state = to_state(given, state_of(self));
             self.use([&](Dispatcher& dispatcher) { dispatcher.set_state(state); });
           })
      .def("observe",
           [](Self& self, const py::dict& given, const py::list& upcoming) {
             const Readings readings = to_readings(given);
             const std::vector<Step> steps = to_steps(upcoming);
             return from_doubts(self.use([&](Dispatcher& dispatcher) { return dispatcher.observe(readings, steps); }));
           })
      .def("coast",
           [](Self& self, const py::list& given) {
             const Step step = to_steps(given).at(0);
             self.use([&](Dispatcher& dispatcher) { dispatcher.coast(step); });
           })
      .def("derivatives",
           [](Self& self, const py::list& given, const Numbers& at) {
             const Step step = to_steps(given).at(0);
             const std::vector<double> point = to_vector(at);
             const Derivatives found =
                 self.use([&](Dispatcher& dispatcher) { return dispatcher.derivatives(step, point); });
             return py::dict("payoff"_a = found.payoff, "standard"_a = to_array(found.standard),
                             "nonstandard"_a = to_array(found.nonstandard));
           })
      .def("setup", [](Self& self) {
        const Setup setup = self.use([](Dispatcher& dispatcher) { return dispatcher.setup(); });
        return py::dict("backend"_a = setup.backend, "backend_reason"_a = setup.backend_reason,
                        "usual_look_ahead_h"_a = setup.usual_look_ahead_h);
      });
}

}  // namespace
}  // namespace switchfleet

PYBIND11_MODULE(_core, module) {
  module.attr("VERSION") = SWITCHFLEET_VERSION;
  module.attr("USUAL_HORIZON") = switchfleet::kUsualHorizon;
  module.attr("LONGEST_USUAL_LOOK_AHEAD_H") = switchfleet::tuning::kLongestUsualLookAheadHours;
  pybind11::register_exception<switchfleet::InputError>(module, "InputError", PyExc_ValueError);
  pybind11::register_exception<switchfleet::MachineError>(module, "MachineError", PyExc_RuntimeError);
  switchfleet::bind_fleets(module);
  switchfleet::bind_files(module);
  switchfleet::bind_dispatcher(module);
  switchfleet::bind_simulator(module);
  switchfleet::bind_live(module);
  switchfleet::bind_offers(module);
  switchfleet::bind_fitting(module);
}
