// Embeds the dispatcher in a controller: set up once, then measure, decide and switch every quarter of an hour.
#include <algorithm>
#include <cstdio>
#include <switchfleet/dispatcher.hpp>

int main() {
  switchfleet::Fleet fleet;
  for (std::uint32_t i = 0; i != 12; ++i) {
    fleet.units.push_back({.id = "case-" + std::to_string(i + 1),
                           .power_kw = 2.0 + 0.25 * i,
                           .temp_c = 3.5,
                           .ambient_c = 20,
                           .low_c = 0,
                           .high_c = 4,
                           .leak_per_h = 0.2,
                           .cooling_c_per_h = 7,
                           .min_off_min = 15,
                           .limit_high_c = 7});
    if (i % 4 != 0) fleet.links.push_back({i - 1, i, 0.2, 0.2});
  }
  std::vector<switchfleet::Step> schedule(8, {.max_kw = 24});
  schedule[5].max_kw = 8;  // The grid asks for a shed, and look-ahead cools the cases before it.

  switchfleet::Dispatcher dispatcher(fleet);
  for (std::size_t k = 0; k != schedule.size(); ++k) {
    const switchfleet::StepResult result = dispatcher.decide(std::span(schedule).subspan(k));
    if (result.status != switchfleet::Status::kOk) return 1;
    for (const std::uint8_t on : dispatcher.on()) std::putchar(on != 0 ? '#' : '.');
    std::printf("  %5.2f kW, proved within %.4f%%\n", result.power_kw, 100 * result.gap.value_or(1));
    dispatcher.advance();
    std::vector<double> measured = dispatcher.state().temp_c;  // Read your sensors here.
    dispatcher.observe({measured}, std::span(schedule).subspan(std::min(k + 1, schedule.size() - 1)));
  }
}
