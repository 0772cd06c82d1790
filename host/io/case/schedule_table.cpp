#include "host/io/case/schedule_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/time_column.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// An hour more than the step before, in the small hours of a Sunday.
bool looks_like_clock_change(const Stamp& earlier, const Stamp& previous, const Stamp& stamp) {
  constexpr int kSunday = 1 << 6;
  return stamp.dated && !stamp.offset && stamp.wall - previous.wall == previous.wall - earlier.wall + kHour &&
         stamp.wall % kDay <= 4 * kHour && weekday_of(stamp.wall) == kSunday;
}

std::optional<double> read_ambient(const Table& table, Column column) {
  if (table.text(column).empty()) return {};
  const double written = table.number({column.name, column.place});
  if (written <= kOutdoorAir.least || written >= 999 || (written == 99.9 && !column.fahrenheit))
    table.refuse(column, "{} is a code for a missing value; give a temperature, or use --weather, which bridges gaps",
                 written);
  column.quantity = &kOutdoorAir;
  return table.number(column);
}

}  // namespace

Timeline read_schedule(const TextFile& file, const ReadOptions& options) {
  Table table(file, options,
              {"time", "min_kw", "max_kw", "ambient_c", "price_per_kwh", "price_per_mwh", "date", "solar_w_per_m2",
               "other_kw", "offset_c", "outage", "target_kw"},
              1, 7);
  const Column solar = table.column("solar_w_per_m2");
  const Column other_kw = table.column("other_kw");
  const Column offset = table.column("offset_c");
  const Column outage = table.column("outage");
  const Column target = table.column("target_kw");
  const Column time = table.column("time");
  const Column min_kw = table.column("min_kw");
  const Column max_kw = table.column("max_kw");
  const Column ambient = table.column("ambient_c");
  const Column per_kwh = table.column("price_per_kwh");
  const Column per_mwh = table.column("price_per_mwh");
  if (per_kwh && per_mwh) table.refuse_header("there is both price_per_kwh and price_per_mwh; keep one");
  for (size_t rows = 0, most = table.most_rows(); most > kMaxSteps && table.next();) {
    if (++rows > kMaxSteps) table.refuse(time, "there are more than {} rows; split the schedule", kMaxSteps);
  }
  std::vector<Stamp> starts = read_stamps(table, {time, table.column("date")});
  if (starts.empty()) table.refuse_header("there are no steps; add a row for each");
  const Zone zone = Zone::named(options.timezone);

  // A blank among numbers is a gap in a forecast, which must not pass for its default in silence.
  struct Forecast {
    const Column& column;
    const char* blank_means;
    std::string first_blank{};
    bool has_value = false;
  };
  std::array forecasts{
      Forecast{per_kwh ? per_kwh : per_mwh, "the price is blank while others are given, so it counts as 0"},
      Forecast{other_kw, "the other load is blank while others are given, so it counts as 0"},
      Forecast{ambient, "the ambient is blank while others are given, so each unit has its own"}};
  Timeline steps;
  for (size_t k = 0; table.next(); ++k) {
    if (k != 0) pass_midnight(starts[k], starts[k - 1]);
    if (!zone.place(starts[k], k != 0 ? std::optional(starts[k - 1].instant()) : std::nullopt)) {
      table.refuse(time, "the clocks skip this time when they go forward; drop the row");
    }
    TimedStep step(Step{format_stamp(starts[k])});
    step.start = starts[k];
    if (k != 0) {
      if (starts[k].offset.has_value() != starts[0].offset.has_value() || starts[k].dated != starts[0].dated) {
        table.refuse(time,
                     "some times have a date or an offset and some do not; write them all alike, or give --timezone");
      }
      step.hours = steps.back().hours = static_cast<double>(starts[k].instant() - starts[k - 1].instant()) / kHour;
      if (step.hours <= 0) {
        table.refuse(time, "{} is not after {}; sort the rows, or if the clocks go back here, give --timezone",
                     step.time, steps.back().time);
      }
      if (k > 1 && looks_like_clock_change(starts[k - 2], starts[k - 1], starts[k])) {
        warn(options,
             table.where(time) +
                 ": the step before is an hour longer than the others; if the clocks go forward here, give --timezone");
      }
    }
    step.min_kw = table.number(min_kw, -kInfinity);
    step.max_kw = table.number(max_kw, kInfinity);
    step.other_kw = table.number(other_kw, 0);
    step.offset_c = table.number(offset, 0);
    step.outage = table.switch_state(outage).value_or(false);
    if (!table.text(target).empty()) step.target_kw = table.number(target);
    step.ambient_c = read_ambient(table, ambient);
    for (Forecast& own : forecasts) {
      own.has_value = own.has_value || !table.text(own.column).empty();
      if (own.first_blank.empty() && table.text(own.column).empty()) own.first_blank = table.where(own.column);
    }
    if (!is_gap(table.text(solar))) step.solar_w_per_m2 = table.number(solar);
    step.price_per_kwh = table.number(per_kwh, 0) + table.number(per_mwh, 0) / 1000;
    if (const auto fault = find_fault(step)) table.refuse_for(*fault);
    steps.push_back(std::move(step));
  }
  for (const Forecast& own : forecasts) {
    if (own.has_value && !own.first_blank.empty())
      warn(options, "{}: {}; give it a number", own.first_blank, own.blank_means);
  }
  return steps;
}

}  // namespace switchfleet
