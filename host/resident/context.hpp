// The Context gives every solver its back end, the other ranks, and the time left for this decision.
#pragma once

#include <array>
#include <chrono>
#include <functional>

#include "host/model/ranks.hpp"
#include "kernels/backend.hpp"

namespace switchfleet {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

struct Context {
  Backend& backend;
  Ranks& ranks;
  std::function<void()> poll;
  double time_limit = kHuge;
  Stopwatch clock{};
  double setup_seconds = 0;

  /// A reduction over every rank's items.
  Sums sum(size_t count, const Reduction& reduction) {
    const Sums own = backend.reduce(count, reduction);
    std::array all{own.a, own.b, own.c, own.d};
    ranks.add_up(all);
    return {all[0], all[1], all[2], all[3]};
  }

  void check_in() const {
    if (poll) poll();
  }

  [[nodiscard]] double seconds_left() const { return time_limit - clock.seconds(); }

  /// Whether this share of the time limit is spent on any rank.
  bool out_of_time(double share = 1) {
    check_in();
    return time_limit != kHuge && ranks.any(clock.seconds() > share * time_limit);
  }
};

}  // namespace switchfleet
