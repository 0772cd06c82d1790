// Boost.odeint's RK4 over an Eigen sparse matrix, out and back. The way back takes the state from the stored steps
// by Hermite interpolation, which keeps fourth order at one product a stage. Nothing is allocated after the first call.
#include <omp.h>

#include <boost/numeric/odeint/external/openmp/openmp_range_algebra.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <memory>

#include "bench/peers/linear_model.hpp"
#include "bench/peers/peers.hpp"

namespace switchfleet::bench {
namespace {

namespace odeint = boost::numeric::odeint;
using Vector = std::vector<double>;

template <class Algebra>
class Adjoint {
 public:
  Adjoint(const Fleet& fleet, double hours, int substeps, int threads)
      : model_(fleet),
        h_(hours / substeps),
        threads_(threads),
        path_(substeps + 1, Vector(model_.size)),
        slopes_(path_) {
    Eigen::VectorXd::Map(path_[0].data(), model_.size) = model_.start;
  }

  const Vector& operator()() {
    omp_set_num_threads(threads_);
    omp_set_schedule(omp_sched_static, 0);
    const auto warming = [&](const Vector& y, Vector& slope, double /*t*/) {
      in_shares([&](auto of, auto rows) { (of(slope) = of(model_.forcing)).noalias() += rows(model_.a) * whole(y); });
    };
    for (size_t k = 0; k != path_.size(); ++k) {
      warming(path_[k], slopes_[k], 0);
      if (k + 1 != path_.size()) stepper_.do_step(warming, path_[k], slopes_[k], 0, path_[k + 1], h_);
    }
    // costate' = -A' costate + 2 W y. Its integral is the trapezoid rule with the end correction h^2/12 (f'(0) -
    // f'(T)).
    size_t k = path_.size() - 1;
    const auto adjoint = [&](const Vector& costate, Vector& slope, double t) {
      in_shares([&](auto of, auto rows) {
        if (t == 0 || t == -h_) {
          of(slope) = 2 * of(model_.weight).cwiseProduct(of(path_[t == 0 ? k : k - 1]));
        } else {
          of(slope) =
              of(model_.weight)
                  .cwiseProduct(of(path_[k]) + of(path_[k - 1]) + h_ / 4 * (of(slopes_[k - 1]) - of(slopes_[k])));
        }
        of(slope).noalias() -= rows(model_.transposed) * whole(costate);
      });
    };
    in_shares([&](auto of, auto /*rows*/) { of(costate_).setZero(); });
    adjoint(costate_, slope_, 0);
    in_shares([&](auto of, auto /*rows*/) { of(result_) = -h_ / 12 * of(slope_); });
    while (k != 0) {
      stepper_.do_step(adjoint, costate_, slope_, 0, -h_);
      --k;
      adjoint(costate_, slope_, 0);
      if (k != 0) in_shares([&](auto of, auto /*rows*/) { of(result_) += of(costate_); });
    }
    in_shares([&](auto of, auto /*rows*/) {
      of(result_) = -h_ * of(model_.cooling).cwiseProduct(of(result_) + of(costate_) / 2 + h_ / 12 * of(slope_));
    });
    return result_;
  }

 private:
  [[nodiscard]] auto whole(const Vector& values) const { return Eigen::VectorXd::Map(values.data(), model_.size); }

  /// Eigen's vector expressions use one thread, so each thread is given a share of the rows.
  template <class Work>
  void in_shares(const Work& work) const {
    const auto share = [&](int thread) {
      const Eigen::Index first = model_.size * thread / threads_;
      const Eigen::Index count = model_.size * (thread + 1) / threads_ - first;
      work([=](auto& values) { return Eigen::VectorXd::Map(values.data() + first, count); },
           [=](const auto& matrix) { return matrix.middleRows(first, count); });
    };
    if (threads_ == 1) return share(0);
#pragma omp parallel for
    for (int thread = 0; thread < threads_; ++thread) share(thread);
  }

  LinearModel model_;
  double h_;
  int threads_;
  std::vector<Vector> path_, slopes_;
  Vector costate_ = Vector(model_.size), slope_ = costate_, result_ = costate_;
  odeint::runge_kutta4<Vector, double, Vector, double, Algebra> stepper_;
};

template <class Algebra>
PeerDerivative with_algebra(const Fleet& fleet, double hours, int substeps, int threads) {
  return [peer = std::make_shared<Adjoint<Algebra>>(fleet, hours, substeps, threads)]() -> const Vector& {
    return (*peer)();
  };
}

}  // namespace

PeerDerivative odeint_derivative(const Fleet& fleet, double hours, int substeps, int threads) {
  return (threads == 1 ? with_algebra<odeint::range_algebra>
                       : with_algebra<odeint::openmp_range_algebra>)(fleet, hours, substeps, threads);
}

}  // namespace switchfleet::bench
