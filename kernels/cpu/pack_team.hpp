// One CPU thread sweeping one pack, with a cluster in each vector lane.
#pragma once



#include "kernels/common/matrix_sweep.hpp"
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {

template <class Real, size_t Bytes, Index Links>
struct PackTeam {
  using V = Lanes<Real, Bytes>;
  Tile<Real, kLanes, Links> tile;
  

  template <class Phase>
  void run(const Phase& phase) const {
    
    for (Index node = 0; node != tile.pack.nodes; ++node) phase.template at<V>(tile, {node, 0});
  }

  void multiply(StepMatrix which, bool transposed, Index from, Index to) const {
    const size_t n = tile.pack.nodes;
    const Real* matrix = tile.model.matrices + tile.pack.matrix + static_cast<size_t>(which) * n * n * kLanes;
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

/// Each instruction set has a file that is compiled for it, with a `Target` of its own. Everything that a kernel calls
/// is inlined into it, so that file emits no shared function with instructions that another CPU may lack.
template <class Target>
struct KernelsFor {
  
  /// Degree 0 stands for the step matrices. `Fades` false lets the compiler drop the transient's branches.
  template <int Degree, bool Fades, Index Links, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_in_lanes(const Layout& layout, const Coefficients<Real>& model,
                                                             const Pack& pack, const Sweep& job, const Tape& tape,
                                                             Real* work) {
    const size_t sites = size_t{pack.nodes} * kLanes;
    PackTeam<Real, Target::kBytes, Links> team{{layout, model, job, pack, work, sites, tape.first_fade()}};
    if constexpr (!Fades) team.tile.job.fading = nullptr;
    if constexpr (Degree == 0) {
      matrix_sweep(team, team.tile.job);
    } else {
      series_sweep<Degree, Real>(team, team.tile.job, Tape{Degree, tape.window, tape.windows});
    }
  }

  template <int Degree, class Real>
  static auto unrolled_for(const Pack& pack) {
    switch (pack.links) {
      case 0:
        return sweep_in_lanes<Degree, false, 0, Real>;
      case 1:
        return sweep_in_lanes<Degree, false, 1, Real>;
      case 2:
        return sweep_in_lanes<Degree, false, 2, Real>;
      case 3:
        return sweep_in_lanes<Degree, false, 3, Real>;
      case 4:
        return sweep_in_lanes<Degree, false, 4, Real>;
      default:
        return sweep_in_lanes<Degree, false, kAnyLinks, Real>;
    }
  }

  /// Degree 2 serves look-ahead alone, which has no transients.
  template <class Real>
  static auto kernel_for(const Pack& pack, const Sweep& job) {
    if (job.scheme.matrices) return sweep_in_lanes<0, false, kAnyLinks, Real>;
    switch (job.scheme.degree) {
      case 1:
        return sweep_in_lanes<1, true, kAnyLinks, Real>;
      case 2:
        return unrolled_for<2, Real>(pack);
      case 4:
        return job.fading != nullptr ? sweep_in_lanes<4, true, kAnyLinks, Real> : unrolled_for<4, Real>(pack);
      default:
        return sweep_in_lanes<kExactDegree, true, kAnyLinks, Real>;
    }
  }

  static void sweep_pack(const ModelView& model, const Pack& pack, const Sweep& job, const Tape& tape, bool single,
                         void* work) {
    if (single) {
      kernel_for<float>(pack, job)(model.layout, model.narrow, pack, job, tape, static_cast<float*>(work));
    } else {
      kernel_for<double>(pack, job)(model.layout, model.wide, pack, job, tape, static_cast<double*>(work));
    }
  }

  [[gnu::flatten]] static void update_plan(const PlanUpdate& shared, size_t first, size_t last) {
    const PlanUpdate update = shared;
    for (size_t slot = first; slot != last; slot += kLanes) update.at<Lanes<double, Target::kBytes>>(slot);
  }

  static constexpr VectorKernels kTable{Target::kName, sweep_pack, update_plan};
};

}  // namespace switchfleet
