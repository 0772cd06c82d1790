// The exact step. With f = A y + c the starting slope, y(t) = y + S(t) f, so
//   y(T) = y + Flow f   and   penalty = T y'W y + 2 f'Cross y + f'Square f.
#pragma once

#include "kernels/common/tile.hpp"

namespace switchfleet {

enum MatrixVector : Index { kSlope = kState + 1, kCrossProduct, kSquareProduct, kFlowProduct, kMatrixVectors };

struct StartingSlope {
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    tile.set(kSlope, site, tile.template product<V, false>(kState, site) + tile.template get<V>(kForcing, site));
  }
};

struct EndMatrixStep {
  bool has_flow;
  bool has_penalty;

  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const V y = tile.template get<V>(kState, site);
    tile.set(kCostate, site, end_step(tile, site, has_flow ? y + tile.template get<V>(kFlowProduct, site) : y));
    if (has_penalty) {
      const V cross = tile.template get<V>(kCrossProduct, site);
      const V both = cross + tile.template get<V>(kSquareProduct, site);
      const V penalty = V(typename T::Real(tile.job.hours)) * tile.template weight<V>(site) * y * y +
                        tile.template get<V>(kSlope, site) * (cross + both);
      if (tile.job.penalty != nullptr) tile.write(tile.job.penalty, site, penalty);
      tile.set(kForcingAdjoint, site, both * V(-2));
    }
  }
};

/// dJ/df gains Flow' costate.
struct AddTerminalPull {
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    tile.set(kForcingAdjoint, site,
             tile.template get<V>(kForcingAdjoint, site) + tile.template get<V>(kFlowProduct, site));
  }
};

/// dJ/dy = costate - 2 (T W y + Cross' f) + A' dJ/df.
struct StartingCostate {
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    const V direct =
        V(typename T::Real(tile.job.hours)) * tile.template weight<V>(site) * tile.template get<V>(kState, site) +
        tile.template get<V>(kCrossProduct, site);
    tile.set(
        kCostate, site,
        tile.template get<V>(kCostate, site) - direct * V(2) + tile.template product<V, true>(kForcingAdjoint, site));
  }
};

struct WriteDerivatives {
  template <class V, class T>
  SWITCHFLEET_HD void at(const T& tile, Site site) const {
    write_derivatives(tile, site, tile.template get<V>(kForcingAdjoint, site));
  }
};

/// Besides running phases, the team multiplies a work vector by a step matrix or its transpose.
SWITCHFLEET_ANY_TEAM
template <class Team>
SWITCHFLEET_HD void matrix_sweep(Team& team, const Sweep& job) {
  const bool has_flow = job.needs_end();
  const bool has_penalty = job.penalty != nullptr || job.goes_back();
  team.run(BeginStep{});
  team.run(StartingSlope{});
  if (has_flow) team.multiply(StepMatrix::kFlow, false, kSlope, kFlowProduct);
  if (has_penalty) {
    team.multiply(StepMatrix::kCross, false, kState, kCrossProduct);
    team.multiply(StepMatrix::kSquare, false, kSlope, kSquareProduct);
  }
  team.run(EndMatrixStep{has_flow, has_penalty});
  if (!job.goes_back()) return;
  if (job.has_terminal_term()) {
    team.multiply(StepMatrix::kFlow, true, kCostate, kFlowProduct);
    team.run(AddTerminalPull{});
  }
  if (job.costate != nullptr) {
    team.multiply(StepMatrix::kCross, true, kSlope, kCrossProduct);
    team.run(StartingCostate{});
  }
  team.run(WriteDerivatives{});
}

}  // namespace switchfleet
