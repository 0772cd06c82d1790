// SUNDIALS CVODES as it advises for a problem that is not stiff: Adams with fixed-point iteration, a checkpointed
// adjoint, and the derivative as a backward quadrature. Its memory is set up once and re-initialised.
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include <memory>
#include <stdexcept>

#include "bench/peers/linear_model.hpp"
#include "bench/peers/peers.hpp"

namespace switchfleet::bench {
namespace {

auto view(N_Vector vector) { return Eigen::VectorXd::Map(N_VGetArrayPointer(vector), N_VGetLength(vector)); }
const LinearModel& model_in(void* data) { return *static_cast<const LinearModel*>(data); }

int warming(double /*t*/, N_Vector y, N_Vector slope, void* data) {
  (view(slope) = model_in(data).forcing).noalias() += model_in(data).a * view(y);
  return 0;
}

int adjoint(double /*t*/, N_Vector y, N_Vector costate, N_Vector slope, void* data) {
  (view(slope) = 2 * model_in(data).weight.cwiseProduct(view(y))).noalias() -=
      model_in(data).transposed * view(costate);
  return 0;
}

int effect(double /*t*/, N_Vector /*y*/, N_Vector costate, N_Vector slope, void* data) {
  view(slope) = model_in(data).cooling.cwiseProduct(view(costate));
  return 0;
}

void check(int status) {
  if (status < 0) throw std::runtime_error("CVODES failed with status " + std::to_string(status));
}

class Cvodes {
 public:
  Cvodes(const Fleet& fleet, double hours, double tolerance)
      : model_(fleet), hours_(hours), tolerance_(tolerance), result_(model_.size) {
    check(SUNContext_Create(nullptr, &context_));
    y_ = N_VNew_Serial(model_.size, context_);
    costate_ = N_VClone(y_);
    derivative_ = N_VMake_Serial(model_.size, result_.data(), context_);
    view(y_) = model_.start;
    for (SUNNonlinearSolver& solver : solvers_) solver = SUNNonlinSol_FixedPoint(y_, 0, context_);
    memory_ = CVodeCreate(CV_ADAMS, context_);
    check(CVodeInit(memory_, warming, 0, y_));
    check(CVodeSStolerances(memory_, tolerance, tolerance));
    check(CVodeSetUserData(memory_, &model_));
    check(CVodeSetNonlinearSolver(memory_, solvers_[0]));
    check(CVodeAdjInit(memory_, 30, CV_HERMITE));
  }
  Cvodes(const Cvodes&) = delete;
  Cvodes& operator=(const Cvodes&) = delete;
  ~Cvodes() {
    CVodeFree(&memory_);
    for (SUNNonlinearSolver solver : solvers_) SUNNonlinSolFree(solver);
    for (N_Vector vector : {y_, costate_, derivative_}) N_VDestroy(vector);
    SUNContext_Free(&context_);
  }

  const std::vector<double>& operator()() {
    double t = 0;
    int checkpoints = 0;
    view(y_) = model_.start;
    check(CVodeReInit(memory_, 0, y_));
    check(CVodeAdjReInit(memory_));
    check(CVodeF(memory_, hours_, y_, &t, CV_NORMAL, &checkpoints));
    view(costate_).setZero();
    view(derivative_).setZero();
    if (back_ < 0) {
      check(CVodeCreateB(memory_, CV_ADAMS, &back_));
      check(CVodeInitB(memory_, back_, adjoint, hours_, costate_));
      check(CVodeSStolerancesB(memory_, back_, tolerance_, tolerance_));
      check(CVodeSetUserDataB(memory_, back_, &model_));
      check(CVodeSetNonlinearSolverB(memory_, back_, solvers_[1]));
      check(CVodeQuadInitB(memory_, back_, effect, derivative_));
    } else {
      check(CVodeReInitB(memory_, back_, hours_, costate_));
      check(CVodeQuadReInitB(memory_, back_, derivative_));
    }
    check(CVodeB(memory_, 0, CV_NORMAL));
    check(CVodeGetQuadB(memory_, back_, &t, derivative_));
    return result_;
  }

 private:
  LinearModel model_;
  double hours_, tolerance_;
  std::vector<double> result_;
  SUNContext context_ = nullptr;
  N_Vector y_, costate_, derivative_;
  std::array<SUNNonlinearSolver, 2> solvers_{};
  void* memory_;
  int back_ = -1;
};

}  // namespace

PeerDerivative cvodes_derivative(const Fleet& fleet, double hours, double tolerance) {
  return
      [peer = std::make_shared<Cvodes>(fleet, hours, tolerance)]() -> const std::vector<double>& { return (*peer)(); };
}

}  // namespace switchfleet::bench
