// A test that needs a GPU skips without one, and says why. Under SWITCHFLEET_REQUIRE_GPU=1 it fails instead.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>

#include "kernels/backend.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

/// To be called from a fixture's SetUp().
inline void need_gpu() {
  try {
    cuda_device_count();
  } catch (const MachineError& error) {
    const char* required = std::getenv("SWITCHFLEET_REQUIRE_GPU");
    if (required != nullptr && std::string_view(required) == "1")
      FAIL() << "error: a GPU is required, but there is " << error.what();
    GTEST_SKIP() << error.what();
  }
}

}  // namespace switchfleet
