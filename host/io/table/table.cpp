#include "host/io/table/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/io/table/heading.hpp"
#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr size_t kRowsAboveHeader = 100;

/// Of two temperatures, so that its zero is zero on both scales.
bool is_difference(std::string_view header) {
  const std::string name = plain_name(header);
  return name == "offsetf" || name == "deadbandf" || name == "shedf" || name == "boostf";
}

std::string in_fahrenheit(std::string_view name) {
  return name.ends_with("_c") && name.find("_per_") == std::string_view::npos
             ? plain_name(name.substr(0, name.size() - 1)) + "f"
             : "";
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

/// Insertions, deletions, changes and swaps of neighbours.
size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

/// A slip of the fingers, or the name with its unit left off.
bool resembles(std::string_view plain, const std::string& name) {
  if (plain.size() < 3 || plain.size() > 40 ||
      is_among(plain, {"model", "code", "node", "height", "role", "site", "form"}))
    return false;
  const std::string wanted = plain_name(name);
  for (size_t cut = name.find('_'); cut != std::string::npos; cut = name.find('_', cut + 1)) {
    if (plain == plain_name(name.substr(0, cut))) return true;
  }
  return wanted.size() > 2 && edit_distance(plain, wanted) <= (wanted.size() > 6 ? 2 : 1);
}

void check_decimal(const ReadOptions& options) {
  if (!is_among(options.decimal, {"", "point", "comma"}))
    throw InputError(fmt::format("decimal is '{}', but it must be point or comma", options.decimal));
}

std::function<size_t(Table::Cells)> count_known(const std::vector<std::string>& names) {
  std::vector<std::string> known;
  for (const std::string& name : names) known.insert(known.end(), {plain_name(name), in_fahrenheit(name)});
  std::erase(known, "");
  return [known](Table::Cells cells) {
    return std::ranges::count_if(
        cells, [&](std::string_view cell) { return std::ranges::find(known, plain_name(cell)) != known.end(); });
  };
}

}  // namespace

Table::Table(const TextFile& file, const ReadOptions& options, const Start& start)
    : file_(file),
      options_(options),
      first_row_(file.text(), start.delimiter),
      records_(first_row_),
      header_(start.header),
      header_line_(start.header_line),
      title_(file.text().substr(0, start.title_bytes)) {
  check_decimal(options);
  for (const std::string& cell : header_) plain_header_.push_back(plain_name(cell));
  first_row_.seek(start.first_row);
  rewind();
}

Table::Table(const TextFile& file, const ReadOptions& options, const std::function<size_t(Cells)>& score,
             std::string_view wanted)
    : file_(file), options_(options), first_row_(file.text(), ','), records_(file.text(), ',') {
  check_decimal(options);
  size_t best = 0;
  const char* fault = nullptr;
  for (const char delimiter : {',', ';', '\t', '|'}) {
    Records rows(file_.text(), delimiter);
    for (size_t row = 0; row != kRowsAboveHeader && rows.next(); ++row) {
      const size_t named = score(rows.cells());
      const size_t rating = 2 * named + (rows.fault() == nullptr ? 1 : 0);
      if (named == 0 || rating <= best) continue;
      best = rating;
      first_row_ = rows.rest();
      title_ = rows.text_above();
      header_.assign(rows.cells().begin(), rows.cells().end());
      header_line_ = rows.line();
      fault = rows.fault();
    }
  }
  if (fault != nullptr) refuse_header(fault);
  if (best == 0)
    throw InputError(
        fmt::format("{}, line 1: no header was found; start with a row that names {}", file_.name(), wanted));
  for (const std::string& cell : header_) plain_header_.push_back(plain_name(cell));

  rewind();
}

Table::Table(const TextFile& file, const ReadOptions& options, const std::vector<std::string>& names, size_t required,
             size_t strict)
    : Table(
          file, options, count_known(names),
          fmt::format("the columns {}", fmt::join(names.begin(), names.begin() + static_cast<long>(required), ", "))) {
  check_names(names, required, strict);
}

void Table::check_names(const std::vector<std::string>& names, size_t required, size_t strict) const {
  std::vector<Column> known;
  for (const std::string& name : names) known.push_back(column(name));
  for (size_t place = 0; place != header_.size(); ++place) {
    if (std::ranges::count(known, std::optional(place), &Column::place) != 0) continue;
    for (size_t i = 0; i != std::min(strict, names.size()); ++i) {
      if (known[i] || !resembles(plain_header_[place], names[i])) continue;
      refuse_at(header_line_, column_at(place),
                fmt::format("this is not a known column; did you mean {}? Correct it, or rename it to have it ignored",
                            names[i]));
    }
  }
  for (size_t i = 0; i != required; ++i) {
    if (!known[i]) refuse_at(header_line_, known[i], "the column is missing; add it");
  }
  warn_of_unused(known);
}

void Table::warn_of_unused(std::span<const Column> used) const {
  std::vector<std::string> names = header_;
  for (const Column& column : used) {
    if (column.place) names[*column.place].clear();
  }
  std::erase(names, "");
  std::ranges::transform(names, names.begin(), excerpt);
  if (!names.empty())
    warn(options_, "{}, line {}: columns not used: {}", file_.name(), header_line_, fmt::join(names, ", "));
}

void Table::warn_once(const Column& column, std::string_view text) const {
  if (warned_.insert({column.place, text}).second)
    warn(options_, "{}: {} {}", where(column), excerpt(this->text(column)), text);
}

Column Table::chosen(const std::string& name, std::string_view flag) const {
  const std::array<std::function<bool(size_t)>, 5> tests{
      [&](size_t place) { return header_[place] == name; },
      [&](size_t place) { return !plain_name(name).empty() && plain_header_[place] == plain_name(name); },
      [&](size_t place) { return std::to_string(place + 1) == name; },
      [&](size_t place) { return header_[place].ends_with("." + name); },
      [&, wanted = Heading(name)](size_t place) { return Heading(header_[place]).has_all(wanted); }};
  std::vector<Column> found;
  for (size_t test = 0; test != tests.size() && found.empty(); ++test) {
    for (size_t place = 0; place != header_.size(); ++place) {
      if (tests[test](place)) found.push_back(column_at(place));
    }
  }
  if (found.size() == 1) return found[0];
  refuse_header(fmt::format("{} '{}'; {}", found.empty() ? "there is no column" : "several columns fit", excerpt(name),
                            choices(flag, found)));
}

Column Table::column(std::string_view name) const {
  Column found{std::string(name)};
  const std::string plain = plain_name(name);
  const std::string fahrenheit = in_fahrenheit(name);
  for (size_t place = 0; place != header_.size(); ++place) {
    const bool converts = !fahrenheit.empty() && plain_header_[place] == fahrenheit;
    if (!converts && (plain.empty() ? header_[place] != name : plain_header_[place] != plain)) continue;
    if (found)
      refuse_at(header_line_, column_at(place),
                fmt::format("it repeats column {}; keep one of them", *found.place + 1));
    found = {header_[place], place, converts, quantity_named(name)};
  }
  return found;
}

size_t Table::most_rows() const {
  const auto count = [text = file_.text()](char ending) {
    size_t lines = 1;
    for (size_t at = text.find(ending); at != std::string_view::npos; at = text.find(ending, at + 1)) ++lines;
    return lines;
  };
  return std::max(count('\n'), count('\r'));
}

void Table::read_ahead() {
  constexpr size_t kBytesWorthThreads = size_t{1} << 20;
  if (file_.text().size() >= kBytesWorthThreads) records_.read_ahead(options_.threads);
}

void Table::rewind() {
  records_ = first_row_.rest();
  next_run_ = left_in_run_ = 0;
  if (indexed_) indexed_->seek({});
}

Table Table::only(std::span<const RowRun> runs) const {
  Table part = *this;
  part.keep_only(runs);
  return part;
}

void Table::keep_only(std::span<const RowRun> runs) {
  runs_ = runs;
  rewind();
}

void Table::settle_decimal() const {
  if (records_.delimiter() != ',' || options_.decimal == "comma") shown_decimal_ = shown_decimal();
}

void Table::index_columns() {
  const auto index = std::make_shared<ColumnIndex>(file_.text(), records_.delimiter(), header_.size());
  for (rewind(); next();) index->add(place());
  rewind();
  indexed_.emplace(index);
}

bool Table::next() {
  if (!runs_.empty() && left_in_run_-- == 0) {
    left_in_run_ = 0;
    if (next_run_ == runs_.size()) return false;
    indexed_ ? indexed_->seek(runs_[next_run_].first) : records_.seek(runs_[next_run_].first);
    left_in_run_ = runs_[next_run_++].count - 1;
  }
  if (indexed_) return indexed_->next();
  while (records_.next()) {
    const Cells cells = records_.cells();
    if (records_.fault() != nullptr) {
      refuse({cells.size() <= header_.size() ? header_[cells.size() - 1] : "", cells.size() - 1}, "{}",
             records_.fault());
    }
    for (size_t place = header_.size(); place < cells.size(); ++place) {
      if (cells[place].empty()) continue;
      refuse({"", place}, "the row has more cells than the header's {}; put quotes round any cell that holds a '{}'",
             header_.size(), records_.delimiter());
    }
    if (!std::ranges::equal(cells, header_)) return true;  // Files that were joined repeat their header.
  }
  return false;
}

std::string_view Table::text(const Column& column) const {
  if (indexed_ && column.place) return indexed_->cell(*column.place);
  return column.place && *column.place < records_.cells().size() ? records_.cells()[*column.place] : std::string_view{};
}

std::string_view Table::name(const Column& column) const {
  const std::string_view cell = text(column);
  if (cell.empty()) refuse(column, "the cell is empty; give a name");
  return cell.starts_with('\'') && needs_text_mark(cell.substr(1)) ? cell.substr(1) : cell;
}

/// The flag is for files that leave it open. Between commas, points that can only be decimal are clear, as they are in
/// the product's own files.
char Table::decimal_mark() const {
  if (options_.decimal.empty() || (records_.delimiter() == ',' && shown_decimal() == '.')) return shown_decimal();
  return options_.decimal == "comma" ? ',' : '.';
}

char Table::shown_decimal() const {
  if (shown_decimal_) return *shown_decimal_;
  std::array<bool, 2> seen{};
  for (Records rows = first_row_.rest(); rows.next();) {
    for (const std::string_view cell : rows.cells()) {
      if (cell.find_first_of(".,") == std::string_view::npos) continue;
      const bool by_point = parse_number(cell, '.').has_value();
      if (by_point != parse_number(cell, ',').has_value()) seen[by_point ? 0 : 1] = true;
    }
  }
  return shown_decimal_.emplace(seen[0] == seen[1] ? '\0' : seen[0] ? '.' : ',');
}

double Table::number(const Column& column, double if_blank) const {
  const std::string_view cell = text(column);
  if (cell.empty()) return if_blank;
  const double known = records_.known_number(*column.place);
  std::optional<double> value = !std::isnan(known) ? known : parse_number(cell, '.');
  // Between commas, a lone point is a decimal point.
  const bool is_clear = value && records_.delimiter() == ',' && options_.decimal != "comma" &&
                        (!std::isnan(known) || cell.find(',') == std::string_view::npos);
  if (const std::optional<double> by_comma = is_clear ? std::nullopt : parse_number(cell, ',');
      by_comma && value != by_comma) {
    const char mark = value ? decimal_mark() : ',';
    if (mark == 0)
      refuse(column, "'{}' may be {} or {}; give --decimal point or --decimal comma", cell, *value, *by_comma);
    if (mark == ',') value = by_comma;
  }
  if (!value) refuse(column, "'{}' is not a number; give a finite number with no unit", excerpt(cell));
  if (column.fahrenheit) value = (*value - (is_difference(column.name) ? 0 : 32)) / 1.8;
  if (column.quantity != nullptr && column.quantity->excludes(*value)) warn_once(column, column.quantity->otherwise);
  return *value;
}

double Table::reading(const Column& column) const { return is_gap(text(column)) ? kNotGiven : number(column); }

std::optional<double> Table::reading_if_any(const Column& column) const {
  const std::string_view cell = text(column);
  if (is_gap(cell)) return kNotGiven;
  if (!parse_number(cell, '.') && !parse_number(cell, ',')) return {};
  return number(column);
}

double Table::required_number(const Column& column) const {
  if (text(column).empty()) refuse(column, "the cell is empty; give a number");
  return number(column);
}

size_t Table::step_number(const Column& column, size_t most) const {
  const double step = required_number(column);
  if (step < 1 || step > static_cast<double>(most) || step != std::floor(step)) {
    refuse(column, "there is no step {}; give a whole number from 1 to {}", step, most);
  }
  return static_cast<size_t>(step);
}

std::optional<bool> Table::switch_state(const Column& column) const {
  const std::string_view cell = text(column);
  if (cell.empty()) return {};
  if (const auto word = parse_switch_word(cell)) return word;
  for (const char mark : {'.', ','}) {
    if (const double value = parse_number(cell, mark).value_or(-1); value == 0 || value == 1) return value == 1;
  }
  refuse(column, "'{}' is neither ON nor OFF; give 1 or 0", excerpt(cell));
}

std::string Table::place_of(const Column& column) {
  if (!column.place) return column.name;
  return fmt::format("{}{}", *column.place + 1, column.name.empty() ? "" : " (" + excerpt(column.name) + ")");
}

std::string Table::label(const Column& column) {
  return column.name.empty() ? std::to_string(column.place.value_or(0) + 1) : excerpt(column.name);
}

std::string Table::where(const Column& column, size_t line) const {
  return fmt::format("{}, line {}, column {}", file_.name(), line != 0 ? line : this->line(), place_of(column));
}

std::string Table::choices(std::string_view flag, std::span<const Column> among) const {
  constexpr size_t kMostShown = 24;
  std::vector<std::string> names;
  for (size_t k = 0; k != (among.empty() ? header_.size() : among.size()); ++k)
    names.push_back(label(among.empty() ? column_at(k) : among[k]));
  Records row = first_row_.rest();
  std::vector<std::string> cells;
  for (size_t place = 0, count = row.next() ? std::min({row.cells().size(), header_.size(), kMostShown}) : 0;
       place != count; ++place)
    cells.push_back(fmt::format("{} '{}'", place_of(column_at(place)), excerpt(row.cells()[place])));
  return fmt::format("give {} one of {}. Line {} has: {}", flag, fmt::join(names, ", "), row.line(),
                     fmt::join(cells, ", "));
}

void Table::refuse_at(size_t line, const Column& column, std::string_view remedy) const {
  throw InputError(fmt::format("{}: {}", where(column, line), remedy));
}

void Table::refuse_header(std::string_view remedy) const {
  throw InputError(fmt::format("{}, line {}: {}", file_.name(), header_line_, remedy));
}

bool is_gap(std::string_view cell) {
  if (cell.empty()) return true;
  if (std::ranges::any_of(cell, [](char c) { return c >= '0' && c <= '9'; })) return false;
  const std::string word = plain_name(cell);
  if (word.empty()) return is_among(cell, {"-", "--", "---", "?", ".", "*", "\u2013", "\u2014"});
  return is_among(word, {"nan", "na", "null", "none", "unknown", "unavailable", "ne", "offline", "missing", "nodata"});
}

bool names_a_total(std::string_view cell) {
  const std::vector<std::string> words = words_of(cell.substr(0, 40));
  return !words.empty() && words.size() <= 2 && std::ranges::any_of(words, [](const std::string& word) {
    return is_among(word, {"total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale", "somme",
                           "average", "avg", "mean", "mittelwert", "min", "max", "minimum", "maximum"});
  });
}

std::optional<bool> parse_switch_word(std::string_view text) {
  if (text == "1" || text == "0") return text == "1";
  const std::string word = plain_name(text);
  if (is_among(word, {"on", "true", "yes", "y", "wahr", "vrai"})) return true;
  if (is_among(word, {"off", "false", "no", "n", "falsch", "faux"})) return false;
  return {};
}

bool needs_text_mark(std::string_view text) {
  const size_t first = text.find_first_not_of('\'');
  return first != std::string_view::npos && std::string_view("=+-@\t\r").find(text[first]) != std::string_view::npos;
}

}  // namespace switchfleet
