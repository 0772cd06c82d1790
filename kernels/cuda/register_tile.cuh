// A tile for one GPU thread and its one node. The node's links, rates and work vectors stay in registers. Only a
// vector that the neighbours are about to read passes through shared memory.
#pragma once

#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/polynomial_sweep.hpp"
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {

/// What a thread keeps from job to job. One that has no node reads zeros and writes nothing, but meets every barrier.
template <class Real>
struct OwnNode {
  bool is_live;
  Site site;
  Index lanes;  ///< Of its pack that the block holds. Node j of its cluster is thread origin + j lanes.
  Index origin;
  const Pack* pack;
  size_t slot;
  Real diagonal, middle, weight, cooling, power, leak, indoor_forcing, forcing;
  Index first_link, links;
  Index neighbour[kMaxEvenLinks];  ///< Threads. Further links are read from memory each time.
  Real rate[kMaxEvenLinks], rate_back[kMaxEvenLinks];

  __device__ void load(const Layout& layout, const Coefficients<Real>& model, bool cut) {
    slot = pack->slot + site.node * kLanes + site.lane;
    const auto own = [&](const auto* by_slot) { return is_live ? static_cast<Real>(by_slot[slot]) : 0; };
    diagonal = own(model.diagonal);
    middle = own(layout.middle);
    weight = own(model.weight);
    cooling = own(model.cooling);
    power = own(layout.power);
    leak = own(model.leak);
    indoor_forcing = own(model.indoor_forcing);
    forcing = own(model.forcing);
    const Index* row = layout.row_start + pack->row + site.node;
    first_link = row[0];
    links = is_live ? row[1] - first_link : 0;
    SWITCHFLEET_UNROLL
    for (Index k = 0; k != kMaxEvenLinks; ++k) {
      neighbour[k] = k < links ? neighbour_of(layout, k) : threadIdx.x;
      rate[k] = k < links ? rate_of(model, cut, false, k) : 0;
      rate_back[k] = k < links ? rate_of(model, cut, true, k) : 0;
    }
  }
  [[nodiscard]] __device__ Index neighbour_of(const Layout& layout, Index k) const {
    return origin + layout.column[pack->edge + first_link + k] / kLanes * lanes;
  }
  [[nodiscard]] __device__ Real rate_of(const Coefficients<Real>& model, bool cut, bool transposed, Index k) const {
    return (cut ? model.cut_coupling : model.coupling)[pack->coupling + (transposed ? pack->transposed : 0) +
                                                       (first_link + k) * kLanes + site.lane];
  }
};

/// It does what a Tile does, and is its own team. `HasLongRows` if a node may have more than kMaxEvenLinks links.
template <class RealType, Index Terms, bool HasLongRows>
struct RegisterTile {
  using Real = RealType;
  static constexpr Index kFirstFade = term(Terms + 1);

  const Layout& layout;
  const Coefficients<Real>& model;
  const Sweep& job;
  const OwnNode<Real>& node;
  Real* checkpoints;  ///< The thread's own, a block's threads apart.
  mutable Real registers[kFirstFade + kFadeVectors];

  [[nodiscard]] __device__ bool fades() const { return job.fading != nullptr; }
  [[nodiscard]] __device__ static constexpr Index fade(FadeVector which) { return kFirstFade + which; }
  [[nodiscard]] __device__ Real* checkpoint(Checkpoint which, Site /*site*/) const {
    return checkpoints + size_t{which.place} * blockDim.x;
  }

  template <class V>
  [[nodiscard]] __device__ V get(size_t which, Site /*site*/) const {
    return registers[which];
  }
  __device__ void set(Index which, Site /*site*/, Real value) const { registers[which] = value; }

  template <class V, class T>
  [[nodiscard]] __device__ V read(const T* by_slot, Site /*site*/) const {
    return node.is_live ? static_cast<V>(by_slot[node.slot]) : 0;
  }
  template <class V, class T>
  [[nodiscard]] __device__ V read(const SlotArray<T>& by_slot, Site site) const {
    return is_single(by_slot) ? read<V>(by_slot.floats(), site) : read<V>(by_slot.doubles(), site);
  }
  __device__ void write(const SlotArray<double>& by_slot, Site /*site*/, Real value) const {
    if (!node.is_live) return;
    is_single(by_slot) ? store(by_slot.floats() + node.slot, value) : store(by_slot.doubles() + node.slot, value);
  }

  template <class V>
  [[nodiscard]] __device__ V cooling(Site site) const {
    return job.cooling != nullptr ? read<V>(job.cooling, site) : node.cooling;
  }
  template <class V>
  [[nodiscard]] __device__ V bill(Site site) const {
    return -Real(job.cost_per_kw) * (job.power != nullptr ? read<V>(job.power, site) : node.power);
  }
  template <class V>
  [[nodiscard]] __device__ V middle(Site site) const {
    return job.middle != nullptr ? read<V>(job.middle, site) : node.middle;
  }
  template <class V>
  [[nodiscard]] __device__ V weight(Site site) const {
    return job.weight != nullptr ? read<V>(job.weight, site) : node.weight;
  }
  template <class V>
  [[nodiscard]] __device__ V forcing(Site /*site*/) const {
    const Real common = node.indoor_forcing + node.leak * Real(job.ambient);
    return job.common_ambient ? common : node.forcing;
  }

  /// Odd and even terms have a board each, so one barrier will do for a product that follows its neighbour's.
  template <class V, bool Transposed>
  [[nodiscard]] __device__ V product(Index which, Site site, Real shift = kNoShift<Real>) const {
    if (which <= kState) __syncthreads();
    const Real own = get<V>(which, site);
    const Real* board = show(own, which % 2);
    Real sum = (node.diagonal + shift) * own;
    SWITCHFLEET_UNROLL
    for (Index k = 0; k != kMaxEvenLinks; ++k)
      sum += (Transposed ? node.rate_back[k] : node.rate[k]) * board[node.neighbour[k]];
    if constexpr (HasLongRows) {
      for (Index k = kMaxEvenLinks; k < node.links; ++k)
        sum += node.rate_of(model, job.cut, Transposed, k) * board[node.neighbour_of(layout, k)];
    }
    return sum;
  }

  __device__ void multiply(StepMatrix which, bool transposed, Index from, Index to) const {
    const Index n = node.pack->nodes;
    __syncthreads();
    const Real* board = show(registers[from], 0) + node.origin;
    const Real* row = model.matrices + job.matrix_set + node.pack->matrix +
                      (node.site.lane * kStepMatrices + static_cast<Index>(which)) * n * n +
                      node.site.node * (transposed ? n : 1);
    Real sum = 0;
    for (Index j = 0; node.is_live && j != n; ++j) sum += row[j * (transposed ? 1 : n)] * board[j * node.lanes];
    registers[to] = sum;
  }

  template <class Phase>
  __device__ void run(const Phase& phase) const {
    phase.template at<Real>(*this, node.site);
  }

 private:
  template <class T>
  [[nodiscard]] __device__ static bool is_single(const SlotArray<T>& array) {
    return std::is_same_v<Real, float> && array.is_single != 0;
  }
  [[nodiscard]] __device__ static const Real* show(Real value, Index parity) {
    Real* board = shared_memory<Real>() + parity * kBlockThreads;
    board[threadIdx.x] = value;
    __syncthreads();
    return board;
  }
};

}  // namespace switchfleet::cuda
