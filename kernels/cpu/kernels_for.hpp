// KernelsFor builds the table of vector kernels for one instruction set.
#pragma once

#include "kernels/cpu/grid_team.hpp"
#include "kernels/cpu/pack_team.hpp"
#include "kernels/cpu/vector_kernels.hpp"
#include "kernels/cpu/wave_team.hpp"

namespace switchfleet {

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
      matrix_sweep<Real>(team, team.tile.job);
    } else {
      series_sweep<Degree, Real>(team, team.tile.job, Tape{Degree, tape.window, tape.windows});
    }
  }

  template <int Degree, Index Rows, Index Columns, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_grid(const Layout& layout, const Coefficients<Real>& model,
                                                         const Pack& given, const Sweep& job, const Tape& tape,
                                                         Real* work) {  // NOLINT(readability-non-const-parameter)
    Pack pack = given;
    if constexpr (Columns != 0) {
      pack.nodes = Rows * Columns;
      pack.columns = Columns;
      pack.links = lesser(Rows - 1, 2U) + lesser(Columns - 1, 2U);
    }
    GridTeam<Real, Target::kBytes, Rows, Columns> team{
        {{layout, model, job, pack, work, size_t{pack.nodes} * kLanes, 0}}};
    team.tile.job.fading = nullptr;
    constexpr bool kIsLong = Rows * Columns != 1 && Rows * Columns != 2;
    series_sweep<Degree, Real, kIsLong>(team, team.tile.job, Tape{Degree, tape.window, tape.windows});
  }

  /// Single nodes, pairs and the paper's two rows of five are unrolled whole. Houses need no sweeps for their plan.
  template <int Degree, class Real>
  static auto grid_kernel_for(const Pack& pack) {
    if constexpr (std::is_same_v<Real, double>) {
      if (pack.nodes == 1) return sweep_grid<Degree, 1, 1, Real>;
      if (pack.nodes == 2) return sweep_grid<Degree, 1, 2, Real>;
    }
    if (pack.nodes == 1) return sweep_in_lanes<Degree, false, kAnyLinks, Real>;
    if (pack.nodes == 10 && pack.columns == 5) return sweep_grid<Degree, 2, 5, Real>;
    return pack.nodes == pack.columns ? sweep_grid<Degree, 1, 0, Real> : sweep_grid<Degree, 0, 0, Real>;
  }

  template <int Degree, class Real>
  static auto unrolled_for(const Pack& pack) {
    // Narrow vectors already unroll each row several times over.
    if constexpr (Target::kBytes >= 32) {
      if (pack.columns != 0) return grid_kernel_for<Degree, Real>(pack);
      if constexpr (Degree == 4) {
        if (pack.links == 3) return sweep_in_lanes<Degree, false, 3, Real>;
        if (pack.links == 4) return sweep_in_lanes<Degree, false, 4, Real>;
      }
    }
    return sweep_in_lanes<Degree, false, kAnyLinks, Real>;
  }

  /// Degree 2 serves look-ahead alone, which is in single precision and has no transients.
  template <class Real>
  static auto kernel_for(const Pack& pack, const Sweep& job) {
    if (job.scheme.matrices) return sweep_in_lanes<0, false, kAnyLinks, Real>;
    if constexpr (std::is_same_v<Real, float>) {
      if (job.scheme.degree == 2) return unrolled_for<2, Real>(pack);
    }
    switch (job.scheme.degree) {
      case 1:
        return sweep_in_lanes<1, true, kAnyLinks, Real>;

      case 4:
        return job.fading != nullptr ? sweep_in_lanes<4, true, kAnyLinks, Real> : unrolled_for<4, Real>(pack);
      default:
        return sweep_in_lanes<kExactDegree, true, kAnyLinks, Real>;
    }
  }

  static void sweep_packs(const ModelView& model, const Pack* first, const Pack* last, const Sweep& job,
                          const Tape& tape, bool single, void* work) {
    for (const Pack* pack = first; pack != last; ++pack) {
      if (single) {
        kernel_for<float>(*pack, job)(model.layout, model.f32, *pack, job, tape, static_cast<float*>(work));
      } else {
        kernel_for<double>(*pack, job)(model.layout, model.f64, *pack, job, tape, static_cast<double*>(work));
      }
    }
  }

  template <int Degree, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_in_waves(const Layout& layout, const Coefficients<Real>& model,
                                                             const Sweep& job, const Tape& tape, Real* work, int thread,
                                                             int threads) {
    const Tile<Real, kOwnLinks> tile{layout,           model, job,
                                     layout.sparse,    work,  size_t{layout.sparse.nodes} * kLanes + kSparsePadding,
                                     tape.first_fade()};
    WaveTeam<Real, Target::kBytes> team(tile, thread, threads);
    team.cover([&] { series_sweep<Degree, Real>(team, tile.job, tape); });
  }

  static void sweep_sparse(const ModelView& model, const Sweep& job, const Tape& tape, bool single, void* work,
                           int thread, int threads) {
    with_degree(job.scheme, [&](auto degree) {
      constexpr int kDegree = decltype(degree)::value;
      if (single)
        return sweep_in_waves<kDegree>(model.layout, model.f32, job, tape, static_cast<float*>(work), thread, threads);
      sweep_in_waves<kDegree>(model.layout, model.f64, job, tape, static_cast<double*>(work), thread, threads);
    });
  }

  template <class Op>
  [[gnu::flatten, gnu::noinline]] static void apply_in_lanes(const Op& shared, size_t first, size_t last) {
    const Op op = shared;
    for (size_t item = first; item != last; item += kLanes) op.template at<Lanes<float, Target::kBytes>>(item);
  }

  static void for_each_lane(const LaneOperation& operation, size_t first, size_t last) {
    std::visit([&](const auto& op) { apply_in_lanes(op, first, last); }, operation);
  }

  static constexpr VectorKernels kTable{Target::kName, sweep_packs, sweep_sparse, for_each_lane, Target::kThermostats};
};

}  // namespace switchfleet
