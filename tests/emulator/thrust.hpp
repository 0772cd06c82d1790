// The Thrust calls that switchfleet makes, by their documented meaning. They take device memory only, and draw
// temporary memory from the caller's allocator.
#pragma once

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "tests/emulator/device.hpp"

// NOLINTBEGIN(readability-identifier-naming): Thrust's own names.
namespace thrust {

struct system_error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class T>
struct counting_iterator {
  explicit counting_iterator(T value) : value(value) {}
  T value;
};

namespace cuda {

template <class Allocator>
struct Policy {
  Policy on(cudaStream_t chosen) const { return {allocator, chosen}; }

  template <class Work, class... T>
  void run(std::size_t count, const Work& work, const T*... arrays) const {
    constexpr std::size_t kTemporaryBytes = 1024;
    char* temporary = allocator.allocate(kTemporaryBytes);
    const cudaError_t status =
        emulator::on_device(stream, {{temporary, kTemporaryBytes}, {arrays, count * sizeof(T)}...}, work);
    allocator.deallocate(temporary, kTemporaryBytes);
    if (status != cudaSuccess) throw system_error(cudaGetErrorName(status));
  }

  Allocator& allocator;
  cudaStream_t stream;
};

template <class Allocator>
Policy<Allocator> par_nosync(Allocator& allocator) {
  return {allocator, nullptr};
}

}  // namespace cuda

template <class Policy, class T, class Flag, class Test>
T* copy_if(const Policy& policy, counting_iterator<T> first, counting_iterator<T> last, const Flag* flags, T* to,
           Test test) {
  const auto work = [&] {
    for (T i = first.value; i != last.value; ++i) {
      if (test(flags[i - first.value])) *to++ = i;
    }
  };
  policy.run(last.value - first.value, work, flags, to);
  return to;
}

template <class Policy, class Key, class Value>
void stable_sort_by_key(const Policy& policy, Key* first, Key* last, Value* values) {
  const auto work = [&] {
    std::vector<std::pair<Key, Value>> pairs;
    for (Key* key = first; key != last; ++key) pairs.emplace_back(*key, values[key - first]);
    std::stable_sort(pairs.begin(), pairs.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    for (std::size_t i = 0; i != pairs.size(); ++i) std::tie(first[i], values[i]) = pairs[i];
  };
  policy.run(last - first, work, first, values);
}

template <class Policy, class From, class To, class Convert, class Add>
void transform_inclusive_scan(const Policy& policy, From* first, From* last, To* to, Convert convert, Add add) {
  policy.run(
      last - first, [&] { std::transform_inclusive_scan(first, last, to, add, convert); }, first, to);
}

template <class Policy, class From, class To, class Convert>
void transform(const Policy& policy, From* first, From* last, To* to, Convert convert) {
  policy.run(
      last - first, [&] { std::transform(first, last, to, convert); }, first, to);
}

}  // namespace thrust
// NOLINTEND(readability-identifier-naming)
