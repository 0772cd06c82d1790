// The library's values to and from Python, as dicts whose keys are their fields' names.
#pragma once

#include "python/conversions.hpp"
#include "switchfleet/controller.hpp"
#include "switchfleet/scenarios.hpp"

namespace switchfleet {

Options to_options(const py::dict& given);
ScenarioOptions to_scenario_options(const py::dict& given);
CaseFiles to_case_files(const py::dict& given);

/// The arrays' lengths have been checked in Python. A NaN is an empty cell.
Fleet to_fleet(const py::dict& given);
py::dict from_fleet(const Fleet& fleet);
std::vector<Step> to_steps(const py::list& given);
py::list from_steps(std::span<const Step> steps);

/// A key that is missing or None leaves that part of `state` as it is.
State to_state(const py::dict& given, State state);
py::dict from_state(const State& state);
Readings to_readings(const py::dict& given);

py::dict from_miss(const Miss& miss);
py::list from_doubts(std::span<const Doubt> doubts);
py::dict from_result(const StepResult& step);

void bind_live(py::module_& module);
void bind_offers(py::module_& module);
void bind_simulator(py::module_& module);

}  // namespace switchfleet
