#include "host/io/table/rows_ahead.hpp"

#include <algorithm>
#include <cmath>

#include "host/io/table/numbers.hpp"
#include "host/support/parallel.hpp"

namespace switchfleet {

const RowsAhead::Row* RowsAhead::find(size_t begin) {
  if (begin >= end_) read_from(begin);
  for (; part_ != parts_.size(); ++part_, row_ = 0) {
    const std::vector<Row>& rows = parts_[part_].rows;
    while (row_ != rows.size() && rows[row_].begin < begin) ++row_;
    if (row_ != rows.size()) return rows[row_].begin == begin ? &rows[row_] : nullptr;
  }
  return nullptr;
}

void RowsAhead::read_from(size_t begin) {
  constexpr size_t kBytesInAPart = 32768;
  constexpr size_t kPartsForAThread = 8;
  parts_.resize(kPartsForAThread * thread_count(threads_));
  const auto start_of = [&](size_t part) {
    return part == 0 ? begin
                     : std::min(text_.find_first_of("\r\n", begin + part * kBytesInAPart), text_.size() - 1) + 1;
  };
  in_pieces(parts_.size(), 1, threads_,
            [&](Piece piece) { read_part(start_of(piece.first), start_of(piece.last), parts_[piece.first]); });
  end_ = start_of(parts_.size());
  part_ = row_ = 0;
}

void RowsAhead::read_part(size_t begin, size_t end, Part& part) const {
  part.rows.clear();
  part.cells.clear();
  part.numbers.clear();
  Records records(text_, delimiter_);
  for (records.seek({begin, 0}); records.next_place().offset < end;) {
    records.read_cells(SIZE_MAX);
    if (!records.is_plain()) continue;
    const RowPlace from = records.place(), to = records.next_place();
    part.rows.push_back({from.offset, to.offset, to.line - from.line, part.cells.size(), records.cells().size()});
    for (const std::string_view cell : records.cells()) {
      part.cells.push_back(cell);
      part.numbers.push_back(parse_plain_number(cell).value_or(NAN));
    }
  }
}

}  // namespace switchfleet
