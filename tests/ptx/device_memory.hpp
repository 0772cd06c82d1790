// Global memory. An address holds its space, its allocation and an offset, so the host cannot read through it, and a
// kernel cannot stray from one allocation into another.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "tests/ptx/kernel.hpp"

namespace ptx {

enum class Space : Word { kGeneric, kGlobal, kShared, kLocal, kParameter };
inline constexpr unsigned kSpaceShift = 56;

/// Where a space begins among generic addresses.
constexpr Word window_of(Space space) { return static_cast<Word>(space) << kSpaceShift; }
constexpr Space space_of(Word address) { return static_cast<Space>(address >> kSpaceShift); }

class DeviceMemory {
 public:
  /// As a number this is NaN, and as an index it is far out of range.
  static constexpr std::byte kGarbage{0xff};

  Word allocate(std::size_t bytes) {
    allocations_.emplace_back(bytes, kGarbage);
    return window_of(Space::kGlobal) | (allocations_.size() - 1) << kOffsetBits;
  }
  void release(Word address) { std::vector<std::byte>().swap(allocation(address)); }

  std::byte* at(Word address, std::size_t bytes) {
    std::vector<std::byte>& memory = allocation(address);
    const Word offset = address % (Word{1} << kOffsetBits);
    if (offset + bytes > memory.size()) throw Fault("an access is beyond its allocation, or to freed memory");
    return memory.data() + offset;
  }

 private:
  static constexpr unsigned kOffsetBits = 34;

  std::vector<std::byte>& allocation(Word address) {
    const Word index = (address - window_of(Space::kGlobal)) >> kOffsetBits;
    if (index >= allocations_.size()) throw Fault("an address is not one of the device's");
    return allocations_[index];
  }

  std::vector<std::vector<std::byte>> allocations_;
};

/// Never destroyed, as static objects may still hold some of it.
inline DeviceMemory& device_memory() {
  static auto* const memory = new DeviceMemory;
  return *memory;
}

}  // namespace ptx
