#pragma once

#include "kernels/backend.hpp"
#include "kernels/common/series_sweep.hpp"

namespace switchfleet {

/// Sweeps the clusters that are too large for a pack. `work` has room for the tape's vectors over all of them.
void sweep_sparse(const ModelView& model, const Sweep& job, const Tape& tape, bool single, void* work, int threads);

}  // namespace switchfleet
