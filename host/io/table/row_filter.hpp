// A RowFilter keeps the rows that flags such as --price-where ask for.
#pragma once

#include "host/io/table/table.hpp"

namespace switchfleet {

class RowFilter {
 public:
  /// Each pair is "COLUMN=VALUE". Two values for one column mean either.
  RowFilter(const Table& table, std::span<const std::string> pairs, std::string flag);

  [[nodiscard]] bool keeps(Table::Cells row) const;
  /// For a table of which no row was kept: refuses with the values that it has, if the filter is the cause.
  void refuse_if_cause(const Table& table) const;

 private:
  std::vector<std::pair<Column, std::string>> wanted_;
  std::string flag_;
};

/// Up to a few of a column's different values.
std::vector<std::string> values_of(Table rows, const Column& column);

}  // namespace switchfleet
