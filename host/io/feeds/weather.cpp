#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/series.hpp"
#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A row of an EPW or TMY3 file. Its clock is the station's standard time, from 0:01 to 24:00.
struct YearRow {
  int year, month, day;
  Seconds clock;
  double temp_c;
};

/// EPW marks a missing temperature with 99.9, and TMY3 with -9900.
bool is_measured(double temp_c) { return temp_c > -99 && temp_c < 99; }

double field(const TextFile& file, const Records& rows, size_t place, std::string_view what, double least,
             double most) {
  std::optional<double> value;
  for (const char mark : {'.', ','}) {
    if (!value && place < rows.cells().size()) value = parse_number(rows.cells()[place], mark);
  }
  if (value && *value >= least && *value <= most) return *value;
  throw InputError(fmt::format("{}, line {}, column {}: the {} cannot be read; give a number from {} to {}",
                               file.name(), rows.line(), place + 1, what, least, most));
}

std::vector<YearRow> read_epw(const TextFile& file, Records rows) {
  std::vector<YearRow> year;
  double per_hour = 1;
  while (rows.next()) {
    if (plain_name(rows.cells()[0]) == "dataperiods")
      per_hour = field(file, rows, 2, "count of records in an hour", 1, 60);
    if (year.empty() && !parse_number(rows.cells()[0], '.')) continue;
    const auto whole = [&](size_t place, std::string_view what, double least, double most) {
      return static_cast<int>(field(file, rows, place, what, least, most));
    };
    const int minute = per_hour > 1 ? whole(4, "minute", 0, 60) : 60;
    year.push_back({whole(0, "year", 0, 9999), whole(1, "month", 1, 12), whole(2, "day", 1, 31),
                    (whole(3, "hour", 1, 24) - 1) * kHour + Seconds{minute == 0 ? 60 : minute} * 60,
                    field(file, rows, 6, "dry-bulb temperature", -9999, 9999)});
  }
  return year;
}

std::vector<YearRow> read_tmy3(const TextFile& file, const ReadOptions& options) {
  Table table(
      file, options, [](Table::Cells cells) { return mentions(cells[0], {"datemmddyyyy"}) ? cells.size() : 0; },
      "Date (MM/DD/YYYY)");
  const Column temp = table.column("Dry-bulb (C)");
  if (!temp || table.header().size() < 3) table.refuse_header("the column 'Dry-bulb (C)' is missing; add it");
  std::vector<YearRow> year;
  while (table.next()) {
    const auto date = parse_stamp(table.text(table.column_at(0)), DateOrder::kMonthFirst);
    const auto clock = parse_stamp(table.text(table.column_at(1)), DateOrder::kMonthFirst);
    if (!date || !date->dated) table.refuse(table.column_at(0), "this is not a date; write it as 07/15/1988");
    if (!clock || clock->dated) table.refuse(table.column_at(1), "this is not a time of day; write it as 13:00");
    const std::chrono::year_month_day day(std::chrono::sys_days(std::chrono::days(date->wall / kDay)));
    year.push_back({int{day.year()}, static_cast<int>(unsigned{day.month()}), static_cast<int>(unsigned{day.day()}),
                    clock->wall, table.reading(temp)});
  }
  return year;
}

/// A typical year is made of months from different years, so it is laid over each year that the schedule touches,
/// with 28 February standing in for a missing leap day. A file of several years keeps its own.
std::vector<Sample> lay_out(const std::vector<YearRow>& rows, std::span<const Stamp> starts, double zone_hours) {
  const Seconds shift = starts.front().offset ? std::llround(zone_hours * kHour) : 0;
  const auto in_year = [](const YearRow& row) { return std::tuple(row.month, row.day, row.clock); };
  const auto is_leap_day = [](const YearRow& row) { return row.month == 2 && row.day == 29; };
  const bool typical = std::ranges::is_sorted(rows, {}, in_year);
  const bool has_leap_day = std::ranges::any_of(rows, is_leap_day);
  const int first_year = year_of(starts.front().wall) - 1;
  std::vector<Sample> samples;
  for (int year = first_year; year <= (typical ? year_of(starts.back().wall) + 1 : first_year); ++year) {
    for (const YearRow& row : rows) {
      const bool stands_in = typical && !has_leap_day && row.month == 2 && row.day == 28;
      for (int day = row.day; day <= row.day + (stands_in ? 1 : 0); ++day) {
        const std::optional<Seconds> midnight = start_of_day(typical ? year : row.year, row.month, day);
        if (midnight && is_measured(row.temp_c)) samples.push_back({*midnight + row.clock - shift, row.temp_c});
      }
    }
  }
  std::ranges::stable_sort(samples, {}, &Sample::time);
  return samples;
}

std::vector<Sample> read_plain_table(const TextFile& file, const ReadOptions& options, std::span<const Stamp> starts) {
  Table table = open_series_table(file, options);
  for (const char* name :
       {"ambient_c", "temp_c", "temperature_c", "dry_bulb_c", "air_temperature_c", "temperature_2m_c"}) {
    if (const Column temp = table.column(name))
      return read_samples(table, find_time_column(table), temp, false, starts);
  }
  table.refuse_header("no column holds a temperature with its unit; name it ambient_c or ambient_f");
}

}  // namespace

std::vector<Sample> read_weather(const TextFile& file, const ReadOptions& options, std::span<const Stamp> starts) {
  for (const char delimiter : {',', ';', '\t'}) {
    Records first(file.text(), delimiter);
    if (!first.next() || first.cells().size() < 4) continue;
    if (plain_name(first.cells()[0]) == "location" && first.cells().size() >= 9) {
      return lay_out(read_epw(file, first.rest()), starts, field(file, first, 8, "time zone", -12, 14));
    }
    if (Records second = first.rest(); second.next() && mentions(second.cells()[0], {"datemmddyyyy"})) {
      return lay_out(read_tmy3(file, options), starts, field(file, first, 3, "time zone", -12, 14));
    }
  }
  return read_plain_table(file, options, starts);
}

void apply_weather(const TextFile& file, const ReadOptions& options, std::span<Step> schedule) {
  const std::vector<Stamp> starts = starts_of(schedule);
  if (!starts.front().dated)
    throw InputError(fmt::format("{}: the schedule's times have no dates to look up; give them dates", file.name()));
  const std::vector<double> means = step_means({file.name(), read_weather(file, options, starts)}, schedule, starts);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].ambient_c = means[k];
}

}  // namespace switchfleet
