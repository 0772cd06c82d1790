// Sweeps with a launch for each phase: the sparse path, and the exact step between its cuBLAS products.
#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/series_sweep.hpp"
#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

constexpr size_t kSparseTapeBytes = size_t{1} << 28;

template <class Real, class Phase>
__global__ void __launch_bounds__(kBlockThreads, 1)
    sparse_phase_kernel(const __grid_constant__ Tile<Real, kOwnLinks> tile, Phase phase) {
  for_own_items(tile.pitch, [&](size_t i) {
    phase.template at<Real>(tile, {static_cast<Index>(i / kLanes), static_cast<Index>(i % kLanes)});
  });
}

/// `whole` is the first pack's tile, and its work vectors run on over all the packs.
template <class Real, class Phase>
__global__ void __launch_bounds__(kBlockThreads, 1)
    matrix_phase_kernel(const __grid_constant__ Tile<Real> whole, size_t first_pack, Phase phase) {
  const size_t sites = size_t{whole.pack.nodes} * kLanes;
  for_own_items(whole.pitch, [&](size_t i) {
    Tile<Real> tile = whole;
    tile.pack = whole.layout.packs[first_pack + i / sites];
    tile.work += i / sites * sites;
    const auto site = static_cast<Index>(i % sites);
    phase.template at<Real>(tile, {site / kLanes, site % kLanes});
  });
}

template <class Real>
struct SparseTeam {
  Stream stream;
  Tile<Real, kOwnLinks> tile;

  template <class Phase>
  void run(const Phase& phase) const {
    stream.launch(sparse_phase_kernel<Real, Phase>, shape_for(tile.pitch), tile, phase);
  }
};

template <class Real>
struct MatrixTeam {
  Stream stream;
  const Blas& blas;
  Tile<Real> tile;
  PackRange packs;

  template <class Phase>
  void run(const Phase& phase) const {
    stream.launch(matrix_phase_kernel<Real, Phase>, shape_for(tile.pitch), tile, packs.first, phase);
  }

  /// One batch for each lane, since a lane's vectors lie at a constant stride from pack to pack.
  void multiply(StepMatrix which, bool transposed, Index from, Index to) const {
    const size_t n = tile.pack.nodes;
    for (size_t lane = 0; lane != kLanes; ++lane) {
      const Real* matrices = tile.model.matrices + tile.job.matrix_set + tile.pack.matrix +
                             (lane * kStepMatrices + static_cast<size_t>(which)) * n * n;
      blas.multiply(Products<Real>{transposed, n, matrices, n * n * kStepMatrices * kLanes, tile.vector(from) + lane,
                                   tile.vector(to) + lane, kLanes, n * kLanes, packs.count});
    }
  }
};

template <class Real>
void sweep_sparse_as(Stream stream, const Layout& layout, const Coefficients<Real>& model, const Sweep& job,
                     Scratch& scratch) {
  const size_t nodes = size_t{layout.sparse.nodes} * kLanes;
  const Tape tape = plan_tape(job, kSparseTapeBytes / (nodes * sizeof(Real)));
  auto* work = reinterpret_cast<Real*>(scratch.resize(tape.vectors(job) * nodes * sizeof(Real)));
  const SparseTeam<Real> team{stream, {layout, model, job, layout.sparse, work, nodes, tape.first_fade()}};
  with_degree(job.scheme, [&](auto degree) { series_sweep<decltype(degree)::value, Real>(team, job, tape); });
}

template <class Real>
void sweep_matrices_as(Stream stream, const Blas& blas, const ModelView& view, const Coefficients<Real>& model,
                       PackRange packs, const Sweep& job, Scratch& scratch) {
  const Pack& first = view.host_packs[packs.first];
  const size_t sites = packs.count * first.nodes * kLanes;
  auto* work = reinterpret_cast<Real*>(scratch.resize(kMatrixVectors * sites * sizeof(Real)));
  const MatrixTeam<Real> team{stream, blas, {view.layout, model, job, first, work, sites, kMatrixVectors}, packs};
  matrix_sweep(team, job);
}

}  // namespace

void sweep_sparse(Stream stream, const ModelView& model, const Sweep& job, bool single, Scratch& scratch) {
  with_precision(model, single,
                 [&](const auto& coefficients) { sweep_sparse_as(stream, model.layout, coefficients, job, scratch); });
}

void sweep_matrices(Stream stream, const Blas& blas, const ModelView& model, PackRange packs, const Sweep& job,
                    bool single, Scratch& scratch) {
  with_precision(model, single, [&](const auto& coefficients) {
    sweep_matrices_as(stream, blas, model, coefficients, packs, job, scratch);
  });
}

}  // namespace switchfleet::cuda
