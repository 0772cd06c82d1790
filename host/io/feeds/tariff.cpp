#include "host/io/feeds/tariff.hpp"

namespace switchfleet {
namespace {

constexpr unsigned kAlways = ~0U;

bool says_always(std::string_view cell) {
  const std::string word = plain_name(cell);
  return word.empty() || word.starts_with("all") || word.starts_with("every") || word == "daily";
}

unsigned weekdays_in(const Table& rows, const Column& column) {
  if (says_always(rows.text(column))) return kAlways;
  const std::optional<Stamp> stamp = any_stamp(fmt::format("{} 00:00", rows.text(column)));
  if (!stamp || stamp->dated || stamp->weekdays == 0)
    rows.refuse(column, "these are no weekdays; write them as Mon-Fri or Sat");
  return stamp->weekdays;
}

/// A bit for each month of "Jun-Sep", "11-3" or "Jan, Feb".
unsigned months_in(const Table& rows, const Column& column) {
  const std::string_view cell = rows.text(column);
  if (says_always(cell)) return kAlways;
  const std::vector<std::string> words = words_of(cell);
  const bool is_range = cell.find('-') != std::string_view::npos || cell.find("\u2013") != std::string_view::npos;
  unsigned months = 0, last = 0;
  for (const std::string& word : words) {
    const std::optional<Stamp> stamp =
        any_stamp(fmt::format(fmt::runtime(any_number(word) ? "2000-{}-15" : "15 {} 2000"), word));
    if (!stamp || (is_range && words.size() != 2))
      rows.refuse(column, "these are no months; write one range as Jun-Sep, or a list as Jan, Feb");
    for (; is_range && last != 0 && last != month_of(stamp->wall); last = last % 12 + 1) months |= 1U << last;
    last = month_of(stamp->wall);
    months |= 1U << last;
  }
  return months;
}

}  // namespace

void lay_over_days(FeedTable& table, std::span<const FeedTime> times, std::span<const Stamp> starts,
                   const std::function<void(size_t, Seconds)>& lay) {
  Column weekday, month;
  for (const FeedColumn& column : table.columns()) {
    if (names_weekdays(column)) weekday = column;
    if (names_months(column)) month = column;
  }
  std::vector<std::pair<unsigned, unsigned>> days;
  Table& rows = table.rows();
  for (rows.rewind(); rows.next();) {
    const unsigned own = times[days.size()].stamp.weekdays;
    days.emplace_back(own != 0 ? own : weekdays_in(rows, weekday), months_in(rows, month));
  }
  for (Seconds midnight = (starts.front().wall / kDay - 1) * kDay; midnight <= starts.back().wall + 2 * kDay;
       midnight += kDay) {
    size_t laid = 0;
    for (size_t row = 0; row != days.size(); ++row) {
      if ((days[row].first & weekday_of(midnight)) == 0 || (days[row].second >> month_of(midnight) & 1) == 0) continue;
      lay(row, midnight + times[row].stamp.wall);
      ++laid;
    }
    if (laid == 0 && midnight + kDay > starts.front().wall && midnight <= starts.back().wall)
      rows.refuse_header(fmt::format("no row holds on {}; add rows for its weekday and month",
                                     format_stamp({midnight}).substr(0, 10)));
  }
}

}  // namespace switchfleet
