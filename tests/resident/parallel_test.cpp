#include "host/support/parallel.hpp"

#include <atomic>
#include <thread>

#include "tests/support.hpp"

namespace switchfleet {
namespace {

TEST(InPieces, VisitsEachItemOnceOnAnyNumberOfThreads) {
  for (const int threads : {1, 2, 7}) {
    for (const size_t count : {0, 1, 64, 1001}) {
      std::vector<std::atomic<int>> visits(count);
      in_pieces(count, 8, threads, [&](Piece piece) {
        EXPECT_LT(piece.thread, threads);
        EXPECT_EQ(piece.first % 8, 0U);
        for (size_t i = piece.first; i != piece.last; ++i) ++visits[i];
      });
      EXPECT_TRUE(std::ranges::all_of(visits, [](const std::atomic<int>& own) { return own == 1; }));
    }
  }
}

TEST(InPieces, ThrowsWhatTheFirstFailingPieceThrew) {
  const auto work = [](Piece piece) {
    if (piece.first == 40) std::this_thread::sleep_for(std::chrono::milliseconds(5));
    if (piece.first >= 40) throw InputError(std::to_string(piece.first));
  };
  EXPECT_EQ(refusal([&] { in_pieces(100, 1, 4, work); }), "40");
}

TEST(InPieces, WorksAloneAfterAHelperHasHeldItUp) {
  // A thread of its own has no account yet.
  std::thread([] {
    EXPECT_EQ(threads_at_hand(2), 2);
    std::atomic<bool> has_help = false;
    in_pieces(2, 1, 2, [&](Piece piece) {
      if (piece.thread == 0) return has_help.wait(false);
      has_help = true;
      has_help.notify_all();
      std::this_thread::sleep_for(std::chrono::milliseconds(400));
    });
    EXPECT_EQ(threads_at_hand(2), 1);
  }).join();
}

}  // namespace
}  // namespace switchfleet
