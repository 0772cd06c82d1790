// A kernel of nvcc's, read from PTX and ready to run. Every operand is a row of 32 values, one for each lane of a
// warp: a register, a constant, or a built-in such as %tid.x.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace ptx {

using Word = std::uint64_t;
using LaneMask = std::uint32_t;
using RowIndex = std::uint32_t;
inline constexpr unsigned kWarpLanes = 32;
inline constexpr LaneMask kAllLanes = 0xffffffffU;
using Row = std::array<Word, kWarpLanes>;

/// What a GPU would end a kernel for, and whatever this runner does not know.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The first rows of every kernel. The sink takes the results that nothing reads.
enum BuiltInRow : RowIndex {
  kSink,
  kThread,
  kThreads,
  kBlock,
  kBlocks,
  kLane,
  kLanesBelow,
  kLanesUpTo,
  kLanesFrom,
  kBuiltInRows
};

struct Warp;
struct Instruction;
using Handler = void(Warp& warp, const Instruction& instruction, LaneMask lanes);

enum class Flow : std::uint8_t {
  kOnward,
  kBranch,
  kExit,
  kMeetWarp,   ///< Waits for the lanes that its last operand names.
  kMeetBlock,  ///< Waits for every thread that has not ended.
};

struct Instruction {
  static constexpr std::size_t kMostOperands = 9;

  Handler* handler = nullptr;
  Flow flow = Flow::kOnward;
  bool guard_is_negated = false;
  bool is_fp64 = false;  ///< It computes, compares or converts in double precision. Moves do not.
  std::uint8_t operands = 0;
  RowIndex guard = kSink;  ///< A predicate, or the sink for none.
  std::uint32_t target = 0;
  std::array<RowIndex, kMostOperands> row{};  ///< As written, with the lists in braces spread out.
  Word offset = 0;                            ///< Of its address.
};

struct Parameter {
  std::size_t offset;
  std::size_t bytes;
};

struct Kernel {
  std::vector<Parameter> parameters;
  unsigned most_threads = 1024;
  std::size_t shared_bytes = 0;  ///< The launch's own follow these.
  std::size_t local_bytes = 0;
  RowIndex rows = kBuiltInRows;
  std::map<Word, RowIndex> constants;
  std::vector<Instruction> code;
};

}  // namespace ptx
