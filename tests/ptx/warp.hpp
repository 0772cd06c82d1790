// What an instruction works on: a warp's rows, and the memory that its block can reach.
#pragma once

#include <bit>
#include <cstring>
#include <span>
#include <type_traits>

#include "tests/ptx/kernel.hpp"

namespace ptx {

struct Warp {
  Row* rows = nullptr;
  std::span<std::byte> parameters, shared;
  std::span<std::byte> local;  ///< Each lane's in turn.
  bool any_in_block = false;   ///< Whether any thread's predicate held at the latest barrier.

  [[nodiscard]] Row& operand(const Instruction& instruction, std::size_t place) const {
    return rows[instruction.row[place]];
  }
};

/// A value lies in the low bits of its word. Integers are extended by their sign.
template <class T>
T from_word(Word word) {
  if constexpr (std::is_same_v<T, bool>) {
    return (word & 1) != 0;
  } else if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<T>(static_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, Word>>(word));
  } else {
    return static_cast<T>(word);
  }
}

template <class T>
Word to_word(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, Word>>(value);
  } else {
    return static_cast<Word>(value);
  }
}

template <class Visit>
void each_lane(LaneMask lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(static_cast<unsigned>(std::countr_zero(lanes)));
}

inline LaneMask lanes_where(const Row& predicate) {
  LaneMask lanes = 0;
  for (unsigned lane = 0; lane != kWarpLanes; ++lane) lanes |= static_cast<LaneMask>(predicate[lane] & 1) << lane;
  return lanes;
}

}  // namespace ptx
