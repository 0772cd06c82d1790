// libFuzzer's entry. The first byte picks a reader, which must return or throw InputError. See scripts/fuzz.
#include "host/io/case/fleet_tables.hpp"
#include "host/io/case/result_tables.hpp"
#include "host/io/case/schedule_table.hpp"
#include "host/io/case/state_file.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/feeds/series.hpp"
#include "host/io/logs/log_table.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

void read_as(char kind, const std::string& bytes) {
  ReadOptions options;
  if (kind >= 'A' && kind <= 'Z') options.timezone = "Europe/Berlin";
  const auto text = [&](const char* contents) { return TextFile("given", contents, options); };
  const TextFile file("fuzzed", bytes, options);
  TimedCase input{{}, read_schedule(text("time\n2026-10-25T00:00\n2026-10-25T01:00\n"), options)};
  FleetReader reader(input, options);
  const char reads = static_cast<char>(kind | 0x20);
  std::optional<ProfileTable> profiles;
  if (reads == 'f') profiles.emplace(file, options, input.fleet, input.schedule);
  reader.read_units(
      reads == 'u' ? file
                   : text("id,power_kw,temp_c,cop,capacitance_kwh_per_c,profile\na,1,2,3,4,p\nb,1,2,3,4\nc,,2,,4\n"),
      false, profiles ? &*profiles : nullptr);
  if (reads == 'l') reader.read_links(file);
  if (reads == 'r') reader.read_rules(file, text("rule,max\nr,1\n"));
  if (reads == 'm') reader.read_rules(text("rule,unit\nr,a\n"), file);
  if (reads == 's') schedule_from(read_schedule(file, options), "01:00", options);
  if (reads == 'w') apply_weather(file, {}, options, input.schedule);
  if (reads == 'p') apply_prices(file, {}, options, input.schedule);
  if (reads == 'q') apply_prices(file, {.price_unit = "mwh", .price_where = {"node=a"}}, options, input.schedule);
  if (reads == 't') read_state({file, file, true}, input.fleet, input.schedule, options);
  if (reads == 'n') read_plan(file, input, options);
  if (reads == 'g') read_logs(file, {}, options);
}

}  // namespace
}  // namespace switchfleet

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name for it.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  try {
    if (size != 0) switchfleet::read_as(static_cast<char>(data[0]), std::string(data + 1, data + size));
  } catch (const switchfleet::InputError&) {  // A refusal is a right answer.
  }
  return 0;
}
