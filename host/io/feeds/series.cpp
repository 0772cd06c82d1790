#include "host/io/feeds/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Temperatures are drawn across a gap of up to this long.
constexpr Seconds kLongestBridge = 6 * kHour;

/// A price is held over a gap, until this long after its start.
constexpr Seconds kLongestHold = kHour;

/// The distances between neighbours.
std::vector<Seconds> gaps_of(std::span<const Sample> samples) {
  std::vector<Seconds> gaps;
  for (size_t i = 1; i < samples.size(); ++i) gaps.push_back(samples[i].time - samples[i - 1].time);
  return gaps;
}

Seconds median_of(std::vector<Seconds> gaps) {
  std::ranges::sort(gaps);
  return gaps.empty() ? kHour : gaps[(gaps.size() - 1) / 2];
}

/// The integral of a series over one step.
class StepIntegral {
 public:
  StepIntegral(const Series& series, const ReadOptions& options)
      : series_(series), samples_(series.samples), options_(options), usual_(median_of(gaps_of(samples_))) {}

  /// Daily means would pass for readings at midnight, and a month's price for that of each hour.
  void warn_if_sparse() const {
    if (usual_ <= (series_.held ? kDay + kHour : kLongestBridge)) return;
    warn(options_, "{}, line {}: the rows are {} hours apart, and say little of each step; give hourly values",
         series_.file, samples_[1].line, usual_ / kHour);
  }

  /// Sets `fault` if it has only the nearest value to give.
  double mean(const Step& step, const Stamp& start, std::string& fault) {
    const Seconds begin = start.instant();
    const Seconds end = begin + std::llround(step.hours * kHour);
    double area = 0;
    for (Seconds from = begin, to = 0; from < end; from = to) {
      const size_t next = std::ranges::upper_bound(samples_, from, {}, &Sample::time) - samples_.begin();
      // On a wall clock, the hour that the clocks skip is no gap unless a step starts in it.
      const bool may_be_skipped =
          !start.offset && from != begin && next != samples_.size() && end == samples_[next].time;
      to = samples_.empty() ? from
           : series_.held   ? hold(next, from, end, may_be_skipped, area)
                            : join(next, from, end, area);
      if (to > from) continue;
      fault = lack(step, next);
      if (samples_.empty()) throw InputError(fault);
      return samples_[std::max<size_t>(next, 1) - 1].value;
    }
    return area / static_cast<double>(end - begin);
  }

 private:
  /// Each adds the area from `from` as far as one sample reaches, and returns how far that is.
  Seconds hold(size_t next, Seconds from, Seconds end, bool may_be_skipped, double& area) {
    if (next == 0) return from;
    const Sample& price = samples_[next - 1];
    const Seconds longest = std::max(price.length, kLongestHold) + (may_be_skipped ? kHour : 0);
    const Seconds to = std::min(
        end, next == samples_.size() ? price.time + price.length : std::min(samples_[next].time, price.time + longest));
    if (to > std::max(from, price.time + price.length) && !may_be_skipped && !std::exchange(has_warned_, true))
      warn(options_, "{}, line {}: the interval after this one has no price, so this one is held", series_.file,
           price.line);
    area += price.value * static_cast<double>(to - from);
    return to;
  }

  /// Before the first sample and after the last, a value reaches one interval.
  Seconds join(size_t next, Seconds from, Seconds end, double& area) const {
    const Sample early = next != 0 ? samples_[next - 1] : Sample{samples_[0].time - usual_, samples_[0].value};
    const Sample late = next != samples_.size() ? samples_[next] : Sample{early.time + usual_, early.value};
    if (from < early.time || late.time - early.time > std::max(usual_, kLongestBridge)) return from;
    const Seconds to = std::min(end, late.time);
    const double share =
        static_cast<double>(from + to - 2 * early.time) / static_cast<double>(2 * (late.time - early.time));
    area += (early.value + share * (late.value - early.value)) * static_cast<double>(to - from);
    return to;
  }

  [[nodiscard]] std::string lack(const Step& step, size_t next) const {
    const size_t line = samples_.empty() ? 0 : samples_[std::max<size_t>(next, 1) - 1].line;
    const std::string_view cause = samples_.empty()          ? "the file has none at all"
                                   : next == 0               ? "the file begins later"
                                   : next == samples_.size() ? "the file ends before it"
                                                             : "the file has a gap there";
    return fmt::format(
        "{}{}: there is no value for the step at {}, as {}; give a file that covers the schedule, or "
        "if its zone or a clock change is the cause, give --timezone and {}",
        series_.file, line != 0 ? fmt::format(", line {}", line) : "", step.time, cause, series_.zone_flag);
  }

  const Series& series_;
  std::span<const Sample> samples_;
  const ReadOptions& options_;
  Seconds usual_;
  bool has_warned_ = false;
};

}  // namespace

/// A distance between rows is a price's interval if a distance beside it is the same, or none beside it is shorter.
/// Otherwise rows are missing, except in a tariff, whose periods are long and uneven.
void give_intervals(std::vector<Sample>& samples, bool stamped_at_end) {
  const std::vector<Seconds> gaps = gaps_of(samples);
  const Seconds usual = median_of(gaps);
  const bool is_tariff = usual > kHour && 4 * static_cast<size_t>(std::ranges::count(gaps, usual)) < 3 * gaps.size();
  const auto interval = [&](size_t i) {
    const Seconds before = i != 0 ? gaps[i - 1] : gaps[i + 1 < gaps.size() ? i + 1 : i];
    const Seconds after = i + 1 < gaps.size() ? gaps[i + 1] : before;
    if (is_tariff || ((gaps[i] == before || gaps[i] == after) && gaps[i] <= std::max(usual, 3 * kHour))) return gaps[i];
    // A market that now and then prices again within an interval has short ones beside those of the usual length.
    return std::min(gaps[i], std::max(usual, std::min({before, after, kHour})));
  };
  for (size_t i = 0; i != samples.size(); ++i) {
    const size_t gap = std::min(stamped_at_end ? std::max<size_t>(i, 1) - 1 : i, gaps.size() - 1);
    if (samples[i].length == 0 || stamped_at_end) samples[i].length = gaps.empty() ? kHour : interval(gap);
    if (is_tariff && !stamped_at_end && i == gaps.size() && samples[i].length == gaps.back()) samples[i].length = usual;
  }
  for (size_t i = 0; stamped_at_end && i != samples.size(); ++i) samples[i].time -= samples[i].length;
}

double value_at(std::span<const Sample> samples, Seconds time) {
  const auto late = std::ranges::upper_bound(samples, time, {}, &Sample::time);
  if (late == samples.begin() || late == samples.end()) {
    const Sample& end = late == samples.begin() ? samples.front() : samples.back();
    return std::abs(end.time - time) <= kHour ? end.value : kNotGiven;
  }
  const Sample& early = *std::prev(late);
  if (late->time - early.time > kLongestBridge) return kNotGiven;
  return std::lerp(early.value, late->value,
                   static_cast<double>(time - early.time) / static_cast<double>(late->time - early.time));
}

std::vector<double> step_means(const Series& series, Steps schedule, std::span<const Stamp> starts,
                               const ReadOptions& options, std::optional<Coverage> live) {
  StepIntegral integral(series, options);
  integral.warn_if_sparse();
  std::vector<double> means;
  bool has_warned = false;
  for (size_t k = 0; k != schedule.size(); ++k) {
    std::string fault;
    means.push_back(integral.mean(schedule[k], starts[k], fault));
    if (fault.empty()) continue;
    if (!live) throw InputError(fault);
    if (k >= live->first && k < live->end && !std::exchange(has_warned, true))
      warn(options, fault + ". For now, its nearest value is held");
  }
  return means;
}

}  // namespace switchfleet
