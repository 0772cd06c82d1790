// A block's threads take turns on one core, each until its next barrier. ThreadSanitizer is told of no order between
// them except at barriers and at the block's ends, so it sees a missing barrier as a race.
#include "tests/emulator/fibers.hpp"

#include <boost/context/fiber.hpp>
#include <vector>

#include "tests/emulator/sanitizers.hpp"

namespace emulator {
namespace {

namespace context = boost::context;

constexpr std::size_t kStackBytes = std::size_t{128} << 10;
constexpr unsigned kNoSync = 1;

struct Runner {
  context::fiber fiber;  ///< Of this thread while it waits, and of the scheduler while it runs.
  void* race_state = nullptr;
  bool finished = true;
};

struct Scheduler {
  std::array<Runner, kMostThreads> threads;
  Runner self;
  std::array<unsigned, 4> built_ins{};
  const std::function<void()>* kernel = nullptr;
  unsigned round = 0;
  /// Addresses to synchronise on. Barriers alternate, so that a thread which runs ahead publishes nothing early.
  std::array<char, 2> barrier{};
  char start = 0;
  char end = 0;
};

Scheduler* scheduler = nullptr;  // Never destroyed: its fibers never end.

[[gnu::always_inline]] inline void switch_to(const Runner& target, context::fiber& link) {
  tell(__tsan_switch_to_fiber, target.race_state, kNoSync);
  link = std::move(link).resume();
}

void create(Runner& thread) {
  if (__tsan_create_fiber != nullptr) thread.race_state = __tsan_create_fiber(0);
  thread.fiber = {std::allocator_arg, context::fixedsize_stack(kStackBytes),
                  [&thread](context::fiber&& back) -> context::fiber {
                    scheduler->self.fiber = std::move(back);
                    while (true) {
                      tell(__tsan_acquire, &scheduler->start);
                      (*scheduler->kernel)();
                      tell(__tsan_release, &scheduler->end);
                      thread.finished = true;
                      switch_to(scheduler->self, scheduler->self.fiber);
                    }
                  }};
}

}  // namespace

bool run_block(const cudaLaunchConfig_t& config, unsigned block, const std::function<void()>& kernel) {
  if (scheduler == nullptr) scheduler = new Scheduler;
  if (__tsan_get_current_fiber != nullptr) scheduler->self.race_state = __tsan_get_current_fiber();
  const std::span threads(scheduler->threads.data(), config.blockDim.x);
  scheduler->kernel = &kernel;
  scheduler->built_ins = {0, block, config.blockDim.x, config.gridDim.x};
  for (Runner& thread : threads) {
    if (!thread.fiber) create(thread);
    thread.finished = false;
  }
  tell(__tsan_release, &scheduler->start);
  bool agreed = true;
  for (std::size_t finished = 0; finished != threads.size(); ++scheduler->round) {
    agreed = agreed && finished == 0;
    for (unsigned i = 0; i != threads.size(); ++i) {
      if (threads[i].finished) continue;
      scheduler->built_ins[0] = i;
      switch_to(threads[i], threads[i].fiber);
      finished += threads[i].finished ? 1 : 0;
    }
  }
  tell(__tsan_acquire, &scheduler->end);
  return agreed;
}

}  // namespace emulator

BuiltIn::Axis::operator unsigned() const { return emulator::scheduler->built_ins[which]; }

void __syncthreads() {  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)
  using emulator::scheduler;
  char* barrier = &scheduler->barrier[scheduler->round % 2];
  emulator::tell(__tsan_release, barrier);
  emulator::switch_to(scheduler->self, scheduler->self.fiber);
  emulator::tell(__tsan_acquire, barrier);
}
