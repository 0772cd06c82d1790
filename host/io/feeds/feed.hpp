// Reads one series from a published table: its rows in order, each on the schedule's clock.
#pragma once

#include "host/io/feeds/feed_zone.hpp"
#include "host/io/feeds/series.hpp"

namespace switchfleet {

class Feed {
 public:
  /// `starts` rise, and must outlive it, like `choices` and `options`.
  Feed(const TextFile& file, const FeedChoices& choices, const ReadOptions& options, std::span<const Stamp> starts);

  [[nodiscard]] const FeedTable& table() const { return table_; }
  /// Of the columns of numbers that are no part of the time, those that `rate` gives most.
  [[nodiscard]] std::vector<const FeedColumn*> best_rated(int (*rate)(const FeedColumn&)) const;
  /// The column that the user has named, or else the only best rated one if it has `least_rating`. Refuses otherwise.
  const FeedColumn& choose(std::string_view what, int (*rate)(const FeedColumn&), int least_rating);

  /// `value` gives each row's, or kNotGiven for a gap. `unit` is for the line that says what was taken.
  Series read(const FeedColumn& column, const std::function<double(const Table&)>& value, bool held,
              std::string_view unit);

 private:
  struct Entry {
    Seconds time;
    Seconds length;
    double value;
    RowPlace place;
  };

  [[nodiscard]] bool finds_ends(std::span<const FeedTime> times) const;
  std::vector<Entry> place(std::vector<FeedTime> times, std::vector<Entry> entries, const Zone& zone, bool are_ends);
  [[nodiscard]] std::string name_other_columns(const FeedColumn& value, bool is_tariff) const;
  void keep_one_series(std::vector<Entry>& entries, const FeedColumn& value, bool held);
  [[nodiscard]] const FeedColumn* column_between(const Entry& one, const Entry& other, const FeedColumn& value,
                                                 bool takes_counts) const;
  [[nodiscard]] bool is_in_schedule(Seconds time) const;

  std::span<const Stamp> starts_;
  FeedTable table_;
  FeedTimes times_;
};

}  // namespace switchfleet
