// Loads, stores and atomics. Each is checked for its bounds and its alignment.
#include "tests/ptx/device_memory.hpp"
#include "tests/ptx/opcodes.hpp"

namespace ptx {
namespace {

std::byte* within(std::span<std::byte> memory, Word offset, std::size_t bytes) {
  if (offset > memory.size() || bytes > memory.size() - offset)
    throw Fault("an access is beyond the block's shared memory, a thread's stack or the parameters");
  return memory.data() + offset;
}

template <Space In>
[[gnu::always_inline]] inline std::byte* locate(Warp& warp, DeviceMemory& global, unsigned lane, Word address,
                                                std::size_t bytes) {
  if ((address & (bytes - 1)) != 0) throw Fault("an address is misaligned");
  const Space space = In == Space::kGeneric ? space_of(address) : In;
  const auto offset = static_cast<std::uint32_t>(address);
  if (space == Space::kShared) return within(warp.shared, offset, bytes);
  if (space == Space::kParameter) return within(warp.parameters, offset, bytes);
  if (space != Space::kLocal) return global.at(address, bytes);
  const std::size_t stack = warp.local.size() / kWarpLanes;
  return within(warp.local.subspan(lane * stack, stack), offset, bytes);
}

template <Space In, class T, std::size_t Count>
void load(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  DeviceMemory& global = device_memory();
  const Row& base = warp.operand(instruction, Count);
  const Word offset = instruction.offset;
  std::array<Word*, Count> to{};
  for (std::size_t k = 0; k != Count; ++k) to[k] = warp.operand(instruction, k).data();
  each_lane(lanes, [&](unsigned lane) {
    std::array<T, Count> values{};
    std::memcpy(values.data(), locate<In>(warp, global, lane, base[lane] + offset, sizeof values), sizeof values);
    for (std::size_t k = 0; k != Count; ++k) to[k][lane] = to_word(values[k]);
  });
}

template <Space In, class T, std::size_t Count>
void store(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  DeviceMemory& global = device_memory();
  const Row& base = warp.operand(instruction, 0);
  each_lane(lanes, [&](unsigned lane) {
    std::array<T, Count> values{};
    for (std::size_t k = 0; k != Count; ++k) values[k] = from_word<T>(warp.operand(instruction, 1 + k)[lane]);
    std::memcpy(locate<In>(warp, global, lane, base[lane] + instruction.offset, sizeof values), values.data(),
                sizeof values);
  });
}

struct Least {
  std::int32_t operator()(std::int32_t a, std::int32_t b) const { return std::min(a, b); }
};

template <Space In, class T, class Combine = std::plus<T>>
void update_atomically(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  each_lane(lanes, [&](unsigned lane) {
    const Word address = warp.operand(instruction, 1)[lane] + instruction.offset;
    auto* value = reinterpret_cast<T*>(locate<In>(warp, device_memory(), lane, address, sizeof(T)));
    const T before = *value;
    *value = Combine{}(before, from_word<T>(warp.operand(instruction, 2)[lane]));
    warp.operand(instruction, 0)[lane] = before;
  });
}

template <Space In, class T, std::size_t Count>
void add_moves(Opcodes& opcodes, const std::string& space) {
  const std::string shape = Count == 1 ? "" : ".v" + std::to_string(Count);
  const std::string bits = std::to_string(8 * sizeof(T));
  for (const char* kind : {".u", ".b", ".f"}) {
    const std::string rest = (space + shape).append(kind).append(bits);
    opcodes["ld" + rest] = {load<In, T, Count>};
    opcodes["st" + rest] = {store<In, T, Count>};
  }
  if constexpr (Count == 1) opcodes["ld" + space + ".s" + bits] = {load<In, std::make_signed_t<T>, 1>};
}

template <Space In, class... T>
void add_types(Opcodes& opcodes, const std::string& space) {
  (add_moves<In, T, 1>(opcodes, space), ...);
  (add_moves<In, T, 2>(opcodes, space), ...);
  (add_moves<In, T, 4>(opcodes, space), ...);
}

template <Word Shift>
void shift_address(Warp& warp, const Instruction& instruction, LaneMask lanes) {
  each_lane(lanes,
            [&](unsigned lane) { warp.operand(instruction, 0)[lane] = warp.operand(instruction, 1)[lane] + Shift; });
}

template <Space In>
void add_space(Opcodes& opcodes, const std::string& space) {
  constexpr Word kWindow = In == Space::kGlobal ? 0 : window_of(In);
  add_types<In, std::uint8_t, std::uint16_t, std::uint32_t, Word>(opcodes, space);
  opcodes["atom" + space + ".add.u32"] = {update_atomically<In, std::uint32_t>};
  opcodes["atom" + space + ".add.u64"] = {update_atomically<In, Word>};
  opcodes["atom" + space + ".min.s32"] = {update_atomically<In, std::int32_t, Least>};
  opcodes["cvta" + space + ".u64"] = {shift_address<kWindow>};
  opcodes["cvta.to" + space + ".u64"] = {shift_address<0 - kWindow>};
}

}  // namespace

void add_memory_access(Opcodes& opcodes) {
  add_space<Space::kGeneric>(opcodes, "");
  add_space<Space::kGlobal>(opcodes, ".global");
  add_space<Space::kShared>(opcodes, ".shared");
  add_space<Space::kLocal>(opcodes, ".local");
  add_space<Space::kParameter>(opcodes, ".param");
}

}  // namespace ptx
