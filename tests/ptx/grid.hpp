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

/// Returns the most instructions that any one thread ran. Throws Fault.
Word run_grid(const Kernel& kernel, const Launch& launch);

}  // namespace ptx
