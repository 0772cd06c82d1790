// The Context is where a fleet's work runs: its back end, the other MPI ranks, and the caller's hooks.
#pragma once

#include <functional>

#include "host/resident/phase_log.hpp"
#include "host/resident/sum_board.hpp"

namespace switchfleet {

/// Several simulators may share one back end, from one thread at a time.
struct ChosenBackend {
  std::shared_ptr<Backend> backend;
  std::string reason;
};

struct Context {
  Backend& backend;
  Ranks& ranks;
  std::function<void()> poll{};
  PhaseLog log{};
  double setup_seconds = 0;  ///< Spent so far on work that later steps reuse.
  SumBoard board{backend, ranks};

  /// A reduction over every rank's items.
  template <class Op>
  ResultOf<Op> sum(size_t count, const Op& reduction) {
    return board.get(board.post(count, reduction));
  }

  void check_in() const {
    if (poll) poll();
  }
};

}  // namespace switchfleet
