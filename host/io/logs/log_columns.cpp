#include "host/io/logs/log_columns.hpp"

#include <algorithm>

#include "host/io/feeds/feed_layout.hpp"
#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using Words = std::vector<std::string_view>;

constexpr double kLeastUnixTime = 3e8;

struct Role {
  std::string_view name;
  Words exported;  ///< The plain names that exports give it, without a unit.
};

const std::vector<Role>& roles() {
  static const std::vector<Role> kRoles{
      {"time", {"timestamp", "datetime", "lastchanged", "lastupdated", "time", "elapsed", "elapsedtime"}},
      {"temp_c",
       {"currenttemp", "currenttemperature", "indoortemp", "indoortemperature", "insidetemp", "indoor", "inside",
        "thermostattemperature", "avgtemp"}},
      {"on", {"hvacaction", "runtime"}},
      {"ambient_c", {"outdoortemp", "outdoortemperature", "outsidetemp", "outsidetemperature", "outdoor", "outside"}},
      {"id", {"entityid"}},
      {"power_kw", {}},
      {"power_w", {}},
      {"solar_w_per_m2", {}},
      {"setpoint_c", {"setpoint", "settemp", "targettemp", "targettemperature"}},
      {"cool_setpoint_c", {"coolsetpoint", "coolingsetpoint", "coolsettemp", "targettemphigh"}},
      {"heat_setpoint_c", {"heatsetpoint", "heatingsetpoint", "heatsettemp", "targettemplow"}},
      {"forced", {}},
      {"on_seconds", {}},
      {"on_minutes", {}},
      {"on_percent", {}},
      {"date", {}},
      {"time_s", {}},
      {"time_min", {}},
      {"time_h", {}}};
  return kRoles;
}

/// A header's words, less a last one that is a unit.
struct Header {
  explicit Header(std::string_view text) {
    std::vector<std::string> words = words_of(text);
    const Words units{"c",       "f",   "degc", "degf",    "celsius", "fahrenheit", "s",     "sec", "secs",
                      "seconds", "min", "mins", "minutes", "percent", "w",          "watts", "h",   "hours"};
    if (words.size() > 1 && std::ranges::find(units, words.back()) != units.end()) {
      unit = words.back();
      words.pop_back();
    }
    if (text.find('%') != std::string_view::npos) unit = "percent";
    if (text.find("\u2103") != std::string_view::npos) unit = "c";
    if (text.find("\u2109") != std::string_view::npos) unit = "f";
    name = fmt::format("{}", fmt::join(words, ""));
  }
  [[nodiscard]] bool is_fahrenheit() const { return unit == "f" || unit == "degf" || unit == "fahrenheit"; }
  [[nodiscard]] bool is_celsius() const { return unit == "c" || unit == "degc" || unit == "celsius"; }
  [[nodiscard]] double hours() const {
    return unit.starts_with('s') ? 1 / 3600.0 : unit.starts_with("min") ? 1 / 60.0 : unit.starts_with('h') ? 1 : 0;
  }

  std::string name, unit;
};

std::string fahrenheit_name(std::string_view name) {
  return name.ends_with("_c") ? std::string(name.substr(0, name.size() - 1)) + "f" : std::string(name);
}

bool says_fahrenheit(const LogFormat& format) { return plain_name(format.choices.unit) == "f"; }

bool is_known(std::string_view cell, const LogFormat& format) {
  const std::string plain = plain_name(cell);
  const auto is_mapped = [&](const auto& entry) {
    return !any_number(cell) && (plain.empty() ? entry.second == cell : plain_name(entry.second) == plain);
  };
  const auto is_role = [&, name = Header(cell).name](const Role& role) {
    return plain == plain_name(role.name) || plain == plain_name(fahrenheit_name(role.name)) ||
           std::ranges::find(role.exported, name) != role.exported.end();
  };
  return std::ranges::any_of(format.columns, is_mapped) || std::ranges::any_of(roles(), is_role);
}

/// For a file in which no name is known. Without times, the first row that has a number begins the values.
Table::Start find_values(const TextFile& file) {
  try {
    return find_layout(file).start;
  } catch (const InputError&) {
    Table::Start best;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      Records rows(file.text(), delimiter);
      if (!rows.next() || rows.cells().size() <= best.header.size()) continue;
      best = {delimiter, rows.place(), std::vector<std::string>(rows.cells().size()), rows.line()};
      if (any_number(rows.cells().back())) continue;
      best.header.assign(rows.cells().begin(), rows.cells().end());
      best.first_row = rows.next() ? rows.place() : RowPlace{file.text().size(), rows.line()};
    }
    if (best.header.size() < 2) throw;
    return best;
  }
}

Column find(const Table& table, const LogFormat& format, std::string_view name) {
  const bool is_temperature = name.ends_with("_c");
  const auto with_unit = [&](Column column, bool fahrenheit) {
    const Header header(column.name);
    column.fahrenheit =
        is_temperature && (fahrenheit || header.is_fahrenheit() || (says_fahrenheit(format) && !header.is_celsius()));
    return column;
  };
  for (const std::string& key : {std::string(name), fahrenheit_name(name)}) {
    const auto mapped = format.columns.find(key);
    if (mapped == format.columns.end()) continue;
    const std::string& header = mapped->second;
    const bool is_pattern = header.find('*') != std::string::npos && std::ranges::count(table.header(), header) == 0;
    const bool may_be_entity = table.column("state") && header.find('.') != std::string::npos && !table.column(header);
    if ((is_pattern || may_be_entity) && name != "ambient_c" && name != "time") return {std::string(name)};
    return with_unit(table.chosen(header, "--column " + key + "="), key != name);
  }
  if (const Column column = table.column(name)) return with_unit({column.name, column.place}, column.fahrenheit);
  for (const std::string_view exported : std::ranges::find(roles(), name, &Role::name)->exported) {
    for (size_t place = 0; place != table.header().size(); ++place) {
      if (Header(table.header()[place]).name == exported) return with_unit(table.column_at(place), false);
    }
  }
  return {std::string(name)};
}

/// Of the run times of the first cooling and heating stages, the one that the unit uses.
Column find_stage(Table& table) {
  std::vector<Column> stages, used;
  for (size_t place = 0; place != table.header().size(); ++place) {
    const Header header(table.header()[place]);
    if (header.hours() != 0 && (header.name == "coolstage1" || header.name == "heatstage1" || header.name == "stage1"))
      stages.push_back(table.column_at(place));
  }
  for (const Column& stage : stages) {
    bool runs = false;
    for (table.rewind(); !runs && table.next();) runs = parse_number(table.text(stage), '.').value_or(0) > 0;
    if (runs) used.push_back(stage);
  }
  table.rewind();
  if (used.size() > 1)
    table.refuse_header(fmt::format("the unit both cools and heats; choose with --column 'on={}' or 'on={}'",
                                    used[0].name, used[1].name));
  return used.empty() ? Column{"on"} : used[0];
}

/// 1 for a state that cools, -1 for one that heats.
int direction_of(std::string_view state) {
  const std::string word = plain_name(state);
  return word.starts_with("cool") || word.starts_with("compcool")                                  ? 1
         : word.starts_with("heat") || word.starts_with("compheat") || word.starts_with("auxheat") ? -1
                                                                                                   : 0;
}

bool is_defrost(std::string_view state) { return plain_name(state).find("defrost") != std::string::npos; }

bool is_among(std::span<const std::string> values, std::string_view text) {
  return std::ranges::any_of(values, [&](const std::string& value) {
    return value == text ||
           (!parse_number(value, '.') && !plain_name(value).empty() && plain_name(value) == plain_name(text));
  });
}

}  // namespace

Table LogColumns::open(const TextFile& file, const LogFormat& format, const ReadOptions& options) {
  std::vector<std::string_view> names;
  for (const Role& role : roles()) names.push_back(role.name);
  for (const auto& [name, header] : format.columns) {
    if (std::ranges::none_of(names, [&name = name](std::string_view known) {
          return name == known || name == fahrenheit_name(known);
        })) {
      throw InputError(fmt::format("--column: '{}' is not a log's column; use one of {}, with _f for Fahrenheit", name,
                                   fmt::join(names, ", ")));
    }
  }
  bool knows_a_name = false;
  const auto score = [&](Table::Cells cells) {
    const auto count =
        std::ranges::count_if(cells, [&](std::string_view cell) { return !cell.empty() && is_known(cell, format); });
    knows_a_name = knows_a_name || count != 0;
    return count;
  };
  try {
    return {file, options, score, ""};
  } catch (const InputError&) {
    if (knows_a_name) throw;
  }
  return {file, options, find_values(file)};
}

LogColumns::LogColumns(Table& table, const LogFormat& format)
    : time{find(table, format, "time"), find(table, format, "date")},
      id(find(table, format, "id")),
      temp(find(table, format, "temp_c")),
      ambient(find(table, format, "ambient_c")),
      on(find(table, format, "on")),
      power(find(table, format, "power_kw")),
      solar(find(table, format, "solar_w_per_m2")),
      cool_setpoint(find(table, format, "cool_setpoint_c")),
      heat_setpoint(find(table, format, "heat_setpoint_c")),
      forced(find(table, format, "forced")),
      state(table.column("state")) {
  for (const auto& [name, seconds] : {std::pair{"time_s", 1.0}, {"time_min", 60.0}, {"time_h", 3600.0}}) {
    if (const Column elapsed = find(table, format, name); elapsed && (!time.time || format.columns.contains(name))) {
      time.time = elapsed;
      elapsed_seconds = seconds;
    }
  }
  if (!time.time || time.time.place == time.date.place) time = {time.date ? time.date : time.time};
  if (table.next()) {
    const std::string_view first = table.text(time.time ? time.time : table.column_at(0));
    if (!time.time && !any_number(first) && any_stamp(first)) time.time = table.column_at(0);
    if (elapsed_seconds == 0) elapsed_seconds = kHour * Header(time.time.name).hours();
    if (!(any_number(first).value_or(kNotGiven) < kLeastUnixTime)) elapsed_seconds = 0;
    if (elapsed_seconds == 0 && time.time && !time.date && any_number(first) && !any_stamp(first))
      table.refuse(time.time,
                   "'{}' is not a time; if it is elapsed time, give --column time_s=HEADER, "
                   "time_min=HEADER or time_h=HEADER",
                   excerpt(first));
  }
  table.rewind();
  if (const Column watts = find(table, format, "power_w"); watts && (!power || format.columns.contains("power_w")))
    power = watts;
  for (Column* setpoint : {&cool_setpoint, &heat_setpoint}) {
    if (!*setpoint) *setpoint = find(table, format, "setpoint_c");
    // A set-point with no unit of its own has the room's.
    if (temp.fahrenheit && !Header(setpoint->name).is_celsius() &&
        std::ranges::none_of(format.columns, [](const auto& own) { return own.first.ends_with("setpoint_c"); }))
      setpoint->fahrenheit = true;
  }
  for (const auto& [name, hours] :
       {std::pair{"on_seconds", 1 / 3600.0}, {"on_minutes", 1 / 60.0}, {"on_percent", 0.0}}) {
    if (const Column run_time = find(table, format, name); run_time && (!on || format.columns.contains(name))) {
      on = run_time;
      on_hours = hours;
      on_share = hours == 0 ? 0.01 : 1;
    }
  }
  if (on && Header(on.name).unit.starts_with('w') && format.on_values.empty() && on_hours != 0)
    table.refuse_at(table.header_line(), on, "this column is in watts; give it as --column power_w=HEADER");
  if (temp && temp.place == on.place && !state)
    table.refuse_at(table.header_line(), temp,
                    "several series share this column; call it state, and give no --column for it");
  if (!on) on = find_stage(table);
  settle_units(format);
  if (!time.time) refuse_missing(table, time.time);
  has_rooms = !temp || temp.place == on.place;
  is_history = has_rooms && id && state;
  if (!has_rooms && !on && !power) refuse_missing(table, on);
  if (!has_rooms) return;
  temp = {"temp_c", {}, format.columns.contains("temp_f") || says_fahrenheit(format)};
  on = {"on"};
}

void LogColumns::settle_units(const LogFormat& format) {
  if (on_hours == 0 && format.on_values.empty()) on_hours = Header(on.name).hours();
  if (Header(on.name).unit == "percent") on_share = 0.01;
  if (format.columns.contains("power_w") || Header(power.name).unit.starts_with('w')) kw_per_power = 1e-3;
}

void LogColumns::take_room(const Column& own_temp, const Column& own_on, const Column& own_power,
                           const Column& setpoint, const LogFormat& format) {
  const auto as_temperature = [&, is_fahrenheit = temp.fahrenheit](const Column& column) {
    return Column{column.name, column.place, is_fahrenheit || Header(column.name).is_fahrenheit()};
  };
  temp = as_temperature(own_temp);
  if (setpoint) cool_setpoint = heat_setpoint = as_temperature(setpoint);
  on = own_on;
  power = own_power;
  on_hours = format.columns.contains("on_seconds") ? 1 / 3600.0 : format.columns.contains("on_minutes") ? 1 / 60.0 : 0;
  settle_units(format);
}

bool LogColumns::states_celsius() const { return Header(temp.name).is_celsius(); }

void LogColumns::refuse_missing(const Table& table, const Column& column) {
  const std::string flag = column.name == "on"
                               ? "--column on=HEADER, or for a meter --column power_w=HEADER or power_kw=HEADER,"
                               : "--column " + column.name + "=HEADER";
  table.refuse_at(table.header_line(), column, "the column is missing; add it, or " + table.choices(flag));
}

bool DutyReader::is_on_value(std::string_view text) const { return is_among(format_.on_values, text); }

bool DutyReader::is_off(std::string_view state) const {
  const std::string word = plain_name(state);
  return is_among(format_.off_values, state) || parse_switch_word(state) == false || word.starts_with("fan") ||
         word.ends_with("off") || word == "idle" || word == "none" || word == "standby" || word == "stopped";
}

bool DutyReader::is_unknown(std::string_view state) const {
  return !format_.on_values.empty() && !is_on_value(state) && !is_off(state) && !is_gap(state) && !is_defrost(state) &&
         direction_of(state) * direction_of(format_.on_values[0]) >= 0;
}

double DutyReader::forced(const Table& table) const {
  if (columns_.forced && !is_gap(table.text(columns_.forced))) {
    const double value = table.reading_if_any(columns_.forced).value_or(kNotGiven);
    if (value == 0 || value == 1) return value;
    table.refuse(columns_.forced, "give 0 where something else holds the unit OFF, 1 where it holds it ON, or a blank");
  }
  const std::string_view state = table.text(columns_.on);
  return !state.empty() && state[0] > '9' && is_defrost(state) && !is_on_value(state) ? 0 : kNotGiven;
}

double DutyReader::read(const Table& table) const {
  const std::string_view text = table.text(columns_.on);
  // While a unit works the other way, or is in a state that we do not know, it is neither ON nor OFF.
  if (!format_.on_values.empty()) return is_on_value(text) ? 1 : is_off(text) ? 0 : kNotGiven;
  if (is_gap(text)) return kNotGiven;
  if (const std::optional<double> number = table.reading_if_any(columns_.on)) {
    if (*number >= 0 && columns_.on_hours != 0) return *number * columns_.on_hours;
    if (*number >= 0 && *number * columns_.on_share <= 1) return *number * columns_.on_share;
    table.refuse(columns_.on,
                 "'{}' is not from 0 to 1; if it is a run time, give --column on_seconds=HEADER or "
                 "on_minutes=HEADER, if a percentage, on_percent=HEADER, if a power, power_w=HEADER, and "
                 "if it names a state, --on-value",
                 excerpt(text));
  }
  if (const auto word = parse_switch_word(text)) return *word ? 1 : 0;
  const std::string word = plain_name(text);
  if (word == "cooling" || word == "heating") return 1;
  if (is_off(text)) return 0;
  if (is_defrost(text)) return kNotGiven;
  table.refuse(columns_.on, "'{}' is not from 0 to 1; if it names a state, give --on-value for the one that means ON",
               excerpt(text));
}

FitMode DutyReader::check(const Table& table, std::span<const std::string> states) const {
  const auto runs = [&](const std::string& state) {
    return format_.on_values.empty() ? plain_name(state) == "cooling" || plain_name(state) == "heating"
                                     : is_on_value(state);
  };
  const auto holds = [&](int direction) {
    return std::ranges::any_of(states,
                               [&](const auto& state) { return runs(state) && direction_of(state) == direction; });
  };
  if (format_.on_values.empty() && holds(1) && holds(-1))
    table.refuse_at(table.header_line(), columns_.on,
                    "the units both cool and heat; give --on-value cooling or --on-value heating");
  if (format_.on_values.empty() || std::ranges::any_of(states, runs))
    return holds(1) == holds(-1) || holds(0) ? FitMode::kEither : holds(1) ? FitMode::kCool : FitMode::kHeat;
  std::vector<std::string> shown;
  for (const std::string& state : states.first(std::min<size_t>(states.size(), 12))) shown.push_back(excerpt(state));
  table.refuse_at(table.header_line(), columns_.on,
                  fmt::format("no row has the state '{}'; the column holds {}. Give --on-value one of those",
                              fmt::join(format_.on_values, "' or '"), fmt::join(shown, ", ")));
}

}  // namespace switchfleet
