// Values over time from a weather or price file, and their means over a schedule's steps.
#pragma once

#include <span>

#include "host/io/table/stamps.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/timeline.hpp"

namespace switchfleet {

struct Sample {
  Seconds time;  ///< On the schedule's clock.
  double value;
  Seconds length = 0;  ///< Of a price's own interval.
  size_t line = 0;
};

struct Series {
  std::string file;
  std::vector<Sample> samples;  ///< Rising in time.
  bool held = false;            ///< Each value holds over its interval. Otherwise a line joins them.
  std::string zone_flag = "--weather-timezone";
};

struct Weather {
  std::vector<Sample> temp_c;
  Series sun{};  ///< Global horizontal, in W/m^2. It has no samples if the file has none.
};

/// Gives each price its start and its length, from its neighbours where the file does not state that.
void give_intervals(std::vector<Sample>& samples, bool stamped_at_end);

/// A live call must be decided whatever its files cover, so the nearest value stands in for one that is missing. That
/// is warned of for the steps [first, end) alone.
struct Coverage {
  size_t first = 0, end = 0;
};

/// Without a Coverage, it throws InputError if the series does not cover a step.
std::vector<double> step_means(const Series& series, Steps schedule, std::span<const Stamp> starts,
                               const ReadOptions& options, std::optional<Coverage> live);

/// On the line through the samples, or kNotGiven beyond their ends and in a long gap.
double value_at(std::span<const Sample> samples, Seconds time);

/// The temperatures of a weather file, on the clock of these rising stamps and over the years that they touch.
std::vector<Sample> read_weather(const TextFile& file, const WeatherFormat& format, const ReadOptions& options,
                                 std::span<const Stamp> starts);
void apply_weather(const TextFile& file, const CaseFiles& files, const ReadOptions& options,
                   std::span<TimedStep> schedule, std::optional<Coverage> live = {});
void apply_prices(const TextFile& file, const CaseFiles& files, const ReadOptions& options,
                  std::span<TimedStep> schedule, std::optional<Coverage> live = {});

}  // namespace switchfleet
