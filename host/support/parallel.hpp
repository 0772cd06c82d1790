// in_pieces is the one parallel loop. A loop must wait for its slowest thread, and on a busy machine that thread may
// not even be running. So each caller keeps account of what its helpers have saved and cost, and works alone for a
// while when they have cost more. No result depends on which thread takes a piece.
#pragma once

#include <cstddef>
#include <functional>

namespace switchfleet {

/// `threads`, or all cores if that is 0.
int thread_count(int threads);
/// The same, but 1 while helpers do not pay.
int threads_at_hand(int threads);

struct Piece {
  std::size_t first, last;
  int thread;  ///< Below thread_count(threads). The caller's is 0.
};

/// Calls `work` for [0, count) in pieces of `size`. If pieces throw, it throws what the first of them did.
void run_pieces(std::size_t count, std::size_t size, int threads, const std::function<void(Piece)>& work);

template <class Work>
void in_pieces(std::size_t count, std::size_t size, int threads, const Work& work) {
  run_pieces(count, size, threads, std::cref(work));
}

/// Calls visit(i) for each item, where each takes a few nanoseconds.
template <class Visit>
void for_each_item(std::size_t count, int threads, const Visit& visit) {
  constexpr std::size_t kItemsWorthAThread = 16384;
  in_pieces(count, kItemsWorthAThread, threads, [&](Piece piece) {
    for (std::size_t i = piece.first; i != piece.last; ++i) visit(i);
  });
}

}  // namespace switchfleet
