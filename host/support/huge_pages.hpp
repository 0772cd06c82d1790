// Touching new memory costs a fault for each page, which is most of a large fleet's set-up unless the pages are huge.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace switchfleet {

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// For the whole huge pages within memory that has not been touched yet.
inline void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
  if (bytes >= lead + kHugePage)
    madvise(static_cast<char*>(memory) + lead, (bytes - lead) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

template <class T>
std::vector<T>& reserve_large(std::vector<T>& values, std::size_t capacity) {
  values.reserve(capacity);
  ask_for_huge_pages(values.data(), capacity * sizeof(T));
  return values;
}

template <class T>
std::vector<T> large_vector(std::size_t size, const T& value = T{}) {
  std::vector<T> values;
  reserve_large(values, size).resize(size, value);
  return values;
}

}  // namespace switchfleet
