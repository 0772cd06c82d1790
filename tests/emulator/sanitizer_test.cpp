// Built with ThreadSanitizer, which must report what is planted.
#include "tests/emulator/planted_faults.hpp"
#include "tests/support.hpp"

namespace switchfleet::cuda {
namespace {

TEST(SanitizerDeathTest, PassesASoundKernelOn_cuda) {
  Bench bench;
  bench.rotate(true, 0);
  EXPECT_EQ(bench.host[3], 4);
}

TEST(SanitizerDeathTest, CatchesAMissingBarrierOn_cuda) { EXPECT_DEATH(Bench().rotate(false, 0), "data race"); }

}  // namespace
}  // namespace switchfleet::cuda
