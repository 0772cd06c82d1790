// Sweeps with a launch for each phase: meshes too large for a block, and the exact step between its cuBLAS products.
#include "kernels/common/matrix_sweep.hpp"
#include "kernels/common/polynomial_sweep.hpp"
#include "kernels/cuda/blas.hpp"
#include "kernels/cuda/device.cuh"

namespace switchfleet::cuda {
namespace {

/// One phase of a larger cluster, with a thread for each node.
template <class Real, class Phase>
__global__ void __launch_bounds__(kBlockThreads, 1)
    sparse_phase_kernel(const __grid_constant__ Tile<Real, kOwnLinks> tile, Phase phase,
                        const Convergence* convergence) {
  if (is_halted(convergence)) return;
  for_own_items(tile.pitch, [&](size_t i) {
    phase.template at<Real>(tile, {i / kLanes, static_cast<Index>(i % kLanes)});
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
    stream.launch(sparse_phase_kernel<Real, Phase>, shape_for(tile.pitch), tile, phase, stream.convergence);
  }
};

struct Product {
  StepMatrix which;
  Index from;
  Index to;
};

/// Lists where one product's matrix and vectors are, for each cluster.
template <class Real>
struct ProductList {
  const Real* matrices;
  Real* work;
  size_t nodes;
  size_t clusters;
  size_t count;
  Product products[kStepMatrices];
  const Real** pointers;  ///< The matrices, then the inputs, then the outputs.
};

/// The addresses for one batched cuBLAS call, for each size of cluster.
template <class Real>
__global__ void __launch_bounds__(kBlockThreads, 1)
    list_products_kernel(const __grid_constant__ ProductList<Real> list) {
  const size_t total = list.count * list.clusters;
  for_own_items(total, [&](size_t i) {
    const Product& product = list.products[i / list.clusters];
    const size_t cluster = i % list.clusters;
    const Real* own = list.work + cluster / kLanes * list.nodes * kLanes + cluster % kLanes;
    list.pointers[i] =
        list.matrices + (cluster * kStepMatrices + static_cast<size_t>(product.which)) * list.nodes * list.nodes;
    list.pointers[total + i] = own + product.from * list.clusters * list.nodes;
    list.pointers[2 * total + i] = own + product.to * list.clusters * list.nodes;
  });
}

/// The products between two phases do not depend on each other, so they go to cuBLAS as one batch.
template <class Real>
struct MatrixTeam {
  Stream stream;
  const Blas& blas;
  Tile<Real> tile;
  PackRange packs;
  ProductList<Real> waiting;
  bool are_transposed = false;

  template <class Phase>
  void run(const Phase& phase) {
    if (const size_t total = waiting.count * waiting.clusters; total != 0) {
      stream.launch(list_products_kernel<Real>, shape_for(total), waiting);
      blas.multiply(Products<Real>{are_transposed, waiting.nodes, waiting.pointers, waiting.pointers + total,
                                   const_cast<Real* const*>(waiting.pointers + 2 * total), kLanes, total});
      stream.count({.launches = 1});
      waiting.count = 0;
    }
    stream.launch(matrix_phase_kernel<Real, Phase>, shape_for(tile.pitch), tile, packs.first, phase);
  }

  void multiply(StepMatrix which, bool transposed, Index from, Index to) {
    are_transposed = transposed;
    waiting.products[waiting.count++] = {which, from, to};
  }
};

template <class Real>
void sweep_sparse_as(Stream stream, const Layout& layout, const Coefficients<Real>& model, const Sweep& job,
                     Scratch& scratch) {
  const size_t nodes = size_t{layout.sparse.nodes} * kLanes;
  const LaterVectors later = later_vectors(job);
  auto* work = reinterpret_cast<Real*>(scratch.resize(later.end * nodes * sizeof(Real)));
  const SparseTeam<Real> team{stream, {job.aimed(layout), job.aimed(model), job, layout.sparse, work, nodes, later}};
  polynomial_sweep<Real, kMostTerms<Real>>(team, job, job.expansion.terms);
}

template <class Real>
void sweep_matrices_as(Stream stream, const Blas& blas, const ModelView& view, const Coefficients<Real>& model,
                       PackRange packs, const Sweep& job, Scratch& scratch) {
  const Pack& first = view.host_packs[packs.first];
  const size_t sites = packs.count * first.nodes * kLanes;
  const size_t clusters = packs.count * kLanes;
  const size_t vector_bytes = kMatrixVectors * sites * sizeof(Real);
  std::byte* memory = scratch.resize(vector_bytes + 3 * kStepMatrices * clusters * sizeof(Real*));
  auto* work = reinterpret_cast<Real*>(memory);
  MatrixTeam<Real> team{stream,
                        blas,
                        {view.layout, model, job, first, work, sites, {}},
                        packs,
                        {model.matrices + job.matrix_set + first.matrix,
                         work,
                         first.nodes,
                         clusters,
                         0,
                         {},
                         reinterpret_cast<const Real**>(memory + vector_bytes)}};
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
