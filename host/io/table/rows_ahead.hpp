// RowsAhead splits the coming rows of a large table into cells, and reads their plain numbers, on several threads.
// Each thread starts after some line ending, which may lie inside quotes. So a row is served only to a reader that
// asks for just the place where that row began.
#pragma once

#include <cstdint>

#include "host/io/table/records.hpp"

namespace switchfleet {

class RowsAhead {
 public:
  RowsAhead(std::string_view text, char delimiter, int threads)
      : text_(text), delimiter_(delimiter), threads_(threads) {}

  struct Row {
    size_t begin, end;  ///< In the text.
    size_t lines;
    size_t first_cell, cells;
  };
  /// Null unless a row with no fault and no doubled quote begins there. Places must not go back.
  const Row* find(size_t begin);
  /// These are of the row that was found last. A cell that holds no plain number has NaN.
  [[nodiscard]] const std::string_view* cells(const Row& row) const { return &parts_[part_].cells[row.first_cell]; }
  [[nodiscard]] const double* numbers(const Row& row) const { return &parts_[part_].numbers[row.first_cell]; }

 private:
  struct alignas(64) Part {
    std::vector<Row> rows;
    std::vector<std::string_view> cells;
    std::vector<double> numbers;
  };
  void read_from(size_t begin);
  void read_part(size_t begin, size_t end, Part& part) const;

  std::string_view text_;
  char delimiter_;
  int threads_;
  std::vector<Part> parts_;
  size_t part_ = 0, row_ = 0;
  size_t end_ = 0;  ///< Of the text that the parts cover.
};

}  // namespace switchfleet
