// A fleet and its coming steps as the path planner takes them, on the host. See path_model.hpp.
#pragma once

#include "host/model/model.hpp"
#include "host/model/profiles.hpp"
#include "host/model/rows.hpp"
#include "kernels/common/plan/path_model.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

double start_cost_of(const Unit& unit, const Options& options);

/// By node.
std::vector<NodeModel> node_models(const Fleet& fleet);

struct PathFleet {
  /// `slot_of` is by node. If it is empty, a node's slot is its place.
  PathFleet(const Model& model, std::span<const Index> slot_of, const Options& options, Ranks& ranks);

  std::vector<PathUnit> units;
  std::vector<Index> nodes;       ///< Of the units.
  std::vector<Index> zone_start;  ///< As in PathsView. Empty if no zone is shared.
  SparseRows columns;             ///< The rules' coefficients, by unit.
  // These hold for all ranks together.
  std::vector<RowScale> scales;
  double typical_cost = 0;  ///< Of a unit for an hour: the penalty of its swing, and a start.
  /// The usual time in which running takes a unit across its comfort band, on the scale of a quarter of an hour.
  double crossing_hours = 0;
};

struct PathStages {
  /// `step_hours` has the length of each stage's first step. If it is empty, each stage is one step. Paths keep
  /// `roughness_c` inside the hard limits, for what their zones leave out.
  PathStages(Steps steps, std::span<const double> step_hours, size_t profile_count, double penalty_per_money,
             double roughness_c);

  [[nodiscard]] StagesView horizon() const {
    return {stages.data(), static_cast<int>(stages.size()), profile_steps.terms.data(), profile_steps.places.data(),
            profiles};
  }

  Index profiles;
  ProfileSteps profile_steps;
  std::vector<PathStage> stages;
};

}  // namespace switchfleet
