// Instructions that steer threads, or by which they wait for each other and share values.
#include "tests/ptx/opcodes.hpp"

namespace ptx {
namespace {

enum class Shuffle { kUp, kDown, kButterfly, kIndexed };

/// Operands: the result, whether its source was in range, the value, the distance or lane, and the segment's bounds.
template <Shuffle Mode>
void shuffle(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  const Row values = warp.operand(instruction, 2);
  each_lane(lanes, [&](unsigned own) {
    const auto lane = static_cast<int>(own);
    const auto by = static_cast<int>(warp.operand(instruction, 3)[own] & 31);
    const auto bounds = static_cast<int>(warp.operand(instruction, 4)[own] & 0xffff);
    const int segment = (bounds >> 8) & 31;
    const int end = (lane & segment) | (bounds & 31 & ~segment);
    const int source = Mode == Shuffle::kUp          ? lane - by
                       : Mode == Shuffle::kDown      ? lane + by
                       : Mode == Shuffle::kButterfly ? lane ^ by
                                                     : (lane & segment) | (by & ~segment);
    const bool in_range = Mode == Shuffle::kUp ? source >= end : source <= end;
    warp.operand(instruction, 0)[own] = values[in_range ? source : lane];
    warp.operand(instruction, 1)[own] = to_word(in_range);
  });
}

template <class Tally>
Meaning vote(Tally /*tally*/) {
  return {[](Warp& warp, const Instruction& instruction, LaneMask lanes) {
            const LaneMask ayes = lanes_where(warp.operand(instruction, 1));
            each_lane(lanes, [&](unsigned lane) {
              const LaneMask voters = lanes & from_word<LaneMask>(warp.operand(instruction, 2)[lane]);
              warp.operand(instruction, 0)[lane] = to_word(Tally{}(ayes & voters, voters));
            });
          },
          Flow::kMeetWarp};
}

void read_any_in_block(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  each_lane(lanes, [&](unsigned lane) { warp.operand(instruction, 0)[lane] = to_word(warp.any_in_block); });
}

void do_nothing(Warp& /*warp*/, const Instruction& /*instruction*/, LaneMask /*lanes*/) {}

}  // namespace

void add_cooperation(Opcodes& opcodes) {
  opcodes["bra"] = opcodes["bra.uni"] = {do_nothing, Flow::kBranch};
  opcodes["ret"] = opcodes["exit"] = {do_nothing, Flow::kExit};
  opcodes["bar.sync"] = opcodes["barrier.sync"] = {do_nothing, Flow::kMeetBlock};
  opcodes["bar.red.or.pred"] = {read_any_in_block, Flow::kMeetBlock};
  opcodes["bar.warp.sync"] = {do_nothing, Flow::kMeetWarp};
  opcodes["shfl.sync.up.b32"] = {shuffle<Shuffle::kUp>, Flow::kMeetWarp};
  opcodes["shfl.sync.down.b32"] = {shuffle<Shuffle::kDown>, Flow::kMeetWarp};
  opcodes["shfl.sync.bfly.b32"] = {shuffle<Shuffle::kButterfly>, Flow::kMeetWarp};
  opcodes["shfl.sync.idx.b32"] = {shuffle<Shuffle::kIndexed>, Flow::kMeetWarp};
  opcodes["vote.sync.ballot.b32"] = vote([](LaneMask ayes, LaneMask /*voters*/) { return ayes; });
  opcodes["vote.ballot.sync.b32"] = opcodes.at("vote.sync.ballot.b32");
  opcodes["vote.sync.any.pred"] = vote([](LaneMask ayes, LaneMask /*voters*/) { return ayes != 0; });
  opcodes["vote.sync.all.pred"] = vote([](LaneMask ayes, LaneMask voters) { return ayes == voters; });
  // One thread runs at a time, and blocks run in order, so there is nothing to order or to wait for.
  for (const char* name : {"membar.gl", "membar.cta", "nanosleep.u32", "prefetch.global.L2"})
    opcodes[name] = {do_nothing};
  // Only the sine's path for huge angles is not inlined.
  opcodes["call.uni"] = {[](Warp& /*warp*/, const Instruction& /*instruction*/, LaneMask /*lanes*/) {
    throw Fault("the runner does not know how to call a function");
  }};
}

}  // namespace ptx
