// One CPU thread's share of the sparse part. Phase by phase, each pass would stream the whole part from memory.
// A phase reads only `reach` rows to either side, so instead all phases move along together as a wave, each `reach`
// rows behind the one before, while those rows are in cache. Beside another thread's share, phase p must stay
// p reach rows away. Those margins are filled in afterwards, with all threads waiting after each phase.
#pragma once

#include "kernels/common/polynomial_sweep.hpp"
#include "kernels/cpu/lanes.hpp"

namespace switchfleet {

template <class Real, size_t Bytes>
class WaveTeam {
 public:
  WaveTeam(const Tile<Real, kOwnLinks>& tile, int thread, int threads)
      : tile_(tile), first_(rows() * thread / threads), last_(rows() * (thread + 1) / threads) {}

  /// sweep(job) runs every phase in order, and is called once for each position of the wave.
  template <class AllPhases>
  void cover(const AllPhases& sweep) {
    for (front_ = first_;; front_ += kStride) {
      lag_ = 0;
      in_margins_ = !unfinished_;
      unfinished_ = false;
      if (in_margins_) wait();
      sweep(tile_.job);
      if (in_margins_) return;
    }
  }

  template <class Phase>
  void run(const Phase& phase) {
    const Row begin = first_ == 0 ? 0 : lesser(first_ + lag_, last_);
    const Row end = last_ == rows() ? last_ : greater(last_ - lag_, begin);
    const Row to = in_margins_ ? last_ : lesser(end, front_ + kStride - lag_);
    for (Row row = in_margins_ ? first_ : greater(begin, front_ - lag_); row < to; ++row) {
      if (in_margins_ && row == begin && (row = end) == to) break;
      phase.template at<Lanes<Real, Bytes>>(tile_, {static_cast<size_t>(row), 0});
    }
    unfinished_ = unfinished_ || (begin != end && to < end);
    lag_ += tile_.pack.reach;
    if (in_margins_) wait();
  }

 private:
  using Row = std::int64_t;
  /// Few enough rows for their links and vectors to stay in the second-level cache.
  static constexpr Row kStride = 512;

  [[nodiscard]] Row rows() const { return tile_.pack.nodes; }
  static void wait(){
#pragma omp barrier
  }

  Tile<Real, kOwnLinks> tile_;
  Row first_, last_;
  Row front_ = 0;
  Row lag_ = 0;
  bool unfinished_ = true;
  bool in_margins_ = false;
};

}  // namespace switchfleet
