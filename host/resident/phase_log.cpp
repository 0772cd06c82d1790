#include "host/resident/phase_log.hpp"

#include <fmt/format.h>

namespace switchfleet {

void PhaseLog::record(const Phase& phase, const Stopwatch& clock) const {
  if (!is_on()) return;
  write_(fmt::format("{}  {:<16}  {:<14} {:>4} iterations  gap {:<7} {:>9.2f} ms{}{}", time_, phase.name, phase.solver,
                     phase.iterations, phase.gap ? fmt::format("{:.1e}", *phase.gap) : "-", 1e3 * clock.seconds(),
                     phase.remark.empty() ? "" : "  ", phase.remark));
}

}  // namespace switchfleet
