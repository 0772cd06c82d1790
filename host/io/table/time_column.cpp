#include "host/io/table/time_column.hpp"

#include <algorithm>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr std::string_view kAmbiguous =
    "may be day first or month first; give --date-order dmy or mdy, or write it as 2026-07-15T10:00";
constexpr std::string_view kUnreadable = "is not a time; write it as 2026-07-15T10:00";

std::vector<DateOrder> allowed_orders(const ReadOptions& options) {
  if (options.date_order.empty()) return {DateOrder::kDayFirst, DateOrder::kMonthFirst};
  if (options.date_order == "dmy" || options.date_order == "mdy")
    return {options.date_order == "dmy" ? DateOrder::kDayFirst : DateOrder::kMonthFirst};
  throw InputError(fmt::format("date-order is '{}', but it must be dmy or mdy", options.date_order));
}

/// As 2026071513. A Unix time may look so too, but not in every row.
std::optional<std::vector<Stamp>> read_dates_with_hours(Table& table, const std::function<std::string()>& text_of_row) {
  std::vector<Stamp> stamps;
  for (table.rewind(); table.next();) {
    const std::string text = text_of_row();
    const bool fits = text.size() == 10 && text.find_first_not_of("0123456789") == std::string::npos;
    const std::optional<Stamp> stamp = fits ? parse_stamp(text + "00", DateOrder::kDayFirst) : std::nullopt;
    if (!stamp || stamp->offset) return {};
    stamps.push_back(*stamp);
  }
  table.rewind();
  return stamps;
}

struct Reading {
  DateOrder order;
  std::vector<Stamp> stamps;

  [[nodiscard]] std::pair<Seconds, Seconds> span() const {
    const auto [first, last] = std::ranges::minmax_element(stamps, {}, &Stamp::wall);
    return {first->wall, last->wall};
  }
  [[nodiscard]] Seconds length() const { return span().second - span().first; }
  [[nodiscard]] bool reaches(Seconds time) const {
    return time >= span().first - 2 * kDay && time <= span().second + 2 * kDay;
  }
};

}  // namespace

std::vector<Stamp> read_stamps(Table& table, const TimeColumn& column, std::optional<Seconds> near) {
  const auto text_of_row = [&] {
    const std::string_view text = table.text(column.time);
    const bool needs_date = column.date &&
                            !parse_stamp(text, DateOrder::kDayFirst).value_or(Stamp{.dated = false}).dated &&
                            !parse_stamp(text, DateOrder::kMonthFirst).value_or(Stamp{.dated = false}).dated;
    return needs_date ? fmt::format("{} {}", table.text(column.date), text) : std::string(text);
  };
  return read_stamps(table, column.time, text_of_row, near);
}

std::vector<Stamp> read_stamps(Table& table, const Column& column, const std::function<std::string()>& text_of_row,
                               std::optional<Seconds> near) {
  std::vector<Reading> readings;
  for (const DateOrder order : allowed_orders(table.options())) readings.push_back({order, {}});
  if (auto stamps = read_dates_with_hours(table, text_of_row)) return std::move(*stamps);
  std::string doubt;
  for (table.rewind(); table.next();) {
    const std::string text = text_of_row();
    std::optional<Stamp> stamp;
    std::erase_if(readings, [&](Reading& reading) {
      if (!stamp || !starts_with_year(text)) stamp = parse_stamp(text, reading.order);
      if (stamp) reading.stamps.push_back(*stamp);
      return !stamp;
    });
    if (readings.empty()) table.refuse(column, "'{}' {}", excerpt(text), kUnreadable);
    if (doubt.empty() && readings.front().stamps.back().wall != readings.back().stamps.back().wall) {
      doubt = fmt::format("{}: '{}' {}", table.where(column), excerpt(text), kAmbiguous);
    }
  }
  table.rewind();
  if (readings.size() == 1 || doubt.empty()) return std::move(readings[0].stamps);
  for (const size_t pick : {0, 1}) {
    const Reading& other = readings[1 - pick];
    const bool closer = 4 * readings[pick].length() < other.length();
    if (near ? readings[pick].reaches(*near) && (closer || !other.reaches(*near)) : closer)
      return std::move(readings[pick].stamps);
  }
  throw InputError(doubt);
}

Stamp parse_given_time(std::string_view what, std::string_view text, const ReadOptions& options) {
  std::optional<Stamp> found;
  for (const DateOrder order : allowed_orders(options)) {
    const std::optional<Stamp> stamp = parse_stamp(trim(text), order);
    if (found && stamp && stamp->wall != found->wall)
      throw InputError(fmt::format("{}: '{}' {}", what, excerpt(text), kAmbiguous));
    if (stamp) found = stamp;
  }
  if (!found) throw InputError(fmt::format("{}: '{}' {}", what, excerpt(text), kUnreadable));
  return *found;
}

}  // namespace switchfleet
