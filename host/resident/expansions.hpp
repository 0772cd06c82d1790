// Expansions turns a scheme's step into the polynomials of kernels/common/polynomial_sweep.hpp, and keeps them in the
// back end's memory. docs/method.md derives the bound that sets the number of terms.
#pragma once

#include <map>
#include <tuple>

#include "host/resident/schemes.hpp"

namespace switchfleet {

/// Pieces of `substeps` each, but for a shorter last one.
struct PieceLayout {
  Index terms = 0;
  Index substeps = 0;
  Index pieces = 0;
};

/// The cheapest that is within the scheme's tolerance.
PieceLayout lay_out_pieces(const FleetRates& rates, const Scheme& scheme, double hours, bool single);

class Expansions {
 public:
  /// `rates` must outlive it.
  Expansions(Backend& backend, const FleetRates& rates) : backend_(backend), rates_(rates) {}

  /// The jobs with their expansions. They last until the next call.
  std::span<const Sweep> expand(std::span<const Sweep> jobs, bool has_sparse_part, bool single);

 private:
  using Key = std::tuple<double, double, int, int, bool, bool>;
  struct Kept {
    explicit Kept(Backend& backend) : polynomials(backend) {}
    Buffer<std::byte> polynomials;
    Expansion expansion;
  };
  const Expansion& find(const Sweep& job, bool single);

  Backend& backend_;
  const FleetRates& rates_;
  std::map<Key, Kept> kept_;
  std::vector<Sweep> jobs_;
};

}  // namespace switchfleet
