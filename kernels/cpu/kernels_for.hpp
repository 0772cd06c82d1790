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
  template <class Real>
  using Kernel = void(const Layout& layout, const Coefficients<Real>& model, std::span<const Pack> packs,
                      const Sweep& job, Real* work);

  /// What a kernel may take for granted, so that the compiler drops the branches for the rest.
  enum class Jobs { kAny, kWithoutFading, kPlain };

  template <Jobs Kind>
  static Sweep narrowed(Sweep job) {
    if constexpr (Kind == Jobs::kWithoutFading) job.fading = nullptr;
    return Kind == Jobs::kPlain ? job.as_plain() : job;
  }

  template <Jobs Kind, class Real, class Team>
  static void sweep_terms(Team& team, const Sweep& job) {
    const Index terms = job.expansion.terms;
    if constexpr (Kind == Jobs::kPlain) {
      polynomial_sweep<Real, 2, 3, kMostPlainTerms>(team, job, terms);
    } else if constexpr (std::is_same_v<Real, float>) {
      polynomial_sweep<Real, 2, 4, kMostTerms<Real>>(team, job, terms);
    } else {
      polynomial_sweep<Real, 6, 8, 10, kMostTerms<Real>>(team, job, terms);
    }
  }

  template <class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_matrices(const Layout& layout, const Coefficients<Real>& model,
                                                             std::span<const Pack> packs, const Sweep& job,
                                                             Real* work) {  // NOLINT(readability-non-const-parameter)
    PackTeam<Real, Target::kBytes, kAnyLinks> team{{layout, model, narrowed<Jobs::kWithoutFading>(job), {}, work}};
    for (const Pack& pack : packs) matrix_sweep(team.at(pack), team.tile.job);
  }

  template <Jobs Kind, Index Links, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_in_lanes(const Layout& layout, const Coefficients<Real>& model,
                                                             std::span<const Pack> packs, const Sweep& job,
                                                             Real* work) {  // NOLINT(readability-non-const-parameter)
    PackTeam<Real, Target::kBytes, Links> team{{layout, model, narrowed<Kind>(job), {}, work, 0, later_vectors(job)}};
    for (const Pack& pack : packs) sweep_terms<Kind, Real>(team.at(pack), team.tile.job);
  }

  template <Jobs Kind, Index Rows, Index Columns, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_grids(const Layout& layout, const Coefficients<Real>& model,
                                                          std::span<const Pack> packs, const Sweep& job,
                                                          Real* work) {  // NOLINT(readability-non-const-parameter)
    for (size_t first = 0, count = 0; first != packs.size(); first += count) {
      Pack pack = packs[first];
      if constexpr (Columns != 0) {
        pack.nodes = Rows * Columns;
        pack.columns = Columns;
        pack.links = lesser(Rows - 1, 2U) + lesser(Columns - 1, 2U);
      }
      const size_t most = greater<size_t>(kNodesSweptTogether / pack.nodes, 1);
      count = lesser(most, packs.size() - first);
      GridTeam<Real, Target::kBytes, Rows, Columns> team{
          {{layout, model, narrowed<Kind>(job), pack, work, most * pack.nodes * kLanes, later_vectors(job)}},
          packs.subspan(first, count)};
      sweep_terms<Kind, Real>(team, team.tile.job);
    }
  }

  /// Single nodes, pairs and the paper's two rows of five are unrolled whole. Houses need no sweeps for their plan.
  template <Jobs Kind, class Real>
  static Kernel<Real>* kernel_for_shape(const Pack& pack) {
    // Narrow vectors already unroll each row several times over.
    if constexpr (Target::kBytes >= 32) {
      if constexpr (std::is_same_v<Real, double>) {
        if (pack.nodes == 1) return sweep_grids<Kind, 1, 1, Real>;
        if (pack.nodes == 2 && pack.columns == 2) return sweep_grids<Kind, 1, 2, Real>;
      }
      if (pack.nodes == 10 && pack.columns == 5) return sweep_grids<Kind, 2, 5, Real>;
      if (pack.columns > 1)
        return pack.nodes == pack.columns ? sweep_grids<Kind, 1, 0, Real> : sweep_grids<Kind, 0, 0, Real>;
      if (pack.links == 3) return sweep_in_lanes<Kind, 3, Real>;
      if (pack.links == 4) return sweep_in_lanes<Kind, 4, Real>;
    }
    return sweep_in_lanes<Kind, kAnyLinks, Real>;
  }

  template <class Real>
  static Kernel<Real>* kernel_for(const Pack& pack, const Sweep& job, bool is_plain) {
    if (job.scheme.matrices) return sweep_matrices<Real>;
    if (job.fading != nullptr) return sweep_in_lanes<Jobs::kAny, kAnyLinks, Real>;
    if constexpr (std::is_same_v<Real, float>) {
      if (is_plain) return kernel_for_shape<Jobs::kPlain, Real>(pack);
    }
    return kernel_for_shape<Jobs::kWithoutFading, Real>(pack);
  }

  static void sweep_packs(const ModelView& model, std::span<const Pack> packs, const Sweep& job, bool single,
                          void* work) {
    const bool is_plain = single && job.is_plain();
    for (size_t count = 0; !packs.empty(); packs = packs.subspan(count)) {
      const Pack& first = packs.front();
      for (count = 1; count != packs.size() && packs[count].has_shape_of(first);) ++count;
      if (single) {
        kernel_for<float>(first, job, is_plain)(model.layout, model.f32, packs.first(count), job,
                                                static_cast<float*>(work));
      } else {
        kernel_for<double>(first, job, is_plain)(model.layout, model.f64, packs.first(count), job,
                                                 static_cast<double*>(work));
      }
    }
  }

  template <Jobs Kind, class Real>
  [[gnu::flatten, gnu::noinline]] static void sweep_in_waves(const Layout& layout, const Coefficients<Real>& model,
                                                             const Sweep& job, Real* work, int thread, int threads) {
    const size_t pitch = size_t{layout.sparse.nodes} * kLanes + kSparsePadding;
    WaveTeam<Real, Target::kBytes> team(
        {layout, model, narrowed<Kind>(job), layout.sparse, work, pitch, later_vectors(job)}, thread, threads);
    team.cover([&](const Sweep& own) { sweep_terms<Kind, Real>(team, own); });
  }

  static void sweep_sparse(const ModelView& model, const Sweep& job, bool single, void* work, int thread, int threads) {
    const auto sweep = [&]<class Real>(const Coefficients<Real>& coefficients) {
      const auto kernel =
          job.fading != nullptr ? sweep_in_waves<Jobs::kAny, Real> : sweep_in_waves<Jobs::kWithoutFading, Real>;
      kernel(model.layout, coefficients, job, static_cast<Real*>(work), thread, threads);
    };
    single ? sweep(model.f32) : sweep(model.f64);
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
