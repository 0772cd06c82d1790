// Words the doubts about a live call's readings.
#include <fmt/format.h>

#include <algorithm>

#include "host/io/case/state_file.hpp"
#include "host/io/table/warnings.hpp"

namespace switchfleet {
namespace {

std::string_view cause_of(const Doubt& doubt) {
  if (doubt.kind == Doubt::Kind::kFahrenheit) return "which looks like Fahrenheit (if so, name the column temp_f)";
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
      const bool is_power = doubt.column == "power_kw";
      const std::string where = fmt::format("{}, line {}, column {}", input.file, input.line[doubt.unit],
                                            is_power ? input.power_column : input.temp_column);
      if (is_power)
        return fmt::format("{}: '{}' reads {:g} kW, {}; using the power expected", where, id, doubt.reading,
                           cause_of(doubt));
      const std::string used = doubt.used ? "using it all the same"
                                          : fmt::format("using {} {:.2f} C",
                                                        input.has_prediction[doubt.unit]
                                                            ? "the model's prediction,"
                                                            : "the case's own temp_c, as there is no prediction yet:",
                                                        temp_c[doubt.unit]);
      if (!is_missing)
        return fmt::format("{}: '{}' reads {:g} C, {}; {}", where, id, doubt.reading, cause_of(doubt), used);
      return input.row[doubt.unit] == LiveInput::Row::kNone
                 ? fmt::format("{}: '{}' has no row; {}", input.file, id, used)
                 : fmt::format("{}: '{}' has no reading; {}", where, id, used);
    });
  }
  warnings.count_the_rest(input.file);
  std::ranges::stable_sort(all, {}, &Doubt::unit);
  return all;
}

}  // namespace switchfleet
