// The CPU's team for a PathSearch: one thread, with a label in each vector lane.
#pragma once

#include "kernels/common/plan/path_ops.hpp"
#include "kernels/cpu/lanes.hpp"

namespace switchfleet {

/// Unlike a NativeVector, it can be a template's argument.
template <class T, int Count>
struct AlignedVector {
  typedef T Type __attribute__((vector_size(Count * sizeof(T))));  // NOLINT(modernize-use-using): as there.
};

template <int Width>
struct LabelLanes : SingleThread {
  static constexpr int kWidth = Width;
  using Float = typename AlignedVector<float, Width>::Type;
  using Int = typename AlignedVector<int, Width>::Type;

  static Int load(const int* from) { return *reinterpret_cast<const typename NativeVector<int, Width>::Type*>(from); }
  template <class T, class Vector>
  static void store(T* to, Vector values) {
    *reinterpret_cast<typename NativeVector<T, Width>::Type*>(to) = values;
  }
  static void store_short(std::uint16_t* to, Int values) {
    using Shorts = typename NativeVector<std::uint16_t, Width>::Type;
    *reinterpret_cast<Shorts*>(to) = __builtin_convertvector(values, Shorts);
  }
  template <class T>
  static auto gather(const T* from, Int places) {
    using Vector = typename NativeVector<T, Width>::Type;
    return [&]<int... Lane>(std::integer_sequence<int, Lane...>) { return Vector{from[places[Lane]]...}; }
    (kLaneList);
  }
  static Int bits(Float values) { return reinterpret_cast<Int>(values); }
  static Int whole(Float values) { return __builtin_convertvector(values, Int); }
  static Int places() {
    return []<int... Lane>(std::integer_sequence<int, Lane...>) { return Int{Lane...}; }
    (kLaneList);
  }
  static void keep_least(int& least, int key) { least = lesser(least, key); }
  static void keep_least(int& least, Int keys) {
    SWITCHFLEET_UNROLL
    for (int apart = Width / 2; apart != 0; apart /= 2) keys = lesser(keys, swapped(keys, apart, kLaneList));
    least = lesser<int>(least, keys[0]);
  }

  /// Everything is inlined, so a file that is compiled for AVX2 emits no shared function. See KernelsFor.
  template <int Free>
  [[gnu::flatten, gnu::noinline]] static void replan(const op::ReplanZones<Free>& shared, size_t first, size_t last,
                                                     std::byte* work) {
    const op::ReplanZones<Free> op = shared;  // A private copy cannot alias the arrays.
    for (size_t i = first; i != last; ++i)
      op(i, LabelLanes{}, *reinterpret_cast<Labels<Free>*>(work), work + sizeof(Labels<Free>));
  }

 private:
  /// Each lane's value from the lane whose place differs in the bit `apart`.
  template <int... Lane>
  static Int swapped(Int values, int apart, std::integer_sequence<int, Lane...> /*lanes*/) {
    return Int{values[Lane ^ apart]...};
  }

  static constexpr std::make_integer_sequence<int, Width> kLaneList{};
};

void replan_with_avx2(const op::ReplanZones<1>& op, size_t first, size_t last, std::byte* work);
void replan_with_avx2(const op::ReplanZones<2>& op, size_t first, size_t last, std::byte* work);

}  // namespace switchfleet
