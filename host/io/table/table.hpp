// A table as people save it. Every refusal names the file, the line and the column.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <set>
#include <span>

#include "host/io/table/column_index.hpp"
#include "host/io/table/text_file.hpp"
#include "host/support/quantities.hpp"

namespace switchfleet {

/// A column's place in the file, or its absence.
struct Column {
  std::string name;
  std::optional<size_t> place{};
  bool fahrenheit = false;
  const Quantity* quantity = nullptr;  ///< A number that it excludes is warned of.
  explicit operator bool() const { return place.has_value(); }
};

/// Rows that follow each other.
struct RowRun {
  RowPlace first;
  std::uint32_t count = 0;
};

class Table {
 public:
  using Cells = std::span<const std::string_view>;

  /// A header and a first row that the caller has found.
  struct Start {
    char delimiter = ',';
    RowPlace first_row{};
    std::vector<std::string> header{};
    size_t header_line = 0;
    size_t title_bytes = 0;
  };
  Table(const TextFile& file, const ReadOptions& options, const Start& start);

  /// The header is the row, and the delimiter is the one, that `score` rates highest. `wanted` describes it.
  Table(const TextFile& file, const ReadOptions& options, const std::function<size_t(Cells)>& score,
        std::string_view wanted);
  /// For a table with these column names, of which the first `required` must be there. A name that ends in "_c" may
  /// end in "_f" instead. Other columns are ignored with a warning, unless they look like a misspelling of one of
  /// the first `strict` names. The rest came after format 1, whose files may have like-named columns of their own.
  Table(const TextFile& file, const ReadOptions& options, const std::vector<std::string>& names, size_t required,
        size_t strict = SIZE_MAX);

  [[nodiscard]] const std::vector<std::string>& header() const { return header_; }
  [[nodiscard]] size_t header_line() const { return header_line_; }
  /// The text above the header.
  [[nodiscard]] std::string_view title() const { return title_; }
  [[nodiscard]] Column column(std::string_view name) const;
  /// The column that a user means: by its name, its number, its last dotted parts, or words that only its name has.
  /// Refuses with a sample of the columns, and with `flag` as the remedy.
  [[nodiscard]] Column chosen(const std::string& name, std::string_view flag) const;
  [[nodiscard]] Column column_at(size_t place) const { return {header_[place], place}; }
  [[nodiscard]] const std::string& file_name() const { return file_.name(); }
  [[nodiscard]] const ReadOptions& options() const { return options_; }
  /// No fewer than the rows left.
  [[nodiscard]] size_t most_rows() const;

  /// For a table that may be large, and is read once from here to its end.
  void read_ahead();
  bool next();
  void rewind();
  [[nodiscard]] RowPlace place() const { return records_.place(); }
  /// The same table with only these rows, which must outlive it. Tables made so may be read on different threads.
  [[nodiscard]] Table only(std::span<const RowRun> runs) const;
  void keep_only(std::span<const RowRun> runs);
  /// Works out what reading numbers may need, so that tables made by only() need not each do it.
  void settle_decimal() const;
  /// For a wide table that is to be read many times, for a few columns each.
  void index_columns();
  [[nodiscard]] size_t line() const { return indexed_ ? indexed_->line() : records_.line(); }

  [[nodiscard]] Cells cells() const { return records_.cells(); }
  /// Empty if the cell or the column is.
  [[nodiscard]] std::string_view text(const Column& column) const;
  /// A name that must be there, without the mark that keeps a spreadsheet from taking it for a formula.
  [[nodiscard]] std::string_view name(const Column& column) const;
  /// In degC if the column is in Fahrenheit.
  [[nodiscard]] double number(const Column& column, double if_blank = kNotGiven) const;
  /// The same, but "NaN", "n/a" and the like are blank, as loggers write them.
  [[nodiscard]] double reading(const Column& column) const;
  /// The same, but nothing in place of a refusal if the cell holds no number.
  [[nodiscard]] std::optional<double> reading_if_any(const Column& column) const;
  [[nodiscard]] double required_number(const Column& column) const;
  /// From 1 to `most`.
  [[nodiscard]] size_t step_number(const Column& column, size_t most) const;
  /// 1, 0, or nothing for a blank.
  [[nodiscard]] std::optional<bool> switch_state(const Column& column) const;

  /// The column's number and header, as messages give them.
  [[nodiscard]] static std::string place_of(const Column& column);
  /// Its header, or its number if it has none: what a flag takes.
  [[nodiscard]] static std::string label(const Column& column);
  [[nodiscard]] std::string where(const Column& column, size_t line = 0) const;
  /// To end a refusal with: `flag` as the way to choose among these columns or all, and each column's first cell.
  [[nodiscard]] std::string choices(std::string_view flag, std::span<const Column> among = {}) const;
  template <class... Values>
  [[noreturn]] void refuse(const Column& column, fmt::format_string<Values...> remedy, Values&&... values) const {
    refuse_at(0, column, fmt::format(remedy, std::forward<Values>(values)...));
  }
  /// For a fault that names its `column` and its `remedy`.
  [[noreturn]] void refuse_for(const auto& fault) const { refuse_at(0, column(fault.column), fault.remedy); }
  [[noreturn]] void refuse_at(size_t line, const Column& column, std::string_view remedy) const;
  [[noreturn]] void refuse_header(std::string_view remedy) const;
  /// Names the column's cell, followed by `text`, unless that has been said of this column. `text` must outlive this.
  void warn_once(const Column& column, std::string_view text) const;
  void warn_of_unused(std::span<const Column> used) const;

 private:
  void check_names(const std::vector<std::string>& names, size_t required, size_t strict) const;
  /// The mark that the file's unambiguous numbers use, or 0.
  [[nodiscard]] char shown_decimal() const;
  [[nodiscard]] char decimal_mark() const;

  TextFile file_;
  const ReadOptions& options_;
  Records first_row_, records_;
  mutable std::optional<IndexedRows> indexed_;
  std::vector<std::string> header_, plain_header_;
  size_t header_line_ = 0;
  std::string_view title_;
  mutable std::optional<char> shown_decimal_;
  mutable std::set<std::pair<std::optional<size_t>, std::string_view>> warned_;
  std::span<const RowRun> runs_;  ///< Empty: all rows.
  size_t next_run_ = 0;
  size_t left_in_run_ = 0;
};

/// Whether the cell is empty, or holds what loggers write for no value, such as "n/a" or "unavailable".
bool is_gap(std::string_view cell);
/// "Total", "Average" and their like.
bool names_a_total(std::string_view cell);
/// "on", "true", "yes" and their opposites.
std::optional<bool> parse_switch_word(std::string_view text);
/// Whether a spreadsheet would take this for a formula, or strip its first character.
bool needs_text_mark(std::string_view text);

}  // namespace switchfleet
