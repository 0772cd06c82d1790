// FeedTimes finds the columns that give each row's time, by what they hold, and reads them.
#pragma once

#include "host/io/feeds/feed_table.hpp"

namespace switchfleet {

struct FeedTime {
  Stamp stamp;
  Seconds length = 0;  ///< Of the row's interval, where the file states it.
  /// Time that has really passed since the stamp, for periods that are counted from midnight over a clock change.
  Seconds later = 0;
};

class FeedTimes {
 public:
  /// Of two times in different zones it takes UTC, unless the schedule has no zone to compare that with.
  FeedTimes(const FeedTable& table, bool schedule_has_zone);

  /// One for each row. `near` helps to tell days from months.
  std::vector<FeedTime> read(FeedTable& table, Seconds near);

  [[nodiscard]] const FeedColumn& main() const { return *(day_ != nullptr ? day_ : year_); }
  [[nodiscard]] std::vector<const FeedColumn*> used() const;
  [[nodiscard]] bool uses(const FeedColumn& column) const;
  /// Whether the stamps are their intervals' ends, once they are read. Empty if nothing says.
  [[nodiscard]] std::optional<bool> are_ends() const { return are_ends_; }
  /// How the file counts its hours or periods, if it does, in words.
  [[nodiscard]] std::string_view counting() const { return counting_; }

 private:
  void find_parts(const FeedTable& table);
  void find_counter(const FeedTable& table);
  void find_end(const FeedTable& table);
  [[nodiscard]] std::string text_of(const Table& rows) const;
  [[nodiscard]] Seconds length_of(const Table& rows, const Stamp& start) const;
  void add_counts(Table& rows, const FeedChoices& choices, std::vector<FeedTime>& times);

  const FeedColumn* day_ = nullptr;  ///< A date, with or without its time of day; or a time of day alone.
  const FeedColumn* clock_ = nullptr;
  const FeedColumn *year_ = nullptr, *month_ = nullptr, *day_of_month_ = nullptr;
  const FeedColumn *hour_ = nullptr, *minute_ = nullptr;
  const FeedColumn* period_ = nullptr;  ///< Counted within the hour, or else within the day.
  int first_period_ = 1;
  const FeedColumn* end_ = nullptr;
  std::optional<bool> are_ends_;
  std::string_view counting_;
};

}  // namespace switchfleet
