#include "host/simulate/long_work.hpp"

#include <fmt/format.h>

#include "switchfleet/error.hpp"

namespace switchfleet {

std::optional<std::string> warning_of_long_work(const ResidentFleet& fleet, const Sweep& job, double time_limit) {
  constexpr double kSweepsInADecision = 64;
  constexpr double kLongSeconds = 10;
  const Scheme& scheme = job.scheme;
  if (scheme.substeps < 1000) return {};
  const size_t swept = scheme.matrices ? size_t{fleet.packing().sparse.nodes} * kLanes : fleet.slots();
  const PieceLayout layout = lay_out_pieces(fleet.rates(), scheme, job.hours, false);
  const double seconds = kSweepsInADecision * 3e-9 * layout.pieces * layout.terms * static_cast<double>(swept);
  if (seconds < kLongSeconds) return {};
  std::string message = fmt::format(
      "a step of {:g} hours needs {} substeps, so each decision will take {:.0f} seconds or more; use shorter steps, "
      "check the units of the rates, or merge the nodes that follow each other at once",
      job.hours, scheme.substeps, seconds);
  if (seconds > 2 * time_limit)
    throw InputError(fmt::format("time-limit {:g} cannot be kept: {}", time_limit, message));
  return message;
}

}  // namespace switchfleet
