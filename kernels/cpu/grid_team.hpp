// One CPU thread sweeping a pack of grids. A node's neighbours follow from its place, so no index is loaded.
#pragma once

#include "kernels/common/tile.hpp"
#include "kernels/cpu/lanes.hpp"

namespace switchfleet {

enum GridSide : Index { kAbove = 1, kLeft = 2, kRight = 4, kBelow = 8 };

/// Hides where a pointer came from. GCC would otherwise work out each node's address apart, and spill them all.
template <class T>
T* as_one_base(T* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

template <class Real>
struct GridTile : Tile<Real> {
  using Tile<Real>::model, Tile<Real>::pack, Tile<Real>::rates, Tile<Real>::vector, Tile<Real>::offset;

  const Real* diagonal = as_one_base(model.diagonal + pack.slot);
  const Real* rates_out = as_one_base(rates(false));
  const Real* rates_back = as_one_base(rates(true));

  [[nodiscard]] Real* row(Index which) const {
    return __builtin_constant_p(which) ? vector(which) : as_one_base(vector(which));
  }
  template <class V>
  [[nodiscard]] V get(Index which, Site site) const {
    return load<V>(row(which) + offset(site));
  }
  template <class V>
  void set(Index which, Site site, const V& value) const {
    store(row(which) + offset(site), value);
  }

  /// A row's rates are in the order of their columns, so its padding lies between kLeft and kRight.
  template <class V, bool Transposed, int Turn = kAnyTurn>
  [[nodiscard]] V product(Index which, Site site) const {
    const Real* own = row(which) + offset(site);
    const Real* first = (Transposed ? rates_back : rates_out) + offset(site) * pack.links;
    const Real* end = first + size_t{pack.links} * kLanes;
    const size_t across = size_t{pack.columns} * kLanes;
    const bool above = (site.sides & kAbove) != 0;
    const bool below = (site.sides & kBelow) != 0;
    V sum = load<V>(diagonal + offset(site)) * load<V>(own);
    if (above) sum = sum + load<V>(first) * load<V>(own - across);
    if ((site.sides & kLeft) != 0) sum = sum + load<V>(first + (above ? kLanes : 0)) * load<V>(own - kLanes);
    if ((site.sides & kRight) != 0) sum = sum + load<V>(end - (below ? 2 * kLanes : kLanes)) * load<V>(own + kLanes);
    if (below) sum = sum + load<V>(end - kLanes) * load<V>(own + across);
    return sum;
  }
};

/// Rows and Columns are zero for any number from two up.
template <class Real, size_t Bytes, Index Rows, Index Columns>
struct GridTeam {
  using V = Lanes<Real, Bytes>;
  GridTile<Real> tile;
  Index rows = tile.pack.nodes / tile.pack.columns;

  template <class Phase>
  void run(const Phase& phase) const {
    if constexpr (Rows * Columns == 1 || Rows * Columns == 2 || requires { requires Phase::kReadsLinks; }) {
      along<Rows>(rows, kAbove, kBelow, [&](Index row, Index across) {
        along<Columns>(tile.pack.columns, kLeft, kRight, [&](Index column, Index beside) {
          phase.template at<V>(tile, {row * tile.pack.columns + column, 0, across | beside});
        });
      });
    } else {
#pragma GCC unroll 1
      for (Index node = 0; node != tile.pack.nodes; ++node) phase.template at<V>(tile, {node, 0});
    }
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
