// The emulator's own files are built without ThreadSanitizer, and tell it what they do if it is linked.
#pragma once

#include <cstddef>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the sanitizers' own names.
extern "C" {
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace emulator {

template <class Hook, class... Arguments>
void tell(Hook* hook, Arguments... arguments) {
  if (hook != nullptr) hook(arguments...);
}

}  // namespace emulator
