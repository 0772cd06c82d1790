// Values over time from a weather or price file, and their means over a schedule's steps.
#pragma once

#include "host/io/table/time_column.hpp"

namespace switchfleet {

struct Sample {
  Seconds time;  ///< On the schedule's clock.
  double value;
};

struct Series {
  std::string file;
  std::vector<Sample> samples;  ///< Rising in time.
  bool held = false;            ///< Each value holds until the next. Otherwise a line joins them.
};

/// A table with a time column, or a date and a time column, whatever they are called.
Table open_series_table(const TextFile& file, const ReadOptions& options);
TimeColumn find_time_column(const Table& table);

/// Blank cells are left out. With `stamped_at_end`, each stamp is the end of its interval.
std::vector<Sample> read_samples(Table& table, const TimeColumn& time, const Column& value, bool stamped_at_end,
                                 std::span<const Stamp> starts);

/// Throws InputError if the series does not cover a step.
std::vector<double> step_means(const Series& series, std::span<const Step> schedule, std::span<const Stamp> starts);

/// On the line through the samples, or kNotGiven beyond their ends and in a long gap.
double value_at(std::span<const Sample> samples, Seconds time);

/// The temperatures of a weather file, on the clock of these rising stamps and over the years that they touch.
std::vector<Sample> read_weather(const TextFile& file, const ReadOptions& options, std::span<const Stamp> starts);
void apply_weather(const TextFile& file, const ReadOptions& options, std::span<Step> schedule);
void apply_prices(const TextFile& file, const CaseFiles& files, const ReadOptions& options, std::span<Step> schedule);

/// Whether the plain form of `text` holds any of these.
bool mentions(std::string_view text, std::initializer_list<std::string_view> words);

}  // namespace switchfleet
