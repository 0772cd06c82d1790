// The calls of Thrust and CUB that switchfleet makes, by their documented meaning. They take device memory only, and
// draw temporary memory from the caller's allocator.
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

namespace cub {

struct DeviceRadixSort {
  template <class Key, class Value>
  static cudaError_t SortPairs(void* memory, std::size_t& bytes, const Key* keys, Key* sorted_keys, const Value* values,
                               Value* sorted_values, std::size_t count, int /*first_bit*/, int /*end_bit*/,
                               cudaStream_t stream) {
    bytes = count;
    if (memory == nullptr) return cudaSuccess;
    const auto work = [&] {
      std::vector<std::size_t> order(count);
      std::iota(order.begin(), order.end(), 0);
      std::ranges::stable_sort(order, {}, [&](std::size_t i) { return keys[i]; });
      for (std::size_t i = 0; i != count; ++i) {
        sorted_keys[i] = keys[order[i]];
        sorted_values[i] = values[order[i]];
      }
    };
    const std::size_t key_bytes = count * sizeof(Key), value_bytes = count * sizeof(Value);
    return emulator::on_device(stream,
                               {{memory, bytes},
                                {keys, key_bytes},
                                {sorted_keys, key_bytes},
                                {values, value_bytes},
                                {sorted_values, value_bytes}},
                               work);
  }
};

}  // namespace cub
// NOLINTEND(readability-identifier-naming)
