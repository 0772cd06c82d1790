// Small types and functions that device code can use without the standard library.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "switchfleet/portable.hpp"

#if defined(__CUDA_ARCH__)
#define SWITCHFLEET_UNROLL _Pragma("unroll")
#define SWITCHFLEET_UNROLL_ON_GPU _Pragma("unroll")
#define SWITCHFLEET_KEEP_LOOP
#elif defined(__CUDACC__)
#define SWITCHFLEET_UNROLL
#define SWITCHFLEET_UNROLL_ON_GPU
#define SWITCHFLEET_KEEP_LOOP
#else
#define SWITCHFLEET_UNROLL _Pragma("GCC unroll 16")
#define SWITCHFLEET_KEEP_LOOP _Pragma("GCC unroll 1")
/// For a loop whose length only a GPU's kernel knows when it is compiled.
#define SWITCHFLEET_UNROLL_ON_GPU SWITCHFLEET_KEEP_LOOP
#endif

namespace switchfleet {

using Index = std::uint32_t;
using Mask = std::uint64_t;
using std::size_t;

inline constexpr double kHuge = HUGE_VAL;
inline constexpr Index kNoIndex = 0xffffffffU;

/// What a step allows a slot to do. Passive nodes and padding are held OFF.
enum class Lock : std::uint8_t { kFree, kOff, kOn };

template <class T>
SWITCHFLEET_HD constexpr T lesser(const T& a, const T& b) {
  return b < a ? b : a;
}

template <class T>
SWITCHFLEET_HD constexpr T greater(const T& a, const T& b) {
  return a < b ? b : a;
}

/// How far `value` lies above `high` (positive) or below `low` (negative).
template <class T>
SWITCHFLEET_HD constexpr T excess(const T& value, const T& low, const T& high) {
  return value - lesser(greater(value, low), high);
}

inline constexpr size_t kCacheLine = 64;

/// Has a CPU start to load these bytes. They need not exist. A GPU hides the wait with its other threads.
SWITCHFLEET_HD inline void prefetch([[maybe_unused]] const void* first, [[maybe_unused]] size_t bytes = 1) {
#ifndef __CUDA_ARCH__
  for (size_t at = 0; at < bytes; at += kCacheLine) __builtin_prefetch(static_cast<const char*>(first) + at);
#endif
}

SWITCHFLEET_HD constexpr Mask bit(Index position) { return Mask{1} << position; }

SWITCHFLEET_HD inline Index lowest_bit(Mask mask) {
#ifdef __CUDA_ARCH__
  return __ffsll(static_cast<long long>(mask)) - 1;
#else
  return __builtin_ctzll(mask);
#endif
}

SWITCHFLEET_HD inline Index count_bits(Mask mask) {
#ifdef __CUDA_ARCH__
  return __popcll(mask);
#else
  return __builtin_popcountll(mask);
#endif
}

}  // namespace switchfleet
