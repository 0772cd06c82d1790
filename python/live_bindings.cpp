// The live controller for Python, and the report of a day that it has run.
#include "host/dispatch/run.hpp"
#include "host/io/table/output_files.hpp"
#include "host/report/report.hpp"
#include "python/values.hpp"

namespace switchfleet {
namespace {

/// A controller with the warnings of its latest call.
struct Live {
  std::shared_ptr<std::vector<std::string>> warnings;
  Controller controller;
};

template <class Input>
std::unique_ptr<Shared<Live>> make_live(Input input, const py::dict& given, const py::dict& options) {
  const auto warnings = std::make_shared<std::vector<std::string>>();
  const ReadOptions reading = to_read_options(given, *warnings);
  Options chosen = to_options(options);
  chosen.warn = reading.warn;
  return std::make_unique<Shared<Live>>(
      Live{warnings, Controller(std::move(input), chosen, given["state_file"].cast<std::string>(), reading)});
}

py::dict step_for_python(Shared<Live>& self, const py::dict& given) {
  const LiveCall call{.time = given["time"].cast<std::string>(),
                      .readings = to_readings(given["readings"]),
                      .readings_file = given["readings_file"].cast<std::string>()};
  std::vector<std::string> warnings, ids, rules;
  const LiveResult found = self.use([&](Live& live) {
    live.warnings->clear();
    LiveResult result = live.controller.step(call);
    warnings = *live.warnings;
    for (const Unit& unit : live.controller.fleet().units) ids.push_back(unit.id);
    for (const Rule& rule : live.controller.fleet().rules) rules.push_back(rule.name);
    return result;
  });
  py::list commands;
  for (const UnitCommand& command : found.commands)
    commands.append(py::dict("id"_a = ids[command.unit], "mode"_a = name(command.mode), "offset_c"_a = command.offset_c,
                             "until"_a = command.until));
  const py::dict result = from_result(found.result);
  result["on"] = to_array(found.on);
  return py::dict("result"_a = result, "time"_a = found.step.time, "ids"_a = ids, "rule_names"_a = rules,
                  "commands"_a = commands, "doubts"_a = from_doubts(found.doubts),
                  "strangers"_a = messages_of(found.strangers), "out_of_order"_a = found.out_of_order,
                  "start"_a = from_state(found.start), "ambient_c"_a = found.step.ambient_c,
                  "warnings"_a = messages_of(warnings));
}

/// Replays each step's switches from the temperatures that were estimated at its start.
void write_report(const Fleet& fleet, const py::list& steps, const py::list& on, const py::list& temp_c,
                  const py::dict& given, const std::filesystem::path& file) {
  const Case input{fleet, to_steps(steps)};
  Options options = to_options(given);
  options.method = Method::kThermostat;
  const std::unique_ptr<Engine> engine = make_engine(fleet, options);
  RunDigest digest(input, input.schedule.size());
  RunResult result;
  for (size_t k = 0; k != input.schedule.size(); ++k) {
    engine->edit_state().set_temperatures(to_vector(temp_c[k]));
    result.steps.push_back(engine->impose(input.schedule[k], on[k].cast<std::vector<std::uint8_t>>()));
    engine->advance();
    digest.add({k, result.steps.back(), engine->on(), engine->temperatures(), engine->running()});
  }
  digest.close();
  result.totals = totals_of(result.steps);
  result.setup = engine->setup();
  State start = initial_state(fleet);
  start.temp_c = to_vector(temp_c[0]);
  OutputFiles files;
  files.add(file).print("{}",
                        report_html(digest, result, run_from(start, input, options), "the recorded decisions", fleet));
  files.commit();
}

}  // namespace

void bind_live(py::module_& module) {
  py::class_<Shared<Live>>(module, "Controller")
      .def(py::init([](const Fleet& fleet, const py::list& steps, const py::dict& given, const py::dict& options) {
        return make_live(Case{fleet, to_steps(steps)}, given, options);
      }))
      .def(py::init([](const py::dict& given, const py::dict& options) {
        return make_live(to_case_files(given), given, options);
      }))
      .def("step", step_for_python)
      .def("set_schedule", [](Shared<Live>& self, const py::list& given) {
        std::vector<Step> steps = to_steps(given);
        self.use([&](Live& live) { live.controller.set_schedule(std::move(steps)); });
      });
  module.def("write_report", write_report);
}

}  // namespace switchfleet
