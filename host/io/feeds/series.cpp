#include "host/io/feeds/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Temperatures are drawn across a gap of up to this long.
constexpr Seconds kLongestBridge = 6 * kHour;

bool names_a_time(std::string_view cell) {
  return cell.size() < 60 &&
         mentions(cell, {"time", "date", "period", "hour", "interval", "mtu", "start", "zeit", "datum"}) &&
         !mentions(cell, {"price", "wh", "flag"});
}

/// The median of the positive distances between neighbours.
template <class Items, class Time>
Seconds usual_interval(const Items& items, Time time) {
  std::vector<Seconds> gaps;
  for (size_t i = 1; i < items.size(); ++i) gaps.push_back(std::abs(items[i].*time - items[i - 1].*time));
  std::erase(gaps, 0);
  std::ranges::sort(gaps);
  return gaps.empty() ? kHour : gaps[(gaps.size() - 1) / 2];
}

Zone zone_of(const Table& table, const TimeColumn& time, std::span<const Stamp> starts) {
  if (mentions(time.time.name, {"utc", "gmt"})) return Zone::named("UTC");
  if (mentions(time.time.name, {"cetcest"})) return Zone::named("Europe/Berlin");
  return table.options().timezone.empty() ? Zone::shown_by(starts) : Zone::named(table.options().timezone);
}

}  // namespace

bool mentions(std::string_view text, std::initializer_list<std::string_view> words) {
  const std::string plain = plain_name(text);
  return std::ranges::any_of(words, [&](std::string_view word) { return plain.find(word) != std::string::npos; });
}

Table open_series_table(const TextFile& file, const ReadOptions& options) {
  const auto score = [](Table::Cells cells) -> size_t {
    const auto is_word = [](std::string_view cell) {
      return !cell.empty() && !parse_stamp(cell, DateOrder::kDayFirst);
    };
    const size_t words = std::ranges::count_if(cells, is_word);
    return words >= 2 && std::ranges::any_of(cells, names_a_time) ? words : 0;
  };
  return {file, options, score, "a time column and a value column"};
}

TimeColumn find_time_column(const Table& table) {
  TimeColumn found{};
  for (size_t place = 0; place != table.header().size(); ++place) {
    const std::string& name = table.header()[place];
    if (!names_a_time(name)) continue;
    Column& role = mentions(name, {"date", "datum"}) && !mentions(name, {"time"}) ? found.date : found.time;
    if (!role || (mentions(name, {"start"}) && !mentions(role.name, {"start"}))) role = table.column_at(place);
  }
  if (!found.time) std::swap(found.time, found.date);
  return found;
}

std::vector<Sample> read_samples(Table& table, const TimeColumn& time, const Column& value, bool stamped_at_end,
                                 std::span<const Stamp> starts) {
  std::vector<Stamp> stamps = read_stamps(table, time, starts.front().wall);
  std::vector<std::pair<double, size_t>> rows;
  while (table.next()) rows.emplace_back(table.reading(value), table.line());
  if (!stamps.empty() && stamps.front().wall > stamps.back().wall) {
    std::ranges::reverse(stamps);
    std::ranges::reverse(rows);
  }
  const Seconds interval = stamped_at_end ? usual_interval(stamps, &Stamp::wall) : 0;
  const Zone zone = zone_of(table, time, starts);
  const bool by_wall_clock = !starts.front().offset;
  std::vector<Sample> samples;
  std::optional<Seconds> previous;
  for (size_t i = 0; i != stamps.size(); ++i) {
    stamps[i].wall -= interval;
    zone.place(stamps[i], previous);
    const Seconds at = by_wall_clock ? stamps[i].wall : stamps[i].instant();
    if (previous && at <= *previous) {
      // Where the clocks go back, an hour comes twice. With no zone to tell the passes apart, the first is kept.
      if (at <= *previous - kHour || stamps[i].wall % kDay > 4 * kHour) {
        table.refuse(time.time, "this time is not after the one before; sort the rows, and keep one for each time",
                     rows[i].second);
      }
      if (at + kHour > starts.front().instant() && at <= starts.back().instant()) {
        table.refuse(time.time, "this hour comes twice, as when the clocks go back; give --timezone", rows[i].second);
      }
      continue;
    }
    previous = at;
    if (!std::isnan(rows[i].first)) samples.push_back({at, rows[i].first});
  }
  return samples;
}

double value_at(std::span<const Sample> samples, Seconds time) {
  const auto late = std::ranges::upper_bound(samples, time, {}, &Sample::time);
  if (late == samples.begin() || late == samples.end()) {
    const Sample& end = late == samples.begin() ? samples.front() : samples.back();
    return std::abs(end.time - time) <= kHour ? end.value : kNotGiven;
  }
  const Sample& early = *std::prev(late);
  if (late->time - early.time > kLongestBridge) return kNotGiven;
  return std::lerp(early.value, late->value,
                   static_cast<double>(time - early.time) / static_cast<double>(late->time - early.time));
}

std::vector<double> step_means(const Series& series, std::span<const Step> schedule, std::span<const Stamp> starts) {
  const std::vector<Sample>& samples = series.samples;
  const Seconds usual = usual_interval(samples, &Sample::time);
  std::vector<double> means;
  for (size_t k = 0; k != schedule.size(); ++k) {
    const Seconds begin = starts[k].instant();
    const Seconds end = begin + std::llround(schedule[k].hours * kHour);
    double area = 0;
    for (Seconds from = begin; from < end;) {
      const size_t next = std::ranges::upper_bound(samples, from, {}, &Sample::time) - samples.begin();
      // Before the first sample and after the last, a value reaches one interval. A held one never reaches back.
      const Sample early = samples.empty() ? Sample{end, 0}
                           : next != 0     ? samples[next - 1]
                                           : Sample{samples[0].time - (series.held ? 0 : usual), samples[0].value};
      const Sample late = next != samples.size() ? samples[next] : Sample{early.time + usual, early.value};
      const Seconds longest = series.held ? std::max(usual, kHour) : std::max(usual, kLongestBridge);
      // On a wall clock, the hour that the clocks skip is no gap unless a step starts in it.
      const bool skipped = series.held && !starts[k].offset && from != begin &&
                           late.time - early.time <= longest + kHour && end == late.time;
      const Seconds reach = series.held && !skipped ? std::min(late.time, early.time + longest) : late.time;
      if (from < early.time || from >= reach || (!series.held && late.time - early.time > longest)) {
        throw InputError(
            fmt::format("{}: there is no value for the step at {}; give a file that covers the schedule, or if "
                        "the clocks change that day, give --timezone",
                        series.file, schedule[k].time));
      }
      const Seconds to = std::min(end, reach);
      const double share = series.held ? 0
                                       : static_cast<double>(from + to - 2 * early.time) /
                                             static_cast<double>(2 * (late.time - early.time));
      area += (early.value + share * (late.value - early.value)) * static_cast<double>(to - from);
      from = to;
    }
    means.push_back(area / static_cast<double>(end - begin));
  }
  return means;
}

}  // namespace switchfleet
