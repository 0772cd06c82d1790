#include "host/select/improvement.hpp"

#include <algorithm>
#include <cmath>

#include "host/search/refill.hpp"

namespace switchfleet {
namespace {

/// Of the annealing's work under rules, for choosing each rule's units afresh. Single flips seldom fill a cap.
constexpr double kRefillShare = 0.6;
/// In degC. A hard limit feels every unit of its cluster, but most of them by less than this.
constexpr double kFaintEffect = 1e-4;
/// In terms visited for each free unit: for the first pass, and for a repair after the faint terms are put back.
constexpr double kFirstPassTerms = 2000;
constexpr double kRepairTerms = 2e4;
/// In seconds of work. A choice that needs a longer repair is not worth having.
constexpr double kWholeLimitsWork = 0.02;

/// In seconds of work: beyond it, annealing over this many free units has nothing more to find.
double worthwhile_work(double units) { return std::min(std::max(3e-3 * units, 0.35), 1e-4 * units * units); }

/// The hard limits' faint terms are held at `x`, which makes a flip many times cheaper.
LinearProgram without_faint_terms(const LinearProgram& program, std::span<const double> x, size_t rules) {
  LinearProgram rough{.bounds = program.bounds, .binaries = program.binaries, .ranges = program.ranges};
  for (size_t row = 0; row != program.rows.size(); rough.rows.end_row(), ++row) {
    const bool is_limit = row >= rules && row + 1 != program.rows.size();
    double held = 0;
    program.rows.each(row, [&](Index j, double a) {
      if (is_limit && std::abs(a) < kFaintEffect) {
        held += a * x[j];
      } else {
        rough.rows.add(j, a);
      }
    });
    rough.ranges[row] = {program.ranges[row].low - held, program.ranges[row].high - held};
  }
  return rough;
}

/// Empty if the search has lost a demand.
std::vector<double> improved(Backend& backend, const LinearProgram& program, size_t rules, const Objective& objective,
                             bool anneals, const std::vector<double>& start, Budget& budget) {
  Assignment point(without_faint_terms(program, start, rules), start);
  const auto size = static_cast<double>(point.free().size());
  const double work = anneals ? std::min(budget.work_left(), worthwhile_work(size)) : 0;
  // The first pass is what makes the decision sensible, so no budget cuts it short.
  LocalSearch search(point);
  search.improve(objective, false, {kFirstPassTerms * size});
  if (work > 0 && !budget.is_spent()) {
    Effort effort{kTermsInASecond * work, [&] { return budget.is_spent(); }};
    if (rules != 0) {
      Refill refill(point, {kRefillShare * effort.terms, effort.must_stop});
      CoreSolver core(backend);
      Budget counted_by_refill = budget.unlimited();
      refill.improve(objective, core, counted_by_refill);
      effort.terms -= refill.work();
    }
    search.improve(objective, true, effort);
  }
  budget.spend(std::max(work, 0.0));
  if (program.is_feasible(point.x())) return point.x();
  Assignment exact(program, point.x());
  if (LocalSearch(exact).mend(0, static_cast<Index>(exact.rows()), {kRepairTerms * size})) return exact.x();
  return {};
}

}  // namespace

void improve_locally(Backend& backend, const FeasibleSet& set, const Objective& objective, bool anneals, Budget& budget,
                     double* on) {
  const Constraints& constraints = set.constraints();
  const LinearProgram program = set.to_host();
  const std::vector<double> start = constraints.to_host(on);
  const std::vector<double> found = budget.on_first_rank([&](Budget& own) {
    return improved(backend, program, constraints.rule_count(), objective, anneals, start, own);
  });
  if (!found.empty()) constraints.from_host(found, on);
}

bool repair_whole_limits(const FeasibleSet& set, Budget& budget, double* on) {
  const Constraints& constraints = set.constraints();
  if (constraints.whole_limits() == nullptr) return true;
  Assignment point(set.to_host(), constraints.to_host(on));
  budget.spend(kWholeLimitsWork);
  const Effort effort{kTermsInASecond * kWholeLimitsWork, [&] { return budget.is_spent(); }};
  if (!LocalSearch(point).mend(0, static_cast<Index>(point.rows()), effort)) return false;
  constraints.from_host(point.x(), on);
  return true;
}

}  // namespace switchfleet
