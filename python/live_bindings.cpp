// The live controller for Python, and the report of a day that it has run.
#include <unordered_map>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/output_files.hpp"
#include "host/loop/loop.hpp"
#include "host/report/report.hpp"
#include "python/values.hpp"
#include "switchfleet/simulator.hpp"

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

/// As named tuples of `type`. They hold only strings and numbers, so the cycle collector need not visit them, which for
/// a large fleet would take longer than making them.
py::list commands_of(const std::vector<UnitCommand>& commands, const py::sequence& ids, const py::object& type) {
  const std::array<py::str, 3> mode_names{name(UnitCommand::Mode::kShed), name(UnitCommand::Mode::kNormal),
                                          name(UnitCommand::Mode::kBoost)};
  const py::object make = py::type::of(py::tuple()).attr("__new__");
  std::unordered_map<std::string_view, py::str> times;
  py::list made;
  for (const UnitCommand& command : commands) {
    const py::str& until = times.try_emplace(command.until, command.until).first->second;
    const py::object own = make(type, py::make_tuple(ids[command.unit], mode_names[static_cast<size_t>(command.mode)],
                                                     command.offset_c, until));
    PyObject_GC_UnTrack(own.ptr());
    made.append(own);
  }
  return made;
}

py::dict step_for_python(Shared<Live>& self, const py::dict& given) {
  const LiveCall call{.time = given["time"].cast<std::string>(),
                      .readings = to_readings(given["readings"]),
                      .readings_file = given["readings_file"].cast<std::string>()};
  // A controller that was given its fleet need not send the names back.
  const bool wants_names = given["wants_names"].cast<bool>();
  std::vector<std::string> warnings, ids, rules;
  std::vector<double> power_kw;
  const LiveResult found = self.use([&](Live& live) {
    live.warnings->clear();
    LiveResult result = live.controller.step(call);
    warnings = *live.warnings;
    if (!wants_names) return result;
    for (const Unit& unit : live.controller.fleet().units) {
      ids.push_back(unit.id);
      power_kw.push_back(unit.power_kw);
    }
    for (const Rule& rule : live.controller.fleet().rules) rules.push_back(rule.name);
    return result;
  });
  const py::list commands =
      commands_of(found.commands, wants_names ? py::cast(ids) : py::object(given["ids"]), given["command_type"]);
  const py::dict result = from_result(found.result);
  result["on"] = to_array(found.on);
  return py::dict(
      "result"_a = result, "time"_a = found.step.time, "ids"_a = ids, "rule_names"_a = rules, "commands"_a = commands,
      "doubts"_a = from_doubts(found.doubts), "strangers"_a = messages_of(found.strangers),
      "out_of_order"_a = found.out_of_order, "start"_a = from_state(found.start), "ambient_c"_a = found.step.ambient_c,
      "warnings"_a = messages_of(warnings), "state_text"_a = found.state_text, "power_kw"_a = to_array(power_kw));
}

/// Replays each step's switches from the temperatures that were estimated at its start. A step's
/// other_kw is what the meter showed beyond the decision, and the page's power includes it.
void write_report(const Fleet& fleet, const py::list& steps, const py::list& on, const py::list& temp_c,
                  const py::dict& given, const std::filesystem::path& file) {
  const Timeline schedule = timeline_of(to_steps(steps));
  const Options options = to_options(given);
  const Model model(fleet, options.threads);
  ResidentSimulator simulator(model, options, choose_backend(model, options, {schedule.size(), false}));
  Timeline metered = schedule;
  for (Step& step : metered) step.other_kw = 0;
  RunDigest digest({fleet, metered}, schedule.size());
  const RunResult result =
      run_steps(simulator, schedule, {[&](const StepRecord& record) { digest.add(record); }}, [&](size_t k) {
        simulator.edit_state().set_temperatures(to_vector(temp_c[k]));
        StepResult step = simulator.advance(schedule[k], on[k].cast<std::vector<std::uint8_t>>());
        step.power_kw += schedule[k].other_kw;
        return step;
      });
  digest.close();
  State start = initial_state(fleet);
  start.temp_c = to_vector(temp_c[0]);
  Options quiet = options;
  quiet.warn = nullptr;
  RunResult baseline = simulate({fleet, plain_steps(schedule)}, quiet, {}, start);
  for (size_t k = 0; k != schedule.size(); ++k)
    baseline.totals.peak_kw = std::max(baseline.totals.peak_kw, baseline.steps[k].power_kw += schedule[k].other_kw);
  OutputFiles files;
  files.add(file).print("{}", report_html(digest, result, baseline, "the recorded decisions", fleet));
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
