#include "kernels/cpu/sparse_sweep.hpp"

namespace switchfleet {
namespace {

constexpr Index kNodesWorthThreads = 4096;

template <class Real>
struct SparseTeam {
  Tile<Real, 1> tile;

  template <class Phase>
  void run(const Phase& phase) const {
#pragma omp for schedule(static)
    for (Index node = 0; node < tile.pack.nodes; ++node) phase.template at<Real>(tile, {node, 0});
  }
};

template <class Real>
void sweep_as(const Layout& layout, const Coefficients<Real>& model, const Sweep& job, const Tape& tape, Real* work,
              int threads) {
  const SparseTeam<Real> team{{layout, model, job, layout.sparse, work, layout.sparse.nodes, tape.first_fade()}};
#pragma omp parallel num_threads(threads) if (layout.sparse.nodes >= kNodesWorthThreads)
  with_degree(job.scheme, [&](auto degree) { series_sweep<degree(), Real>(team, job, tape); });
}

}  // namespace

void sweep_sparse(const ModelView& model, const Sweep& job, const Tape& tape, bool single, void* work, int threads) {
  if (single) {
    sweep_as(model.layout, model.narrow, job, tape, static_cast<float*>(work), threads);
  } else {
    sweep_as(model.layout, model.wide, job, tape, static_cast<double*>(work), threads);
  }
}

}  // namespace switchfleet
