#include "host/io/feeds/feed_layout.hpp"

#include <algorithm>
#include <tuple>

#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr size_t kRowsSearched = 160;
constexpr size_t kLongestRun = 48;
constexpr size_t kColumnsSearched = 64;
constexpr size_t kLongestTime = 120;

struct Row {
  std::vector<std::string> cells;
  RowPlace place;
  std::uint64_t times = 0;  ///< A bit for each cell that holds one.

  [[nodiscard]] size_t filled() const { return cells.size() - std::ranges::count(cells, ""); }
};

bool is_whole_within(std::string_view cell, double least, double most) {
  const double value = any_number(cell).value_or(-1);
  return value >= least && value <= most && value == static_cast<int>(value);
}

/// A year counts as a time where a month and a day stand beside it.
std::uint64_t times_in(const std::vector<std::string>& cells) {
  std::uint64_t times = 0;
  for (size_t i = 0; i != std::min(cells.size(), kColumnsSearched); ++i) {
    const auto is_day = [&](size_t at) { return at < cells.size() && is_whole_within(cells[at], 1, 31); };
    const bool is_year =
        is_whole_within(cells[i], 1900, 2200) && ((is_day(i + 1) && is_day(i + 2)) || (is_day(i - 1) && is_day(i - 2)));
    if (is_year || any_stamp(cells[i])) times |= std::uint64_t{1} << i;
  }
  return times;
}

std::vector<Row> first_rows(const TextFile& file, char delimiter) {
  std::vector<Row> rows;
  for (Records records(file.text(), delimiter); rows.size() != kRowsSearched && records.next();) {
    Row& row = rows.emplace_back(Row{{records.cells().begin(), records.cells().end()}, records.place()});
    row.times = row.cells.size() > 1 ? times_in(row.cells) : 0;
  }
  return rows;
}

bool has_number(const Row& row) {
  return std::ranges::any_of(row.cells, [](const std::string& cell) { return any_number(cell).has_value(); });
}

/// Whether the row heads a column for each hour: 1, 2, 3 or H1, H2, H3 or 00:00, 00:30, 01:00.
bool lists_hours(const Row& row) {
  constexpr int kFewestHours = 23;
  int hour = -1, count = 0;
  for (const std::string& cell : row.cells) {
    const size_t digit = cell.find_first_of("0123456789");
    const std::string before = plain_name(cell.substr(0, digit));
    const bool says_hour =
        before == "h" || before == "he" || before == "hr" || before == "hour" || before == "hourending";
    if (digit == std::string::npos && (says_hour || before == "time")) return false;  // The rows have their own.
    if (digit == std::string::npos || !(before.empty() || says_hour) || cell.size() > 20) continue;
    const double own =
        any_number(cell.substr(digit, cell.find_first_not_of("0123456789.,", digit) - digit)).value_or(-1);
    if (own != hour + 1 && (count != 0 || own != 1)) continue;
    hour = static_cast<int>(own);
    ++count;
  }
  return count >= kFewestHours;
}

/// A header may have its units in a second row, which is empty over the times.
void take_header(const std::vector<Row>& rows, size_t first, FeedLayout& layout) {
  Table::Start& start = layout.start;
  const size_t width = rows[first].cells.size();
  const auto names_columns = [&](const Row& row) {
    return row.filled() >= 2 && (row.times >> layout.time_place & 1) == 0;
  };
  const auto spans = [&](const Row& row) { return row.cells.size() == width && names_columns(row); };
  const bool has_units = first > 1 && rows[first - 1].cells.size() == width && spans(rows[first - 2]) &&
                         rows[first - 1].cells[layout.time_place].empty() &&
                         !rows[first - 2].cells[layout.time_place].empty();
  const Row* above = first != 0 ? &rows[first - (has_units ? 2 : 1)] : nullptr;
  // A lone name heads the values if the times have none.
  layout.has_header =
      above != nullptr && (names_columns(*above) || (above->cells.size() == width && above->cells[0].empty()));
  if (!layout.has_header) {
    start.header_line = rows[first].place.line;
    start.title_bytes = rows[first].place.offset;
    start.header.resize(width);
    return;
  }
  start.header_line = above->place.line;
  start.title_bytes = above->place.offset;
  start.header = above->cells;
  for (size_t i = 0; has_units && i != width; ++i) {
    if (!rows[first - 1].cells[i].empty()) start.header[i] += " " + rows[first - 1].cells[i];
  }
}

/// Where the dash between two times is, and how long.
std::pair<size_t, size_t> find_dash(std::string_view cell) {
  for (size_t at = 1; at < cell.size() && cell.size() < kLongestTime; ++at) {
    // ISO 8601 parts an interval's start from its end, or from its duration, with a slash.
    if (cell[at] == '/' && at >= 16 && cell[10] == 'T' && at + 2 < cell.size() &&
        (is_digit(cell[at + 1]) || (cell[at + 1] == 'P' && (cell[at + 2] == 'T' || is_digit(cell[at + 2])))))
      return {at, 1};
    const size_t length = cell[at] == '-' ? 1 : cell.substr(at).starts_with("\u2013") ? 3 : 0;
    if (length == 0 || at + length == cell.size()) continue;
    const std::string_view before = cell.substr(0, at);
    const std::string_view after = cell.substr(at + length);
    const bool is_spaced = trim(before).size() != before.size() && trim(after).size() != after.size();
    const auto is_clock = [](std::string_view side) {
      return side.size() <= 5 && side.find_first_not_of("0123456789:") == std::string_view::npos;
    };
    if (is_spaced || length == 3 || (is_clock(before) && is_clock(after) && before.size() + 1 >= after.size()))
      return {at, length};
  }
  return {cell.size(), 0};
}

std::string as_time(std::string_view text) {
  for (const std::string_view mark : {"*", "DST", "dst"}) {
    text = trim(text);
    if (text.ends_with(mark)) text.remove_suffix(mark.size());
  }
  return std::string(trim(text));
}

std::string as_end_of_range(std::string_view text) {
  const std::string time = as_time(text);
  return time.size() <= 2 && any_number(time) ? time + ":00" : time;
}

/// Shows the last of the first rows, which is past any title.
std::string lack_of_times(const TextFile& file) {
  const std::vector<Row> lines = first_rows(file, '\x1f');  // No text has this delimiter.
  if (lines.size() < 2) return "line 1: there are no rows of values; add some";
  const std::string& last = lines.back().cells[0];
  const bool has_only_spaces = last.find_first_of(",;\t|") == std::string::npos && last.find(' ') != std::string::npos;
  return fmt::format("line {}: {}. It has: {}", lines.back().place.line,
                     has_only_spaces ? "the columns are parted by spaces alone; save the table as CSV, with a header"
                                     : "no row has a time beside a value; write times as 2026-07-15T10:00",
                     excerpt(last));
}

}  // namespace

std::string start_of_range(std::string_view cell) {
  const auto [at, length] = find_dash(cell);
  if (length == 0) return as_time(cell);
  // The dash may also stand between a date and its time of day.
  const std::string start = as_end_of_range(cell.substr(0, at));
  const bool is_range = start.find(':') != std::string::npos || cell.find(':', at) == std::string_view::npos;
  return is_range ? start : as_time(cell);
}

std::string end_of_range(std::string_view cell) {
  const auto [at, length] = find_dash(cell);
  return length != 0 && start_of_range(cell) != as_time(cell) ? as_end_of_range(cell.substr(at + length)) : "";
}

std::optional<Stamp> any_stamp(std::string_view cell) {
  if (cell.size() < 3 || cell.size() > kLongestTime) return {};
  const std::string text = start_of_range(cell);
  const std::optional<Stamp> stamp = parse_stamp(text, DateOrder::kDayFirst);
  return stamp ? stamp : parse_stamp(text, DateOrder::kMonthFirst);
}

std::optional<double> any_number(std::string_view cell) {
  const std::optional<double> value = parse_number(cell, '.');
  return value ? value : parse_number(cell, ',');
}

FeedLayout find_layout(const TextFile& file) {
  FeedLayout best;
  std::tuple<size_t, bool, bool, size_t> best_rating{};
  std::string fault;
  for (const char delimiter : {',', ';', '\t', '|'}) {
    const std::vector<Row> rows = first_rows(file, delimiter);
    if (const auto across = std::ranges::find_if(rows, lists_hours); across != rows.end()) {
      throw InputError(
          fmt::format("{}, line {}: the hours run across the columns; give each hour a row of its own, with its date",
                      file.name(), across->place.line));
    }
    for (size_t first = 0; first != rows.size(); ++first) {
      const auto names = [&](std::string_view name) {
        return std::ranges::count(rows[first].cells, name, plain_name) != 0;
      };
      if (names("month") && names("day") && !names("year"))
        fault = fmt::format("line {}: there is a month and a day, but the year is missing; add a column year",
                            rows[first].place.line);
      const size_t time = std::ranges::find(rows[first].cells, "time", plain_name) - rows[first].cells.begin();
      if (first == 0 && rows.size() > 2 && rows[0].cells.size() > std::max<size_t>(time, 1) &&
          time < std::min(rows[1].cells.size(), rows[2].cells.size()) && rows[1].times == 0 &&
          any_number(rows[1].cells[time]) == 0 && any_number(rows[2].cells[time]) > 0)
        throw InputError(
            fmt::format("{}, line {}: the column time holds elapsed time and no dates; write times as 2026-07-15T10:00",
                        file.name(), rows[1].place.line));
      for (size_t place = 0; place != std::min(rows[first].cells.size(), kColumnsSearched); ++place) {
        const auto holds_time = [&](const Row& row) { return (row.times >> place & 1) != 0; };
        if (!holds_time(rows[first]) || (first != 0 && holds_time(rows[first - 1]))) continue;
        const size_t run =
            std::find_if_not(rows.begin() + static_cast<long>(first), rows.end(), holds_time) - rows.begin() - first;
        const size_t width = rows[first].cells.size();
        // A run must not begin among rows of values, as it would after a time that cannot be read.
        const bool follows_values =
            first != 0 && ((rows[first - 1].times & rows[first].times) != 0 ||
                           (first > 1 && holds_time(rows[first - 2]) && has_number(rows[first - 1])));
        const std::tuple rating{follows_values ? 1 : 1 + std::min(run, kLongestRun),
                                first == 0 || rows[first - 1].cells.size() >= width,
                                !any_number(rows[first].cells[place]), width};
        if (rating <= best_rating) continue;
        best_rating = rating;
        best = {{delimiter, rows[first].place}, false, place};
        take_header(rows, first, best);
      }
    }
  }
  if (std::get<0>(best_rating) != 0) return best;
  throw InputError(fmt::format("{}, {}", file.name(), fault.empty() ? lack_of_times(file) : fault));
}

}  // namespace switchfleet
