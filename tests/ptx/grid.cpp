#include "tests/ptx/grid.hpp"

#include <algorithm>
#include <numeric>

#include "tests/ptx/device_memory.hpp"
#include "tests/ptx/warp.hpp"

namespace ptx {
namespace {

/// Lanes that are at one instruction.
struct Path {
  std::uint32_t at;
  LaneMask lanes;
};

/// The path that is furthest behind runs first, so that lanes which have parted soon meet again.
class WarpRunner {
 public:
  Warp warp;

  void start(const Kernel& kernel, LaneMask lanes) {
    code_ = kernel.code.data();
    paths_ = {{0, lanes}};
    alive_ = lanes;
    executed_ = {};
    fp64_ = 0;
  }

  /// Until every lane has ended or is at a barrier.
  void run() {
    for (auto path = paths_.begin(); path != paths_.end();) {
      if (must_wait(*path)) {
        ++path;
        continue;
      }
      const Path taken = *path;
      path = paths_.erase(path);
      follow(taken, path != paths_.end() ? path->at : UINT32_MAX);
      path = paths_.begin();
    }
    for (const Path& path : paths_) {
      if (code_[path.at].flow != Flow::kMeetBlock) throw Fault("lanes wait for others that will never come");
    }
  }

  [[nodiscard]] bool has_ended() const { return paths_.empty(); }
  void add_to(Executed& total) const {
    total = {std::max(total.longest_thread, std::ranges::max(executed_)),
             std::reduce(executed_.begin(), executed_.end(), total.all), total.fp64 + fp64_};
  }

  /// At a barrier whose third operand is a predicate.
  [[nodiscard]] bool any_votes() const {
    return std::ranges::any_of(paths_, [&](const Path& path) {
      return code_[path.at].operands == 3 && (lanes_where(warp.operand(code_[path.at], 2)) & path.lanes) != 0;
    });
  }

  void pass_barrier() {
    for (Path& path : paths_) {
      code_[path.at].handler(warp, code_[path.at], path.lanes);
      ++path.at;
    }
  }

 private:
  [[nodiscard]] bool must_wait(const Path& path) const {
    const Instruction& instruction = code_[path.at];
    if (instruction.flow != Flow::kMeetWarp) return instruction.flow == Flow::kMeetBlock;
    const Word named = warp.operand(instruction, instruction.operands - 1)[std::countr_zero(path.lanes)];
    return (named & alive_ & ~path.lanes) != 0;
  }

  void add(Path path) {
    if (path.lanes == 0) return;
    const auto place = std::ranges::lower_bound(paths_, path.at, {}, &Path::at);
    if (place != paths_.end() && place->at == path.at) {
      place->lanes |= path.lanes;
    } else {
      paths_.insert(place, path);
    }
  }

  /// Until the lanes part, must wait, or catch up with the next path.
  void follow(Path path, std::uint32_t next_path) {
    const LaneMask all = path.lanes;
    Word executed = 0;
    do {
      const Instruction& instruction = code_[path.at++];
      ++executed;
      LaneMask lanes = all;
      if (instruction.guard != kSink)
        lanes &= lanes_where(warp.rows[instruction.guard]) ^ (instruction.guard_is_negated ? kAllLanes : 0);
      if (lanes == 0) continue;
      if (instruction.is_fp64) fp64_ += std::popcount(lanes);
      if (instruction.flow == Flow::kBranch && lanes == all) {
        path.at = instruction.target;
      } else if (instruction.flow == Flow::kBranch) {
        add({instruction.target, lanes});
        path.lanes &= ~lanes;
      } else if (instruction.flow == Flow::kExit) {
        path.lanes &= ~lanes;
        alive_ &= ~lanes;
      } else {
        instruction.handler(warp, instruction, lanes);
      }
    } while (path.lanes == all && path.at < next_path && code_[path.at].flow < Flow::kMeetWarp);
    each_lane(all, [&](unsigned lane) { executed_[lane] += executed; });
    add(path);
  }

  const Instruction* code_ = nullptr;
  std::vector<Path> paths_;  ///< In the order of the code.
  LaneMask alive_ = 0;
  Row executed_{};
  Word fp64_ = 0;
};

void set_fixed_rows(const Kernel& kernel, const Launch& launch, std::size_t warp, Row* rows) {
  for (const auto& [value, row] : kernel.constants) rows[row].fill(value);
  rows[kThreads].fill(launch.threads);
  rows[kBlocks].fill(launch.blocks);
  for (unsigned lane = 0; lane != kWarpLanes; ++lane) {
    rows[kThread][lane] = warp * kWarpLanes + lane;
    rows[kLane][lane] = lane;
    rows[kLanesBelow][lane] = (Word{1} << lane) - 1;
    rows[kLanesUpTo][lane] = (Word{2} << lane) - 1;
    rows[kLanesFrom][lane] = ~LaneMask{0} << lane;
  }
}

void run_block(std::span<WarpRunner> warps) {
  while (true) {
    for (WarpRunner& runner : warps) runner.run();
    if (std::ranges::all_of(warps, &WarpRunner::has_ended)) return;
    const bool any = std::ranges::any_of(warps, &WarpRunner::any_votes);
    for (WarpRunner& runner : warps) {
      runner.warp.any_in_block = any;
      runner.pass_barrier();
    }
  }
}

}  // namespace

Executed run_grid(const Kernel& kernel, const Launch& launch) {
  std::vector<std::byte> parameters;
  for (std::size_t i = 0; i != kernel.parameters.size(); ++i) {
    const auto [offset, bytes] = kernel.parameters[i];
    parameters.resize(offset + bytes);
    std::memcpy(parameters.data() + offset, launch.arguments[i], bytes);
  }
  std::vector<WarpRunner> warps((launch.threads + kWarpLanes - 1) / kWarpLanes);
  const std::size_t stacks = kernel.local_bytes * kWarpLanes;
  std::vector<std::byte> shared(kernel.shared_bytes + launch.shared_bytes), local(warps.size() * stacks);
  static std::vector<Row> rows;
  rows.resize(std::max(rows.size(), warps.size() * kernel.rows));
  for (std::size_t i = 0; i != warps.size(); ++i) {
    warps[i].warp = {rows.data() + i * kernel.rows, parameters, shared, std::span(local).subspan(i * stacks, stacks)};
    set_fixed_rows(kernel, launch, i, warps[i].warp.rows);
  }
  Executed executed;
  for (unsigned block = 0; block != launch.blocks; ++block) {
    std::ranges::fill(shared, DeviceMemory::kGarbage);
    for (std::size_t i = 0; i != warps.size(); ++i) {
      const std::size_t lanes = std::min<std::size_t>(kWarpLanes, launch.threads - i * kWarpLanes);
      warps[i].warp.rows[kBlock].fill(block);
      warps[i].start(kernel, kAllLanes >> (kWarpLanes - lanes));
    }
    run_block(warps);
    for (const WarpRunner& runner : warps) runner.add_to(executed);
  }
  return executed;
}

}  // namespace ptx
