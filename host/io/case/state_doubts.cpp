// Words the doubts about a live call's readings.
#include <fmt/format.h>

#include <algorithm>

#include "host/io/case/state_file.hpp"
#include "host/io/table/warnings.hpp"

namespace switchfleet {
namespace {

std::string_view cause_of(const Doubt& doubt) {
  if (doubt.kind == Doubt::Kind::kFahrenheit) return "which looks like Fahrenheit (if so, name the column temp_f)";
  if (doubt.kind == Doubt::Kind::kFrozen) return "as it has for so long that the sensor seems frozen";
  return doubt.kind == Doubt::Kind::kSurprising ? "far from what was expected" : "which is not plausible";
}

}  // namespace

std::vector<Doubt> report_doubts(const LiveInput& input, std::span<const Doubt> doubts, const Fleet& fleet,
                                 std::span<const double> temp_c, const ReadOptions& options) {
  std::vector<Doubt> all = input.doubts;
  Warnings warnings(options);
  for (const Doubt& doubt : doubts) {
    const bool is_missing = doubt.kind == Doubt::Kind::kMissing;
    if (is_missing && input.row[doubt.unit] == LiveInput::Row::kAccountedFor) continue;
    all.push_back(doubt);
    warnings.add(is_missing ? "no reading" : "a doubtful reading", [&] {
      const std::string id = excerpt(fleet.units[doubt.unit].id);
      if (doubt.column == "mode")
        return fmt::format("{}: '{}' is not in the mode that units.csv gives; it is left to its thermostat", input.file,
                           id);
      if (doubt.column == "setpoint_c")
        return fmt::format("{}: the set-point of '{}' is far from its comfort band; it is left to its thermostat",
                           input.file, id);
      if (doubt.column == "minutes_in_state")
        return fmt::format("{}: the timer of '{}' keeps starting again while its switch stands; using our own",
                           input.file, id);
      if (doubt.kind == Doubt::Kind::kDead)
        return fmt::format("{}: '{}' does not run when it is told to; it is held OFF, and tried again later",
                           input.file, id);
      if (doubt.kind == Doubt::Kind::kDisobedient)
        return fmt::format("{}: '{}' runs when it is told not to; its power is counted until it stops", input.file, id);
      const bool is_power = doubt.column == "power_kw";
      const std::string where = input.temp_column.empty() || input.line.empty()
                                    ? input.file
                                    : fmt::format("{}, line {}, column {}", input.file, input.line[doubt.unit],
                                                  is_power ? input.power_column : input.temp_column);
      if (is_power)
        return fmt::format("{}: '{}' reads {:g} kW, {}; {}", where, id, doubt.reading, cause_of(doubt),
                           doubt.used ? "counting that while it lasts" : "using the power expected");
      const std::string used = doubt.used ? "using it all the same"
                                          : fmt::format("using {} {:.2f} C",
                                                        input.has_prediction[doubt.unit]
                                                            ? "the model's prediction,"
                                                            : "the case's own temp_c, as there is no prediction yet:",
                                                        temp_c[doubt.unit]);
      if (!is_missing)
        return fmt::format("{}: '{}' reads {:g} C, {}; {}", where, id, doubt.reading, cause_of(doubt), used);
      return input.row[doubt.unit] == LiveInput::Row::kNone
                 ? fmt::format("{}: '{}' has no {}; {}", input.file, id, input.temp_column.empty() ? "reading" : "row",
                               used)
                 : fmt::format("{}: '{}' has no reading; {}", where, id, used);
    });
  }
  warnings.count_the_rest(input.file);
  std::ranges::stable_sort(all, {}, &Doubt::unit);
  return all;
}

}  // namespace switchfleet
