#include "host/io/log_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "host/io/numbers.hpp"
#include "host/io/time_column.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr std::array<std::string_view, 5> kNames{"time", "temp_c", "ambient_c", "on", "id"};
constexpr size_t kRequired = 4;

struct Row {
  Seconds time;
  double temp_c, ambient_c, on;
};

struct Source {
  std::string header;
  bool fahrenheit = false;
};

std::array<Source, kNames.size()> sources_of(const LogFormat& format) {
  std::array<Source, kNames.size()> sources;
  for (size_t i = 0; i != kNames.size(); ++i) sources[i].header = kNames[i];
  for (const auto& [name, header] : format.columns) {
    const bool fahrenheit = name == "temp_f" || name == "ambient_f";
    const auto* known = std::ranges::find(kNames, fahrenheit ? name.substr(0, name.size() - 1) + "c" : name);
    if (known == kNames.end())
      throw InputError(fmt::format("--column: '{}' is not a log's column; use one of {}, temp_f, ambient_f", name,
                                   fmt::join(kNames, ", ")));
    sources[known - kNames.begin()] = {header, fahrenheit};
  }
  return sources;
}

double read_duty(const Table& table, const Column& column, const LogFormat& format) {
  const std::string_view text = table.text(column);
  if (text.empty() || plain_name(text) == "nan") return kNotGiven;
  if (!format.on_values.empty()) {
    const auto is_same = [&](const std::string& value) {
      return value == text ||
             (!parse_number(value, '.') && !plain_name(value).empty() && plain_name(value) == plain_name(text));
    };
    return std::ranges::any_of(format.on_values, is_same) ? 1 : 0;
  }
  if (const auto word = parse_switch_word(text)) return *word ? 1 : 0;
  const double duty = parse_number(text, '.') || parse_number(text, ',') ? table.number(column) : -1;
  if (duty < 0 || duty > 1)
    table.refuse(column,
                 fmt::format("'{}' is not from 0 to 1; if it names a state, give --on-value for the one that means ON",
                             excerpt(text)));
  return duty;
}

}  // namespace

std::vector<Log> read_logs(const TextFile& file, const LogFormat& format, const ReadOptions& options) {
  const auto sources = sources_of(format);
  std::vector<std::string> headers;
  headers.reserve(sources.size());
  for (const Source& source : sources) headers.push_back(source.header);
  headers.emplace_back("date");
  std::optional<Table> opened;
  try {
    opened.emplace(file, options, headers, kRequired);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}. --column NAME=HEADER maps a log's own headers", error.what()));
  }
  Table& table = *opened;
  std::array<Column, kNames.size()> columns;
  for (size_t i = 0; i != columns.size(); ++i) {
    columns[i] = table.column(headers[i]);
    columns[i].fahrenheit = columns[i].fahrenheit || sources[i].fahrenheit;
  }
  const auto& [time, temp, ambient, on, id] = columns;
  if (!id && format.columns.contains("id"))
    table.refuse_header(fmt::format("there is no column '{}'; correct --column id", id.name));
  std::vector<Stamp> stamps =
      read_stamps(table, {time, plain_name(time.name) == "date" ? Column{} : table.column("date")});
  const Zone zone = Zone::named(options.timezone);

  std::vector<Log> logs;
  std::vector<std::vector<Row>> rows;
  std::unordered_map<std::string, size_t> place_of;
  const auto temperature = [&](const Column& column) {
    const double value = table.reading(column);
    if (const auto fault = temperature_fault("", value); fault && !std::isnan(value))
      table.refuse(column, fault->remedy + ", or leave the cell empty");
    return value;
  };
  for (size_t k = 0; table.next(); ++k) {
    const auto [entry, is_new] = place_of.emplace(id ? table.name(id) : "unit", logs.size());
    if (is_new) {
      logs.push_back({entry->first, {}, {}, {}, {}});
      rows.emplace_back();
    }
    std::vector<Row>& own = rows[entry->second];
    zone.place(stamps[k], own.empty() ? std::nullopt : std::optional(own.back().time));
    own.push_back({stamps[k].instant(), temperature(temp), temperature(ambient), read_duty(table, on, format)});
  }
  if (logs.empty()) table.refuse_header("there are no rows; add the readings");

  for (size_t i = 0; i != logs.size(); ++i) {
    std::ranges::stable_sort(rows[i], {}, &Row::time);
    const size_t repeats = rows[i].end() - std::unique(rows[i].begin(), rows[i].end(),
                                                       [](const Row& a, const Row& b) { return a.time == b.time; });
    if (repeats != 0) {
      warn(options,
           fmt::format(
               "{}: {} rows of '{}' repeat a time and are left out; if the clocks go back there, give --timezone",
               file.name(), repeats, excerpt(logs[i].id)));
    }
    for (const Row& row : std::span(rows[i]).first(rows[i].size() - repeats)) {
      logs[i].hours.push_back(static_cast<double>(row.time - rows[i][0].time) / kHour);
      logs[i].temp_c.push_back(row.temp_c);
      logs[i].ambient_c.push_back(row.ambient_c);
      logs[i].on.push_back(row.on);
    }
  }
  return logs;
}

std::vector<Log> load_logs(const std::filesystem::path& file, const LogFormat& format, const ReadOptions& options) {
  return read_logs({file, options}, format, options);
}

}  // namespace switchfleet
