#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/feeds/feed.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/typical_year.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

enum class Scale { kCelsius, kFahrenheit, kKelvin };

/// A letter names a scale only as the last word, or after "deg".
std::optional<Scale> scale_in(const Heading& heading) {
  const std::vector<std::string>& words = heading.words();
  const auto has = [&](std::string_view letter, Heading::Words names) {
    const auto at = std::ranges::find(words, letter);
    return heading.has(names) ||
           (at != words.end() && (at + 1 == words.end() || (at != words.begin() && at[-1].starts_with("deg"))));
  };
  if (has("c", {"celsius", "degc", "centigrade"})) return Scale::kCelsius;
  if (has("f", {"fahrenheit", "degf", "tmpf"})) return Scale::kFahrenheit;
  return has("k", {"kelvin"})    ? std::optional(Scale::kKelvin)
         : heading.has({"tmpc"}) ? std::optional(Scale::kCelsius)
                                 : std::nullopt;
}

/// Above zero if its name says that it holds the outdoor air's temperature.
int rating_as_ambient(const FeedColumn& column) {
  const Heading& heading = column.heading;
  if (heading.has({"dew",  "wet",   "apparent", "feels",   "soil",     "surface", "sea",  "water",   "indoor", "inside",
                   "min",  "max",   "minimum",  "maximum", "daily",    "monthly", "flag", "quality", "code",   "source",
                   "type", "units", "unit",     "trend",   "dewpoint", "80m",     "120m", "180m"})) {
    return 0;
  }
  const bool says_outdoors = heading.has({"ambient", "outdoor", "outside", "dry", "air", "2m", "t2m"});
  const bool says_temperature = heading.has({"temperature", "temp", "temperatur", "lufttemperatur", "tmp", "tmpc",
                                             "tmpf", "t2m", "tamb", "bulb"}) ||
                                (heading.has({"ambient"}) && heading.words().size() <= 3 && scale_in(heading));
  if (!says_temperature) return 0;
  const std::optional<Scale> scale = scale_in(heading);
  return 1 + (heading.has({"ambient"}) ? 8 : says_outdoors ? 4 : 0) + (scale == Scale::kCelsius ? 2 : scale ? 1 : 0);
}

/// NOAA's hourly archive writes tenths of a degree and a quality mark, as +0123,1.
bool is_in_tenths(std::string_view cell) {
  return cell.size() == 7 && (cell[0] == '+' || cell[0] == '-') && cell[5] == ',';
}

std::optional<double> number_in(const Table& rows, const Column& column) {
  const std::string_view cell = rows.text(column);
  if (cell == "M") return kNotGiven;
  if (!is_in_tenths(cell)) return rows.reading_if_any(column);
  const std::optional<double> tenths = any_number(cell.substr(0, 5));
  return tenths ? std::optional(*tenths / 10) : std::nullopt;
}

/// 99.9 is a hot day in Fahrenheit.
bool is_missing_code(double value, Scale scale) {
  if (scale == Scale::kKelvin) return value < 150 || value > 400;
  return value <= -95 || value >= 150 || (scale == Scale::kCelsius && (value == 99 || value == 99.9 || value == 99.99));
}

/// The lines of the legend and the title that name the column.
std::vector<std::string> lines_about(const FeedTable& table, const FeedColumn& column) {
  std::vector<std::string> found;
  for (const std::string_view text : {std::string_view(table.legend()), table.rows().title()}) {
    for (Records lines(text, '\n'); lines.next();) {
      for (const std::string_view line : lines.cells()) {
        if (Heading(line).has_all(column.heading)) found.emplace_back(line);
      }
    }
  }
  return found;
}

bool says_tenths(std::string_view text) {
  const Heading heading(text);
  const std::vector<std::string>& words = heading.words();
  const auto is_tenth = [](const std::string& one, const std::string& next) {
    return (one == "0" && (next == "1" || next == "1c")) || (one == "1" && next == "10");
  };
  return !heading.has({"accuracy", "precision", "resolution", "version"}) &&
         (heading.has({"tenth", "tenths", "zehntel"}) || std::ranges::adjacent_find(words, is_tenth) != words.end());
}

/// A file's word for it counts only if the column holds whole numbers.
bool is_stated_in_tenths(const FeedTable& table, const FeedColumn& column) {
  return says_tenths(table.choices().unit) ||
         (column.holds == FeedColumn::Holds::kWholeNumbers &&
          (says_tenths(column.name) || std::ranges::any_of(lines_about(table, column), says_tenths)));
}

Scale find_scale(const FeedTable& table, const FeedColumn& column) {
  if (const std::string& given = table.choices().unit; !given.empty()) {
    if (const std::optional<Scale> scale = scale_in(Heading(given))) return *scale;
    throw InputError(fmt::format("weather-unit is '{}', but it must be c, f or k, or tenths-c for tenths of a degree",
                                 excerpt(given)));
  }
  if (const std::optional<Scale> scale = scale_in(column.heading)) return *scale;
  if (const std::optional<Scale> scale = scale_in(Heading(table.title_value(column.name + " units")))) return *scale;
  for (const std::string& line : lines_about(table, column)) {
    if (const Heading words(line); words.has({"celsius", "fahrenheit", "deg"}) && scale_in(words))
      return *scale_in(words);
  }
  // A column such as temperatureUnit, or one that is called just unit.
  for (const FeedColumn& other : table.columns()) {
    const bool is_about_it = other.heading.has_all(column.heading) || other.heading.words().size() == 1;
    if (!is_about_it || other.varies || !other.heading.has({"unit", "units", "uom"})) continue;
    if (const std::optional<Scale> scale = scale_in(Heading(values_of(table.rows(), other)[0]))) return *scale;
  }
  double least = kInfinity;
  double most = -kInfinity;
  Table rows = table.rows();
  for (rows.rewind(); rows.next();) {
    if (is_in_tenths(rows.text(column))) return Scale::kCelsius;
    const double value = number_in(rows, column).value_or(kNotGiven);
    if (!(value > -95 && value < 400) || value == 99.9 || value == 99) continue;
    least = std::min(least, value);
    most = std::max(most, value);
  }
  const bool is_plain = !is_stated_in_tenths(table, column);
  if (is_plain && least > 150 && least <= most) return Scale::kKelvin;
  if (is_plain && most > kHottestAmbientC) return Scale::kFahrenheit;
  if (column.heading.has({"t2m"})) return Scale::kCelsius;
  table.rows().refuse_header(
      fmt::format("nothing says whether column {} is in Celsius or Fahrenheit; give --weather-unit c or f",
                  Table::place_of(column)));
}

int rating_as_sun(const FeedColumn& column) {
  const Heading& heading = column.heading;
  const bool is_global = heading.has({"ghi", "shortwave", "allsky"}) ||
                         (heading.has({"global"}) && heading.has({"horizontal", "radiation", "irradiance"})) ||
                         (heading.has({"solar"}) && heading.has({"w", "radiation", "irradiance"}));
  return is_global && !heading.has({"clearsky", "clear", "direct", "diffuse", "illuminance", "illum", "tilted", "sum",
                                    "j", "mj", "kj", "kwh", "flag", "source", "uncert"})
             ? 1
             : 0;
}

/// With the name of its column. A table must have just one that is plainly the global horizontal sun.
std::pair<Series, std::string> read_sun(const TextFile& file, WeatherFormat format, const ReadOptions& options,
                                        std::span<const Stamp> starts) {
  ReadOptions quiet = options;
  quiet.warn = quiet.note = nullptr;  // Reading the temperatures has said it all.
  if (auto year = read_year_file(file, format.timezone, quiet, starts))
    return {std::move(year->sun), "the global horizontal radiation"};
  format.column = format.unit = "";
  const FeedChoices choices{format, "weather"};
  Feed feed(file, choices, quiet, starts);
  const std::vector<const FeedColumn*> likely = feed.best_rated(rating_as_sun);
  if (likely.size() != 1 || rating_as_sun(*likely[0]) == 0) return {};
  bool has_warned = false;
  const auto value = [&](const Table& rows) {
    const double sun = number_in(rows, *likely[0]).value_or(kNotGiven);
    if (!kSunshine.excludes(sun)) return std::max(sun, 0.0);
    if (!std::exchange(has_warned, true))
      warn(options, "{}: {} {}. It and its like are gaps", rows.where(*likely[0]), sun, kSunshine.otherwise);
    return kNotGiven;
  };
  return {feed.read(*likely[0], value, false, ""), "'" + Table::label(*likely[0]) + "'"};
}

/// The schedule's own sun stands, and a file whose sun cannot be used still gives its temperatures.
void apply_sun(const TextFile& file, const WeatherFormat& format, const ReadOptions& options,
               std::span<TimedStep> schedule, std::span<const Stamp> starts, std::optional<Coverage> live) try {
  if (std::ranges::any_of(schedule, [](const Step& step) { return step.solar_w_per_m2.has_value(); })) return;
  auto [sun, column] = read_sun(file, format, options, starts);
  if (sun.samples.empty()) return;
  sun.file = file.name();
  const std::vector<double> means = step_means(sun, schedule, starts, options, live);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].solar_w_per_m2 = means[k];
  note(options, fmt::format("{}: sun from {}, in W/m2", file.name(), column));
} catch (const InputError& error) {
  warn(options, "the weather file's sun is not used: {}", error.what());
}

}  // namespace

std::vector<Sample> read_weather(const TextFile& file, const WeatherFormat& format, const ReadOptions& options,
                                 std::span<const Stamp> starts) {
  if (auto year = read_year_file(file, format.timezone, options, starts)) return std::move(year->temp_c);
  const FeedChoices choices{format, "weather"};
  Feed feed(file, choices, options, starts);
  const FeedColumn& column = feed.choose("the outdoor temperature", rating_as_ambient, format.unit.empty() ? 1 : 0);
  const Scale scale = find_scale(feed.table(), column);
  const bool in_tenths = is_stated_in_tenths(feed.table(), column);
  const auto value = [&](const Table& rows) {
    const std::optional<double> found = number_in(rows, column);
    const double written = found.value_or(kNotGiven) / (in_tenths ? 10 : 1);
    if (!found || is_missing_code(written, scale)) {
      rows.warn_once(column, found ? "is a code for a missing value, so it and its like are gaps"
                                   : "is not a number, so it and its like are gaps");
      return kNotGiven;
    }
    const double temp_c = scale == Scale::kCelsius  ? written
                          : scale == Scale::kKelvin ? written - 273.15
                                                    : (written - 32) / 1.8;
    if (kOutdoorAir.excludes(temp_c))
      rows.warn_once(column,
                     "cannot be the outdoor air; if it looks like Fahrenheit, give --weather-unit f, and for tenths of "
                     "a degree, tenths-c");
    return temp_c;
  };
  const char letter = scale == Scale::kCelsius ? 'C' : scale == Scale::kKelvin ? 'K' : 'F';
  return feed.read(column, value, false, fmt::format("in {}{}", in_tenths ? "tenths of " : "", letter)).samples;
}

void apply_weather(const TextFile& file, const CaseFiles& files, const ReadOptions& options,
                   std::span<TimedStep> schedule, std::optional<Coverage> live) {
  const std::vector<Stamp> starts = starts_of(schedule);
  if (!starts.front().dated)
    throw InputError(fmt::format("{}: the schedule's times have no dates to look up; give them dates", file.name()));
  const WeatherFormat format{files.weather_column, files.weather_time_column, files.weather_timezone,
                             files.weather_unit, files.weather_where};
  const std::vector<double> means =
      step_means({file.name(), read_weather(file, format, options, starts)}, schedule, starts, options, live);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].ambient_c = means[k];
  apply_sun(file, format, options, schedule, starts, live);
}

}  // namespace switchfleet
