#include "host/io/feeds/feed.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "host/io/feeds/json_table.hpp"
#include "host/io/feeds/tariff.hpp"
#include "host/io/feeds/typical_year.hpp"

namespace switchfleet {
namespace {

bool names_a_place(const FeedColumn& column) {
  return column.heading.has(
             {"node", "pnode", "station", "location", "region", "area", "zone", "point", "name", "hub", "site"}) &&
         !column.heading.has({"time", "dew", "pressure", "price", "temp", "temperature"}) &&
         column.holds != FeedColumn::Holds::kNumbers;
}

/// The instants that a wall time may mean, in order: none in an hour that is skipped, and two in one that is repeated.
/// An interval's end may also be written on the clock that was just left.
std::vector<Seconds> instants_of(const Stamp& stamp, const Zone& zone, bool is_end) {
  std::vector<Seconds> instants;
  for (Seconds back = 0; back <= (is_end ? 1 : 0); ++back) {
    Stamp first = stamp;
    first.wall -= back;
    Stamp second = first;
    if (!zone.place(first, {})) continue;
    zone.place(second, first.instant());
    instants.insert(instants.end(), {first.instant() + back, second.instant() + back});
  }
  std::ranges::sort(instants);
  instants.erase(std::unique(instants.begin(), instants.end()), instants.end());
  return instants;
}

/// A price that lies within a longer one interrupts it. A sample's length is zero unless the file states it.
void resume_after_nested(std::vector<Sample>& samples) {
  for (size_t i = 0; i + 1 < samples.size(); ++i) {
    const Seconds end = samples[i].time + samples[i].length, resumes = samples[i + 1].time + samples[i + 1].length;
    if (samples[i + 1].length == 0 || resumes >= end) continue;
    samples[i].length = samples[i + 1].time - samples[i].time;
    if (i + 2 < samples.size() && samples[i + 2].time <= resumes) continue;
    samples.insert(samples.begin() + static_cast<long>(i) + 2,
                   {resumes, samples[i].value, end - resumes, samples[i].line});
  }
}

}  // namespace

Feed::Feed(const TextFile& file, const FeedChoices& choices, const ReadOptions& options, std::span<const Stamp> starts)
    : starts_(starts),
      table_(as_table(file, options, choices.kind == "weather"), choices, options),
      times_(table_, starts.front().offset.has_value()) {}

std::vector<const FeedColumn*> Feed::best_rated(int (*rate)(const FeedColumn&)) const {
  std::vector<const FeedColumn*> best;
  for (const FeedColumn& column : table_.columns()) {
    if (!column.has_numbers() || times_.uses(column) || (!best.empty() && rate(column) < rate(*best[0]))) continue;
    if (!best.empty() && rate(column) > rate(*best[0])) best.clear();
    best.push_back(&column);
  }
  return best;
}

const FeedColumn& Feed::choose(std::string_view what, int (*rate)(const FeedColumn&), int least_rating) {
  if (!table_.choices().column.empty()) return table_.named(table_.choices().column, "column");
  const std::vector<const FeedColumn*> best = best_rated(rate);
  const int rating = best.empty() ? 0 : std::max(rate(*best[0]), 0);
  Table& rows = table_.rows();
  // A better name over cells that are no numbers is refused by the first of those.
  for (const FeedColumn& column : table_.columns()) {
    const bool is_meant = rate(column) > rating || (best.empty() && &column == &table_.columns().back());
    if (column.holds != FeedColumn::Holds::kText || !is_meant) continue;
    for (rows.rewind(); rows.next();) static_cast<void>(rows.reading(column));
  }
  if (best.size() == 1 && (rating >= least_rating || best[0]->name.empty())) return *best[0];
  if (best.empty()) rows.refuse_header(fmt::format("no column holds numbers that could be {}; add one", what));
  std::vector<Column> among;
  for (const FeedColumn* column : best) among.push_back(*column);
  rows.refuse_header(fmt::format("it is not clear which column holds {}; {}", what,
                                 rows.choices(table_.choices().flag("column"), among)));
}

/// Another time, an id or a unit could change what a value means. Other numbers are other quantities.
std::string Feed::name_other_columns(const FeedColumn& value, bool is_tariff) const {
  std::vector<std::string> names;
  for (const FeedColumn& column : table_.columns()) {
    const bool is_quantity = column.has_numbers() && !column.heading.has({"year", "month", "day", "hour", "minute",
                                                                          "period", "interval", "id", "version"});
    if (!column.varies || is_quantity || &column == &value || times_.uses(column) ||
        (is_tariff && (names_weekdays(column) || names_months(column))))
      continue;
    names.push_back(Table::label(column));
    if (column.holds == FeedColumn::Holds::kText && column.heading.has({"unit", "units", "uom", "currency"}))
      warn(table_.rows().options(), "{}: the rows differ here, and all are read in one unit; keep one kind with {}",
           table_.rows().where(column, table_.rows().header_line()), table_.choices().flag("where"));
  }
  return names.empty() ? "" : fmt::format("; not used: {}", fmt::join(names, ", "));
}

/// A market that stamps short intervals at their ends gives whole days from just after midnight to midnight.
bool Feed::finds_ends(std::span<const FeedTime> times) const {
  if (!times_.counting().empty()) return false;
  if (!table_.choices().stamps.empty()) return table_.choices().stamps == "end";
  if (const std::optional<bool> said = times_.are_ends()) return *said;
  if (times_.main().heading.has({"settlement"}) && table_.mentions({"rrp"})) return true;
  const auto [first, last] = std::ranges::minmax(times, {}, [](const FeedTime& time) { return time.stamp.wall; });
  const Seconds clock = first.stamp.wall % kDay;
  return clock > 0 && clock <= kHour / 2 && last.stamp.wall % kDay == 0 &&
         std::ranges::any_of(times, [&](const FeedTime& time) { return time.stamp.wall % kDay == 2 * clock; }) &&
         !first.stamp.offset;
}

/// Of an hour that comes twice, a row takes the first pass unless its time has been met before, or has been passed.
std::vector<Feed::Entry> Feed::place(std::vector<FeedTime> times, std::vector<Entry> entries, const Zone& zone,
                                     bool are_ends) {
  long rises = 0;
  for (size_t i = 1; i < times.size(); ++i) {
    const Seconds change =
        times[i].stamp.instant() + times[i].later - times[i - 1].stamp.instant() - times[i - 1].later;
    rises += change > 0 ? 1 : change < 0 ? -1 : 0;
  }
  if (rises < 0) {
    std::ranges::reverse(times);
    std::ranges::reverse(entries);
  }
  std::vector<std::vector<Seconds>> instants;
  std::map<Seconds, std::pair<size_t, size_t>> met_and_all;
  for (const FeedTime& time : times) {
    instants.push_back(starts_.front().offset ? instants_of(time.stamp, zone, are_ends) : std::vector{time.stamp.wall});
    if (instants.back().size() > 1) ++met_and_all[time.stamp.wall].second;
  }
  std::vector<Entry> placed;
  bool has_warned = false;
  for (size_t i = 0; i != times.size(); ++i) {
    if (instants[i].empty()) {
      if (!std::isnan(entries[i].value) && !std::exchange(has_warned, true)) {
        warn(table_.rows().options(),
             "{}: the clocks skip this time, so the row is left out; if the file keeps no summer time, "
             "give {}, as UTC+1",
             table_.rows().where(times_.main(), entries[i].place.line), table_.choices().flag("timezone"));
      }
      continue;
    }
    bool is_second = false;
    if (instants[i].size() > 1) {
      auto& [met, all] = met_and_all[times[i].stamp.wall];
      is_second = all > 1 ? met++ != 0 : !placed.empty() && placed.back().time >= instants[i][0];
    }
    placed.push_back(
        {instants[i][is_second ? 1 : 0] + times[i].later, times[i].length, entries[i].value, entries[i].place});
  }
  return placed;
}

bool Feed::is_in_schedule(Seconds time) const {
  return time + kHour > starts_.front().instant() && time <= starts_.back().instant() + kHour;
}

const FeedColumn* Feed::column_between(const Entry& one, const Entry& other, const FeedColumn& value,
                                       bool takes_counts) const {
  const std::array runs{RowRun{one.place, 1}, RowRun{other.place, 1}};
  std::array rows{table_.rows().only({runs.data(), 1}), table_.rows().only({runs.data() + 1, 1})};
  for (Table& row : rows) row.next();
  const FeedColumn* best = nullptr;
  const auto rating = [&](const FeedColumn* column) {
    if (column == nullptr) return 0;
    if (takes_counts) return column->holds == FeedColumn::Holds::kWholeNumbers ? 1 : 0;
    const bool is_text = column->holds == FeedColumn::Holds::kText;
    return (is_text ? 4 : 0) + (names_a_place(*column) ? 2 : 0) +
           (column->heading.has({"id", "sequence", "version"}) && !is_text ? 1 : 0);
  };
  for (const FeedColumn& column : table_.columns()) {
    const bool differs = &column != &value && !times_.uses(column) && rows[0].text(column) != rows[1].text(column);
    if (differs && !column.heading.has({"dst", "repeated", "time"}) && rating(&column) > rating(best)) best = &column;
  }
  return best;
}

/// Sorts the rows and leaves one for each time. A weather station may send several reports at once.
void Feed::keep_one_series(std::vector<Entry>& entries, const FeedColumn& value, bool held) {
  const bool is_sorted = std::ranges::is_sorted(entries, {}, &Entry::time);
  std::ranges::stable_sort(entries, {}, &Entry::time);
  const bool repeats = std::ranges::adjacent_find(entries, {}, &Entry::time) != entries.end();
  for (const FeedColumn& column : table_.columns()) {
    const bool is_place = column.varies && &column != &value && names_a_place(column);
    if (is_place && (!is_sorted || repeats || column.heading.has({"station"})))
      table_.refuse_several(column, table_.rows().header_line());
  }
  const bool has_later_hours = std::ranges::any_of(entries, [](const Entry& entry) { return entry.time % kDay != 0; });
  const char* if_ends = held ? ", with --price-stamps end if each time ends its interval" : "";
  size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept == 0 || entry.time != entries[kept - 1].time) {
      entries[kept++] = entry;
      continue;
    }
    Entry& first = entries[kept - 1];
    if (std::isnan(first.value)) first = entry;
    if (std::isnan(entry.value) || entry.value == first.value) continue;
    const FeedColumn* between = column_between(first, entry, value, false);
    if (between != nullptr && !held && table_.mentions({"report"})) continue;
    if (between != nullptr) table_.refuse_several(*between, entry.place.line);
    // In a table of dates alone, two rows at midnight are no change of the clocks.
    const bool may_be_clock_change = !starts_.front().offset && entry.time % kDay <= 4 * kHour && has_later_hours;
    if (const FeedColumn* other = column_between(first, entry, value, true); other != nullptr && !may_be_clock_change) {
      table_.rows().refuse_at(
          entry.place.line, *other,
          fmt::format("line {} has the same time and another value, and this column tells them apart; "
                      "if it numbers the periods of whole days, give it as {}, and otherwise keep one "
                      "series with {}, or if the clocks go back here, give {}{}",
                      first.place.line, table_.choices().flag("time-column"), table_.choices().flag("where"),
                      table_.choices().flag("timezone"), if_ends));
    }
    if (may_be_clock_change && !is_in_schedule(entry.time)) continue;
    table_.rows().refuse_at(entry.place.line, times_.main(),
                            may_be_clock_change
                                ? "this hour comes twice, as when the clocks go back; give --timezone"
                                : fmt::format("line {} has another value for this time; keep one of the "
                                              "rows, or if the clocks go back here, give {}{}",
                                              first.place.line, table_.choices().flag("timezone"), if_ends));
  }
  entries.resize(kept);
}

Series Feed::read(const FeedColumn& column, const std::function<double(const Table&)>& value, bool held,
                  std::string_view unit) {
  Table& rows = table_.rows();
  std::vector<FeedTime> times = times_.read(table_, starts_.front().wall);
  std::vector<Entry> entries;
  for (rows.rewind(); rows.next();) entries.push_back({0, 0, value(rows), rows.place()});
  const bool are_ends = held && finds_ends(times);
  const bool is_daily = !times.front().stamp.dated && starts_.front().dated;
  const FeedZone zone = zone_of_feed(table_, times_, times, starts_);
  std::vector<Seconds> walls;
  for (const FeedTime& time : times) walls.push_back(time.stamp.wall);
  const bool is_typical = !held && is_typical_year(walls);
  if (is_typical || is_daily) {
    const std::vector<FeedTime> pattern = std::exchange(times, {});
    const std::vector<Entry> of_pattern = std::exchange(entries, {});
    const auto lay = [&](size_t row, Seconds wall) {
      times.push_back(is_daily ? FeedTime{{wall}} : pattern[row]);
      times.back().stamp.wall = wall;
      entries.push_back(of_pattern[row]);
    };
    is_daily ? lay_over_days(table_, pattern, starts_, lay) : lay_over_years(walls, starts_, lay);
  }
  entries = place(std::move(times), std::move(entries), zone.zone, are_ends);
  keep_one_series(entries, column, held);

  Series series{rows.file_name(), {}, held, table_.choices().flag("timezone")};
  for (const Entry& entry : entries)
    series.samples.push_back({entry.time, entry.value, entry.length, entry.place.line});
  if (held && !are_ends) resume_after_nested(series.samples);
  if (held) give_intervals(series.samples, are_ends);
  std::erase_if(series.samples, [](const Sample& sample) { return std::isnan(sample.value); });

  std::string convention(!held                        ? "each value is a reading at its time"
                         : !times_.counting().empty() ? times_.counting()
                         : are_ends                   ? "each time is its interval's end"
                                                      : "each time is its interval's start");
  if (is_typical) convention += ", of a typical year";
  std::vector<std::string> time_columns;
  for (const FeedColumn* own : times_.used()) time_columns.push_back(Table::label(*own));
  note(rows.options(),
       fmt::format("{}: {} from '{}' {}, at the times in {}; {}; in {}{}", rows.file_name(),
                   held ? "prices" : "temperatures", Table::label(column), unit, fmt::join(time_columns, ", "),
                   convention, zone.name, name_other_columns(column, is_daily)));
  if (zone.is_stated) warn_unless_comparable(rows.file_name(), zone.name, starts_, rows.options());
  return series;
}

}  // namespace switchfleet
