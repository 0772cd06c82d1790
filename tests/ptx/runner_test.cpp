// The runner's own checks: it must run what it knows rightly, and refuse the rest.
#include <cstring>

#include "tests/ptx/device_memory.hpp"
#include "tests/ptx/grid.hpp"
#include "tests/ptx/runtime.hpp"
#include "tests/support.hpp"

namespace ptx {
namespace {

using switchfleet::refusal;
using switchfleet::says;

/// Runs 32 threads, each with %r1 its lane and %rd2 the address of its own word, and returns the words.
std::vector<std::uint32_t> run(const std::string& body, Word* longest = nullptr) {
  Module module(
      ".visible .entry k(\n.param .u64 out\n)\n{\nld.param.u64 %rd1, [out];\nmov.u32 %r1, %tid.x;\n"
      "mul.wide.u32 %rd2, %r1, 4;\nadd.s64 %rd2, %rd1, %rd2;\n" +
      body + "\nret;\n}\n");
  std::vector<std::uint32_t> words(kWarpLanes);
  Word address = device_memory().allocate(4 * words.size());
  void* argument = &address;
  const Word instructions = run_grid(module.kernel("k"), {1, kWarpLanes, 0, &argument}).longest_thread;
  if (longest != nullptr) *longest = instructions;
  std::memcpy(words.data(), device_memory().at(address, 4 * words.size()), 4 * words.size());
  return words;
}

std::string fault_in(const std::string& body) {
  return refusal<Fault>([&] { run(body); });
}

TEST(Runner, LanesThatPartInALoopMeetAgainForAShuffle) {
  Word longest = 0;
  const auto words =
      run("mov.u32 %r2, 0;\nmov.u32 %r3, 0;\n$again:\nadd.s32 %r3, %r3, %r2;\nadd.s32 %r2, %r2, 1;\n"
          "setp.le.u32 %p1, %r2, %r1;\n@%p1 bra $again;\n"
          "shfl.sync.bfly.b32 %r4, %r3, 31, 31, -1;\nst.global.u32 [%rd2], %r4;",
          &longest);
  for (unsigned lane = 0; lane != kWarpLanes; ++lane) EXPECT_EQ(words[31 - lane], lane * (lane + 1) / 2);
  EXPECT_EQ(longest, 4 + 2 + 4 * 32 + 3U);
}

TEST(Runner, WhatItDoesNotKnowIsAnError) {
  EXPECT_TRUE(says(fault_in("tanh.approx.f32 %f1, %f2;"), {"does not know", "tanh.approx.f32"}));
  EXPECT_TRUE(says(fault_in("add.rz.f64 %fd1, %fd2, %fd3;"), {"does not know", "add.rz.f64"}));
  EXPECT_TRUE(says(fault_in("mov.u32 %r2, %smid;"), {"does not know", "%smid"}));
}

TEST(Runner, EndsAKernelThatStrays) {
  EXPECT_TRUE(says(fault_in("st.global.u32 [%rd2+4], %r1;"), {"beyond its allocation"}));
  EXPECT_TRUE(says(fault_in("ld.global.u64 %rd3, [%rd2];"), {"misaligned"}));
  EXPECT_TRUE(says(fault_in("ld.u32 %r2, [4096];"), {"not one of the device's"}));
  EXPECT_TRUE(says(fault_in("st.shared.u32 [0], %r1;"), {"shared memory"}));
}

/// A newer nvcc may emit more than the runner knows. That is an error only in a strict build.
class SkipUnknownPtx : public testing::Environment {
  void SetUp() override {
    try {
      for (const KernelUse& use : kernel_uses()) use.module->kernel(use.symbol);
    } catch (const Fault& fault) {
      if (SWITCHFLEET_IS_STRICT == 0) GTEST_SKIP() << "this nvcc is too new: " << fault.what();
    }
  }
};
const testing::Environment* const kSkipUnknownPtx = testing::AddGlobalTestEnvironment(new SkipUnknownPtx);

/// With SWITCHFLEET_PTX_COVERAGE, the whole suite must launch each of our kernels. Which of its own CUB launches
/// depends on its version, so those are held to it only in a strict build.
class EveryKernelIsLaunched : public testing::Environment {
  void TearDown() override {
    if (std::getenv("SWITCHFLEET_PTX_COVERAGE") == nullptr) return;
    for (const KernelUse& use : kernel_uses()) {
      const auto has = [&](const char* text) { return use.name.find(text) != std::string::npos; };
      // CUB only asks for the attributes of its empty kernel.
      if (has("EmptyKernel") || (has("cub::") && SWITCHFLEET_IS_STRICT == 0)) continue;
      EXPECT_NE(use.launches, 0U) << use.name;
    }
  }
};
const testing::Environment* const kEveryKernelIsLaunched = testing::AddGlobalTestEnvironment(new EveryKernelIsLaunched);

TEST(Runner, KnowsEveryInstructionThatNvccEmitted) {
  ASSERT_GT(kernel_uses().size(), 100U);
  for (const KernelUse& use : kernel_uses()) EXPECT_FALSE(use.module->kernel(use.symbol).code.empty()) << use.name;
}

TEST(Runner, FindsTheSweepsVectorsAddressedAsSharedMemory) {
  size_t sweeps = 0;
  for (const KernelUse& use : kernel_uses()) {
    if (use.name.find("_sweep_kernel") == std::string::npos || use.name.find("FusedLaunch") == std::string::npos)
      continue;
    const std::string& source = use.module->sources().at(use.symbol);
    EXPECT_TRUE(source.find("ld.shared.f") != std::string::npos && source.find("cvta.shared") == std::string::npos)
        << use.name;
    ++sweeps;
  }
  EXPECT_EQ(sweeps, 5U);
}

}  // namespace
}  // namespace ptx
