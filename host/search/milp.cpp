#include "host/search/milp.hpp"

#include <CbcEventHandler.hpp>
#include <CbcHeuristic.hpp>
#include <CbcHeuristicDiveCoefficient.hpp>
#include <CbcModel.hpp>
#include <CglClique.hpp>
#include <CglKnapsackCover.hpp>
#include <ClpEventHandler.hpp>
#include <CoinError.hpp>
#include <CoinPackedMatrix.hpp>
#include <OsiClpSolverInterface.hpp>
#include <algorithm>
#include <chrono>
#include <exception>
#include <mutex>
#include <numeric>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// The solvers' tolerances are absolute, so the objective is scaled to this size.
constexpr double kLargestCost = 1e4;
constexpr double kIntegerTolerance = 1e-9;
/// In scaled cost: the least improvement that Cbc looks for, and the allowance for Clp's dual tolerance.
constexpr double kCostTolerance = 1e-6;

/// Clp's secondary status for a row with no terms whose range leaves out zero.
constexpr int kFailedEmptyCheck = 6;

/// COIN-OR keeps state in static variables.
std::mutex coin_mutex;

/// Loads the program as a minimisation, and returns the factor from our objective to its cost.
double load(const LinearProgram& program, OsiClpSolverInterface& solver) {
  double largest = 0;
  for (const double c : program.objective) largest = std::max(largest, std::abs(c));
  const double scale = largest > 1e-300 ? -kLargestCost / largest : -1;
  std::vector<double> cost, lower, upper, row_lower, row_upper;
  for (size_t j = 0; j != program.objective.size(); ++j) {
    cost.push_back(scale * program.objective[j]);
    lower.push_back(program.bounds[j].low);
    upper.push_back(std::min(program.bounds[j].high, COIN_DBL_MAX));
  }
  std::vector<int> lengths;
  for (size_t row = 0; row != program.rows.size(); ++row) {
    row_lower.push_back(std::max(program.ranges[row].low, -COIN_DBL_MAX));
    row_upper.push_back(std::min(program.ranges[row].high, COIN_DBL_MAX));
    lengths.push_back(static_cast<int>(program.rows.coefficients(row).size()));
  }
  const std::vector<CoinBigIndex> start(program.rows.start.begin(), program.rows.start.end());
  const std::vector<int> column(program.rows.column.begin(), program.rows.column.end());
  const CoinPackedMatrix matrix(false, static_cast<int>(cost.size()), static_cast<int>(lengths.size()), start.back(),
                                program.rows.coefficient.data(), column.data(), start.data(), lengths.data());
  solver.messageHandler()->setLogLevel(0);
  solver.getModelPtr()->setLogLevel(0);
  solver.loadProblem(matrix, lower.data(), upper.data(), cost.data(), row_lower.data(), row_upper.data());
  solver.setDblParam(OsiPrimalTolerance, 1e-9);
  ClpSolve how;
  how.setSpecialOption(2, 1);  // Leave the process's signal handlers alone.
  solver.setSolveOptions(how);
  return scale;
}

/// Takes the solver's point only if it is integral and keeps every row by our own tolerance.
void accept(const LinearProgram& program, const double* point, ProgramAnswer& answer) {
  std::vector<double> x(point, point + program.objective.size());
  for (size_t j = 0; j != program.binaries; ++j) {
    if (std::abs(x[j] - std::round(x[j])) > 10 * kIntegerTolerance) return;
    x[j] = x[j] > 0.5 ? 1 : 0;
  }
  const double value = std::inner_product(x.begin(), x.end(), program.objective.begin(), 0.0);
  if (value <= answer.value || (program.binaries == x.size() && !program.is_feasible(x))) return;
  answer.x = std::move(x);
  answer.value = value;
}

std::vector<double> relax(const LinearProgram& program, double seconds, OsiClpSolverInterface& solver) {
  const double scale = load(program, solver);
  if (seconds != kHuge) solver.getModelPtr()->setMaximumWallSeconds(std::max(seconds, 1e-3));
  solver.getModelPtr()->setMaximumIterations(1000 + 20 * (solver.getNumRows() + solver.getNumCols()));
  solver.initialSolve();
  std::vector<double> multipliers;
  for (size_t row = 0; solver.isProvenOptimal() && row != program.rows.size(); ++row)
    multipliers.push_back(solver.getRowPrice()[row] / scale);
  return multipliers;
}

/// Weak duality, which holds for any multipliers.
double dual_bound(const LinearProgram& program, const std::vector<double>& multipliers) {
  std::vector<double> reduced = program.objective;
  double bound = 0;
  for (size_t row = 0; row != program.rows.size(); ++row) {
    const double multiplier = multipliers[row];
    const double limit = multiplier > 0 ? program.ranges[row].high : program.ranges[row].low;
    if (!std::isfinite(limit)) continue;
    bound += multiplier * limit;
    program.rows.each(row, [&](Index j, double a) { reduced[j] -= multiplier * a; });
  }
  for (size_t j = 0; j != reduced.size(); ++j) {
    bound += reduced[j] * (reduced[j] > 0 ? program.bounds[j].high : program.bounds[j].low);
  }
  return bound;
}

double work_of_pivot(const CbcModel& model) {
  return 5e-6 + 3e-9 * model.getNumElements() + 3e-8 * (model.getNumRows() + model.getNumCols());
}

double work_of(const CbcModel& model) {
  const double size = model.getNumRows() + model.getNumCols();
  return 1e-3 + model.getIterationCount() * work_of_pivot(model) +
         (model.getNodeCount() + 20) * (4e-5 + 5e-7 * size + 2e-8 * model.getNumElements());
}

/// Cbc heeds its limits only between nodes, and Clp can stall within one. Once the fuse has blown, every solve fails
/// at once and Cbc drops those nodes unseen, so its bound means nothing.
struct Fuse {
  double pivots_left = 0;
  double seconds = kHuge;
  std::chrono::steady_clock::time_point began = std::chrono::steady_clock::now();
  bool is_blown = false;
};

class FuseHandler final : public ClpEventHandler {
 public:
  explicit FuseHandler(Fuse& fuse) : fuse_(&fuse) {}
  [[nodiscard]] ClpEventHandler* clone() const override { return new FuseHandler(*this); }

  int event(Event which) override {
    if (which != endOfIteration && which != endOfFactorization) return -1;
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - fuse_->began;
    if (--fuse_->pivots_left < 0 || spent.count() > fuse_->seconds) fuse_->is_blown = true;
    return fuse_->is_blown ? 0 : -1;
  }

 private:
  Fuse* fuse_;
};

/// Lets the caller's poll stop a search, and ends it when its work is spent. The poll's exception waits until Cbc has
/// unwound by itself.
class PollHandler final : public CbcEventHandler {
 public:
  PollHandler(const std::function<void()>& poll, double work, std::exception_ptr& failure)
      : poll_(&poll), work_(work), failure_(&failure) {}
  [[nodiscard]] CbcEventHandler* clone() const override { return new PollHandler(*this); }

  using CbcEventHandler::event;
  CbcAction event(CbcEvent which) override {
    if (which == node && work_of(*model_) > work_) model_->setMaximumNodes(model_->getNodeCount());
    try {
      if (which == node && *poll_ && !*failure_) (*poll_)();
    } catch (...) {
      *failure_ = std::current_exception();
    }
    return *failure_ ? stop : noAction;
  }

 private:
  const std::function<void()>* poll_;
  double work_;
  std::exception_ptr* failure_;
};

/// Whether a relaxation with no optimum proves that nothing beats the start, or that there is no solution at all. Cbc
/// takes that for granted, even where Clp has only given up.
bool closes_root(const CbcModel& model, bool has_start) {
  const ClpSimplex& relaxation = *dynamic_cast<const OsiClpSolverInterface&>(*model.solver()).getModelPtr();
  if (!relaxation.isProvenPrimalInfeasible()) return false;
  // Clp also reports this status when its dual bound passes the start, and, with a secondary status, when it is unsure.
  return has_start ? relaxation.objectiveValue() >= model.getCutoff()
                   : relaxation.secondaryStatus() == 0 || relaxation.secondaryStatus() == kFailedEmptyCheck;
}

template <class Solve>
auto guarded(const Solve& solve) {
  const std::lock_guard lock(coin_mutex);
  try {
    return solve();
  } catch (const CoinError& error) {
    throw MachineError("the linear solver failed in " + error.methodName() + ": " + error.message());
  }
}

}  // namespace

bool LinearProgram::is_feasible(std::span<const double> x) const {
  for (size_t row = 0; row != rows.size(); ++row) {
    if (!ranges[row].holds(rows.sum(row, x))) return false;
  }
  for (size_t j = 0; j != bounds.size(); ++j) {
    if (!bounds[j].holds(x[j])) return false;
  }
  return true;
}

Range LinearProgram::reach(size_t row) const {
  Range sum{0, 0};
  rows.each(row, [&](Index j, double a) {
    sum.low += a * (a > 0 ? bounds[j].low : bounds[j].high);
    sum.high += a * (a > 0 ? bounds[j].high : bounds[j].low);
  });
  return sum;
}

ProgramAnswer solve_if_integral(const LinearProgram& program, double seconds) {
  return guarded([&] {
    OsiClpSolverInterface solver;
    const std::vector<double> multipliers = relax(program, seconds, solver);
    ProgramAnswer answer;
    if (multipliers.empty()) return answer;
    accept(program, solver.getColSolution(), answer);
    answer.bound = std::max(answer.value, dual_bound(program, multipliers));
    return answer;
  });
}

std::vector<double> row_multipliers(const LinearProgram& program, double seconds) {
  return guarded([&] {
    OsiClpSolverInterface solver;
    return relax(program, seconds, solver);
  });
}

double relaxed_bound(const LinearProgram& program) {
  const std::vector<double> multipliers = row_multipliers(program, kHuge);
  return multipliers.empty() ? kHuge : dual_bound(program, multipliers);
}

ProgramAnswer solve_milp(const LinearProgram& program, const SearchLimits& limits, std::span<const double> start) {
  return guarded([&] {
    OsiClpSolverInterface solver;
    const double scale = load(program, solver);
    for (size_t j = 0; j != program.binaries; ++j) solver.setInteger(static_cast<int>(j));
    Fuse fuse{.seconds = 1.2 * limits.seconds + 2e-3};
    const FuseHandler fuse_handler(fuse);
    solver.getModelPtr()->passInEventHandler(&fuse_handler);
    CbcModel model(solver);
    const double most_work = 0.2 + 1.25 * std::clamp(limits.work, 0.0, 60.0);
    fuse.pivots_left = most_work / work_of_pivot(model);
    model.setLogLevel(0);
    model.setIntegerTolerance(kIntegerTolerance);
    model.setCutoffIncrement(kCostTolerance);
    model.setAllowableGap(-scale * limits.gap);
    model.setAllowableFractionGap(limits.relative_gap);
    model.setMaximumNodes(limits.nodes);
    model.setNumberStrong(0);
    model.setNumberBeforeTrust(0);
    model.setUseElapsedTime(true);
    if (limits.seconds != kHuge) model.setMaximumSeconds(std::max(limits.seconds, 1e-3));

    // Only combinatorial cuts: those from the tableau can cut off solutions through rounding.
    CglKnapsackCover covers;
    CglClique cliques;
    cliques.setStarCliqueReport(false);
    cliques.setRowCliqueReport(false);
    model.addCutGenerator(&covers, -99, "covers");
    model.addCutGenerator(&cliques, -99, "cliques");
    CbcRounding rounding(model);
    CbcHeuristicDiveCoefficient diving(model);
    model.addHeuristic(&rounding);
    model.addHeuristic(&diving);
    std::exception_ptr failure;
    const PollHandler handler(limits.poll, limits.work, failure);
    model.passInEventHandler(&handler);

    ProgramAnswer answer;
    if (!start.empty()) accept(program, start.data(), answer);
    if (!answer.x.empty()) model.setBestSolution(start.data(), static_cast<int>(start.size()), scale * answer.value);
    model.initialSolve();
    const bool relaxed = model.solver()->isProvenOptimal() && !fuse.is_blown;
    const double root = relaxed ? model.solver()->getObjValue() / scale : kHuge;
    if (!relaxed && !fuse.is_blown && !closes_root(model, !answer.x.empty())) {
      answer.work = work_of(model);
      return answer;
    }
    if (!fuse.is_blown) model.branchAndBound();
    answer.work = fuse.pivots_left < 0 ? most_work : work_of(model);
    if (failure) std::rethrow_exception(failure);

    if (fuse.is_blown) {
      if (model.bestSolution() != nullptr) accept(program, model.bestSolution(), answer);
      answer.bound = std::max(answer.value, root) - 2 * kCostTolerance / scale;
      return answer;
    }
    if (model.bestSolution() == nullptr) {
      answer.bound = model.isProvenInfeasible() && model.status() == 0 ? answer.value : root;
      return answer;
    }
    accept(program, model.bestSolution(), answer);
    const double found = model.getObjValue() / scale;
    const double open = model.getBestPossibleObjValue() / scale;
    // Cbc may drop nodes within the allowed gap, and a search stopped at its root has no bound of its own.
    const double allowed = std::max(limits.gap, limits.relative_gap * std::max(std::abs(found), std::abs(open)));
    const bool trusted = model.status() == 0 || (model.status() == 1 && open > found);
    answer.bound =
        std::max(found, std::min(root, trusted ? std::max(open, found + allowed) : kHuge)) - 2 * kCostTolerance / scale;
    return answer;
  });
}

}  // namespace switchfleet
