// Sorts many items by key through Thrust, which is slow to compile and so is kept to one file.
#pragma once

#include <bit>
#include <deque>

#include "kernels/cuda/stream.hpp"

namespace switchfleet::cuda {

class Primitives {
 public:
  Primitives(Backend& backend, const Stream& stream) : stream_(stream), arena_{backend} {}

  /// Returns the count.
  size_t sort_by_key(const KeySort& sort);

  /// Thrust's temporary memory. It is kept for the next call, which the stream runs after this one.
  struct Arena {
    using value_type = char;
    static constexpr size_t kLeastBytes = size_t{1} << 20;
    char* allocate(std::ptrdiff_t bytes) {
      if (used == blocks.size()) blocks.emplace_back(backend);
      return blocks[used++].resize(std::bit_ceil(std::max(static_cast<size_t>(bytes), kLeastBytes)));
    }
    void deallocate(char* /*memory*/, size_t /*bytes*/) const {}

    Backend& backend;
    std::deque<Buffer<char>> blocks{};
    size_t used = 0;
  };

 private:
  template <class Call>
  auto with_policy(const Call& call);

  const Stream& stream_;
  Arena arena_;
  Buffer<Index> unsorted_places_{arena_.backend};
  Buffer<double> unsorted_keys_{arena_.backend};
};

}  // namespace switchfleet::cuda
