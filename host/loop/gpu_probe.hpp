// Holds a GPU against the CPU on small fixed problems, before a fleet is trusted to it.
#pragma once

#include "kernels/backend.hpp"

namespace switchfleet {

/// The parts of the back end that a fleet will use, beyond one small decision.
struct ProbeNeeds {
  bool matrix_products = false;
  bool relaxed_plan = false;
  bool paths = false;
  bool large_sort = false;
};

/// Throws MachineError if an answer differs. Each part runs once in a process for each device, and its verdict is kept.
void probe(const std::shared_ptr<Backend>& gpu, int device, const ProbeNeeds& needs);

/// For tests that swap the device.
void forget_probes();

}  // namespace switchfleet
