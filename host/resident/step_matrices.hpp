// Builds the matrices with which the exact integrator takes a whole step at once.
#pragma once

#include <vector>

#include "host/model/packing.hpp"
#include "kernels/backend.hpp"

namespace switchfleet {

/// The three StepMatrix of every packed cluster, for a step of `hours`. `diagonal` and `weight` are by slot.
std::vector<double> step_matrices(const Packing& packing, std::span<const double> diagonal,
                                  std::span<const double> coupling, std::span<const double> weight, double hours,
                                  MatrixOrder order, int threads);

}  // namespace switchfleet
