// A sweep of a large fleet would wait for memory in its first phases, and then leave memory idle. So the phase that
// loads little asks for what later packs will need.
#pragma once

#include "kernels/common/tile.hpp"

namespace switchfleet {

/// The slots that go through all of a plan's stages together.
inline constexpr size_t kSlotsInCache = 768;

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

}  // namespace switchfleet
