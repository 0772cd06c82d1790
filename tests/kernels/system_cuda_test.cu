// A model written once runs through the CUDA kernel too.
#include "examples/swing_network.hpp"
#include "switchfleet/system.hpp"
#include "switchfleet/system_cuda.cuh"
#include "tests/gpu_presence.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

class SystemBatch : public testing::Test {
  void SetUp() override { need_gpu(); }
};

TEST_F(SystemBatch, MatchesTheCpuOn_cuda) {
  const SwingNetwork network{37};
  const Horizon horizon{1, 6};
  Dice dice(1);
  std::vector<std::vector<double>> starts(3), decisions(3);
  for (size_t k = 0; k != starts.size(); ++k) {
    for (size_t i = 0; i != network.states(); ++i) starts[k].push_back(dice.between(-1, 1));
    for (size_t d = 0; d != network.decisions(); ++d) decisions[k].push_back(dice.below(2));
  }
  const std::vector<Trajectory> batch = differentiate_on_cuda(network, horizon, starts, decisions);
  for (size_t k = 0; k != starts.size(); ++k) {
    const Trajectory expected = System(network, starts[k], horizon).differentiate(decisions[k]);
    EXPECT_TRUE(agree({batch[k].payoff}, {expected.payoff}, 1e-12));
    EXPECT_TRUE(agree(batch[k].costate, expected.costate, 1e-12));
    EXPECT_TRUE(agree(batch[k].standard, expected.standard, 1e-12));
    EXPECT_TRUE(agree(batch[k].nonstandard, expected.nonstandard, 1e-10));
  }
}

}  // namespace
}  // namespace switchfleet
