// Built with a sanitizer, which must report what is planted.
#include "tests/emulator/planted_faults.hpp"
#include "tests/support.hpp"

namespace switchfleet::cuda {
namespace {

TEST(SanitizerDeathTest, PassesASoundKernelOn_cuda) {
  Bench bench;
  bench.rotate(true, 0);
  EXPECT_EQ(bench.host[3], 4);
}

#ifdef __SANITIZE_THREAD__
TEST(SanitizerDeathTest, CatchesAMissingBarrierOn_cuda) { EXPECT_DEATH(Bench().rotate(false, 0), "data race"); }
#else
TEST(SanitizerDeathTest, CatchesAnOverrunOn_cuda) { EXPECT_DEATH(Bench().rotate(true, 1), "AddressSanitizer"); }
TEST(SanitizerDeathTest, CatchesASharedMemoryOverrunOn_cuda) {
  EXPECT_DEATH(Bench().rotate(true, 0, 64), "AddressSanitizer");
}
TEST(SanitizerDeathTest, CatchesTheHostTouchingDeviceMemoryOn_cuda) {
  const Bench bench;
  EXPECT_DEATH(*static_cast<volatile double*>(bench.memory) = 1, "use-after-poison");
}
#endif

}  // namespace
}  // namespace switchfleet::cuda
