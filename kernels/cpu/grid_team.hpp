// One CPU thread sweeping a few packs of like grids. A node's neighbours follow from its place, so no index is loaded.
#pragma once

#include <array>

#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/pack_team.hpp"

namespace switchfleet {

enum GridSide : Index { kAbove = 1, kLeft = 2, kRight = 4, kBelow = 8 };

/// Hides where a pointer came from. GCC would otherwise work out each node's address apart, and spill them all.
template <class T>
T* as_one_base(T* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

/// With `Held` above zero, a product takes its vector from that many registers, which its team has loaded.
template <class Real, class Register, Index Held>
struct GridTile : Tile<Real> {
  using Tile<Real>::model, Tile<Real>::pack, Tile<Real>::vector, Tile<Real>::offset;

  const Real* diagonal = as_one_base(model.diagonal + pack.slot);
  // These are of the pack that is being multiplied.
  size_t first_node = 0;
  const Real* link_rates = nullptr;
  const Register* held = nullptr;

  [[nodiscard]] Real* row(size_t which) const {
    return __builtin_constant_p(which) ? vector(which) : as_one_base(vector(which));
  }
  template <class V>
  [[nodiscard]] V get(size_t which, Site site) const {
    return load<V>(row(which) + offset(site));
  }
  template <class V>
  void set(Index which, Site site, const V& value) const {
    store(row(which) + offset(site), value);
  }

  /// A row's rates are in the order of their columns, so its padding lies between kLeft and kRight.
  template <class V, bool Transposed>
  [[nodiscard]] V product(Index which, Site site, Real shift) const {
    const size_t node = site.node - first_node;
    const auto value = [&](std::ptrdiff_t away) {
      if constexpr (Held != 0) {
        return held[node + away];
      } else {
        return load<V>(row(which) + offset(site) + away * kLanes);
      }
    };
    const Real* first = link_rates + node * kLanes * pack.links + site.lane;
    const Real* end = first + size_t{pack.links} * kLanes;
    const std::ptrdiff_t across = pack.columns;
    const bool above = (site.sides & kAbove) != 0;
    const bool below = (site.sides & kBelow) != 0;
    V sum = (load<V>(diagonal + offset(site)) + V(shift)) * value(0);
    if (above) sum = sum + load<V>(first) * value(-across);
    if ((site.sides & kLeft) != 0) sum = sum + load<V>(first + (above ? kLanes : 0)) * value(-1);
    if ((site.sides & kRight) != 0) sum = sum + load<V>(end - (below ? 2 * kLanes : kLanes)) * value(1);
    if (below) sum = sum + load<V>(end - kLanes) * value(across);
    return sum;
  }
};

/// Rows and Columns are zero for any number from two up.
template <class Real, size_t Bytes, Index Rows, Index Columns>
struct GridTeam {
  using V = Lanes<Real, Bytes>;
  using Register = typename V::Register;
  static constexpr Index kNodes = Rows * Columns;

  GridTile<Real, Register, kNodes> tile;  ///< Its nodes run on through all the packs.
  std::span<const Pack> packs;
  Index rows = tile.pack.nodes / tile.pack.columns;

  template <class Phase>
  void run(const Phase& phase) {
    if constexpr (requires { Phase::kIsTransposed; }) {
      tile.first_node = 0;
      SWITCHFLEET_KEEP_LOOP
      for (const Pack& pack : packs) {
        tile.link_rates = as_one_base(tile.rates(pack, Phase::kIsTransposed));
        multiply_pack(phase);
        tile.first_node += tile.pack.nodes;
      }
    } else {
      const size_t nodes = packs.size() * tile.pack.nodes;
      SWITCHFLEET_KEEP_LOOP
      for (size_t node = 0; node != nodes; ++node) {
        if constexpr (requires { Phase::kLoadsLittle; }) fetch_ahead(tile, node);
        phase.template at<V>(tile, {node, 0});
      }
    }
  }

  template <class Phase>
  void multiply_pack(const Phase& phase) {
    if constexpr (kNodes == 0) {
      at_each_node<V>(phase, 0);
    } else {
      SWITCHFLEET_UNROLL
      for (Index lane = 0; lane != kLanes; lane += V::kWidth) {
        std::array<Register, kNodes> held;
        SWITCHFLEET_UNROLL
        for (Index node = 0; node != kNodes; ++node)
          held[node] = tile.template get<Register>(phase.multiplied(), {tile.first_node + node, lane});
        tile.held = held.data();
        at_each_node<Register>(phase, lane);
        tile.held = nullptr;
      }
    }
  }

  template <class Value, class Phase>
  void at_each_node(const Phase& phase, Index lane) const {
    along<Rows>(rows, kAbove, kBelow, [&](size_t row, Index across) {
      along<Columns>(tile.pack.columns, kLeft, kRight, [&](Index column, Index beside) {
        phase.template at<Value>(tile, {tile.first_node + row * tile.pack.columns + column, lane, across | beside});
      });
    });
  }

  /// Calls visit(place, sides) along a line, so that the sides are constants in each call.
  template <Index Count, class Visit>
  static void along(Index count, Index before, Index after, const Visit& visit) {
    if constexpr (Count == 0) {
      visit(0, after);
      for (Index place = 1; place != count - 1; ++place) visit(place, before | after);
      visit(count - 1, before);
    } else {
      SWITCHFLEET_UNROLL
      for (Index place = 0; place != Count; ++place)
        visit(place, (place != 0 ? before : 0) | (place + 1 != Count ? after : 0));
    }
  }
};

}  // namespace switchfleet
