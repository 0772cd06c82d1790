// The Context gives every solver its back end, the other ranks, and the time left for this decision.
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <tuple>
#include <utility>

#include "host/resident/sum_board.hpp"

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
  double work = 0;
  double work_limit = kHuge;
  double time_from = 0;  ///< Where an Allowance began, like the next.
  double work_from = 0;

  bool is_alone = ranks.count() == 1;  ///< Also within on_first_rank.

  SumBoard board{backend, ranks};

  /// A reduction over every rank's items.
  template <class Op>
  ResultOf<Op> sum(size_t count, const Op& reduction) {
    return board.get(board.post(count, reduction));
  }

  void check_in() const {
    if (poll) poll();
  }

  /// Adds an estimate of a search's time, from counts alone, so that results stay repeatable.
  void spend(double seconds) { work += seconds; }
  [[nodiscard]] double seconds_left() const { return time_limit - clock.seconds(); }
  [[nodiscard]] double work_left() const { return work_limit - work; }
  /// Whether this share of the time limit, or of the limit on work, is spent on any rank.
  bool out_of_time(double share = 1) {
    check_in();
    if (time_limit == kHuge && work_limit == kHuge) return false;
    const bool is_out = work - work_from > share * (work_limit - work_from) ||
                        (time_limit != kHuge && clock.seconds() - time_from > share * (time_limit - time_from));
    return is_alone ? is_out : ranks.any(is_out);
  }

  /// For a search over what the ranks have joined. They differ in time and work left, so only one of them runs it.
  /// All get the vector that it returns.
  template <class Search>
  auto on_first_rank(const Search& search) {
    decltype(search()) found;
    if (ranks.index() == 0) {
      const bool was_alone = std::exchange(is_alone, true);
      found = search();
      is_alone = was_alone;
    }
    ranks.join(found);
    return found;
  }
};

/// While it lives, the searches have only this share of the time and the work that are left.
class Allowance {
 public:
  Allowance(Context& context, double share)
      : context_(context), kept_{context.time_from, context.time_limit, context.work_from, context.work_limit} {
    context.time_from = context.clock.seconds();
    context.time_limit = context.time_from + share * (context.time_limit - context.time_from);
    context.work_from = context.work;
    context.work_limit = context.work + share * context.work_left() - (context.work_left() > 0 ? 0 : 1e-9);
  }
  Allowance(const Allowance&) = delete;
  Allowance& operator=(const Allowance&) = delete;
  ~Allowance() { std::tie(context_.time_from, context_.time_limit, context_.work_from, context_.work_limit) = kept_; }

 private:
  Context& context_;
  std::tuple<double, double, double, double> kept_;
};

}  // namespace switchfleet
