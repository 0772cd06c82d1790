#include "host/io/feeds/feed_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "host/io/table/numbers.hpp"

namespace switchfleet {
namespace {

using Holds = FeedColumn::Holds;

/// Each column is judged by this many of its cells that are not blank.
constexpr size_t kProfiledCells = 400;
constexpr size_t kLongestLegend = 4096;

Holds kind_of(std::string_view cell) {
  if (const std::optional<double> number = any_number(cell))
    return *number == std::floor(*number) && cell.find_first_of(".,") == std::string::npos ? Holds::kWholeNumbers
                                                                                           : Holds::kNumbers;
  const std::optional<Stamp> stamp = any_stamp(cell);
  if (!stamp) return Holds::kText;
  return !stamp->dated ? Holds::kClocks : stamp->wall % kDay != 0 ? Holds::kMoments : Holds::kDates;
}

struct Tally {
  std::array<size_t, 7> of{};
  size_t cells = 0;
  size_t serials = 0;  ///< Numbers that could be times.
  std::string first;

  [[nodiscard]] size_t count(Holds kind) const { return of[static_cast<size_t>(kind)]; }
  [[nodiscard]] size_t numbers() const { return count(Holds::kWholeNumbers) + count(Holds::kNumbers); }
  [[nodiscard]] Holds majority() const {
    const size_t dated = count(Holds::kMoments) + count(Holds::kDates);
    if (cells == 0) return Holds::kNothing;
    if (2 * numbers() >= cells) return count(Holds::kNumbers) != 0 ? Holds::kNumbers : Holds::kWholeNumbers;
    if (2 * dated >= cells) return count(Holds::kMoments) != 0 ? Holds::kMoments : Holds::kDates;
    return 2 * count(Holds::kClocks) >= cells ? Holds::kClocks : Holds::kText;
  }
};

}  // namespace

FeedTable::FeedTable(const TextFile& file, const FeedChoices& choices, const ReadOptions& options)
    : choices_(choices), layout_(find_layout(file)), whole_(file, options, layout_.start), rows_(whole_) {
  for (size_t place = 0; place != whole_.header().size(); ++place)
    columns_.push_back({whole_.column_at(place), Heading(whole_.header()[place])});
  const RowFilter filter(whole_, choices.where, choices.flag("where"));
  find_rows(file, filter);
  if (runs_.empty()) filter.refuse_if_cause(whole_);
  if (runs_.empty()) whole_.refuse_header("no row holds values; add some");
  rows_.keep_only(runs_);
  profile_columns();
}

/// Rows of words after a blank line begin a legend or another table, which lasts until the header comes again. A row
/// that has a number but no time, among those that do, is kept so that it is refused.
void FeedTable::find_rows(const TextFile& file, const RowFilter& filter) {
  Records records(file.text(), layout_.start.delimiter);
  records.seek(layout_.start.first_row);
  bool is_outside = false;
  bool has_warned = false;
  bool continues = false;
  for (size_t last_line = 0, last_values = 0; records.next(); last_line = records.line()) {
    const std::string_view time =
        layout_.time_place < records.cells().size() ? records.cells()[layout_.time_place] : "";
    const bool has_time = !is_outside && time.size() > 3 && (is_digit(time[0]) || any_stamp(time));
    const bool continued = std::exchange(continues, false);
    if (layout_.has_header && std::ranges::equal(records.cells(), whole_.header())) {
      is_outside = false;
    } else if (has_time) {
      last_values = records.line();
      if (!filter.keeps(records.cells())) continue;
      if (!continued) runs_.push_back({records.place(), 0});
      ++runs_.back().count;
      continues = true;
    } else {
      const bool has_cells = records.cells().size() - std::ranges::count(records.cells(), "") > 1;
      const bool has_values =
          has_cells && std::ranges::any_of(records.cells(), [](auto own) { return any_number(own).has_value(); });
      const bool is_total = !is_outside && has_values && std::ranges::any_of(records.cells(), names_a_total);
      if (is_total && !std::exchange(has_warned, true))
        warn(whole_.options(), "{}, line {}: this row of totals is left out", file.name(), records.line());
      if (has_values && !is_total && records.line() == last_values + 1 && filter.keeps(records.cells()))
        runs_.push_back({records.place(), 1});
      is_outside = is_outside || (has_cells && !has_values && records.line() > last_line + 1);
      if (legend_.size() < kLongestLegend) legend_ += fmt::format("{}\n", fmt::join(records.cells(), " "));
    }
  }
}

void FeedTable::profile_columns() {
  std::vector<Tally> tallies(columns_.size());
  for (rows_.rewind(); rows_.next();) {
    for (FeedColumn& column : columns_) {
      Tally& tally = tallies[*column.place];
      const std::string_view cell = rows_.text(column);
      if (cell.empty() || (column.varies && tally.cells >= kProfiledCells) || is_gap(cell)) continue;
      if (tally.cells == 0) tally.first = cell;
      const bool differs = !column.varies && cell != tally.first;
      column.varies = column.varies || differs;
      if (tally.cells >= kProfiledCells && !differs) continue;
      ++tally.cells;
      ++tally.of[static_cast<size_t>(kind_of(cell))];
      tally.serials += any_number(cell) && any_stamp(cell) ? 1 : 0;
    }
  }
  const bool has_written_dates = std::ranges::any_of(tallies, [](const Tally& tally) {
    return tally.majority() == Holds::kMoments || tally.majority() == Holds::kDates;
  });
  for (FeedColumn& column : columns_) {
    const Tally& tally = tallies[*column.place];
    column.holds = tally.majority();
    column.is_written_as_number = 2 * tally.numbers() >= tally.cells;
    // A spreadsheet's day counts, Unix times, and dates such as 20260715.
    const bool is_named = column.heading.has({"time", "date", "datum", "zeit", "start", "end", "from", "to", "period",
                                              "stamp", "ts", "epoch", "unix", "ending", "dt", "mtu"});
    if (tally.cells != 0 && 2 * tally.serials > tally.cells &&
        (is_named || (!has_written_dates && *column.place == layout_.time_place)))
      column.holds = column.holds == Holds::kWholeNumbers && tally.first.size() <= 8 ? Holds::kDates : Holds::kMoments;
    if (column.holds == Holds::kMoments || column.holds == Holds::kDates) column.is_written_as_number = false;
  }
  rows_.rewind();
}

bool FeedTable::mentions(Heading::Words any) const {
  return std::ranges::any_of(columns_, [&](const FeedColumn& column) { return column.heading.has(any); });
}

std::string FeedTable::title_value(std::string_view name) const {
  const std::string wanted = plain_name(name);
  for (Records records(whole_.title(), layout_.start.delimiter); records.next();) {
    const std::vector<std::string_view>& cells = records.cells();
    for (size_t place = 0; place != cells.size(); ++place) {
      const size_t colon = std::min(cells[place].find(':'), cells[place].size());
      if (plain_name(cells[place].substr(0, colon)) != wanted) continue;
      if (colon + 1 < cells[place].size()) return std::string(trim(cells[place].substr(colon + 1)));
      if (place == 0 && cells.size() > 1 && cells.size() - std::ranges::count(cells, "") == 2)
        return std::string(cells[1]);
      Records below = records.rest();
      if (below.next() && place < below.cells().size()) return std::string(below.cells()[place]);
    }
  }
  return "";
}

void FeedTable::refuse_several(const FeedColumn& column, size_t line) const {
  const std::vector<std::string> values = values_of(rows_, column);
  rows_.refuse_at(
      line, column,
      fmt::format("the table holds several series, which this column tells apart: {}; keep one, as with {} \"{}={}\"",
                  fmt::join(values, ", "), choices_.flag("where"), Table::label(column), values[0]));
}

}  // namespace switchfleet
