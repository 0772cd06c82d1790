#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "host/cli/printer.hpp"
#include "host/fit/fit_fields.hpp"
#include "host/scenario/scenario_fields.hpp"

namespace switchfleet {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormatVersion = 1;
/// A miss names at most this many units, and counts them all.
constexpr size_t kMostNamedUnits = 1000;

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

std::string finish(Json json) {
  json["format_version"] = kFormatVersion;
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

/// Keys that are known to differ go straight to the end, without the search that would take quadratic time.
void append(Json& object, const std::string& key, Json value) {
  static_cast<Json::object_t::Container&>(object.get_ref<Json::object_t&>()).emplace_back(key, std::move(value));
}

Json to_json(const Setup& setup) {
  return {{"backend", setup.backend},
          {"backend_reason", setup.backend_reason},
          {"integrator", name(setup.integrator)},
          {"substeps", setup.substeps},
          {"setup_seconds", setup.seconds}};
}

Json to_json(const Totals& totals) {
  Json groups = Json::object();
  for (const GroupTotals& group : totals.groups)
    append(groups, group.name, {{"peak_kw", group.peak_kw}, {"energy_kwh", group.energy_kwh}});
  return {{"penalty", totals.penalty},
          {"energy_kwh", totals.energy_kwh},
          {"cost", totals.cost},
          {"peak_kw", totals.peak_kw},
          {"starts", totals.starts},
          {"missed_steps", totals.missed_steps},
          {"worst_gap", or_null(totals.worst_gap)},
          {"seconds", totals.seconds},
          {"outside_band_c_h", totals.outside_band_c_h},
          {"unconverged_steps", totals.unconverged_steps},
          {"stored_kwh", or_null(totals.stored_kwh)},
          {"diversity_factor", or_null(totals.diversity_factor)},
          {"tracking_rms_kw", or_null(totals.tracking_rms_kw)},
          {"day_bound", or_null(totals.day_bound)},
          {"day_gap", or_null(totals.day_gap)},
          {"groups", std::move(groups)}};
}

Json to_json(const Miss& miss, const Fleet& fleet) {
  Json json{
      {"kind", name(miss.kind)}, {"amount", miss.amount}, {"unit_count", miss.units.size()}, {"units", Json::array()}};
  if (miss.kind == Miss::Kind::kRule) json["rule"] = fleet.rules[miss.rule].name;
  json["unavoidable"] = miss.unavoidable;
  if (!miss.cause.empty()) json["cause"] = miss.cause;
  for (size_t i = 0; i != std::min(miss.units.size(), kMostNamedUnits); ++i)
    json["units"].push_back(fleet.units[miss.units[i]].id);
  return json;
}

constexpr const char* kNoProof = "a statistic about the model and its stated errors, and no proof";

Json to_json(const Scenarios& scenarios) {
  const auto named = [](const Percentiles& spread) {
    return Json{{"p5", spread[0]}, {"p50", spread[1]}, {"p95", spread[2]}};
  };
  Json json{{"count", scenarios.days.size()},
            {"units", scenarios.units},
            {"note", kNoProof},
            {"kept_share", scenarios.kept_share()}};
  for (const ScenarioField& field : kScenarioFields) json[field.name] = named(scenarios.spread(field.member));
  for (size_t k = 0; k != scenarios.days.front().power_kw.size(); ++k)
    json["power_kw"].push_back(named(scenarios.power_spread(k)));
  for (const Scenario& day : scenarios.days) {
    Json& entry = json["days"].emplace_back();
    for (const ScenarioField& field : kScenarioFields) entry[field.name] = day.*field.member;
  }
  return json;
}

Json step_json(const RunSummary& summary, size_t k) {
  const StepResult& step = summary.result.steps[k];
  Json json{{"time", summary.input.schedule[k].time},
            {"hours", summary.input.schedule[k].hours},
            {"status", name(step.status)},
            {"missed_kw", step.missed_kw},
            {"missed", Json::array()},
            {"power_kw", step.power_kw},
            {"energy_kwh", step.energy_kwh},
            {"cost", step.cost},
            {"penalty", step.penalty},
            {"starts", step.starts},
            {"payoff", step.payoff},
            {"payoff_all_off", step.payoff_all_off},
            {"upper_bound", or_null(step.upper_bound)},
            {"gap", or_null(step.gap)},
            {"solver", step.solver},
            {"seconds", step.seconds},
            {"outside_band_c_h", step.outside_band_c_h},
            {"plan_iterations", step.plan_iterations},
            {"look_ahead_h", step.look_ahead_h},
            {"plan_converged", step.plan_converged},
            {"far_outside_count", step.far_outside_count}};
  if (const auto& ambient = summary.input.schedule[k].ambient_c) json["ambient_c"] = *ambient;
  if (step.off_target_kw) json["off_target_kw"] = *step.off_target_kw;
  if (step.margin_kw != 0) json["margin_kw"] = step.margin_kw;
  if (const auto& device = step.device) {
    json["device"] = {{"launches", device->launches}, {"syncs", device->syncs}, {"bytes_down", device->bytes_down}};
    if (device->instructions != 0) {
      json["device"].update(Json{{"serial_instructions", device->serial_instructions},
                                 {"instructions", device->instructions},
                                 {"fp64_instructions", device->fp64_instructions}});
    }
  }
  json["price_per_kwh"] = summary.input.schedule[k].price_per_kwh;
  for (const Miss& miss : step.missed) json["missed"].push_back(to_json(miss, summary.input.fleet));
  return json;
}

Json doubts_json(const LiveResult& live, const Fleet& fleet) {
  Json list = Json::array();
  for (const Doubt& doubt : std::span(live.doubts).first(std::min(live.doubts.size(), kMostNamedUnits))) {
    list.push_back({{"id", fleet.units[doubt.unit].id},
                    {"column", doubt.column},
                    {"kind", name(doubt.kind)},
                    {"reading", doubt.reading},
                    {"used", doubt.used}});
  }
  for (const std::string& id : std::span(live.strangers).first(std::min(live.strangers.size(), kMostNamedUnits)))
    list.push_back({{"id", id}, {"column", "id"}, {"kind", "not_in_fleet"}, {"reading", nullptr}, {"used", false}});
  return list;
}

Json heading(const RunSummary& summary) {
  Json json{
      {"method", summary.method}, {"horizon", summary.horizon}, {"units", summary.units}, {"ranks", summary.ranks}};
  json.update(to_json(summary.result.setup));
  return json;
}

Json with_steps(Json json, const RunSummary& summary) {
  json["totals"] = to_json(summary.result.totals);
  if (summary.scenarios != nullptr) json["scenarios"] = to_json(*summary.scenarios);
  for (const MethodTotals& other : summary.comparison) json["comparison"][other.name] = to_json(other.totals);
  for (size_t k = 0; k != summary.result.steps.size(); ++k) {
    Json step{{"step", k + 1}};
    step.update(step_json(summary, k));
    json["steps"].push_back(std::move(step));
  }
  return json;
}

class JsonPrinter final : public Printer {
 public:
  [[nodiscard]] std::string run(const RunSummary& summary) const override {
    return finish(with_steps(heading(summary), summary));
  }

  [[nodiscard]] std::string offer(const RunSummary& summary, const OfferRequest& request,
                                  const Offer& found) const override {
    const Totals& own = found.replay.totals;
    const Totals& usual = found.baseline.totals;
    Json json{{"direction", name(request.direction)},
              {"first_step", request.first_step + 1},
              {"last_step", request.end_step},
              {"baseline_kw", found.baseline_kw},
              {request.direction == Direction::kDown ? "max_kw" : "min_kw", found.level_kw},
              {"offer_kw", found.offer_kw},
              {"ceiling_kw", or_null(found.ceiling_kw)},
              {"rebound_kw", or_null(found.rebound_kw)},
              {"baseline_rebound_kw", or_null(found.baseline_rebound_kw)},
              {"extra",
               {{"energy_kwh", own.energy_kwh - usual.energy_kwh},
                {"outside_band_c_h", own.outside_band_c_h - usual.outside_band_c_h},
                {"starts", own.starts - usual.starts},
                {"penalty", own.penalty - usual.penalty},
                {"cost", own.cost - usual.cost}}},
              {"units_held_by_band", found.units_held_by_band},
              {"missed", Json::array()},
              {"curve", Json::array()},
              {"baseline", to_json(usual)}};
    if (const std::optional<FirmOffer>& firm = found.firm) {
      json["firm_kw"] = firm->firm_kw;
      json["firm"] = {{"level_kw", firm->level_kw},
                      {"confidence", firm->confidence},
                      {"scenarios", firm->scenarios},
                      {"units", firm->units},
                      {"note", kNoProof}};
    }
    for (const auto& [step, miss] : found.missed) {
      json["missed"].push_back({{"step", step + 1}});
      json["missed"].back().update(to_json(miss, summary.input.fleet));
    }
    for (const OfferPoint& point : found.curve)
      json["curve"].push_back(
          {{"hours", point.hours}, {"offer_kw", point.offer_kw}, {"ceiling_kw", or_null(point.ceiling_kw)}});
    json.update(heading(summary));
    return finish(with_steps(std::move(json), summary));
  }

  [[nodiscard]] std::string step(const RunSummary& summary, const LiveResult& live) const override {
    Json json = step_json(summary, 0);
    json.update(heading(summary));
    json["out_of_order"] = live.out_of_order;
    json["doubt_count"] = live.doubts.size() + live.strangers.size();
    json["doubts"] = doubts_json(live, summary.input.fleet);
    Json& commands = json["commands"] = Json::array();
    for (const UnitCommand& command : live.commands) {
      Json& entry = commands.emplace_back(Json::object());
      append(entry, "id", summary.input.fleet.units[command.unit].id);
      append(entry, "mode", name(command.mode));
      append(entry, "offset_c", or_null(command.offset_c));
      append(entry, "until", command.until);
    }
    Json& ids = json["on"] = Json::array();
    for (size_t i = 0; i != live.on.size(); ++i) {
      if (live.on[i] != 0) ids.push_back(summary.input.fleet.units[i].id);
    }
    return finish(std::move(json));
  }

  [[nodiscard]] std::string derivatives(const Fleet& fleet, const Derivatives& found,
                                        const Setup& setup) const override {
    Json json = to_json(setup);
    json["payoff"] = found.payoff;
    for (const auto& [kind, values] : {std::pair{"standard", &found.standard}, {"nonstandard", &found.nonstandard}}) {
      Json& by_id = json[kind] = Json::object();
      for (size_t i = 0; i != fleet.units.size(); ++i) {
        if (!std::isnan(fleet.units[i].power_kw)) append(by_id, fleet.units[i].id, (*values)[i]);
      }
    }
    return finish(std::move(json));
  }

  [[nodiscard]] std::string fits(const FleetFit& fleet) const override {
    Json parameters = Json::object();
    double squares = 0;
    double persistence_squares = 0;
    for (const Fit& fit : fleet.fits) {
      Json unit{{"nodes", fit.nodes}};
      for (const FitField& field : kFitFields) unit[field.name] = fit.*field.member;
      unit["warnings"] = fit.warnings;
      unit["links"] = Json::object();
      for (const FittedLink& link : fit.links) unit["links"][link.id] = link.rate_per_h;
      unit["profile"] = Json::array();
      for (const DailyRow& row : fit.profile) {
        unit["profile"].push_back({{"minute", row.minute},
                                   {"low_c", row.low_c},
                                   {"high_c", row.high_c},
                                   {"drift_c_per_h", row.drift_c_per_h},
                                   {"forced", row.forced}});
      }
      append(parameters, fit.id, std::move(unit));
      squares += fit.rmse_c * fit.rmse_c;
      persistence_squares += fit.persistence_rmse_c * fit.persistence_rmse_c;
    }
    Json left_out = Json::object();
    for (const auto& [id, reason] : fleet.left_out) append(left_out, id, reason);
    const auto count = static_cast<double>(fleet.fits.size());
    return finish({{"rmse_c", std::sqrt(squares / count)},
                   {"persistence_rmse_c", std::sqrt(persistence_squares / count)},
                   {"parameters", parameters},
                   {"left_out", left_out}});
  }

  [[nodiscard]] std::string selftest(std::span<const BackendReport> reports) const override {
    Json json{{"version", SWITCHFLEET_VERSION}};
    for (const BackendReport& report : reports) {
      Json checks = Json::array();
      for (const SelfCheck& check : report.checks) {
        checks.push_back({{"name", check.name},
                          {"passed", check.passed()},
                          {"error", check.error},
                          {"tolerance", check.tolerance},
                          {"failure", check.failure}});
      }
      json["backends"].push_back({{"backend", report.name},
                                  {"usable", !report.checks.empty()},
                                  {"description", report.description},
                                  {"checks", checks}});
    }
    return finish(std::move(json));
  }

  [[nodiscard]] std::string written(const Case& input, const std::string& folder) const override {
    return finish({{"folder", folder}, {"units", input.fleet.units.size()}, {"steps", input.schedule.size()}});
  }
};

}  // namespace

std::unique_ptr<Printer> json_printer() { return std::make_unique<JsonPrinter>(); }

}  // namespace switchfleet
