// Whole runs, and the Simulator.
#include "python/values.hpp"
#include "switchfleet/simulator.hpp"

namespace switchfleet {
namespace {

SimulationOptions to_simulation(const py::dict& given) {
  return {given["warm_up_h"].cast<double>(), given["noise"].cast<bool>(), given["seed"].cast<std::uint64_t>(),
          given["trace"].cast<bool>()};
}

std::optional<State> to_first_state(const py::dict& given, const Fleet& fleet) {
  return given.empty() ? std::nullopt : std::optional(to_state(given, initial_state(fleet)));
}

std::vector<std::uint8_t> to_switches(py::handle values) {
  const std::vector<double> on = to_vector(values);
  return {on.begin(), on.end()};
}

/// What an observer saw, with one step after another in each array.
struct Recording {
  StepObserver observer(bool traces) {
    return [this, traces](const StepRecord& record) {
      groups.insert(groups.end(), record.groups.begin(), record.groups.end());
      if (!traces) return;
      decided.insert(decided.end(), record.on.begin(), record.on.end());
      running.insert(running.end(), record.running.begin(), record.running.end());
      temp_c.insert(temp_c.end(), record.temp_c.begin(), record.temp_c.end());
    };
  }

  [[nodiscard]] py::dict with(const RunResult& result) const {
    py::list steps;
    for (const StepResult& step : result.steps) steps.append(from_result(step));
    const py::dict by_group("power_kw"_a = column_of(groups, &GroupStep::power_kw),
                            "units_on"_a = column_of(groups, &GroupStep::units_on),
                            "temp_c"_a = column_of(groups, &GroupStep::temp_c));
    return py::dict("steps"_a = steps, "decided"_a = to_array(decided), "running"_a = to_array(running),
                    "temp_c"_a = to_array(temp_c), "groups"_a = by_group, "totals"_a = from_totals(result.totals),
                    "backend"_a = result.setup.backend, "backend_reason"_a = result.setup.backend_reason);
  }

  static py::dict from_totals(const Totals& totals) {
    const py::dict groups;
    for (const GroupTotals& group : totals.groups)
      groups[py::str(group.name)] = py::dict("peak_kw"_a = group.peak_kw, "energy_kwh"_a = group.energy_kwh);
    return py::dict("penalty"_a = totals.penalty, "energy_kwh"_a = totals.energy_kwh, "cost"_a = totals.cost,
                    "peak_kw"_a = totals.peak_kw, "starts"_a = totals.starts, "missed_steps"_a = totals.missed_steps,
                    "worst_gap"_a = totals.worst_gap, "seconds"_a = totals.seconds,
                    "outside_band_c_h"_a = totals.outside_band_c_h, "unconverged_steps"_a = totals.unconverged_steps,
                    "groups"_a = groups, "diversity_factor"_a = totals.diversity_factor,
                    "tracking_rms_kw"_a = totals.tracking_rms_kw, "stored_kwh"_a = totals.stored_kwh,
                    "day_bound"_a = totals.day_bound, "day_gap"_a = totals.day_gap);
  }

  std::vector<std::uint8_t> decided, running;
  std::vector<double> temp_c;
  std::vector<GroupStep> groups;
};

void bind_runs(py::module_& module) {
  module.def("run", [](const Fleet& fleet, const py::list& steps, const py::dict& state, const py::dict& given) {
    const Case input{fleet, to_steps(steps)};
    const State start = to_state(state, initial_state(fleet));
    const Options options = to_options(given);
    Recording seen;
    return seen.with(without_gil([&] { return run_from(start, input, options, seen.observer(true)); }));
  });
  module.def("simulate", [](const Fleet& fleet, const py::list& steps, const py::dict& state, const py::dict& given,
                            const py::dict& how, const std::optional<py::list>& rows) {
    const Case input{fleet, to_steps(steps)};
    const std::optional<State> start = to_first_state(state, fleet);
    const Options options = to_options(given);
    const SimulationOptions simulation = to_simulation(how);
    std::vector<std::vector<std::uint8_t>> plan;
    for (const py::handle row : rows.value_or(py::list())) plan.push_back(to_switches(row));
    Recording seen;
    const StepObserver observer = seen.observer(simulation.trace);
    return seen.with(without_gil([&] {
      return rows ? simulate_plan(input, plan, options, simulation, start, observer)
                  : simulate(input, options, simulation, start, observer);
    }));
  });
}

}  // namespace

void bind_simulator(py::module_& module) {
  bind_runs(module);
  using Self = Shared<Simulator>;
  const auto state_of = [](Self& self) { return self.use([](Simulator& simulator) { return simulator.state(); }); };
  const auto take_step = [](Self& self, const auto& take) {
    std::vector<std::uint8_t> on;
    py::dict result = from_result(self.use([&](Simulator& simulator) {
      StepResult taken = take(simulator);
      on = simulator.on();
      return taken;
    }));
    result["on"] = to_array(on);
    return result;
  };
  py::class_<Self>(module, "Simulator")
      .def(py::init([](const Fleet& fleet, const py::list& steps, const py::dict& state, const py::dict& given,
                       const py::dict& how) {
        Case input{fleet, to_steps(steps)};
        const std::optional<State> start = to_first_state(state, fleet);
        const Options options = to_options(given);
        const SimulationOptions simulation = to_simulation(how);
        return std::make_unique<Self>(
            without_gil([&] { return Simulator(std::move(input), options, simulation, start); }));
      }))
      .def("step",
           [=](Self& self, const Numbers& given) {
             const std::vector<double> offset_c = to_vector(given);
             return take_step(self, [&](Simulator& simulator) { return simulator.step(offset_c); });
           })
      .def("impose",
           [=](Self& self, const Numbers& given, bool keeps_lockouts) {
             const std::vector<std::uint8_t> on = to_switches(given);
             return take_step(self, [&](Simulator& simulator) { return simulator.impose(on, keeps_lockouts); });
           })
      .def("groups",
           [](Self& self) {
             py::list rows;
             for (const GroupStep& group : self.use([](Simulator& simulator) {
                    return std::vector(simulator.groups().begin(), simulator.groups().end());
                  })) {
               rows.append(
                   py::dict("power_kw"_a = group.power_kw, "units_on"_a = group.units_on, "temp_c"_a = group.temp_c));
             }
             return rows;
           })
      .def("state", [=](Self& self) { return from_state(state_of(self)); })
      .def("set_state",
           [=](Self& self, const py::dict& given) {
             const State state = to_state(given, state_of(self));
             self.use([&](Simulator& simulator) { simulator.set_state(state); });
           })
      .def("reset",
           [](Self& self, std::optional<std::uint64_t> seed) {
             self.use([&](Simulator& simulator) { simulator.reset(seed); });
           })
      .def("steps_done",
           [](Self& self) { return self.use([](Simulator& simulator) { return simulator.steps_done(); }); })
      .def("backend",
           [](Self& self) { return self.use([](Simulator& simulator) { return simulator.setup().backend; }); });
}

}  // namespace switchfleet
