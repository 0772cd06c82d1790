#include "host/io/feeds/typical_year.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "host/io/feeds/feed_zone.hpp"
#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A row of an EPW or TMY3 file. Its clock is the station's standard time, from 0:01 to 24:00.
struct YearRow {
  int year, month, day;
  Seconds clock;
  double temp_c;
  double sun = kNotGiven;  ///< The mean over the `length` that ends at its clock.
  Seconds length = kHour;
  size_t line = 0;
};

/// EPW marks missing sun with 9999, and TMY3 with -9900.
double sun_in(std::string_view cell) {
  const double sun = any_number(cell).value_or(kNotGiven);
  return sun >= 0 && sun < 9999 ? sun : kNotGiven;
}

/// EPW marks a missing temperature with 99.9, and TMY3 with -9900.
bool is_measured(double temp_c) { return temp_c > -99 && temp_c < 99; }

double field(const TextFile& file, const Records& rows, size_t place, std::string_view what, double least,
             double most) {
  const std::optional<double> value = place < rows.cells().size() ? any_number(rows.cells()[place]) : std::nullopt;
  if (value && *value >= least && *value <= most) return *value;
  throw InputError(fmt::format("{}, line {}, column {}: the {} cannot be read; give a number from {} to {}",
                               file.name(), rows.line(), place + 1, what, least, most));
}

std::vector<YearRow> read_epw(const TextFile& file, Records rows) {
  constexpr size_t kSunPlace = 13;
  std::vector<YearRow> year;
  double per_hour = 1;
  Seconds last_hour = 0;
  Seconds in_hour = 0;
  while (rows.next()) {
    if (plain_name(rows.cells()[0]) == "dataperiods")
      per_hour = field(file, rows, 2, "count of records in an hour", 1, 60);
    if (year.empty() && !parse_number(rows.cells()[0], '.')) continue;
    const auto whole = [&](size_t place, std::string_view what, double least, double most) {
      return static_cast<int>(field(file, rows, place, what, least, most));
    };
    // An hour's records are in order, whatever their minutes say, and the last ends the hour.
    const Seconds hour = whole(3, "hour", 1, 24);
    in_hour = hour == last_hour ? in_hour % std::lround(per_hour) + 1 : 1;
    last_hour = hour;
    year.push_back({whole(0, "year", 0, 9999), whole(1, "month", 1, 12), whole(2, "day", 1, 31),
                    (hour - 1) * kHour + in_hour * kHour / std::lround(per_hour),
                    field(file, rows, 6, "dry-bulb temperature", -9999, 9999),
                    sun_in(rows.cells().size() > kSunPlace ? rows.cells()[kSunPlace] : ""),
                    kHour / std::lround(per_hour), rows.line()});
  }
  return year;
}

YearRow in_calendar(Seconds wall) {
  const auto day = std::chrono::floor<std::chrono::days>(std::chrono::sys_seconds(std::chrono::seconds(wall)));
  const std::chrono::year_month_day date(day);
  return {int{date.year()}, static_cast<int>(unsigned{date.month()}), static_cast<int>(unsigned{date.day()}),
          wall - day.time_since_epoch().count() * kDay, 0};
}

bool is_tmy3_date(std::string_view name) { return plain_name(name) == "datemmddyyyy"; }

std::vector<YearRow> read_tmy3(const TextFile& file, const ReadOptions& options) {
  Table table(
      file, options, [](Table::Cells cells) { return is_tmy3_date(cells[0]) ? cells.size() : 0; }, "Date (MM/DD/YYYY)");
  const Column temp = table.column("Dry-bulb (C)");
  const Column sun = table.column("GHI (W/m^2)");
  if (!temp || table.header().size() < 3) table.refuse_header("the column 'Dry-bulb (C)' is missing; add it");
  std::vector<YearRow> year;
  while (table.next()) {
    const auto date = parse_stamp(table.text(table.column_at(0)), DateOrder::kMonthFirst);
    const auto clock = parse_stamp(table.text(table.column_at(1)), DateOrder::kMonthFirst);
    if (!date || !date->dated) table.refuse(table.column_at(0), "this is not a date; write it as 07/15/1988");
    if (!clock || clock->dated) table.refuse(table.column_at(1), "this is not a time of day; write it as 13:00");
    const YearRow day = in_calendar(date->wall);
    year.push_back(
        {day.year, day.month, day.day, clock->wall, table.reading(temp), sun_in(table.text(sun)), kHour, table.line()});
  }
  return year;
}

auto place_in_year(const YearRow& row) { return std::tuple(row.month, row.day, row.clock); }

void lay_rows(std::span<const YearRow> rows, std::span<const Stamp> starts,
              const std::function<void(size_t, Seconds)>& put) {
  const bool has_leap_day =
      std::ranges::any_of(rows, [](const YearRow& row) { return row.month == 2 && row.day == 29; });
  for (int year = year_of(starts.front().wall) - 1; year <= year_of(starts.back().wall) + 1; ++year) {
    for (size_t i = 0; i != rows.size(); ++i) {
      const bool stands_in = !has_leap_day && rows[i].month == 2 && rows[i].day == 28;
      for (int day = rows[i].day; day <= rows[i].day + (stands_in ? 1 : 0); ++day) {
        if (const std::optional<Seconds> midnight = start_of_day(year, rows[i].month, day))
          put(i, *midnight + rows[i].clock);
      }
    }
  }
}

/// A file of several years keeps its own.
Weather lay_out(const std::vector<YearRow>& rows, std::span<const Stamp> starts, const Zone& zone) {
  Weather weather{{}, {.held = true}};
  const auto put = [&](size_t row, Seconds wall) {
    Stamp stamp{wall};
    if (starts.front().offset) zone.place(stamp, {});
    if (is_measured(rows[row].temp_c)) weather.temp_c.push_back({stamp.instant(), rows[row].temp_c});
    if (!std::isnan(rows[row].sun))
      weather.sun.samples.push_back({stamp.instant() - rows[row].length, rows[row].sun, rows[row].length});
  };
  if (std::ranges::is_sorted(rows, {}, place_in_year)) {
    lay_rows(rows, starts, put);
  } else {
    for (size_t i = 0; i != rows.size(); ++i) {
      if (const auto midnight = start_of_day(rows[i].year, rows[i].month, rows[i].day))
        put(i, *midnight + rows[i].clock);
    }
  }
  for (std::vector<Sample>* samples : {&weather.temp_c, &weather.sun.samples})
    std::ranges::stable_sort(*samples, {}, &Sample::time);
  return weather;
}

}  // namespace

bool is_typical_year(std::span<const Seconds> walls) {
  std::vector<YearRow> rows;
  std::ranges::transform(walls, std::back_inserter(rows), in_calendar);
  return std::ranges::is_sorted(rows, {}, place_in_year) &&
         std::ranges::adjacent_find(rows, std::not_equal_to{}, &YearRow::year) != rows.end();
}

void lay_over_years(std::span<const Seconds> walls, std::span<const Stamp> starts,
                    const std::function<void(size_t row, Seconds wall)>& put) {
  std::vector<YearRow> rows;
  std::ranges::transform(walls, std::back_inserter(rows), in_calendar);
  lay_rows(rows, starts, put);
}

std::optional<Weather> read_year_file(const TextFile& file, const std::string& timezone, const ReadOptions& options,
                                      std::span<const Stamp> starts) {
  for (const char delimiter : {',', ';', '\t'}) {
    Records first(file.text(), delimiter);
    if (!first.next() || first.cells().size() < 4) continue;
    Records second = first.rest();
    const bool is_epw =
        plain_name(first.cells()[0]) == "location" && first.cells().size() >= 9 && any_number(first.cells()[8]);
    if (!is_epw && !(second.next() && is_tmy3_date(second.cells()[0]))) continue;
    const long minutes = std::lround(60 * field(file, first, is_epw ? 8 : 3, "time zone", -12, 14));
    const std::string zone = !timezone.empty() ? timezone : Zone::name_of_offset(60 * minutes);
    const std::vector<YearRow> rows = is_epw ? read_epw(file, first.rest()) : read_tmy3(file, options);
    note(options,
         fmt::format(
             "{}: temperatures from the dry bulb of this {} file, in C; each value is a reading at its time; in {}",
             file.name(), is_epw ? "EPW" : "TMY3", zone));
    for (const auto& [member, quantity] : {std::pair{&YearRow::temp_c, kOutdoorAir}, {&YearRow::sun, kSunshine}}) {
      const auto odd = std::ranges::find_if(rows, [&, member = member, quantity = quantity](const YearRow& row) {
        return is_measured(row.temp_c) && quantity.excludes(row.*member);
      });
      if (odd != rows.end())
        warn(options, "{}, line {}: {} {}", file.name(), odd->line, (*odd).*member, quantity.otherwise);
    }
    warn_unless_comparable(file.name(), zone, starts, options);
    return lay_out(rows, starts, Zone::named(zone));
  }
  return {};
}

}  // namespace switchfleet
