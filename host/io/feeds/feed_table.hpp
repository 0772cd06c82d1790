// A FeedTable is the rows of values in a published file, with what each column holds.
#pragma once

#include "host/io/feeds/feed_layout.hpp"
#include "host/io/table/heading.hpp"
#include "host/io/table/row_filter.hpp"

namespace switchfleet {

/// What the user has settled about one feed.
struct FeedChoices : TableChoices {
  std::string_view kind;  ///< As its flags begin: "price" or "weather".
  std::string stamps{};

  [[nodiscard]] std::string flag(std::string_view name) const {
    return "--" + std::string(kind) + "-" + std::string(name);
  }
};

struct FeedColumn : Column {
  enum class Holds { kNothing, kMoments, kDates, kClocks, kWholeNumbers, kNumbers, kText };

  Heading heading{""};
  Holds holds = Holds::kNothing;
  bool varies = false;
  bool is_written_as_number = false;

  [[nodiscard]] bool has_numbers() const { return is_written_as_number && holds != Holds::kNothing; }
};

class FeedTable {
 public:
  /// Keeps the rows that `choices.where` asks for, and leaves out titles, legends and rows of totals.
  FeedTable(const TextFile& file, const FeedChoices& choices, const ReadOptions& options);
  FeedTable(const FeedTable&) = delete;
  FeedTable& operator=(const FeedTable&) = delete;

  [[nodiscard]] Table& rows() { return rows_; }
  [[nodiscard]] const Table& rows() const { return rows_; }
  [[nodiscard]] const std::vector<FeedColumn>& columns() const { return columns_; }
  [[nodiscard]] const FeedChoices& choices() const { return choices_; }
  /// The words below the table.
  [[nodiscard]] const std::string& legend() const { return legend_; }
  /// Whether any column's name has one of these.
  [[nodiscard]] bool mentions(Heading::Words any) const;
  /// What the title gives under this name, in the next cell or in the row below.
  [[nodiscard]] std::string title_value(std::string_view name) const;

  /// See Table::chosen.
  [[nodiscard]] const FeedColumn& named(const std::string& name, std::string_view flag) const {
    return columns_[whole_.chosen(name, choices_.flag(flag)).place.value_or(0)];
  }
  /// Refuses the table for holding several series, which this column tells apart.
  [[noreturn]] void refuse_several(const FeedColumn& column, size_t line) const;

 private:
  void find_rows(const TextFile& file, const RowFilter& filter);
  void profile_columns();

  const FeedChoices& choices_;
  FeedLayout layout_;
  Table whole_, rows_;
  std::vector<RowRun> runs_;
  std::vector<FeedColumn> columns_;
  std::string legend_;
};

}  // namespace switchfleet
