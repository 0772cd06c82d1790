// The meaning of each opcode that the runner knows, from NVIDIA's "Parallel Thread Execution ISA". An opcode is looked
// up whole, so a modifier that is not known here is never passed over.
#pragma once

#include <string>
#include <unordered_map>

#include "tests/ptx/warp.hpp"

namespace ptx {

struct Meaning {
  Handler* handler = nullptr;
  Flow flow = Flow::kOnward;
};
using Opcodes = std::unordered_map<std::string, Meaning>;

void add_arithmetic(Opcodes& opcodes);
void add_memory_access(Opcodes& opcodes);
void add_cooperation(Opcodes& opcodes);

/// PTX's name for a type, with its dot.
template <class T>
std::string suffix_of() {
  return (std::is_floating_point_v<T> ? ".f" : std::is_signed_v<T> ? ".s" : ".u") + std::to_string(8 * sizeof(T));
}

}  // namespace ptx
