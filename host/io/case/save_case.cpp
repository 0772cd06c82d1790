#include <algorithm>
#include <cmath>

#include "host/io/case/case_files.hpp"
#include "host/io/case/profile_table.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/model/profiles.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

void write_units(const Fleet& fleet, OutputFile& file) {
  const std::vector<Unit>& units = fleet.units;
  const std::vector<OwnTerms> own = fleet.profiles.empty() ? std::vector<OwnTerms>{} : own_terms(fleet);
  // A column is left out if every unit has its default, unless a reader needs it.
  std::vector<UnitField> fields;
  std::ranges::copy_if(kUnitFields, std::back_inserter(fields), [&](const UnitField& field) {
    const double usual = Unit{}.*field.member;
    return field.member == &Unit::power_kw || field.member == &Unit::cooling_c_per_h ||
           (field.member == &Unit::drift_c_per_h && !own.empty()) || std::ranges::any_of(units, [&](const Unit& unit) {
             return std::isnan(usual) ? !std::isnan(unit.*field.member) : unit.*field.member != usual;
           });
  });
  file.print("id");
  for (const UnitField& field : fields) file.print(",{}", field.name);
  if (!own.empty()) file.print(",profile,capacitance_kwh_per_c,gain_kw");
  std::vector<std::string_view> group_of(fleet.groups.empty() ? 0 : units.size());
  for (const Group& group : fleet.groups) {
    for (const std::uint32_t unit : group.units) group_of[unit] = group.name;
  }
  if (!group_of.empty()) file.print(",group");
  for (size_t i = 0; i != units.size(); ++i) {
    const bool follows = !own.empty() && own[i].profile != kNoIndex;
    file.print("\n{}", text_cell(units[i].id));
    for (const UnitField& field : fields)
      file.print(",{}",
                 number_cell(follows && field.member == &Unit::drift_c_per_h ? own[i].drift : units[i].*field.member));
    if (follows && own[i].per_capacitance != 0) {
      file.print(",{},{},{}", text_cell(fleet.profiles[own[i].profile].name), 1 / own[i].per_capacitance,
                 own[i].gain_kw);
    } else if (!own.empty()) {
      file.print(",{},,", follows ? text_cell(fleet.profiles[own[i].profile].name) : "");
    }
    if (!group_of.empty()) file.print(",{}", text_cell(group_of[i]));
  }
  file.print("\n");
}

/// A column of the schedule that is left out if all its cells are as in a plain Step.
struct StepColumn {
  const char* name;
  std::optional<double> (*value)(const Step&);
};
constexpr std::array<StepColumn, 5> kFurtherStepColumns{
    {{"solar_w_per_m2", [](const Step& step) { return step.solar_w_per_m2; }},
     {"other_kw", [](const Step& step) { return std::optional(step.other_kw); }},
     {"offset_c", [](const Step& step) { return std::optional(step.offset_c); }},
     {"outage", [](const Step& step) { return std::optional(step.outage ? 1.0 : 0.0); }},
     {"target_kw", [](const Step& step) { return step.target_kw; }}}};

void write_rules(const Case& input, OutputFile& rules, OutputFile& limits) {
  const Fleet& fleet = input.fleet;
  rules.print("rule,unit,coefficient\n");
  limits.print("rule,step,min,max\n");
  for (const Rule& rule : fleet.rules) {
    for (const Term& term : rule.terms)
      rules.print("{},{},{}\n", text_cell(rule.name), text_cell(fleet.units[term.unit].id), term.coefficient);
    limits.print("{},,{},{}\n", text_cell(rule.name), number_cell(rule.min), number_cell(rule.max));
  }
  for (size_t k = 0; k != input.schedule.size(); ++k) {
    for (const RuleLimit& limit : input.schedule[k].limits) {
      limits.print("{},{},{},{}\n", text_cell(fleet.rules[limit.rule].name), k + 1, number_cell(limit.min),
                   number_cell(limit.max));
    }
  }
}

}  // namespace

void write_schedule(Steps schedule, OutputFile& file) {
  const std::vector<Stamp> starts = starts_of(schedule);
  double hours = 0.25;
  const bool priced = std::ranges::any_of(schedule, [](const Step& step) { return step.price_per_kwh != 0; });
  std::vector<StepColumn> further;
  std::ranges::copy_if(kFurtherStepColumns, std::back_inserter(further), [&](const StepColumn& column) {
    return std::ranges::any_of(schedule, [&](const Step& step) { return column.value(step) != column.value({}); });
  });
  file.print("time,min_kw,max_kw,ambient_c,price_per_kwh");
  for (const StepColumn& column : further) file.print(",{}", column.name);
  for (size_t k = 0; k != schedule.size(); ++k) {
    const Step& step = schedule[k];
    if (k + 1 != schedule.size()) hours = static_cast<double>(starts[k + 1].instant() - starts[k].instant()) / kHour;
    if (std::abs(hours - step.hours) > 1e-9) {
      throw InputError(fmt::format("step '{}' lasts {} hours, but the times give it {}; make them agree", step.time,
                                   step.hours, hours));
    }
    file.print("\n{},{},{},{},{}", format_stamp(starts[k]), number_cell(step.min_kw), number_cell(step.max_kw),
               number_cell(step.ambient_c), priced ? number_cell(step.price_per_kwh) : "");
    for (const StepColumn& column : further) file.print(",{}", number_cell(column.value(step)));
  }
  file.print("\n");
}

void write_fleet(const Fleet& fleet, const std::filesystem::path& folder, OutputFiles& files) {
  validate(fleet);
  write_units(fleet, files.add(folder / "units.csv"));
  OutputFile& links = files.add(folder / "links.csv");
  const bool uneven =
      std::ranges::any_of(fleet.links, [](const Link& link) { return link.rate_per_h != link.rate_back_per_h; });
  links.print("from,to,rate_per_h{}\n", uneven ? ",rate_back_per_h" : "");
  for (const Link& link : fleet.links) {
    links.print("{},{},{}{}\n", text_cell(fleet.units[link.from].id), text_cell(fleet.units[link.to].id),
                link.rate_per_h, uneven ? "," + number_cell(link.rate_back_per_h) : "");
  }
}

void save_case(const Case& input, const std::filesystem::path& folder) {
  // profiles.csv itself says which of these a profile sets.
  std::vector<ProfileFacts> profiles = profile_facts(input.fleet);
  for (ProfileFacts& facts : profiles) facts.sets_limits = facts.sets_weights = true;
  for (const Step& step : input.schedule) validate(step, input.fleet.rules.size(), profiles);
  const Timeline schedule = strict_timeline_of(input.schedule);
  OutputFiles files;
  write_fleet(input.fleet, folder, files);
  write_schedule(schedule, files.add(folder / "schedule.csv"));
  // Rules left by an earlier case must not apply to this one.
  if (std::error_code error;
      !input.fleet.rules.empty() || exists(folder / "rules.csv", error) || exists(folder / "limits.csv", error)) {
    OutputFile& rules = files.add(folder / "rules.csv");
    write_rules(input, rules, files.add(folder / "limits.csv"));
  }
  if (std::error_code error; !input.fleet.profiles.empty() || exists(folder / "profiles.csv", error))
    write_profiles({input.fleet, schedule}, files.add(folder / "profiles.csv"));
  files.commit();
}

}  // namespace switchfleet
