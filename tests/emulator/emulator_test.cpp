// The emulator's own checks, and the back end under injected faults.
#include <cublas_v2.h>

#include <cstdlib>

#include "host/loop/gpu_probe.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/run.hpp"
#include "switchfleet/scenarios.hpp"
#include "tests/emulator/device.hpp"
#include "tests/emulator/planted_faults.hpp"
#include "tests/support.hpp"

namespace switchfleet::cuda {
namespace {

class EmulatorTest : public testing::Test {
 protected:
  void SetUp() override { inject(""); }
  void TearDown() override { inject(""); }
  static void inject(const std::string& fault) {
    setenv(emulator::kFaultVariable, fault.c_str(), 1);
    emulator::reset();
    forget_probes();
  }
  const Case day_ = generate(FleetKind::kTarget, 30);
  const Case large_ = generate(FleetKind::kTarget, 3000);
};

__global__ void diverge_kernel(unsigned waiting) {
  if (threadIdx.x < waiting) __syncthreads();
}

TEST_F(EmulatorTest, EnforcesLaunchLimits) {
  Bench bench;
  for (const Shape shape : {Shape{1, 1025}, Shape{1, 0}, Shape{size_t{1} << 31, 32}, Shape{1, 32, kSharedBytes + 8}}) {
    EXPECT_THROW(bench.stream.launch(diverge_kernel, shape, 0), MachineError);
  }
  EXPECT_THROW(Stream{}.launch(diverge_kernel, {1, 32}, 0), MachineError);
  EXPECT_NO_THROW(bench.stream.launch(diverge_kernel, {1, 1024, kSharedBytes}, 1024));
}

TEST_F(EmulatorTest, RejectsHostPointers) {
  Bench bench;
  EXPECT_THROW(bench.stream.launch(rotate_kernel, {1, kPlantedThreads, 256}, bench.host.data(), true, 0), MachineError);
  EXPECT_EQ(cudaMemcpyAsync(bench.memory, bench.host.data(), 8, cudaMemcpyDeviceToHost, bench.stream.handle),
            cudaErrorInvalidValue);
}

TEST_F(EmulatorTest, FillsNewMemoryWithGarbage) {
  Bench bench;
  bench.fetch();
  EXPECT_TRUE(std::isnan(bench.host[0]));
  bench.rotate(false, 0);
  EXPECT_TRUE(std::isnan(bench.host[0]));
}

TEST_F(EmulatorTest, CatchesOverrunsAndDivergentBarriersWithoutASanitizer) {
  EXPECT_TRUE(says(refusal<MachineError>([] { Bench().rotate(true, 1); }), {"cudaErrorIllegalAddress"}));
  emulator::reset();
  EXPECT_TRUE(says(refusal<MachineError>([] { Bench().rotate(true, 0, 64); }), {"cudaErrorIllegalAddress"}));
  emulator::reset();
  Bench bench;
  bench.stream.launch(diverge_kernel, {1, 32}, 5);
  EXPECT_THROW(bench.fetch(), MachineError);
}

TEST_F(EmulatorTest, MultipliesByColumnsAndChecksTheArguments) {
  Bench bench;
  bench.host = {1, 2, 3, 4, 10, 1};
  cudaMemcpyAsync(bench.memory, bench.host.data(), sizeof bench.host, cudaMemcpyHostToDevice, bench.stream.handle);
  cublasHandle_t handle = nullptr;
  cublasCreate_v2(&handle);
  cublasSetStream_v2(handle, bench.stream.handle);
  const std::array<double*, 3> pointers{bench.memory, bench.memory + 4, bench.memory + 6};
  auto** listed = reinterpret_cast<double**>(bench.memory + 8);
  cudaMemcpyAsync(listed, pointers.data(), sizeof pointers, cudaMemcpyHostToDevice, bench.stream.handle);
  auto* gemv = reinterpret_cast<GemvBatched<double>*>(emulator::find_symbol(nullptr, "cublasDgemvBatched"));
  const double one = 1;
  const double zero = 0;
  const auto multiply = [&](int lda, int count) {
    return gemv(handle, CUBLAS_OP_N, 2, 2, &one, listed, lda, listed + 1, 1, &zero, listed + 2, 1, count);
  };
  EXPECT_EQ(multiply(1, 1), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_EQ(multiply(2, 99), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_EQ(multiply(2, 1), CUBLAS_STATUS_SUCCESS);
  bench.fetch();
  EXPECT_EQ(bench.host[6], 13);
  EXPECT_EQ(bench.host[7], 24);
  cublasDestroy_v2(handle);
}

TEST_F(EmulatorTest, TheCallersDeviceStaysCurrent) {
  cudaSetDevice(1);
  Dispatcher(day_.fleet, {.horizon = 2, .backend = BackendKind::kCuda}).decide(day_.schedule);
  int current = 0;
  cudaGetDevice(&current);
  cudaSetDevice(0);
  EXPECT_EQ(current, 1);
}

TEST_F(EmulatorTest, AutoLeavesASmallFleetToTheCpuAndSaysSo) {
  const switchfleet::Setup setup = Dispatcher(day_.fleet, {.threads = 1}).setup();
  EXPECT_EQ(emulator::counts().calls, 0U);
  EXPECT_EQ(setup.backend, "cpu");
  EXPECT_TRUE(says(setup.backend_reason, {"should win from 2000 nodes", "has 30"}));
}

TEST_F(EmulatorTest, AutoLeavesAShortJobToTheCpuAndSaysSo) {
  const switchfleet::Setup setup = run({large_.fleet, {large_.schedule[0]}}, {.threads = 1}).setup;
  EXPECT_EQ(emulator::counts().calls, 0U);
  EXPECT_TRUE(says(setup.backend_reason, {"1 step before a GPU has started"}));
}

TEST_F(EmulatorTest, TheProbeRunsOnceInAProcess) {
  const auto launches_to_set_up = [&] {
    emulator::reset();
    const Dispatcher dispatcher(day_.fleet, {.backend = BackendKind::kCuda});
    return emulator::counts().launches;
  };
  const size_t first = launches_to_set_up();
  const size_t second = launches_to_set_up();
  EXPECT_LT(second, first);
  forget_probes();
  EXPECT_EQ(launches_to_set_up(), first);
}

TEST_F(EmulatorTest, ScenariosShareOneBackEnd) {
  run_scenarios({day_.fleet, {day_.schedule[0]}}, {.count = 5}, {.backend = BackendKind::kCuda});
  EXPECT_EQ(emulator::counts().streams, 1U);
}

TEST_F(EmulatorTest, NoMemoryIsFreedWhileWorkMayStillUseIt) {
  Dispatcher(day_.fleet, {.horizon = 3, .backend = BackendKind::kCuda}).decide(day_.schedule);
  EXPECT_GT(emulator::counts().allocations, 0U);
  EXPECT_EQ(emulator::counts().early_frees, 0U);
}

TEST_F(EmulatorTest, AMissingDriverIsNamedAndLeavesNoErrorBehind) {
  inject("no-driver");
  EXPECT_TRUE(says(refusal<MachineError>([] { cuda_device_count(); }), {"no driver"}));
  EXPECT_EQ(cudaGetLastError(), cudaSuccess);
}

TEST_F(EmulatorTest, TheMemoryEstimateHasTheStepMatricesThatAutoWouldBuild) {
  const auto megabytes = [&](double rate_per_h, Integrator integrator) {
    Fleet fleet = large_.fleet;
    for (Link& link : fleet.links) link.rate_per_h = link.rate_back_per_h = rate_per_h;
    return refusal<MachineError>([&] { Dispatcher(fleet, {.integrator = integrator, .backend = BackendKind::kCuda}); });
  };
  inject("no-memory");
  EXPECT_EQ(megabytes(40, Integrator::kAuto), megabytes(40, Integrator::kExact));
  EXPECT_NE(megabytes(40, Integrator::kAuto), megabytes(40, Integrator::kRk4));
  EXPECT_EQ(megabytes(0.01, Integrator::kAuto), megabytes(0.01, Integrator::kRk4));
}

TEST_F(EmulatorTest, IsChosenAfterItsProbeAndNeverCallsItselfAGpu) {
  const switchfleet::Setup setup = Dispatcher(large_.fleet, {.threads = 1}).setup();
  EXPECT_EQ(setup.backend, "cuda-emulated");
  EXPECT_TRUE(says(setup.backend_reason, {"not a GPU", "probe"}));
}

TEST_F(EmulatorTest, AutoFallsBackAndSaysWhyWhileCudaFails) {
  const std::vector<std::pair<std::string, std::string>> faults{
      {"no-driver", "no driver"},        {"no-device", "no device"},         {"no-image", "no kernel image"},
      {"no-cublas", "no cuBLAS"},        {"no-memory", "not enough memory"}, {"wrong-answer", "the probe gave"},
      {"lost-after-3", "the GPU failed"}};
  for (const auto& [fault, reason] : faults) {
    inject(fault);
    const switchfleet::Setup setup = Dispatcher(large_.fleet, {.integrator = Integrator::kExact, .threads = 1}).setup();
    EXPECT_EQ(setup.backend, "cpu");
    EXPECT_TRUE(says(setup.backend_reason, {reason}));
    inject(fault);
    EXPECT_TRUE(says(refusal<MachineError>([&] {
                       Dispatcher(day_.fleet, {.integrator = Integrator::kExact, .backend = BackendKind::kCuda});
                     }),
                     {reason}));
  }
}

TEST_F(EmulatorTest, AStiffFleetNeedsNoCublasUnlessExactWasAskedFor) {
  inject("no-cublas");
  Fleet stiff = day_.fleet;
  stiff.links[0].rate_per_h = 40;
  Dispatcher emulated(stiff, {.backend = BackendKind::kCuda});
  EXPECT_TRUE(agree(emulated.derivatives({}).standard, Dispatcher(stiff, on_cpu()).derivatives({}).standard, 1e-9));
}

TEST_F(EmulatorTest, ADeviceErrorInMidRunReachesTheCaller) {
  size_t steps = 0;
  const auto lose_device = [&](const StepRecord& record) {
    steps = record.index + 1;
    if (steps == 3) inject("lost-after-5");
  };
  EXPECT_TRUE(
      says(refusal<MachineError>([&] { run(day_, {.horizon = 1, .backend = BackendKind::kCuda}, lose_device); }),
           {"the GPU failed"}));
  EXPECT_EQ(steps, 3U);
}

TEST_F(EmulatorTest, TheCpuBackEndMakesNoCudaCall) {
  run(day_, on_cpu());
  EXPECT_EQ(emulator::counts().calls, 0U);
}

TEST_F(EmulatorTest, AWarmStepAllocatesNothingAndMovesOnlyScalars) {
  const Case large = generate(FleetKind::kTarget, 20'000);
  Dispatcher dispatcher(large.fleet, {.horizon = 1, .backend = BackendKind::kCuda});
  for (int step = 0; step != 3; ++step) {
    emulator::reset();
    dispatcher.decide(large.schedule);
    dispatcher.advance();
  }
  EXPECT_EQ(emulator::counts().allocations, 0U);
  EXPECT_LT(emulator::counts().bytes_down, 2000U);
}

}  // namespace
}  // namespace switchfleet::cuda
