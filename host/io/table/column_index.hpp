// A ColumnIndex keeps where every sixteenth cell of each row begins, so that one column of a wide table is read without
// splitting whole rows.
#pragma once

#include <algorithm>
#include <map>
#include <memory>

#include "host/io/table/records.hpp"

namespace switchfleet {

struct ColumnIndex {
  static constexpr size_t kCellsInABlock = 16;

  ColumnIndex(std::string_view text, char delimiter, size_t columns)
      : reader(text, delimiter), blocks((columns + kCellsInABlock - 1) / kCellsInABlock) {}

  void add(RowPlace row) {
    rows.push_back(row);
    reader.seek(row);
    for (std::optional<size_t> start = row.offset; starts.size() != rows.size() * blocks;) {
      starts.push_back(start.value_or(SIZE_MAX));
      if (start) start = reader.read_cells(kCellsInABlock);
    }
  }

  Records reader;
  size_t blocks;
  std::vector<RowPlace> rows;
  std::vector<size_t> starts;  ///< By row, then block. SIZE_MAX past a short row's end.
};

/// One reader's way through an index.
class IndexedRows {
 public:
  explicit IndexedRows(std::shared_ptr<const ColumnIndex> index) : index_(std::move(index)) {}

  void seek(RowPlace place) {
    next_ = std::ranges::lower_bound(index_->rows, place.offset, {}, &RowPlace::offset) - index_->rows.begin();
  }
  bool next() { return next_ != index_->rows.size() && ++next_ != 0; }
  [[nodiscard]] size_t line() const { return next_ != 0 ? index_->rows[next_ - 1].line : 0; }

  /// It lasts until the next row.
  std::string_view cell(size_t column) {
    const size_t block = column / ColumnIndex::kCellsInABlock;
    const size_t start = next_ != 0 ? index_->starts[(next_ - 1) * index_->blocks + block] : SIZE_MAX;
    if (start == SIZE_MAX) return {};
    if (!read_.contains(block)) read_.emplace(block, index_->reader.rest());
    Records& records = read_.at(block);
    if (records.cells().empty() || records.place().offset != start) {
      records.seek({start, 0});
      records.read_cells(ColumnIndex::kCellsInABlock);
    }
    const size_t place = column % ColumnIndex::kCellsInABlock;
    return place < records.cells().size() ? records.cells()[place] : std::string_view{};
  }

 private:
  std::shared_ptr<const ColumnIndex> index_;
  size_t next_ = 0;
  std::map<size_t, Records> read_;  ///< By block.
};

}  // namespace switchfleet
