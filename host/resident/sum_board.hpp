// A SumBoard starts reductions without waiting for them. The first that is wanted brings back all that are under way,
// in one copy from the device and one exchange between ranks.
#pragma once

#include <array>

#include "host/model/ranks.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

class SumBoard {
 public:
  /// A ticket is good until this many more have been given out.
  static constexpr size_t kPlaces = 64;
  struct Ticket {
    size_t number = 0;
  };

  SumBoard(Backend& backend, Ranks& ranks) : backend_(backend), ranks_(ranks), resident_(backend) {}

  Ticket post(size_t count, const Reduction& reduction) {
    if (posted_ - fetched_ == kPlaces) fetch();
    backend_.reduce(count, reduction, resident_.resize(kPlaces) + (posted_ - fetched_));
    return {posted_++};
  }

  /// Where the latest reduction will leave this rank's share, for a kernel that follows it.
  [[nodiscard]] const Sums* latest() const { return resident_.data() + (posted_ - fetched_ - 1); }

  Sums get(Ticket ticket) {
    if (ticket.number >= fetched_) fetch();
    return known_[ticket.number % kPlaces];
  }

 private:
  void fetch() {
    std::array<double, 4 * kPlaces> values{};
    const size_t count = posted_ - fetched_;
    backend_.download(values.data(), resident_.data(), count * sizeof(Sums));
    ranks_.add_up(std::span(values).first(4 * count));
    for (size_t i = 0; i != 4 * count; i += 4)
      known_[fetched_++ % kPlaces] = {values[i], values[i + 1], values[i + 2], values[i + 3]};
  }

  Backend& backend_;
  Ranks& ranks_;
  Buffer<Sums> resident_;
  std::array<Sums, kPlaces> known_{};
  size_t posted_ = 0;
  size_t fetched_ = 0;
};

}  // namespace switchfleet
