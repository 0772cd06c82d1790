// The kernels that are compiled once for each instruction set.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/series_sweep.hpp"

namespace switchfleet {

/// Between the sparse part's work vectors, so that like rows do not share a cache set.
inline constexpr size_t kSparsePadding = size_t{17} * kLanes;

struct ThermostatRun;
/// For the run's zones [first, last), both multiples of kPackZones. Each has a file of its own, for its compiler flags.
using RunThermostats = void(const ThermostatRun& run, size_t first, size_t last);
RunThermostats run_thermostats_baseline, run_thermostats_avx2, run_thermostats_avx512;

struct VectorKernels {
  const char* name;
  /// `work` has space for the job's vectors over the largest pack.
  void (*sweep_packs)(const ModelView& model, const Pack* first, const Pack* last, const Sweep& job, const Tape& tape,
                      bool single, void* work);
  /// Every thread of a parallel region calls it, with the same `work`.
  void (*sweep_sparse)(const ModelView& model, const Sweep& job, const Tape& tape, bool single, void* work, int thread,
                       int threads);
  /// Over items [first, last), both multiples of kLanes.
  void (*for_each_lane)(const LaneOperation& operation, size_t first, size_t last);
  RunThermostats* run_thermostats;
};

extern const VectorKernels kBaselineKernels;
// Built for x86-64 alone.
extern const VectorKernels kAvx2Kernels;
extern const VectorKernels kAvx512Kernels;

}  // namespace switchfleet
