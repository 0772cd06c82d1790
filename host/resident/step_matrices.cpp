#include "host/resident/step_matrices.hpp"

#include <omp.h>

#include <Eigen/Core>
#include <array>

namespace switchfleet {
namespace {

/// Sums the series over a short time, then doubles that time until it is the step's.
template <int Size>
class StepIntegrals {
 public:
  using Matrix = Eigen::Matrix<double, Size, Size>;
  using Vector = Eigen::Matrix<double, Size, 1>;

  void compute(const Matrix& a, const Vector& weight, double hours) {
    const double norm = a.cwiseAbs().rowwise().sum().maxCoeff() * hours;
    const int doublings = norm > kShortTimeNorm ? static_cast<int>(std::ceil(std::log2(norm / kShortTimeNorm))) : 0;
    double t = std::ldexp(hours, -doublings);
    sum_series(a, weight, t);
    for (int k = 0; k != doublings; ++k, t *= 2) {
      // S(t + s) = S(t) + S(s) E, with E = exp(A t).
      weighted_.noalias() = flow_.transpose() * weight.asDiagonal();
      moved_.noalias() = area_ * decay_;
      product_.noalias() = weighted_ * moved_;
      other_.noalias() = square_ * decay_;
      square_ += product_ + product_.transpose();
      square_.noalias() += t * weighted_ * flow_;
      square_.noalias() += decay_.transpose() * other_;
      area_ += t * flow_ + moved_;
      product_.noalias() = flow_ * decay_;
      flow_ += product_;
      product_.noalias() = decay_ * decay_;
      decay_ = product_;
    }
    cross_.noalias() = area_.transpose() * weight.asDiagonal();
  }

  [[nodiscard]] std::array<const Matrix*, kStepMatrices> matrices() const { return {&flow_, &cross_, &square_}; }

 private:
  static constexpr double kShortTimeNorm = 0.5;
  static constexpr int kTerms = 14;  // 0.5^14 / 15! is below rounding error.

  /// S(t s) = sum_j T_j s^(j+1), with T_j = t (A t)^j / (j + 1)!.
  void sum_series(const Matrix& a, const Vector& weight, double t) {
    terms_[0] = t * Matrix::Identity(a.rows(), a.rows());
    flow_ = terms_[0];
    area_ = terms_[0] * (t / 2);
    for (int j = 1; j != kTerms; ++j) {
      terms_[j].noalias() = (t / (j + 1)) * a * terms_[j - 1];
      flow_ += terms_[j];
      area_ += terms_[j] * (t / (j + 2));
    }
    square_.setZero(a.rows(), a.rows());
    for (int i = 0; i != kTerms; ++i) {
      other_.setZero(a.rows(), a.rows());
      for (int j = 0; i + j != kTerms; ++j) other_ += terms_[j] * (t / (i + j + 3));
      weighted_.noalias() = weight.asDiagonal() * other_;
      square_.noalias() += terms_[i].transpose() * weighted_;
    }
    decay_.setIdentity(a.rows(), a.rows());
    decay_.noalias() += a * flow_;
  }

  std::array<Matrix, kTerms> terms_;
  Matrix flow_, area_, cross_, square_, decay_, weighted_, moved_, product_, other_;
};

}  // namespace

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
#pragma omp parallel num_threads(threads > 0 ? threads : omp_get_max_threads()) if (packing.packs.size() > 4)
  {
    StepIntegrals<2> of_pairs;
    StepIntegrals<Eigen::Dynamic> of_any;
#pragma omp for schedule(dynamic, 4)
    for (const Pack& pack : packing.packs) pack.nodes == 2 ? fill(pack, of_pairs) : fill(pack, of_any);
  }
  return entries;
}

}  // namespace switchfleet
