// Runs a launch: its blocks in order, and each block's warps in turn from one barrier to the next.
#pragma once

#include "tests/ptx/kernel.hpp"

namespace ptx {

struct Launch {
  unsigned blocks;
  unsigned threads;
  std::size_t shared_bytes;
  void** arguments;
};

struct Executed {
  Word longest_thread = 0;
  Word all = 0;
  Word fp64 = 0;
};

/// Throws Fault.
Executed run_grid(const Kernel& kernel, const Launch& launch);

}  // namespace ptx
