// The choice among listed options under several priced rows, as a 0-1 program on the host.
#pragma once

#include "host/solve/milp.hpp"
#include "host/solve/separable.hpp"

namespace switchfleet {

class OptionProgram {
 public:
  /// `effects` has a row for each option: its change to each priced row. `room` is what each priced row may change by,
  /// and `scale` its typical coefficient.
  OptionProgram(const OptionSet& listed, SparseRows effects, std::vector<Range> room, std::vector<double> scale);

  /// Mends the broken rows at the least loss, then takes what gains fit. Finds nothing if it gets stuck.
  [[nodiscard]] ProgramAnswer repair() const;
  /// Searches the `most` cheapest options. Lowers `complete_below` to the loss of the first left out.
  [[nodiscard]] ProgramAnswer search(size_t most, const SearchLimits& limits, const ProgramAnswer& start,
                                     double& complete_below) const;

 private:
  [[nodiscard]] double gain(size_t option) const {
    return listed_.options[option].weight_change - listed_.options[option].loss;
  }

  const OptionSet& listed_;
  SparseRows effects_;
  std::vector<Range> room_;
  std::vector<double> scale_;
  std::vector<Index> group_;  ///< By option, numbered from zero.
};

}  // namespace switchfleet
