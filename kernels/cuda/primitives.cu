// Counts fit 32 bits, so Thrust need not compile each kernel a second time for 64.
#define THRUST_FORCE_32_BIT_OFFSET_TYPE

#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>
#include <thrust/transform.h>
#include <thrust/transform_scan.h>

#include <cub/device/device_radix_sort.cuh>

#include "kernels/cuda/primitives.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet::cuda {
namespace {

struct IsBelow {
  double limit;
  SWITCHFLEET_HD bool operator()(double key) const { return key < limit; }
};

/// A GPU scan groups its terms differently from run to run. Sums in fixed point do not depend on that.
struct Fixed {
  std::uint64_t whole;
  std::uint64_t fraction;
};

struct ToFixed {
  SWITCHFLEET_HD Fixed operator()(double value) const {
    const double whole = floor(value);
    return {static_cast<std::uint64_t>(whole), static_cast<std::uint64_t>((value - whole) * 0x1p64)};
  }
};

struct AddFixed {
  SWITCHFLEET_HD Fixed operator()(const Fixed& a, const Fixed& b) const {
    const std::uint64_t fraction = a.fraction + b.fraction;
    return {a.whole + b.whole + (fraction < a.fraction ? 1 : 0), fraction};
  }
};

struct FromFixed {
  SWITCHFLEET_HD double operator()(const Fixed& value) const {
    return static_cast<double>(value.whole) + static_cast<double>(value.fraction) * 0x1p-64;
  }
};

}  // namespace

template <class Call>
auto Primitives::with_policy(const Call& call) {
  arena_.used = 0;
  stream_.count({.launches = 1});
  try {
    return call(thrust::cuda::par_nosync(arena_).on(stream_.handle));
  } catch (const thrust::system_error& error) {
    throw MachineError(std::string("the GPU failed in Thrust: ") + error.what());
  }
}

size_t Primitives::sort_by_key(const KeySort& sort) {
  const thrust::counting_iterator<Index> first(0);
  const thrust::counting_iterator<Index> last(static_cast<Index>(sort.items));
  Index* const places = unsorted_places_.resize(sort.items);
  const auto count = static_cast<Index>(with_policy([&](auto policy) {
    return thrust::copy_if(policy, first, last, sort.key, places, IsBelow{sort.below}) - places;
  }));
  stream_.count({.syncs = 1, .bytes_down = sizeof count});
  arena_.backend.upload(sort.count, &count, sizeof count);
  if (count == 0) return 0;
  double* const keys = unsorted_keys_.resize(sort.items);
  arena_.backend.for_each(count, op::Gather{.from = sort.key, .index = places, .to = keys, .scale = 1});
  // This is Thrust's own stable sort, without its copy back and its kernels for keys alone.
  size_t bytes = 0;
  const auto radix_sort = [&](void* memory) {
    check(cub::DeviceRadixSort::SortPairs(memory, bytes, keys, sort.keys, places, sort.places, count, 0,
                                          8 * sizeof(double), stream_.handle),
          "cub::DeviceRadixSort");
  };
  radix_sort(nullptr);
  with_policy([&](auto /*policy*/) { radix_sort(arena_.allocate(static_cast<std::ptrdiff_t>(bytes))); });
  if (sort.size == nullptr) return count;
  arena_.backend.for_each(count, op::Gather{.from = sort.size, .index = sort.places, .to = sort.totals, .scale = 1});
  with_policy([&](auto policy) {
    auto* totals = reinterpret_cast<Fixed*>(arena_.allocate(static_cast<std::ptrdiff_t>(count * sizeof(Fixed))));
    thrust::transform_inclusive_scan(policy, sort.totals, sort.totals + count, totals, ToFixed{}, AddFixed{});
    thrust::transform(policy, totals, totals + count, sort.totals, FromFixed{});
    stream_.count({.launches = 1});
  });
  return count;
}

}  // namespace switchfleet::cuda
