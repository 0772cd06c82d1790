#include "host/io/case/fleet_tables.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>

#include "host/model/clusters.hpp"
#include "host/model/sensors.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "host/support/huge_pages.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

Table open_units(const TextFile& file, const ReadOptions& options) {
  std::vector<std::string> names{"id"};
  for (const UnitField& field : kUnitFields) names.emplace_back(field.name);
  const std::array physical{"resistance_c_per_kw", "capacitance_kwh_per_c", "cop", "mode", "gain_kw"};
  names.insert(names.begin() + 1 + kFirstUnitFields, physical.begin(), physical.end());
  names.insert(names.end(), {"profile", "group"});
  return {file, options, names, 3, 1 + kFirstUnitFields + physical.size()};
}

/// Turns R, C, COP, mode and gain into rates.
class PhysicalForm {
 public:
  explicit PhysicalForm(const Table& table) : table_(table) {}

  /// Returns the capacitance, if it is given.
  double apply(Unit& unit) {
    const double capacitance = positive(capacitance_);
    const double resistance = positive(resistance_);
    const double cop = positive(cop_);
    const double gain = table_.number(gain_, 0);
    const bool switched = !std::isnan(unit.power_kw);
    if (std::isnan(capacitance) && (!std::isnan(resistance) || !std::isnan(cop) || gain != 0)) {
      table_.refuse(capacitance_, "resistance, cop and gain need a capacitance; give one");
    }
    if (!std::isnan(resistance)) {
      if (has(leak_)) table_.refuse(leak_, "the leak is given both as a rate and as a resistance; keep one");
      unit.leak_per_h = 1 / (resistance * capacitance);
    }
    const std::string mode = plain_name(table_.text(mode_));
    const bool heats = mode == "heat" || mode == "heating";
    if (has(mode_) && !heats && mode != "cool" && mode != "cooling") {
      table_.refuse(mode_, "'{}' is not a mode; give cool or heat", excerpt(table_.text(mode_)));
    }
    if (!std::isnan(cop) && switched) {
      if (has(cooling_)) table_.refuse(cooling_, "the cooling is given both as a rate and as a cop; keep one");
      unit.cooling_c_per_h = (heats ? -cop : cop) * unit.power_kw / capacitance;
    } else if (switched && !has(cooling_)) {
      table_.refuse(std::isnan(capacitance) ? cooling_ : cop_,
                    "the unit has a power but no effect; give cooling_c_per_h, or a cop and a capacitance");
    } else if (has(mode_) && unit.cooling_c_per_h != 0 && heats != (unit.cooling_c_per_h < 0)) {
      table_.refuse(mode_,
                    "the mode disagrees with the sign of cooling_c_per_h, which is negative for heating; correct one");
    }
    if (!switched && (unit.cooling_c_per_h != 0 || !std::isnan(cop))) {
      unit.cooling_c_per_h = 0;
      table_.warn_once(power_, "is empty: the node could cool or heat, but with no power it is passive");
    }
    if (gain != 0) unit.drift_c_per_h += gain / capacitance;
    return capacitance;
  }

 private:
  [[nodiscard]] bool has(const Column& column) const { return !table_.text(column).empty(); }
  [[nodiscard]] double positive(const Column& column) const {
    const double value = table_.number(column);
    if (value <= 0) table_.refuse(column, "{} is not positive; give a number above zero, or leave it empty", value);
    return value;
  }

  const Table& table_;
  Column power_ = table_.column("power_kw");
  Column capacitance_ = table_.column("capacitance_kwh_per_c");
  Column resistance_ = table_.column("resistance_c_per_kw");
  Column cop_ = table_.column("cop");
  Column mode_ = table_.column("mode");
  Column gain_ = table_.column("gain_kw");
  Column leak_ = table_.column("leak_per_h");
  Column cooling_ = table_.column("cooling_c_per_h");
};

/// Knows a spreadsheet's row of sums, by its name or its lack of one, and by its power.
class RowOfTotals {
 public:
  explicit RowOfTotals(const Table& table) : table_(table) {}

  bool takes_row() {
    const std::string_view id = table_.text(id_);
    const double power = table_.number(power_, 0);
    const bool is_sum = rows_++ > 1 && power > 0 && std::abs(power - sum_) <= 5e-3 * power;
    sum_ += power;
    // An id such as "max-3" is a unit's.
    const bool is_named = id.find_first_of("0123456789") == std::string_view::npos && names_a_total(id) &&
                          (is_sum || (words_of(id).size() == 1 && plain_name(id) != "max" && plain_name(id) != "min"));
    if (!is_named && !(id.empty() && is_sum)) return false;
    warn(table_.options(),
         table_.where(id_) + (is_sum ? ": this row of totals is left out"
                                     : ": this row is taken as a unit; if it holds totals, delete it"));
    return is_sum;
  }

 private:
  const Table& table_;
  Column id_ = table_.column("id");
  Column power_ = table_.column("power_kw");
  size_t rows_ = 0;
  double sum_ = 0;
};

/// Groups are in the order of their first rows.
class GroupIndex {
 public:
  explicit GroupIndex(std::vector<Group>& groups) : groups_(groups) {}

  void add(std::string_view name, std::uint32_t unit) {
    const auto [entry, is_new] = places_.try_emplace(std::string(name), groups_.size());
    if (is_new) groups_.push_back({entry->first, {}});
    groups_[entry->second].units.push_back(unit);
  }

 private:
  std::vector<Group>& groups_;
  std::unordered_map<std::string, size_t> places_;
};

void read_limits(Table table, const std::unordered_map<std::string, std::uint32_t>& rule_of, TimedCase& into,
                 std::vector<bool>& limited) {
  const Column name = table.column("rule");
  const Column step = table.column("step");
  const Column min = table.column("min");
  const Column max = table.column("max");
  if (!min && !max) table.refuse_header("there is neither a min nor a max column; add one");
  std::set<std::pair<std::uint32_t, size_t>> seen;
  while (table.next()) {
    const auto rule = rule_of.find(std::string(table.name(name)));
    if (rule == rule_of.end())
      table.refuse(name, "there is no rule '{}'; correct it, or add it to rules.csv", excerpt(table.name(name)));
    const RuleLimit limit{rule->second, table.number(min, -kInfinity), table.number(max, kInfinity)};
    if (const auto fault = range_fault("min", limit.min, "max", limit.max)) table.refuse_for(*fault);
    // A shorter schedule may be tried on the same case, so steps past its end are allowed.
    const size_t number = table.text(step).empty() ? 0 : table.step_number(step, 1'000'000'000);
    if (!seen.emplace(limit.rule, number).second)
      table.refuse(name, "this rule already has limits for this step; keep one row");
    limited[limit.rule] = true;
    if (number == 0) {
      into.fleet.rules[limit.rule].min = limit.min;
      into.fleet.rules[limit.rule].max = limit.max;
    } else if (number <= into.schedule.size()) {
      into.schedule[number - 1].limits.push_back(limit);
    }
  }
}

}  // namespace

Table open_links(const TextFile& file, const ReadOptions& options) {
  return {file, options, {"from", "to", "rate_per_h", "rate_back_per_h", "conductance_kw_per_c"}, 2};
}

Table open_rules(const TextFile& file, const ReadOptions& options) {
  return {file, options, {"rule", "unit", "coefficient"}, 2};
}

void FleetReader::read_units(const TextFile& file, bool needs_ambient, const ProfileTable* profiles) {
  Table table = open_units(file, options_);
  if (table.most_rows() > kMaxUnits)
    table.refuse_header(fmt::format("there are more than {} rows; split the fleet", kMaxUnits));
  const Column id = table.column("id");
  std::vector<Column> columns;
  columns.reserve(kUnitFields.size());
  for (const UnitField& field : kUnitFields) columns.push_back(table.column(field.name));
  PhysicalForm physical(table);
  RowOfTotals totals(table);
  std::vector<Unit>& units = case_.fleet.units;
  if (!owns_) reserve_large(units, std::min(table.most_rows(), file.text().size() / 8));
  const Column profile = table.column("profile");
  const Column gain = table.column("gain_kw");
  const Column ambient = table.column("ambient_c");
  const Column temp = table.column("temp_c");
  const Column group = table.column("group");
  GroupIndex groups(case_.fleet.groups);
  std::vector<bool> is_followed(case_.fleet.profiles.size());
  bool any = false;
  table.read_ahead();
  for (; table.next(); any = true) {
    if (totals.takes_row()) continue;
    const bool follows = profiles != nullptr && !table.text(profile).empty();
    const Index followed = follows ? profiles->find(table.name(profile)).value_or(kNoIndex) : kNoIndex;
    if (followed != kNoIndex) is_followed[followed] = true;
    if (owns_ && !owns_(table.name(id))) continue;
    const auto place = static_cast<std::uint32_t>(units.size());
    Unit& unit = units.emplace_back();
    unit.id = table.name(id);
    if (ids_.add(place) != place)
      table.refuse(id, "'{}' is the id of an earlier row too; give each unit its own", excerpt(unit.id));
    for (size_t i = 0; i != columns.size(); ++i) {
      double& value = unit.*kUnitFields[i].member;
      if (&value == &unit.starts_on) {
        if (const std::optional<bool> is_on = table.switch_state(columns[i])) value = *is_on ? 1 : 0;
      } else if (columns[i]) {
        value = table.number(columns[i], value);
      }
    }
    capacitance_.push_back(physical.apply(unit));
    if (!table.text(group).empty()) groups.add(table.name(group), place);
    if (follows) {
      if (followed == kNoIndex)
        table.refuse(profile, "there is no profile '{}'; correct it, or add it to profiles.csv",
                     excerpt(table.name(profile)));
      case_.fleet.profiles[followed].followers.push_back({place, capacitance_.back(), table.number(gain, 0)});
      if (std::isnan(unit.ambient_c)) unit.ambient_c = profiles->lasting_ambient(followed);
    } else if (!table.text(profile).empty()) {
      table.warn_once(profile, "is not used, as the case has no profiles.csv; add one");
    }
    if (const auto fault = find_fault(unit)) table.refuse_for(*fault);
    if (needs_ambient && unit.leak_per_h > 0 && std::isnan(unit.ambient_c)) {
      table.refuse(ambient,
                   "the unit leaks but has no ambient; give one here, in every row of the schedule, or with --weather");
    }
    if (kOutdoorAir.excludes(unit.ambient_c) && unit.ambient_c > unit.temp_c + 35)
      table.warn_once(ambient, kOutdoorAir.otherwise);
    if (looks_like_fahrenheit(unit.temp_c, (unit.low_c + unit.high_c) / 2))
      table.warn_once(temp, "is far from the unit's band; if it is Fahrenheit, name the column temp_f");
  }
  if (!any) table.refuse_header("there are no units; add a row for each");
  if (profiles == nullptr) return;
  profiles->warn_of_unused(is_followed);
  profiles->check_followers(case_.fleet);
}

void FleetReader::read_links(const TextFile& file) {
  Table table = open_links(file, options_);
  const Column from = table.column("from");
  const Column to = table.column("to");
  const Column rate = table.column("rate_per_h");
  const Column back = table.column("rate_back_per_h");
  const Column conductance = table.column("conductance_kw_per_c");
  if (!rate && !conductance)
    table.refuse_header("there is neither a rate_per_h nor a conductance_kw_per_c column; add one");
  table.read_ahead();
  std::vector<std::pair<std::uint64_t, size_t>> pairs;  // With their lines.
  while (table.next()) {
    if (owns_ && !owns_(table.name(from))) continue;
    Link link{ids_.named_in(table, from), ids_.named_in(table, to)};
    pairs.emplace_back(std::uint64_t{std::min(link.from, link.to)} << 32 | std::max(link.from, link.to), table.line());
    if (table.text(conductance).empty()) {
      link.rate_per_h = table.required_number(rate ? rate : conductance);
      link.rate_back_per_h = table.number(back, link.rate_per_h);
    } else {
      if (!table.text(rate).empty() || !table.text(back).empty())
        table.refuse(conductance, "the link has both a rate and a conductance; keep one");
      const double value = table.number(conductance);
      if (value < 0) table.refuse(conductance, "{} is negative; give zero or more", value);
      link.rate_per_h = value / capacitance_[link.from];
      link.rate_back_per_h = value / capacitance_[link.to];
      if (std::isnan(link.rate_per_h + link.rate_back_per_h))
        table.refuse(conductance, "a conductance needs the capacitance of both ends; give them in units.csv");
    }
    if (const auto fault = find_fault(link, case_.fleet.units.size())) table.refuse_for(*fault);
    case_.fleet.links.push_back(link);
  }
  if (!std::ranges::is_sorted(pairs)) std::ranges::sort(pairs);
  if (const auto twice = std::ranges::adjacent_find(pairs, {}, [](const auto& own) { return own.first; });
      twice != pairs.end()) {
    warn(options_,
         "{}: line {} links the same pair, and the two add up, as each works both ways; if it is "
         "one wall, keep one row",
         table.where(from, twice[1].second), twice[0].second);
  }
}

void FleetReader::read_rules(const TextFile& rules, const std::optional<TextFile>& limits) {
  Table table = open_rules(rules, options_);
  const Column name = table.column("rule");
  const Column unit = table.column("unit");
  const Column coefficient = table.column("coefficient");
  std::unordered_map<std::string, std::uint32_t> rule_of;
  std::vector<size_t> first_line;
  while (table.next()) {
    const auto [entry, is_new] = rule_of.emplace(table.name(name), static_cast<std::uint32_t>(rule_of.size()));
    if (is_new) {
      case_.fleet.rules.push_back({entry->first, {}});
      first_line.push_back(table.line());
    }
    if (owns_ && !owns_(table.name(unit))) continue;
    const Term term{ids_.named_in(table, unit), table.number(coefficient, 1)};
    if (std::isnan(case_.fleet.units[term.unit].power_kw))
      table.refuse(unit, "this node has no switch; give it a power_kw, or drop the row");
    if (std::abs(term.coefficient) > kMaxMagnitude)
      table.refuse(coefficient, "this is too large; give at most {:g}", kMaxMagnitude);
    case_.fleet.rules[entry->second].terms.push_back(term);
  }
  std::vector<bool> limited(rule_of.size());
  if (limits) read_limits(Table(*limits, options_, {"rule", "step", "min", "max"}, 1), rule_of, case_, limited);
  if (const size_t rule = std::find(limited.begin(), limited.end(), false) - limited.begin(); rule != limited.size()) {
    table.refuse_at(
        first_line[rule], name,
        fmt::format("rule '{}' has no limits; give it a row in limits.csv", excerpt(case_.fleet.rules[rule].name)));
  }
}

}  // namespace switchfleet
