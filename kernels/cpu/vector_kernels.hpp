// The kernels that are compiled once for each instruction set.
#pragma once

#include "kernels/common/plan/iteration.hpp"
#include "kernels/common/polynomial_sweep.hpp"

namespace switchfleet {

/// The slots that go through all of a plan's stages together.
inline constexpr size_t kSlotsInCache = 768;

/// Between the sparse part's work vectors, so that like rows do not share a cache set.
inline constexpr size_t kSparsePadding = size_t{17} * kLanes;

/// Small grids go through each phase several packs at a time, so that one's products need not wait for each other.
inline constexpr size_t kNodesSweptTogether = 16;

struct ThermostatRun;
/// For the run's zones [first, last), both multiples of kPackZones. Each has a file of its own, for its compiler flags.
using RunThermostats = void(const ThermostatRun& run, size_t first, size_t last);
RunThermostats run_thermostats_baseline, run_thermostats_avx2, run_thermostats_avx512;

struct VectorKernels {
  const char* name;
  /// `work` has space for the job's vectors over the largest pack, or over kNodesSweptTogether.
  void (*sweep_packs)(const ModelView& model, std::span<const Pack> packs, const Sweep& job, bool single, void* work);
  /// Every thread of a parallel region calls it, with the same `work`.
  void (*sweep_sparse)(const ModelView& model, const Sweep& job, bool single, void* work, int thread, int threads);
  /// Over items [first, last), both multiples of kLanes.
  void (*for_each_lane)(const LaneOperation& operation, size_t first, size_t last);
  RunThermostats* run_thermostats;
};

extern const VectorKernels kBaselineKernels;
// Built for x86-64 alone.
extern const VectorKernels kAvx2Kernels;
extern const VectorKernels kAvx512Kernels;

}  // namespace switchfleet
