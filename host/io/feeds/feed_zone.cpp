#include "host/io/feeds/feed_zone.hpp"

#include <algorithm>
#include <array>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Europe's markets write CET for the clock with its summer time. America's write EST for the one without.
constexpr auto kZoneWords =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"cest", "Europe/Berlin"},
                                                                  {"cet", "Europe/Berlin"},
                                                                  {"mez", "Europe/Berlin"},
                                                                  {"mesz", "Europe/Berlin"},
                                                                  {"eest", "Europe/Athens"},
                                                                  {"eet", "Europe/Athens"},
                                                                  {"bst", "Europe/London"},
                                                                  {"wet", "Europe/Lisbon"},
                                                                  {"ept", "America/New_York"},
                                                                  {"edt", "America/New_York"},
                                                                  {"cpt", "America/Chicago"},
                                                                  {"cdt", "America/Chicago"},
                                                                  {"mpt", "America/Denver"},
                                                                  {"mdt", "America/Denver"},
                                                                  {"ppt", "America/Los_Angeles"},
                                                                  {"pdt", "America/Los_Angeles"},
                                                                  {"est", "UTC-5"},
                                                                  {"cst", "UTC-6"},
                                                                  {"mst", "UTC-7"},
                                                                  {"pst", "UTC-8"},
                                                                  {"aedt", "Australia/Sydney"},
                                                                  {"aest", "UTC+10"},
                                                                  {"jst", "UTC+9"},
                                                                  {"utc", "UTC"},
                                                                  {"gmt", "UTC"}});

/// The zone that this text names, or nothing. In a title, only capitals count: "est" and "wet" are words too.
std::string zone_in(std::string_view text, bool is_title) {
  for (const std::string_view prefix : {"UTC+", "UTC-", "GMT+", "GMT-", "UTC +", "UTC -"}) {
    const size_t at = text.find(prefix);
    if (at == std::string_view::npos) continue;
    const size_t end = std::min(text.find_first_not_of("0123456789:", at + prefix.size()), text.size());
    const std::string name =
        fmt::format("UTC{}{}", prefix.back(), text.substr(at + prefix.size(), end - at - prefix.size()));
    if (Zone::is_known(name)) return name;
  }
  for (const std::string_view area : {"Europe/", "America/", "Australia/", "Asia/", "Africa/", "Pacific/", "US/"}) {
    const std::string_view rest = text.substr(std::min(text.find(area), text.size()));
    const std::string name(rest.substr(0, rest.find_first_of(" ,;)]\"\t\r\n")));
    if (Zone::is_known(name)) return name;
  }
  const Heading heading(text);
  for (const auto& [word, name] : kZoneWords) {
    std::string capitals(word);
    std::ranges::transform(capitals, capitals.begin(), [](char c) { return static_cast<char>(c - 'a' + 'A'); });
    if (heading.has({word}) && (!is_title || text.find(capitals) != std::string_view::npos)) return std::string(name);
  }
  return "";
}

std::string zone_in_title(const FeedTable& table) {
  // Open-Meteo keeps one offset through the whole file, whichever zone it names.
  for (const auto& [key, seconds] : {std::pair{"utc_offset_seconds", 1}, {"time zone", 3600}, {"utc offset", 3600}}) {
    const double offset = any_number(table.title_value(key)).value_or(kNotGiven) * seconds;
    if (std::abs(offset) <= 14 * kHour) return Zone::name_of_offset(std::llround(offset));
  }
  // A line that says when the file was made is not about its rows.
  for (Records lines(table.rows().title(), '\n'); lines.next();) {
    for (const std::string_view line : lines.cells()) {
      if (Heading(line).has({"updated", "created", "generated", "downloaded", "exported", "retrieved"})) continue;
      if (std::string name = zone_in(line, true); !name.empty()) return name;
    }
  }
  return "";
}

/// A column that gives every row the same zone.
std::string zone_in_rows(const FeedTable& table) {
  for (const FeedColumn& column : table.columns()) {
    if (plain_name(column.name) != "timezone" && plain_name(column.name) != "tz") continue;
    std::string name = zone_in(fmt::format("{}", fmt::join(values_of(table.rows(), column), " ")), false);
    if (!name.empty()) return name;
  }
  return "";
}

/// Some publishers state their zone only in their manuals.
std::string zone_by_custom(const FeedTable& table, const FeedTimes& columns) {
  if (table.mentions({"rrp"}) && columns.main().heading.has({"settlement"})) return "UTC+10";
  const bool is_isd = table.mentions({"tmp"}) && table.mentions({"wnd"});
  const bool is_pvgis = Heading(table.rows().title()).has({"pvgis"}) || Heading(table.legend()).has({"pvgis"});
  return is_isd || is_pvgis ? "UTC" : "";
}

bool keeps_standard_time(const FeedTable& table, const FeedTimes& columns) {
  const bool is_lcd = table.mentions({"bulb"}) && table.mentions({"hourly"}) && table.mentions({"report", "station"});
  return is_lcd || columns.main().heading.has({"lst", "standard"});
}

}  // namespace

FeedZone zone_of_feed(const FeedTable& table, const FeedTimes& columns, std::span<const FeedTime> times,
                      std::span<const Stamp> starts) {
  const auto is_placed = [](const FeedTime& time) { return time.stamp.offset || !time.stamp.zone.empty(); };
  std::string name = table.choices().timezone;
  if (std::ranges::all_of(times, is_placed)) return {{}, "the zone of its stamps", true};
  for (const FeedColumn* column : columns.used()) {
    if (name.empty()) name = zone_in(column->name, false);
  }
  if (name.empty()) name = zone_in_rows(table);
  if (name.empty()) name = zone_in_title(table);
  if (name.empty()) name = zone_by_custom(table, columns);
  if (!name.empty()) return {Zone::named(name), name, true};

  const std::string& given = table.rows().options().timezone;
  if (!starts.front().offset) return {{}, "no zone, like the schedule"};
  if (!keeps_standard_time(table, columns))
    return {given.empty() ? Zone::shown_by(starts) : Zone::named(given), "the schedule's zone, as it states none"};
  if (given.empty()) {
    table.rows().refuse_header(
        fmt::format("the file keeps standard time all year, and the schedule's offsets do not say "
                    "which that is; give {} or --timezone",
                    table.choices().flag("timezone")));
  }
  return {Zone::named(given).without_summer_time(starts.front().instant()), "the standard time of " + given, true};
}

void warn_unless_comparable(const std::string& file, std::string_view zone, std::span<const Stamp> starts,
                            const ReadOptions& options) {
  if (starts.front().offset) return;
  warn(options,
       "{}: its times are in {} and the schedule's are in no zone, so the two are matched as their "
       "clocks read; give --timezone with the schedule's zone",
       file, zone);
}

}  // namespace switchfleet
