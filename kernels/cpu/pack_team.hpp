// One CPU thread sweeping one pack, with a cluster in each vector lane.
#pragma once

#include "kernels/common/matrix_sweep.hpp"
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {

/// A sweep of a large fleet would wait for memory in its first phases, and then leave memory idle. So the phase that
/// loads little asks for what later packs will need.
template <class Real, Index Links>
void fetch_ahead(const Tile<Real, Links>& tile, size_t node) {
  const Sweep& job = tile.job;
  // A plan takes kSlotsInCache through all its stages. They share all but their duties, and the first comes last.
  constexpr bool kIsForPlan = std::is_same_v<Real, float>;
  const size_t rows = node + (kIsForPlan ? kSlotsInCache / kLanes : 48);
  const size_t ahead = tile.pack.slot + rows * kLanes;
  const auto fetch = [&](const auto& array) {
    if (array == nullptr) return;
    kIsForPlan&& array.is_single != 0 ? prefetch(array.floats() + ahead) : prefetch(array.doubles() + ahead);
  };
  fetch(job.on);
  if (kIsForPlan && (!job.goes_back() || job.costate != nullptr)) return;
  fetch(job.temp);
  prefetch(tile.layout.middle + ahead);
  for (const Real* array : {tile.model.diagonal, tile.model.weight, tile.model.cooling,
                            job.common_ambient ? tile.model.indoor_forcing : tile.model.forcing})
    prefetch(array + ahead);
  if (!kIsForPlan) fetch(job.nonstandard);
  if (tile.pack.links > kMaxEvenLinks) return;
  const size_t rates = size_t{tile.pack.links} * kLanes * (tile.pack.transposed != 0 ? 2 : 1);
  prefetch(tile.rates(tile.pack, false) + rows * rates, rates * sizeof(Real));
}

template <class Real, size_t Bytes, Index Links>
struct PackTeam {
  using V = Lanes<Real, Bytes>;
  Tile<Real, Links> tile;

  PackTeam& at(const Pack& pack) {
    tile.pack = pack;
    tile.pitch = size_t{pack.nodes} * kLanes;
    return *this;
  }

  template <class Phase>
  void run(const Phase& phase) const {
    for (Index node = 0; node != tile.pack.nodes; ++node) {
      if constexpr (requires { Phase::kLoadsLittle; }) fetch_ahead(tile, node);
      phase.template at<V>(tile, {node, 0});
    }
  }

  void multiply(StepMatrix which, bool transposed, Index from, Index to) const {
    const size_t n = tile.pack.nodes;
    const Real* matrix =
        tile.model.matrices + tile.job.matrix_set + tile.pack.matrix + static_cast<size_t>(which) * n * n * kLanes;
    const size_t along = (transposed ? n : 1) * kLanes;
    const size_t across = (transposed ? 1 : n) * kLanes;
    // Two rows at a time share each load of the vector. An odd last row is done twice.
    for (Index row = 0; row < n; row += 2) {
      const Index second = lesser(row + 1, tile.pack.nodes - 1);
      V sum(0);
      V second_sum(0);
      for (Index column = 0; column != n; ++column) {
        const V value = tile.template get<V>(from, {column, 0});
        sum = sum + V::load(matrix + row * across + column * along) * value;
        second_sum = second_sum + V::load(matrix + second * across + column * along) * value;
      }
      tile.set(to, {row, 0}, sum);
      tile.set(to, {second, 0}, second_sum);
    }
  }
};

}  // namespace switchfleet
