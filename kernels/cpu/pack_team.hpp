// One CPU thread sweeping one pack, with a cluster in each vector lane.
#pragma once

#include "kernels/common/matrix_sweep.hpp"
#include "kernels/cpu/lanes.hpp"
#include "kernels/cpu/vector_kernels.hpp"

namespace switchfleet {

template <class Real, size_t Bytes>
struct PackTeam {
  using V = Lanes<Real, Bytes>;
  Tile<Real, kLanes> tile;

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

/// Degree 0 stands for the step matrices. `Fades` false lets the compiler drop the transient's branches.
template <class Real, size_t Bytes, int Degree, bool Fades>
void sweep_in_lanes(const Layout& layout, const Coefficients<Real>& model, const Pack& pack, const Sweep& job,
                    const Tape& tape, Real* work) {
  PackTeam<Real, Bytes> team{{layout, model, job, pack, work, size_t{pack.nodes} * kLanes, tape.first_fade()}};
  if constexpr (!Fades) team.tile.job.fading = nullptr;
  if constexpr (Degree == 0) {
    matrix_sweep(team, team.tile.job);
  } else {
    series_sweep<Degree, Real>(team, team.tile.job, tape);
  }
}

/// `Target` wraps each kernel in a function that is compiled for its instruction set, with everything inlined.
/// No inline function is then emitted with instructions that another CPU may lack.
template <class Target>
struct KernelsFor {
  template <class Real>
  static void sweep_as(const Layout& layout, const Coefficients<Real>& model, const Pack& pack, const Sweep& job,
                       const Tape& tape, Real* work) {
    const auto run = [&](auto degree, auto fades) {
      Target::call(
          [&] { sweep_in_lanes<Real, Target::kBytes, degree(), fades()>(layout, model, pack, job, tape, work); });
    };
    if (job.scheme.matrices) return run(std::integral_constant<int, 0>{}, std::false_type{});
    with_degree(job.scheme, [&](auto degree) {
      if constexpr (degree() == 4) {
        if (job.fading == nullptr) return run(degree, std::false_type{});
      }
      run(degree, std::true_type{});
    });
  }

  static void sweep_pack(const ModelView& model, const Pack& pack, const Sweep& job, const Tape& tape, bool single,
                         void* work) {
    if (single) {
      sweep_as(model.layout, model.narrow, pack, job, tape, static_cast<float*>(work));
    } else {
      sweep_as(model.layout, model.wide, pack, job, tape, static_cast<double*>(work));
    }
  }

  static void update_plan(const PlanUpdate& update, size_t first, size_t last) {
    Target::call([update, first, last] {
      for (size_t slot = first; slot != last; slot += kLanes) update.at<Lanes<double, Target::kBytes>>(slot);
    });
  }

  static constexpr VectorKernels kTable{Target::kName, sweep_pack, update_plan};
};

}  // namespace switchfleet
