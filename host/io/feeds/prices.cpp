#include <fmt/format.h>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/series.hpp"
#include "host/io/table/numbers.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

Column find_price_column(Table& table, const TimeColumn& time, const std::string& chosen) {
  if (!chosen.empty()) {
    if (Column column = table.column(chosen)) return column;
    table.refuse_header(
        fmt::format("there is no column '{}'; give --price-column one of {}", chosen, fmt::join(table.header(), ", ")));
  }
  std::vector<size_t> named, numeric;
  table.next();
  for (size_t place = 0; place != table.header().size(); ++place) {
    const Column column = table.column_at(place);
    if (place == time.time.place || place == time.date.place) continue;
    if (mentions(column.name, {"price", "preis", "prix", "lmp", "wh"})) named.push_back(place);
    if (parse_number(table.text(column), '.') || parse_number(table.text(column), ',')) numeric.push_back(place);
  }
  const std::vector<size_t>& likely = named.empty() ? numeric : named;
  if (likely.size() == 1) return table.column_at(likely[0]);
  table.refuse_header(fmt::format("it is not clear which column holds the prices; give --price-column one of {}",
                                  fmt::join(table.header(), ", ")));
}

double to_per_kwh(const Table& table, const Column& price, const std::string& unit) {
  if (unit == "kwh" || unit == "mwh") return unit == "kwh" ? 1 : 1e-3;
  if (!unit.empty()) throw InputError(fmt::format("price-unit is '{}', but it must be kwh or mwh", unit));
  for (const std::string_view text : {std::string_view(price.name), table.title()}) {
    const bool per_kwh = mentions(text, {"kwh"});
    if (per_kwh == mentions(text, {"mwh"})) continue;
    return !per_kwh ? 1e-3 : mentions(text, {"ctkwh", "centkwh", "centskwh", "centsperkwh", "pence"}) ? 1e-2 : 1;
  }
  table.refuse_header(fmt::format("nothing says whether '{}' is per kWh or per MWh; give --price-unit kwh or mwh",
                                  excerpt(price.name)));
}

}  // namespace

void apply_prices(const TextFile& file, const CaseFiles& files, const ReadOptions& options, std::span<Step> schedule) {
  if (!files.price_stamps.empty() && files.price_stamps != "start" && files.price_stamps != "end") {
    throw InputError(fmt::format("price-stamps is '{}', but it must be start or end", files.price_stamps));
  }
  Table table = open_series_table(file, options);
  const TimeColumn time = find_time_column(table);
  const Column price = find_price_column(table, time, files.price_column);
  const double scale = to_per_kwh(table, price, files.price_unit);
  const bool at_end = files.price_stamps.empty()
                          ? mentions(time.time.name, {"end"}) && !mentions(time.time.name, {"start"})
                          : files.price_stamps == "end";
  const std::vector<Stamp> starts = starts_of(schedule);
  const std::vector<double> means =
      step_means({file.name(), read_samples(table, time, price, at_end, starts), true}, schedule, starts);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].price_per_kwh = scale * means[k];
}

}  // namespace switchfleet
