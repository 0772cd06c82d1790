// The matrix exponential of a whole cluster, and the integrals of it that a step needs. See StepMatrix.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>

#include "kernels/common/layout.hpp"

namespace switchfleet {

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

}  // namespace switchfleet
