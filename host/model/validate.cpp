#include "host/model/validate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <initializer_list>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using MaybeFault = std::optional<Fault>;

MaybeFault size_fault(std::string_view column, double value) {
  if (std::abs(value) <= kMaxMagnitude) return {};
  return Fault{column, fmt::format("{} cannot be used; give a number no larger than {:g}", value, kMaxMagnitude)};
}

MaybeFault sign_fault(std::string_view column, double value) {
  if (value < 0) return Fault{column, fmt::format("{} is negative; give zero or more", value)};
  return size_fault(column, value);
}

MaybeFault first_of(std::initializer_list<MaybeFault> faults) {
  for (const MaybeFault& fault : faults) {
    if (fault) return fault;
  }
  return {};
}

MaybeFault band_fault(const Unit& unit) {
  if (std::isnan(unit.low_c) && std::isnan(unit.high_c)) return {};
  if (std::isnan(unit.low_c) || std::isnan(unit.high_c)) {
    return Fault{std::isnan(unit.low_c) ? "low_c" : "high_c", "the band has one end only; give both or neither"};
  }
  return first_of({temperature_fault("low_c", unit.low_c), temperature_fault("high_c", unit.high_c),
                   range_fault("low_c", unit.low_c, "high_c", unit.high_c)});
}

void refuse_unless(bool holds, std::string_view option, double value, std::string_view rule) {
  if (!holds) throw InputError(fmt::format("{} is {}, but it must be {}", option, value, rule));
}

}  // namespace

MaybeFault temperature_fault(std::string_view column, double temp_c) {
  if (temp_c >= -273.15 && temp_c <= 5000) return {};
  if (std::isnan(temp_c)) return Fault{column, "no temperature is given; give one"};
  return Fault{column, fmt::format("{} is not a possible temperature; give one from -273.15 to 5000 C", temp_c)};
}

MaybeFault range_fault(std::string_view low_name, double low, std::string_view high_name, double high) {
  if (low > high) {
    return Fault{low_name, fmt::format("{} {} is above {} {}; swap or correct them", low_name, low, high_name, high)};
  }
  return first_of({low == -kInfinity ? MaybeFault{} : size_fault(low_name, low),
                   high == kInfinity ? MaybeFault{} : size_fault(high_name, high)});
}

MaybeFault find_fault(const Unit& unit) {
  const bool passive = std::isnan(unit.power_kw);
  if (passive && unit.cooling_c_per_h != 0) {
    return Fault{"power_kw", "the node cools or heats but has no power; give its power, or leave its cooling empty"};
  }
  return first_of({passive ? MaybeFault{} : sign_fault("power_kw", unit.power_kw),
                   temperature_fault("temp_c", unit.temp_c),
                   std::isnan(unit.ambient_c) ? MaybeFault{} : temperature_fault("ambient_c", unit.ambient_c),
                   band_fault(unit), sign_fault("weight", unit.weight), sign_fault("leak_per_h", unit.leak_per_h),
                   size_fault("cooling_c_per_h", unit.cooling_c_per_h), size_fault("drift_c_per_h", unit.drift_c_per_h),
                   sign_fault("shutdown_per_h", unit.shutdown_per_h), sign_fault("min_on_min", unit.min_on_min),
                   sign_fault("min_off_min", unit.min_off_min),
                   range_fault("limit_low_c", unit.limit_low_c, "limit_high_c", unit.limit_high_c)});
}

MaybeFault find_fault(const Link& link, size_t units) {
  if (link.from >= units || link.to >= units) {
    return Fault{link.from >= units ? "from" : "to",
                 fmt::format("there is no such unit; give a place below {}", units)};
  }
  if (link.from == link.to) return Fault{"to", "the link joins a node to itself; name two different nodes"};
  return first_of({sign_fault("rate_per_h", link.rate_per_h), sign_fault("rate_back_per_h", link.rate_back_per_h)});
}

MaybeFault find_fault(const Step& step) {
  if (!(step.hours > 0 && step.hours <= 8784)) {
    return Fault{"time", fmt::format("the step lasts {} hours; give a length above zero and up to a year", step.hours)};
  }
  return first_of({range_fault("min_kw", step.min_kw, "max_kw", step.max_kw),
                   size_fault("price_per_kwh", step.price_per_kwh),
                   step.ambient_c ? temperature_fault("ambient_c", *step.ambient_c) : MaybeFault{}});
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

void validate(const Fleet& fleet) {
  if (fleet.units.size() > kMaxUnits || fleet.links.size() > 4 * kMaxUnits) {
    throw InputError(fmt::format("one process holds at most {} nodes and {} links", kMaxUnits, 4 * kMaxUnits));
  }
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    if (const auto fault = find_fault(fleet.units[i])) {
      throw InputError(fmt::format("unit {} ('{}'), {}: {}", i, fleet.units[i].id, fault->column, fault->remedy));
    }
  }
  for (size_t i = 0; i != fleet.links.size(); ++i) {
    if (const auto fault = find_fault(fleet.links[i], fleet.units.size())) {
      throw InputError(fmt::format("link {}, {}: {}", i, fault->column, fault->remedy));
    }
  }
  for (const Rule& rule : fleet.rules) {
    validate(rule, fleet.units.size());
    for (const Term& term : rule.terms) {
      if (!std::isnan(fleet.units[term.unit].power_kw)) continue;
      throw InputError(fmt::format("rule '{}' names '{}', which has no switch; give it a power_kw or drop the term",
                                   rule.name, fleet.units[term.unit].id));
    }
  }
}

void validate(const Step& step, size_t rules) {
  MaybeFault fault = find_fault(step);
  for (const RuleLimit& limit : step.limits) {
    if (limit.rule >= rules)
      fault = Fault{"limits", fmt::format("there is no rule {}; give a place below {}", limit.rule, rules)};
    if (!fault) fault = range_fault("min", limit.min, "max", limit.max);
  }
  if (fault) throw InputError(fmt::format("step '{}', {}: {}", step.time, fault->column, fault->remedy));
}

void validate(const Options& options) {
  refuse_unless(options.horizon >= 1 && options.horizon <= kMaxHorizon, "horizon", options.horizon, "from 1 to 1000");
  refuse_unless(options.gap >= 0 && options.gap < 1, "gap", options.gap, "at least 0 and below 1");
  refuse_unless(options.time_limit > 0, "time-limit", options.time_limit, "above 0");
  refuse_unless(options.penalty_per_money >= 0 && options.penalty_per_money <= kMaxMagnitude, "penalty-per-money",
                options.penalty_per_money, "zero or a positive number");
  refuse_unless(options.substeps >= 0 && options.substeps <= kMaxSubsteps, "substeps", options.substeps,
                "from 1 to 10000000, or 0 to have it chosen");
  refuse_unless(options.threads >= 0 && options.threads <= 1024, "threads", options.threads,
                "from 1 to 1024, or 0 for all cores");
}

State initial_state(const Fleet& fleet) {
  State state{{}, std::vector(fleet.units.size(), Switch::kUnknown), std::vector(fleet.units.size(), kInfinity)};
  state.temp_c.reserve(fleet.units.size());
  for (const Unit& unit : fleet.units) state.temp_c.push_back(unit.temp_c);
  return state;
}

}  // namespace switchfleet
