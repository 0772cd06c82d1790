// The path planner's operations on the CPU. A thread takes a unit at a time, with its labels in the vector lanes.
#pragma once

#include "kernels/buffer.hpp"

namespace switchfleet {

/// `wide` uses AVX2.
void plan_paths_on_cpu(size_t count, const PathOperation& operation, int threads, bool wide, Buffer<std::byte>& work);

}  // namespace switchfleet
