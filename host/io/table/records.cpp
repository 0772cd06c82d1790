#include "host/io/table/records.hpp"

#include <algorithm>
#include <utility>

#include "host/io/table/rows_ahead.hpp"
#include "host/io/table/text_file.hpp"
#include "host/support/parallel.hpp"

namespace switchfleet {

Records Records::rest() const {
  Records copy(text_, delimiter_);
  copy.at_ = at_;
  copy.next_line_ = next_line_;
  return copy;
}

void Records::read_ahead(int threads) {
  if (thread_count(threads) > 1) ahead_ = std::make_shared<RowsAhead>(text_, delimiter_, threads);
}

bool Records::take_from_ahead() {
  const RowsAhead::Row* row = ahead_ ? ahead_->find(at_) : nullptr;
  numbers_ = row != nullptr ? ahead_->numbers(*row) : nullptr;
  if (row == nullptr) return false;
  cells_.assign(ahead_->cells(*row), ahead_->cells(*row) + row->cells);
  fault_ = nullptr;
  record_start_ = std::exchange(at_, row->end);
  line_ = std::exchange(next_line_, next_line_ + row->lines);
  return true;
}

bool Records::next() {
  while (at_ < text_.size()) {
    if (!take_from_ahead()) read_cells(SIZE_MAX);
    if (fault_ != nullptr || std::ranges::any_of(cells_, [](std::string_view cell) { return !cell.empty(); }))
      return true;
  }
  return false;
}

std::optional<size_t> Records::read_cells(size_t most) {
  cells_.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  fault_ = nullptr;
  line_ = next_line_;
  record_start_ = at_;
  while (true) {
    const size_t start = at_;
    while (at_ < text_.size() && text_[at_] == ' ') ++at_;
    cells_.push_back(trim(at_ < text_.size() && text_[at_] == '"' ? read_quoted() : read_plain()));
    if (fault_ == nullptr && at_ - start > kMaxCellBytes)
      fault_ = "the cell is longer than the limit of 65536 bytes; shorten it";
    if (cells_.size() > kMaxColumns) fault_ = "the row has more than the limit of 4096 columns; drop some";
    if (fault_ != nullptr || at_ >= text_.size() || text_[at_] != delimiter_) break;
    ++at_;
    if (cells_.size() == most) return at_;
  }
  at_ = std::min(text_.size(), fault_ != nullptr ? text_.find_first_of("\r\n", at_) : at_);
  const std::string_view ending = text_.substr(at_);
  at_ += ending.starts_with("\r\r\n") ? 3 : ending.starts_with("\r\n") ? 2 : 1;
  ++next_line_;
  return {};
}

std::string_view Records::read_plain() {
  const size_t start = at_;
  at_ = std::find_if(text_.begin() + static_cast<long>(start), text_.end(),
                     [delimiter = delimiter_](char c) { return c == delimiter || c == '\n' || c == '\r'; }) -
        text_.begin();
  return text_.substr(start, at_ - start);
}

std::string_view Records::read_quoted() {
  const std::string_view ahead = text_.substr(at_ + 1, kMaxCellBytes);
  size_t end = ahead.find('"');
  bool doubled = false;
  for (; end != std::string_view::npos && ahead.substr(end).starts_with("\"\""); end = ahead.find('"', end + 2))
    doubled = true;
  if (end == std::string_view::npos) {
    fault_ = "a quote is opened and not closed; close it or remove it";
    return read_plain();
  }
  const std::string_view inside = ahead.substr(0, end);
  next_line_ += std::ranges::count(inside, '\n');
  at_ += end + 2;
  if (!trim(read_plain()).empty())
    fault_ = "text follows the closing quote; put the whole cell in quotes, and double those inside it";
  if (!doubled) return inside;
  std::string& plain = unescaped_.emplace_back();
  for (size_t i = 0; i < inside.size(); i += inside[i] == '"' ? 2 : 1) plain += inside[i];
  return plain;
}

}  // namespace switchfleet
