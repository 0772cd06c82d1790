// A row of kLanes numbers, held in as many native vectors as it takes.
#pragma once

#include <utility>

#include "kernels/common/tile.hpp"

namespace switchfleet {

template <class T, size_t Count>
struct NativeVector {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops these attributes from an alias of a dependent type.
  typedef T Type __attribute__((vector_size(Count * sizeof(T)), aligned(sizeof(T))));
};

/// `Bytes` is the width of a register. The code that uses it decides the instruction set.
template <class Real, size_t Bytes, size_t Count = kLanes>
struct Lanes {
  static constexpr size_t kWidth = lesser(Bytes / sizeof(Real), Count);
  static constexpr size_t kParts = Count / kWidth;
  using Part = typename NativeVector<Real, kWidth>::Type;
  using Register = Lanes<Real, Bytes, kWidth>;

  Part part[kParts];

  Lanes() = default;
  explicit Lanes(Real value) {
    SWITCHFLEET_UNROLL
    for (size_t k = 0; k != kParts; ++k) part[k] = value - Part{};
  }

  template <class T>
  static Lanes load(const T* from) {
    using Stored = typename NativeVector<T, kWidth>::Type;
    return each([from](size_t k, Part& to) {
      const Stored stored = *reinterpret_cast<const Stored*>(from + k * kWidth);
      if constexpr (sizeof(T) < sizeof(Real)) {
        to = widen(stored, std::make_index_sequence<kWidth>{});
      } else {
        to = __builtin_convertvector(stored, Part);
      }
    });
  }

  /// GCC makes one instruction of this, but four of __builtin_convertvector.
  template <class Stored, size_t... Lane>
  static Part widen(Stored stored, std::index_sequence<Lane...> /*lanes*/) {
    return Part{stored[Lane]...};
  }

  static Lanes gather(const Real* from, const Index* places) {
    return each([=](size_t k, Part& to) { to = pick(from, places + k * kWidth, std::make_index_sequence<kWidth>{}); });
  }

  template <size_t... Lane>
  static Part pick(const Real* from, const Index* places, std::index_sequence<Lane...> /*lanes*/) {
    return Part{from[places[Lane]]...};
  }

  template <class T>
  void store(T* to) const {
    using Stored = typename NativeVector<T, kWidth>::Type;
    SWITCHFLEET_UNROLL
    for (size_t k = 0; k != kParts; ++k)
      *reinterpret_cast<Stored*>(to + k * kWidth) = __builtin_convertvector(part[k], Stored);
  }

  template <class Compute>
  static Lanes each(Compute&& compute) {
    Lanes result;
    SWITCHFLEET_UNROLL
    for (size_t k = 0; k != kParts; ++k) compute(k, result.part[k]);
    return result;
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = a.part[k] + b.part[k]; });
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = a.part[k] - b.part[k]; });
  }
  friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = a.part[k] * b.part[k]; });
  }
  friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = a.part[k] / b.part[k]; });
  }
  friend Lanes lesser(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = b.part[k] < a.part[k] ? b.part[k] : a.part[k]; });
  }
  friend Lanes greater(const Lanes& a, const Lanes& b) {
    return each([&](size_t k, Part& to) { to = a.part[k] < b.part[k] ? b.part[k] : a.part[k]; });
  }
};

template <class Real, size_t Bytes, size_t Count>
inline constexpr Index kRegistersIn<Lanes<Real, Bytes, Count>> = Lanes<Real, Bytes, Count>::kParts;

}  // namespace switchfleet
