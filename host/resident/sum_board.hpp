// A SumBoard starts reductions without waiting for them. The first that is wanted brings back all that are under way,
// in one copy from the device and one exchange between ranks.
#pragma once

#include <algorithm>
#include <array>

#include "host/model/ranks.hpp"
#include "host/support/assertion.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

class SumBoard {
 public:
  /// A ticket is good until this many more have been given out.
  static constexpr size_t kPlaces = 64;
  template <class Result>
  struct Ticket {
    size_t number = 0;
  };

  SumBoard(Backend& backend, Ranks& ranks) : backend_(backend), ranks_(ranks), resident_(backend) {}

  template <class Op>
  Ticket<ResultOf<Op>> post(size_t count, const Op& reduction) {
    if (posted_ - fetched_ == kPlaces) fetch();
    backend_.reduce(count, reduction, resident_.resize(kPlaces) + (posted_ - fetched_));
    return {posted_++};
  }

  /// Where the latest reduction will leave this rank's share, for a kernel that follows it.
  [[nodiscard]] const Sums* latest() const {
    SWITCHFLEET_ASSERT(posted_ != fetched_);
    return resident_.data() + (posted_ - fetched_ - 1);
  }

  template <class Result>
  Result get(Ticket<Result> ticket) {
    SWITCHFLEET_ASSERT(ticket.number < posted_ && posted_ - ticket.number <= kPlaces);
    if (ticket.number >= fetched_) fetch();
    return from_sums<Result>(known_[ticket.number % kPlaces]);
  }

 private:
  void fetch() {
    std::array<double, Sums::kParts * kPlaces> values{};
    const size_t count = posted_ - fetched_;
    backend_.download(values.data(), resident_.data(), count * sizeof(Sums));
    ranks_.add_up(std::span(values).first(Sums::kParts * count));
    for (size_t i = 0; i != count; ++i)
      std::copy_n(&values[Sums::kParts * i], Sums::kParts, known_[fetched_++ % kPlaces].part);
  }

  Backend& backend_;
  Ranks& ranks_;
  Buffer<Sums> resident_;
  std::array<Sums, kPlaces> known_{};
  size_t posted_ = 0;
  size_t fetched_ = 0;
};

}  // namespace switchfleet
