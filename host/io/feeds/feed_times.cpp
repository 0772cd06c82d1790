#include "host/io/feeds/feed_times.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "host/io/table/time_column.hpp"

namespace switchfleet {
namespace {

using Holds = FeedColumn::Holds;

constexpr int kMostHours = 25, kMostPeriodsInHour = 12, kMostPeriodsInDay = 300;

bool says_start(const FeedColumn& column) {
  return column.heading.has({"start", "starting", "begin", "beginning", "from", "von", "anfang", "beginn", "debut"});
}

bool says_end(const FeedColumn& column) {
  return !says_start(column) &&
         column.heading.has({"end", "ending", "ends", "he", "to", "until", "till", "bis", "ende", "fin"});
}

bool says_utc(const FeedColumn& column) { return column.heading.has({"utc", "gmt"}); }

/// The column that `rate` gives most, and more than nothing. The first wins a tie.
template <class Rate>
const FeedColumn* best_column(const FeedTable& table, const Rate& rate) {
  const FeedColumn& best = *std::ranges::max_element(table.columns(), {}, rate);
  return rate(best) > 0 ? &best : nullptr;
}

int whole_number(const Table& rows, const FeedColumn& column, int least, int most) {
  const double value = any_number(rows.text(column)).value_or(kNotGiven);
  if (value >= least && value <= most && value == std::floor(value)) return static_cast<int>(value);
  rows.refuse(column, "'{}' is no part of a time; give a whole number from {} to {}", excerpt(rows.text(column)), least,
              most);
}

std::pair<double, double> range_of(const FeedTable& table, const FeedColumn& column) {
  std::pair range{kInfinity, -kInfinity};
  Table rows = table.rows();
  for (rows.rewind(); rows.next();) {
    const double value = any_number(rows.text(column)).value_or(kNotGiven);
    range = {std::fmin(range.first, value), std::fmax(range.second, value)};
  }
  return range;
}

/// Whether the column counts in ones among the rows that `times` cannot tell apart.
bool counts_within(const FeedTable& table, const FeedColumn& column, const std::vector<const FeedColumn*>& times) {
  Table rows = table.rows();
  std::string last_time;
  double last = kNotGiven;
  bool has_counted = false;
  for (rows.rewind(); rows.next();) {
    std::string time;
    for (const FeedColumn* part : times) time += fmt::format("{} ", rows.text(*part));
    const double value = any_number(rows.text(column)).value_or(kNotGiven);
    const double change = std::abs(value - std::exchange(last, value));
    const bool is_same = std::exchange(last_time, time) == time;
    if (value != std::floor(value) || (is_same && change > 2 && value > 1)) return false;
    has_counted = has_counted || (is_same && change == 1);
  }
  return has_counted;
}

/// "00-01" to "24-25", or to "22-23" with none left out, count the hours that have passed since midnight.
void count_ranges_from_midnight(std::span<FeedTime> day) {
  std::set<Seconds> starts;
  for (const FeedTime& time : day) starts.insert(time.stamp.wall);
  const Seconds midnight = *starts.begin(), length = day.front().length;
  const Seconds span = *starts.rbegin() + length - midnight;
  if (midnight % kDay != 0 || std::abs(span - kDay) != kHour || std::ssize(starts) * length != span ||
      day.size() % starts.size() != 0)
    return;
  for (FeedTime& time : day) time.later = std::exchange(time.stamp.wall, midnight) - midnight;
}

}  // namespace

FeedTimes::FeedTimes(const FeedTable& table, bool schedule_has_zone) {
  const auto rating_as = [&](Holds kind) {
    return [=](const FeedColumn& column) {
      if (column.holds != kind) return 0;
      const bool is_aside =
          column.heading.has({"publish", "published", "created", "updated", "issued", "run", "version"});
      return 1 + (column.varies ? 32 : 0) + (is_aside ? 0 : 16) + (says_end(column) ? 0 : 8) +
             (says_utc(column) == schedule_has_zone ? 4 : 0) + (says_start(column) ? 2 : 0);
    };
  };
  const std::string& chosen = table.choices().time_column;
  const FeedColumn* named = chosen.empty() ? nullptr : &table.named(chosen, "time-column");
  const auto pick = [&](Holds kind) {
    return named != nullptr && named->holds == kind ? named : best_column(table, rating_as(kind));
  };
  const FeedColumn* moment = pick(Holds::kMoments);
  const FeedColumn* date = pick(Holds::kDates);
  clock_ = pick(Holds::kClocks);
  find_parts(table);
  if (named != nullptr && named->has_numbers() && named != year_ && named != period_) {
    (range_of(table, *named).second > kMostHours ? period_ : hour_) = named;
    clock_ = nullptr;
  }
  const bool has_parts =
      (date != nullptr || year_ != nullptr) && (clock_ != nullptr || hour_ != nullptr || period_ != nullptr);
  // A start at midnight alone looks like a date.
  if (named == nullptr && moment != nullptr && date != nullptr && says_end(*moment) && says_start(*date) && !has_parts)
    moment = date;
  if (named != nullptr ? named == moment : moment != nullptr && (moment->varies || !has_parts)) {
    day_ = moment;
    clock_ = year_ = hour_ = minute_ = period_ = nullptr;
  } else if (date != nullptr || year_ == nullptr) {
    day_ = date != nullptr ? date : std::exchange(clock_, nullptr);
    year_ = nullptr;
  }
  if (clock_ != nullptr) hour_ = minute_ = nullptr;
  if ((day_ == nullptr && year_ == nullptr) || (named != nullptr && !uses(*named))) {
    table.rows().refuse_header(fmt::format("{} holds times; give {} one that does, or write them as 2026-07-15T10:00",
                                           named != nullptr ? "the column that was named never" : "no column",
                                           table.choices().flag("time-column")));
  }
  if (clock_ == nullptr && minute_ == nullptr && period_ == nullptr &&
      (year_ != nullptr || day_->holds == Holds::kDates))
    find_counter(table);
  const FeedColumn& finest = clock_ != nullptr ? *clock_ : hour_ != nullptr ? *hour_ : main();
  if (says_start(finest) || says_end(finest)) are_ends_ = says_end(finest);
  if (!says_end(finest)) find_end(table);
  // Beside an end in another zone, a time that says neither may be that same end.
  const FeedColumn* end =
      best_column(table, [](const FeedColumn& own) { return own.holds == Holds::kMoments && says_end(own); });
  if (end != nullptr && day_ == moment && moment != nullptr && !are_ends_ && named == nullptr &&
      table.choices().kind == "price" && table.choices().stamps.empty()) {
    table.rows().refuse_header(
        fmt::format("it is not clear whether {} holds starts, or ends as {} does; give {} one of them",
                    Table::label(*moment), Table::label(*end), table.choices().flag("time-column")));
  }
}

void FeedTimes::find_parts(const FeedTable& table) {
  const auto part = [&](Heading::Words names, size_t most_words) {
    return best_column(table, [&](const FeedColumn& column) {
      const bool fits =
          column.has_numbers() && column.heading.has(names) && column.heading.words().size() <= most_words &&
          !column.heading.has({"price", "kwh", "mwh", "per", "temp", "temperature", "length", "duration"});
      return fits ? (says_end(column) ? 1 : 2) : 0;
    });
  };
  month_ = part({"month", "mo", "monat"}, 1);
  day_of_month_ = part({"day", "dy", "tag"}, 1);
  if (month_ != nullptr && day_of_month_ != nullptr) year_ = part({"year", "yr", "jahr"}, 1);
  hour_ = part({"hour", "hours", "hr", "he", "hh", "stunde", "heure", "hora", "ora"}, 3);
  if (hour_ != nullptr) minute_ = part({"minute", "minutes", "mn"}, 1);
  if (minute_ == nullptr) period_ = part({"interval", "period", "periode", "periodo", "quarter"}, 2);
  if (period_ == hour_) period_ = nullptr;
  // A file for one interval of one hour is the only one in which a number that stays the same counts periods.
  if (period_ != nullptr && !period_->varies) {
    const double only = any_number(values_of(table.rows(), *period_)[0]).value_or(0);
    if (hour_ == nullptr || hour_->varies || only < 1 || only > kMostPeriodsInHour) period_ = nullptr;
  }
}

/// Under any header, a column may number the hours or periods of a day, or the periods of an hour.
void FeedTimes::find_counter(const FeedTable& table) {
  const FeedColumn* value = table.choices().column.empty() ? nullptr : &table.named(table.choices().column, "column");
  for (const FeedColumn& column : table.columns()) {
    if (!column.has_numbers() || !column.varies || uses(column) || &column == value ||
        column.heading.has({"id", "node", "zone", "area", "station", "sequence", "version"}))
      continue;
    const auto [least, most] = range_of(table, column);
    if (least < 0 || least > 1 || most > (hour_ != nullptr ? kMostPeriodsInHour : kMostPeriodsInDay) ||
        !counts_within(table, column, used()))
      continue;
    if (hour_ == nullptr && most < kMostHours - 3) continue;  // It may count anything, as no day is whole.
    first_period_ = static_cast<int>(least);
    (hour_ == nullptr && most <= kMostHours ? hour_ : period_) = &column;
    if (period_ == nullptr) first_period_ = 1;
    return;
  }
}

void FeedTimes::find_end(const FeedTable& table) {
  const FeedColumn* start = clock_ != nullptr ? clock_ : day_;
  if (start == nullptr || hour_ != nullptr) return;
  end_ = best_column(table, [&](const FeedColumn& column) {
    return &column != start && column.holds == start->holds && says_end(column) && says_utc(column) == says_utc(*start);
  });
  if (end_ != nullptr) are_ends_ = false;
}

std::vector<const FeedColumn*> FeedTimes::used() const {
  std::vector<const FeedColumn*> columns{day_, clock_, hour_, minute_, period_};
  if (year_ != nullptr) columns.insert(columns.begin(), {year_, month_, day_of_month_});
  std::erase(columns, nullptr);
  return columns;
}

bool FeedTimes::uses(const FeedColumn& column) const {
  return &column == end_ || std::ranges::count(used(), &column) != 0;
}

std::string FeedTimes::text_of(const Table& rows) const {
  std::string text = year_ == nullptr
                         ? start_of_range(rows.text(*day_))
                         : fmt::format("{}-{}-{}", whole_number(rows, *year_, 1900, 2200),
                                       whole_number(rows, *month_, 1, 12), whole_number(rows, *day_of_month_, 1, 31));
  if (clock_ == nullptr) return text;
  // A spreadsheet writes a date as a count of days, or with its midnight.
  const std::optional<Stamp> date = any_stamp(text);
  if (date && any_number(text)) text = format_stamp(*date).substr(0, 10);
  if (const size_t colon = text.find(':'); date && colon != std::string::npos)
    text.erase(std::min(text.find_last_of(" T", colon), text.size()));
  return text + " " + start_of_range(rows.text(*clock_));
}

/// Ends are read by their times of day, so that they need no order of day and month. Zero if none is given.
Seconds FeedTimes::length_of(const Table& rows, const Stamp& start) const {
  const FeedColumn* own = clock_ != nullptr ? clock_ : day_;
  if (own == nullptr) return 0;
  const std::string text = end_ != nullptr ? std::string(rows.text(*end_)) : end_of_range(rows.text(*own));
  Seconds length = 0;
  for (const DateOrder order : {DateOrder::kDayFirst, DateOrder::kMonthFirst}) {
    const std::optional<Stamp> end = parse_stamp(text, order);
    if (!end) continue;
    const Seconds found = !end->dated                   ? (end->wall - start.wall % kDay + kDay) % kDay
                          : end->offset && start.offset ? end->instant() - start.instant()
                                                        : end->wall - start.wall;
    if (found > 0 && (length == 0 || found < length)) length = found;
  }
  // An interval may be said to end with its last second or its last minute.
  return length % 60 == 59 ? length + 1 : length % 300 == 240 && length > 300 ? length + 60 : length;
}

std::vector<FeedTime> FeedTimes::read(FeedTable& table, Seconds near) {
  Table& rows = table.rows();
  std::vector<Stamp> stamps = read_stamps(
      rows, clock_ != nullptr ? *clock_ : main(), [&] { return text_of(rows); }, near);
  std::vector<FeedTime> times;
  times.reserve(stamps.size());
  const bool are_last_seconds = std::ranges::all_of(stamps, [](const Stamp& stamp) { return stamp.wall % 300 == 299; });
  if (are_last_seconds) are_ends_ = true;
  std::string date;
  size_t first_of_day = 0;
  const auto end_day = [&] {
    if (clock_ != nullptr && first_of_day != times.size())
      count_ranges_from_midnight(std::span(times).subspan(first_of_day));
    first_of_day = times.size();
  };
  for (Stamp& stamp : stamps) {
    rows.next();
    if (day_ != nullptr && clock_ != nullptr && rows.text(*day_) != date) {
      end_day();
      date = rows.text(*day_);
    }
    stamp.wall += are_last_seconds ? 1 : 0;
    const Seconds length = length_of(rows, stamp);
    times.push_back({std::move(stamp), length});
    if (length != 0) are_ends_ = false;
  }
  end_day();
  if (hour_ != nullptr || period_ != nullptr) add_counts(rows, table.choices(), times);
  rows.rewind();
  return times;
}

/// Hours that run from 1 to 24 are the ends of their intervals. On the day of a clock change they may skip or repeat
/// a number, as the clock does, or go on to 23 or 25.
void FeedTimes::add_counts(Table& rows, const FeedChoices& choices, std::vector<FeedTime>& times) {
  std::vector<std::array<int, 3>> counts;
  std::map<Seconds, int> last_hour;
  std::array<int, 3> most{};
  bool has_zero = false;
  for (rows.rewind(); rows.next();) {
    counts.push_back(
        {hour_ != nullptr ? whole_number(rows, *hour_, 0, kMostHours) : 0,
         minute_ != nullptr ? whole_number(rows, *minute_, 0, 60) : 0,
         period_ != nullptr ? whole_number(rows, *period_, first_period_, kMostPeriodsInDay) + 1 - first_period_ : 1});
    for (size_t part = 0; part != 3; ++part) most[part] = std::max(most[part], counts.back()[part]);
    int& last = last_hour[times[counts.size() - 1].stamp.wall];
    last = std::max(last, counts.back()[0]);
    has_zero = has_zero || counts.back()[0] == 0;
  }
  const bool is_price = choices.kind == "price";
  const bool is_ordinal =
      hour_ != nullptr && !has_zero && minute_ == nullptr && is_price &&
      (choices.stamps.empty() ? are_ends_.value_or(most[0] >= 24 || period_ != nullptr) : choices.stamps == "end");
  Seconds period = kHour;
  if (period_ != nullptr && hour_ != nullptr) {
    period = kHour / (most[2] <= 2 && period_->varies ? 2 : most[2] <= 4 ? 4 : kMostPeriodsInHour);
    if (!hour_->varies && most[2] < 4) {
      warn(rows.options(),
           "{}: no hour is seen to end, so a period is taken to last {} minutes; if it does not, give times of day",
           rows.where(*period_, rows.header_line()), period / 60);
    }
  }
  if (period_ != nullptr && hour_ == nullptr) {
    period = kDay / (most[2] <= 25 ? 24 : most[2] <= 50 ? 48 : most[2] <= 100 ? 96 : 288);
    if (most[2] * period < kDay - kHour)
      rows.refuse_at(rows.header_line(), *period_,
                     "no day is whole, so the periods' length is not known; give whole days, or times of day");
  }
  for (size_t row = 0; row != times.size(); ++row) {
    const auto [hour, minute, place] = counts[row];
    const Seconds since = (hour - (is_ordinal ? 1 : 0)) * kHour + Seconds{minute} * 60 + (place - 1) * period;
    const int last = last_hour[times[row].stamp.wall];
    const bool is_elapsed = hour_ == nullptr || (is_ordinal && (last == 25 || (last == 23 && most[0] > 23)));
    (is_elapsed ? times[row].later : times[row].stamp.wall) += since;
    if (is_ordinal || period_ != nullptr) times[row].length = period;
  }
  if (!is_ordinal && period_ == nullptr) return;
  counting_ = is_ordinal           ? "hours are counted by their ends"
              : first_period_ == 0 ? "periods are counted from 0"
                                   : "periods are counted from 1";
  are_ends_ = false;
}

}  // namespace switchfleet
