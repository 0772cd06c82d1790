// From a log to a case, a live decision and a firm offer. Its argument is the log, such as examples/fleet-log.csv.
#include <cstdio>
#include <switchfleet/controller.hpp>
#include <switchfleet/fit.hpp>
#include <switchfleet/offer.hpp>

int main(int argc, char** argv) {
  namespace sf = switchfleet;
  if (argc != 2) return 2;
  sf::Case input{sf::fitted_fleet(sf::fit_logs(argv[1]).fits)};
  for (const char* time : {"15:00", "15:15", "15:30", "15:45"})
    input.schedule.push_back({.time = time, .max_kw = 12, .ambient_c = 37});

  sf::Controller controller(input);
  sf::Readings readings{.temp_c = std::vector(input.fleet.units.size(), sf::kNotGiven)};
  readings.temp_c[0] = 23.5;
  const sf::LiveResult live = controller.step({.time = "15:00", .readings = readings});
  for (const sf::UnitCommand& command : live.commands)
    std::printf("unit %u: %s until %s\n", command.unit, sf::name(command.mode).data(), command.until.c_str());

  sf::OfferRequest request = sf::window_of(input, "15:30", "15:45");
  request.start = live.start;
  request.confidence = 0.9;
  const sf::Offer found = sf::offer(input, request);
  if (found.firm) std::printf("%.1f kW can be shed, and %.1f kW are firm\n", found.offer_kw, found.firm->firm_kw);
}
