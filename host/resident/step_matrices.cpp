#include "host/resident/step_matrices.hpp"

#include "host/model/step_integrals.hpp"
#include "host/support/parallel.hpp"

namespace switchfleet {

std::vector<double> step_matrices(const Packing& packing, std::span<const double> diagonal,
                                  std::span<const double> coupling, std::span<const double> weight, double hours,
                                  MatrixOrder order, int threads) {
  std::vector<double> entries(packing.matrix_entries);
  const auto fill = [&]<class Integrals>(const Pack& pack, Integrals& integrals) {
    using Matrix = typename Integrals::Matrix;
    Matrix a;
    typename Integrals::Vector weights;
    const Eigen::Index n = pack.nodes;
    for (size_t lane = 0; lane != kLanes; ++lane) {
      a.setZero(n, n);
      weights.resize(n);
      for (Eigen::Index i = 0; i != n; ++i) {
        a(i, i) = diagonal[pack.slot + i * kLanes + lane];
        weights(i) = weight[pack.slot + i * kLanes + lane];
        for (size_t edge = packing.row_start[pack.row + i]; edge != packing.row_start[pack.row + i + 1]; ++edge) {
          a(i, packing.column[pack.edge + edge] / kLanes) += coupling[pack.coupling + edge * kLanes + lane];
        }
      }
      integrals.compute(a, weights, hours);
      using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
      const bool by_lane = order == MatrixOrder::kByLane;
      double* to = entries.data() + pack.matrix + (by_lane ? lane : lane * kStepMatrices * n * n);
      for (const Matrix* matrix : integrals.matrices()) {
        Eigen::Map<Matrix, 0, Strides>(to, n, n, by_lane ? Strides(kLanes, n * kLanes) : Strides(n, 1)) = *matrix;
        to += n * n * (by_lane ? kLanes : 1);
      }
    }
  };
  in_pieces(packing.packs.size(), 4, threads, [&](Piece piece) {
    StepIntegrals<2> of_pairs;
    StepIntegrals<Eigen::Dynamic> of_any;
    for (const Pack& pack : std::span(packing.packs).subspan(piece.first, piece.last - piece.first))
      pack.nodes == 2 ? fill(pack, of_pairs) : fill(pack, of_any);
  });
  return entries;
}

}  // namespace switchfleet
