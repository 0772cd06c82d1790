// Offers and scenarios for Python.
#include "host/scenario/scenario_fields.hpp"
#include "python/values.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {
namespace {

py::dict from_offer(const Offer& found, const OfferRequest& request) {
  py::list plan, missed, curve;
  for (const std::vector<std::uint8_t>& on : found.plan) plan.append(to_array(on));
  for (const auto& [step, miss] : found.missed) missed.append(py::dict("step"_a = step, "miss"_a = from_miss(miss)));
  for (const OfferPoint& point : found.curve)
    curve.append(py::dict("hours"_a = point.hours, "offer_kw"_a = point.offer_kw, "ceiling_kw"_a = point.ceiling_kw));
  py::object firm = py::none();
  if (const std::optional<FirmOffer>& own = found.firm)
    firm = py::dict("firm_kw"_a = own->firm_kw, "level_kw"_a = own->level_kw, "confidence"_a = own->confidence,
                    "scenarios"_a = own->scenarios, "units"_a = own->units);
  const Totals& own = found.replay.totals;
  const Totals& usual = found.baseline.totals;
  const py::dict extra("energy_kwh"_a = own.energy_kwh - usual.energy_kwh,
                       "outside_band_c_h"_a = own.outside_band_c_h - usual.outside_band_c_h,
                       "starts"_a = own.starts - usual.starts, "penalty"_a = own.penalty - usual.penalty,
                       "cost"_a = own.cost - usual.cost);
  return py::dict(
      "first_step"_a = request.first_step, "end_step"_a = request.end_step, "baseline_kw"_a = found.baseline_kw,
      "level_kw"_a = found.level_kw, "offer_kw"_a = found.offer_kw, "ceiling_kw"_a = found.ceiling_kw,
      "rebound_kw"_a = found.rebound_kw, "baseline_rebound_kw"_a = found.baseline_rebound_kw,
      "units_held_by_band"_a = found.units_held_by_band, "extra"_a = extra, "on"_a = plan, "missed"_a = missed,
      "curve"_a = curve, "firm"_a = firm, "power_kw"_a = column_of(found.replay.steps, &StepResult::power_kw),
      "baseline_power_kw"_a = column_of(found.baseline.steps, &StepResult::power_kw));
}

py::dict offer_for_python(const Fleet& fleet, const py::list& steps, const py::dict& given, const py::dict& start,
                          const py::dict& options) {
  const auto text = [&](const char* key) { return given[key].cast<std::string>(); };
  const Case input{fleet, to_steps(steps)};
  OfferRequest request = given.contains("first_step")
                             ? OfferRequest{given["first_step"].cast<size_t>(), given["end_step"].cast<size_t>()}
                             : window_of(input, text("start"), text("end"), text("timezone"));
  parse(text("direction"), request.direction);
  request.curve_points = given["curve_points"].cast<int>();
  request.start = to_state(start, initial_state(fleet));
  request.confidence = given["confidence"].cast<double>();
  request.scenarios = to_scenario_options(given["scenarios"]);
  const Options chosen = to_options(options);
  return from_offer(without_gil([&] { return offer(input, request, chosen); }), request);
}

py::dict scenarios_for_python(const Fleet& fleet, const py::list& steps, const py::dict& given, const py::dict& start,
                              const py::dict& options) {
  const Case input{fleet, to_steps(steps)};
  const ScenarioOptions errors = to_scenario_options(given);
  const State state = to_state(start, initial_state(fleet));
  const Options chosen = to_options(options);
  const Scenarios found = without_gil([&] { return run_scenarios(input, errors, chosen, state); });
  const py::dict table;
  py::list power_kw;
  for (const ScenarioField& field : kScenarioFields) table[field.name] = column_of(found.days, field.member);
  for (const Scenario& day : found.days) power_kw.append(to_array(day.power_kw));
  return py::dict("table"_a = table, "power_kw"_a = power_kw, "units"_a = found.units,
                  "kept_share"_a = found.kept_share());
}

}  // namespace

void bind_offers(py::module_& module) {
  module.def("offer", offer_for_python);
  module.def("run_scenarios", scenarios_for_python);
}

}  // namespace switchfleet
