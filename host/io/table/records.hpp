// Splits delimited text into records and cells, by RFC 4180 with any line ending.
#pragma once

#include <cmath>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace switchfleet {

inline constexpr size_t kMaxColumns = 4096;
inline constexpr size_t kMaxCellBytes = 65536;

struct RowPlace {
  size_t offset = 0;
  size_t line = 0;
};

class RowsAhead;

class Records {
 public:
  Records(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  /// Moves to the next record that has a cell which is not blank. Cells are trimmed, and last until the next call.
  bool next();
  /// In place of next(): reads no more than so many cells, and returns where the next begins, if there is one.
  std::optional<size_t> read_cells(size_t most);
  [[nodiscard]] RowPlace place() const { return {record_start_, line_}; }
  [[nodiscard]] RowPlace next_place() const { return {at_, next_line_}; }
  /// From now on other threads read ahead of next(), until seek() is called.
  void read_ahead(int threads);
  /// The cell's value if it was read ahead as a plain number, and otherwise NaN.
  [[nodiscard]] double known_number(size_t cell) const { return numbers_ != nullptr ? numbers_[cell] : NAN; }
  /// Makes the record at that place the next.
  void seek(RowPlace place) {
    ahead_.reset();
    numbers_ = nullptr;
    at_ = place.offset;
    next_line_ = place.line;
  }
  /// A reader that goes on from here.
  [[nodiscard]] Records rest() const;

  [[nodiscard]] const std::vector<std::string_view>& cells() const { return cells_; }
  [[nodiscard]] size_t line() const { return line_; }
  [[nodiscard]] std::string_view text_above() const { return text_.substr(0, record_start_); }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  /// What is wrong with the record's last cell, or null.
  [[nodiscard]] const char* fault() const { return fault_; }
  /// Whether it has no fault, and its cells are parts of the text.
  [[nodiscard]] bool is_plain() const { return fault_ == nullptr && unescaped_.empty(); }

 private:
  bool take_from_ahead();
  std::string_view read_quoted();
  std::string_view read_plain();

  std::string_view text_;
  char delimiter_;
  size_t at_ = 0;
  size_t record_start_ = 0;
  size_t line_ = 0;
  size_t next_line_ = 1;
  const char* fault_ = nullptr;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
  std::shared_ptr<RowsAhead> ahead_;
  const double* numbers_ = nullptr;
};

}  // namespace switchfleet
