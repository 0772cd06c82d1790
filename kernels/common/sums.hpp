// How the result of a reduction travels. A reduction returns a double, or a struct of two to four doubles that names
// them. The back ends add those up as Sums, in an order that depends only on the number of items.
#pragma once

#include <type_traits>
#include <utility>

#include "kernels/common/basics.hpp"

namespace switchfleet {

struct Sums {
  static constexpr int kParts = 4;
  double part[kParts] = {};

  SWITCHFLEET_HD Sums& operator+=(const Sums& other) {
    SWITCHFLEET_UNROLL
    for (int i = 0; i != kParts; ++i) part[i] += other.part[i];
    return *this;
  }
};

template <class Op>
using ResultOf = decltype(std::declval<const Op&>()(size_t{0}));

template <class Result>
SWITCHFLEET_HD Sums to_sums(const Result& result) {
  if constexpr (std::is_same_v<Result, double>) {
    return {{result}};
  } else if constexpr (sizeof(Result) == 2 * sizeof(double)) {
    const auto [first, second] = result;
    return {{first, second}};
  } else if constexpr (sizeof(Result) == 3 * sizeof(double)) {
    const auto [first, second, third] = result;
    return {{first, second, third}};
  } else {
    const auto [first, second, third, fourth] = result;
    return {{first, second, third, fourth}};
  }
}

template <class Result>
SWITCHFLEET_HD Result from_sums(const Sums& sums) {
  if constexpr (std::is_same_v<Result, double>) {
    return sums.part[0];
  } else if constexpr (sizeof(Result) == 2 * sizeof(double)) {
    return {sums.part[0], sums.part[1]};
  } else if constexpr (sizeof(Result) == 3 * sizeof(double)) {
    return {sums.part[0], sums.part[1], sums.part[2]};
  } else {
    return {sums.part[0], sums.part[1], sums.part[2], sums.part[3]};
  }
}

}  // namespace switchfleet
