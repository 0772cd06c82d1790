// The memory, the faults and the counts of a device that stands in for a GPU: the emulator, or the PTX runner.
#pragma once

#include <cuda_runtime.h>

#include <functional>
#include <initializer_list>
#include <string_view>

namespace emulator {

/// Names the fault to inject: no-driver, no-device, no-image, no-cublas, no-memory, wrong-answer, or
/// lost-after-N, which fails for good after N launches.
inline constexpr const char* kFaultVariable = "SWITCHFLEET_EMULATED_FAULT";
bool has_fault(std::string_view name);

struct Counts {
  std::size_t calls = 0;
  std::size_t launches = 0;
  std::size_t allocations = 0;
  std::size_t waits = 0;
  std::size_t bytes_down = 0;
  std::size_t early_frees =
      0;  ///< Made while a stream may still have had work. This and the next only in the emulator.
  std::size_t streams = 0;
  std::size_t bytes_held = 0;  ///< This and the next only under the PTX runner.
  std::size_t most_bytes_held = 0;
};
Counts& counts();

/// Forgets an error that would otherwise stick, as a new process would.
void reset();

struct Region {
  const void* first;
  std::size_t bytes;
};

/// Where the host finds it, while on_device runs.
void* on_host(Region region);

/// Runs work that may touch device memory, once it has checked the stream and that these regions are device memory.
cudaError_t on_device(cudaStream_t stream, std::initializer_list<Region> regions, const std::function<void()>& work);

}  // namespace emulator
