// The ranks that this program was started as.
#pragma once

#include <memory>
#include <optional>

#include "host/model/ranks.hpp"

namespace switchfleet {

/// Thrown by an exchange that finds another rank has failed.
struct OtherRankFailed {};

struct Failure {
  int rank;
  int code;
};

class World : public Ranks {
 public:
  /// Every rank calls this once, at its end, with its own exit code if it failed by itself and 0 otherwise.
  /// Returns the lowest rank that failed, which is the one to say why.
  virtual std::optional<Failure> conclude(int code) {
    return code != 0 ? std::optional(Failure{0, code}) : std::nullopt;
  }
};

/// Null in a build without MPI.
std::unique_ptr<World> join_mpi();

}  // namespace switchfleet
