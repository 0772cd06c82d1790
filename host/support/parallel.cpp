#include "host/support/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <exception>

#include "host/support/stopwatch.hpp"

namespace switchfleet {
namespace {

using std::size_t;

/// OpenMP's threads do not survive a fork, and a child would wait for them. So they end first, and come back when
/// needed.
[[maybe_unused]] const int kForkHook = pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

class HelpersAccount {
 public:
  [[nodiscard]] bool is_open() const { return since_loss_.seconds() >= seconds_alone_; }

  void book(double saved_seconds) {
    credit_seconds_ = std::min(credit_seconds_ + saved_seconds, kMostCreditSeconds);
    if (credit_seconds_ >= -kOverdraftSeconds) return;
    seconds_alone_ = std::min(-credit_seconds_ * kAloneForEachSecondLost, kMostSecondsAlone);
    since_loss_ = {};
    credit_seconds_ = 0;
  }

 private:
  /// Past savings excuse a stall on a quiet machine, but no more than a few time slices.
  static constexpr double kMostCreditSeconds = 0.01;
  /// Starting or waking the threads may cost this much.
  static constexpr double kOverdraftSeconds = 0.001;
  /// So trying again costs about a twentieth of the time.
  static constexpr double kAloneForEachSecondLost = 20;
  static constexpr double kMostSecondsAlone = 1;

  double credit_seconds_ = 0;
  double seconds_alone_ = 0;
  Stopwatch since_loss_;
};

HelpersAccount& own_account() {
  thread_local HelpersAccount account;
  return account;
}

/// Hands out runs of pieces, which shorten towards the end.
class PieceQueue {
 public:
  PieceQueue(size_t count, size_t size, int threads)
      : count_(count), size_(size), pieces_((count + size - 1) / size), shares_(8 * static_cast<size_t>(threads)) {}

  /// Returns how many this thread took.
  size_t work_off(int thread, const std::function<void(Piece)>& work) {
    size_t taken = 0;
    for (size_t piece = next_; piece < std::min(pieces_, failed_.load());) {
      const size_t end = piece + 1 + (pieces_ - piece - 1) / shares_;
      if (!next_.compare_exchange_weak(piece, end)) continue;
      for (; piece != end && piece < failed_; ++piece, ++taken) attempt(piece, thread, work);
      piece = next_;
    }
    return taken;
  }

  [[nodiscard]] size_t pieces() const { return pieces_; }
  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void attempt(size_t piece, int thread, const std::function<void(Piece)>& work) {
    try {
      work({piece * size_, std::min(count_, (piece + 1) * size_), thread});
    } catch (...) {
#pragma omp critical(switchfleet_failure)
      if (piece < failed_) {
        failed_ = piece;
        failure_ = std::current_exception();
      }
    }
  }

  size_t count_, size_, pieces_, shares_;
  std::atomic<size_t> next_ = 0;
  std::atomic<size_t> failed_ = SIZE_MAX;
  std::exception_ptr failure_;
};

}  // namespace

int thread_count(int threads) { return threads > 0 ? threads : omp_get_max_threads(); }

int threads_at_hand(int threads) { return threads != 1 && own_account().is_open() ? thread_count(threads) : 1; }

void run_pieces(size_t count, size_t size, int threads, const std::function<void(Piece)>& work) {
  threads = count > size ? threads_at_hand(threads) : 1;
  if (threads == 1) {
    for (size_t first = 0; first < count; first += size) work({first, std::min(count, first + size), 0});
    return;
  }
  PieceQueue queue(count, size, threads);
  const Stopwatch whole;
  double own_seconds = 0;
  double helpers_seconds = 0;
  size_t own_pieces = 0;
#pragma omp parallel num_threads(threads) reduction(+ : helpers_seconds)
  {
    const Stopwatch busy;
    const size_t taken = queue.work_off(omp_get_thread_num(), work);
    (omp_get_thread_num() == 0 ? own_seconds : helpers_seconds) += busy.seconds();
    if (omp_get_thread_num() == 0) own_pieces = taken;
  }
  // A thread that was held up seems to have done more than it did, so the lesser of two estimates counts.
  const double at_own_pace = own_seconds * static_cast<double>(queue.pieces() - own_pieces) /
                             static_cast<double>(std::max<size_t>(own_pieces, 1));
  own_account().book(std::min(at_own_pace, helpers_seconds) - (whole.seconds() - own_seconds));
  queue.rethrow();
}

}  // namespace switchfleet
