// `certified`, the default, maximises the quadratic payoff itself, where one-shot maximises its linearisation. On
// binary decisions
//
//   J(u) = J(0) + g'u - u'Q u / 2,
//
// with Q block-diagonal by cluster. It finds a start, searches the blocks under multipliers for the coupling rows, and
// then, while the gap is open, enumerates or anneals. It stops once it has proved the gap, or when its budget is spent.
#include <algorithm>
#include <cmath>

#include "host/method/certificate.hpp"
#include "host/method/one_shot.hpp"

namespace switchfleet {
namespace {

/// Shares of the budget that is left: for the start, for the quadratic search, and for one round of that in a cut
/// cluster. The rest is for local search.
constexpr double kStartShare = 0.25;
constexpr double kSearchShare = 0.5;
constexpr double kRoundShare = 0.25;
/// In a cut cluster. Later rounds gain less than the gap.
constexpr int kMostCutRounds = 8;
/// A search aims at this share of the gap, so that rounding cannot carry the result past it.
constexpr double kInsideGap = 0.999;
/// A gap this wide is more likely the decision's fault than the bound's.
constexpr double kGapWorthAnnealing = 2e-3;
/// Local search leaves out the pairs that matter less than this, against their units' own curvature.
constexpr double kFaintPair = 1e-5;

/// What the method keeps between steps.
struct CertifiedTools : MethodTools {
  CertifiedTools(const MethodTools& tools, const Options& options)
      : MethodTools(tools), gap(options.gap), one_shot(tools, options) {}

  double gap;
  OneShot one_shot;
  std::unique_ptr<DispatchMethod> exhaustive;
  Buffer<double> gain{context.backend, fleet.slots()};  ///< g.
  Buffer<double> between_patches{context.backend};
};

/// One decision, from start to end.
class CertifiedSolve {
 public:
  CertifiedSolve(CertifiedTools& tools, const StepProblem& problem, Incumbent& incumbent)
      : tools_(tools), problem_(problem), incumbent_(incumbent), gain_(tools.gain.data()) {}

  MethodResult run(Budget& budget) {
    if (!search_directly(budget)) {
      start(budget);
      if (!budget.is_spent()) search(budget);
    }
    if (tools_.responses == nullptr || is_within(tools_.gap)) return result_;
    if (tools_.strategy.enumerates && enumerate(budget)) return result_;
    // The searches for a bound cannot always stop in time, and must not leave the decision with no work.
    budget.forgive_beyond(kSearchShare);
    if (!budget.is_spent() && !is_within(std::max(tools_.gap, kGapWorthAnnealing))) {
      incumbent_.candidate().copy_from(incumbent_.best().on.data());
      if (search_locally(true, budget)) result_.solver = kLocalSearch;
    }
    return result_;
  }

 private:
  [[nodiscard]] const FeasibleSet& set() const { return incumbent_.feasible_set(); }
  [[nodiscard]] bool is_within(double gap) const {
    return result_.bound - incumbent_.payoff() <=
           gap * std::abs(result_.bound - result_.all_off) + 1e-12 * std::abs(result_.all_off);
  }
  void log(const Phase& phase, const Budget& budget, const Stopwatch& clock) const {
    log_phase(tools_.context.log, phase, result_, incumbent_, budget, clock);
  }

  /// Sets g and J(0).
  void linearise_at_all_off() { result_.all_off = problem_.payoff.evaluate(nullptr, {.nonstandard = gain_}).payoff; }

  /// Returns false if the strategy forbids it, or if the demands conflict, which only a one-shot start can resolve.
  bool search_directly(Budget& budget) {
    if (!tools_.strategy.searches_directly || !set().start().empty()) return false;
    linearise_at_all_off();
    const Selection found = search(budget);
    const double reached = incumbent_.payoff();
    if (!(reached > -kHuge)) return false;
    if (Tolerance{tools_.gap}.is_met(found)) return true;
    Budget part = budget.portion(kStartShare);
    const MethodResult linear = tools_.one_shot.decide(problem_, part, incumbent_, gain_);
    result_.bound = std::min(result_.bound, linear.bound);
    if (incumbent_.payoff() > reached) result_.solver = linear.solver;
    return true;
  }

  void start(Budget& budget) {
    Budget part = budget.portion(kStartShare);
    if (set().start().empty() || !tools_.strategy.skips_one_shot) {
      result_ = tools_.one_shot.decide(problem_, part, incumbent_, gain_);
      return;
    }
    linearise_at_all_off();
    result_.bound = result_.all_off + tools_.selector.bound_from_locks(gain_);
    result_.solver = kLocalSearch;
    problem_.constraints.from_host(set().start(), incumbent_.candidate().data());
    if (budget.has_time_limit() || tools_.fleet.is_cut() || tools_.responses == nullptr) {
      search_locally(false, part);
    } else {
      incumbent_.try_candidate(problem_.payoff);
    }
  }

  /// Returns its last selection.
  Selection search(Budget& budget) {
    const Stopwatch clock;
    Budget part = budget.portion(kSearchShare);
    const Selection found = tools_.fleet.is_cut() ? search_cut_clusters(part) : search_blocks(part);
    result_.solver = found.solver;
    log({"quadratic search", found.solver, iterations_}, part, clock);
    return found;
  }

  Selection search_blocks(Budget& budget) {
    const Selection found = select(set(), gain_, 0, budget);
    result_.bound = std::min(result_.bound, result_.all_off + found.bound);
    try_selection(found);
    return found;
  }

  /// `constant` is what the objective leaves out of the gain over all OFF.
  Selection select(const FeasibleSet& within, const double* gain, double constant, Budget& budget) {
    const Selection found = tools_.selector.quadratic(within, gain, {kInsideGap * tools_.gap, constant}, budget,
                                                      incumbent_.candidate().data());
    iterations_ += found.iterations;
    return found;
  }
  bool try_selection(const Selection& found) { return found.feasible && incumbent_.try_candidate(problem_.payoff); }

  /// rest = E on, where E is the curvature between the patches of a cut cluster.
  void find_rest(const double* on, double* rest) const {
    problem_.payoff.differentiate(on, rest);
    tools_.context.backend.for_each(
        problem_.blocks.count(),
        op::CurvatureRest{
            .blocks = problem_.blocks.view(true), .on = on, .at_zero = gain_, .derivative = rest, .rest = rest});
  }

  /// The patches are searched with E linearised at the incumbent: by its tangent, or from below where that overshoots.
  /// A last pass linearises from above, and gives the bound.
  Selection search_cut_clusters(Budget& budget) {
    constexpr double kTangent = 0, kFromBelow = -1, kFromAbove = 1;
    const size_t slots = tools_.fleet.slots();
    const double* cooling = tools_.fleet.view().f64.cooling;
    double* rest = tools_.between_patches.assign_zeros(4 * slots);
    double* rest_hottest = rest + slots;
    double* rest_coldest = rest + 2 * slots;
    double* gain = rest + 3 * slots;
    for (const auto& [direction, to] : {std::pair{-1.0, rest_hottest}, {1.0, rest_coldest}}) {
      tools_.context.backend.for_each(
          slots, op::ExtremeDecision{.cooling = cooling, .direction = direction, .signed_unit = false, .on = gain});
      find_rest(gain, to);
    }
    // Writes `gain`, and returns the constant that goes with it.
    const auto linearise = [&](double side) {
      return tools_.context.sum(slots, op::LineariseRest{.on = incumbent_.best().on.data(),
                                                         .cooling = cooling,
                                                         .rest = rest,
                                                         .rest_hottest = rest_hottest,
                                                         .rest_coldest = rest_coldest,
                                                         .at_zero = gain_,
                                                         .side = side,
                                                         .gain = gain});
    };
    const auto improves = [&](double side, Budget& part) {
      if (!try_selection(select(set(), gain, linearise(side), part))) return false;
      find_rest(incumbent_.best().on.data(), rest);
      return true;
    };

    find_rest(incumbent_.best().on.data(), rest);
    for (int round = 0; round != kMostCutRounds && !budget.is_spent(0.5); ++round) {
      Budget part = budget.portion(kRoundShare);
      const double before = incumbent_.payoff();
      if (!improves(kTangent, part) && !improves(kFromBelow, part)) break;
      if (incumbent_.payoff() - before <= tools_.gap / 4 * std::abs(before - result_.all_off)) break;
    }
    const double constant = linearise(kFromAbove);
    const auto bound_over = [&](const FeasibleSet& within) { return select(within, gain, constant, budget); };
    const Selection found = bound_over(set());
    try_selection(found);
    result_.bound =
        std::min(result_.bound, result_.all_off + constant + sound_bound(tools_, set(), found.bound, bound_over));
    return found;
  }

  /// Returns whether that has proved the best decision.
  bool enumerate(Budget& budget) {
    if (!tools_.exhaustive) tools_.exhaustive = make_exhaustive(tools_, tools_.responses->clusters());
    const double before = incumbent_.payoff();
    const MethodResult found = tools_.exhaustive->decide(problem_, budget, incumbent_);
    if (incumbent_.payoff() > before) result_.solver = found.solver;
    result_.bound = std::min(result_.bound, found.bound);
    return found.bound != kHuge;
  }

  /// From the candidate. Returns whether that makes it the incumbent.
  bool search_locally(bool anneals, Budget& budget) {
    const Stopwatch clock;
    Objective objective{problem_.constraints.to_host(gain_)};
    SparseRows pairs;
    if (ClusterResponses* responses = tools_.responses) {
      responses->measure(problem_.payoff.response());
      const std::vector<double>& own = responses->own();
      for (size_t slot = 0; slot != own.size(); pairs.end_row(), ++slot) {
        objective.gain[slot] -= own[slot] / 2;
        responses->pairs().each(slot, [&](Index other, double q) {
          if (std::abs(q) > kFaintPair * (own[slot] + own[other])) pairs.add(other, q);
        });
      }
      objective.pairs = &pairs;
    }
    improve_locally(tools_.context.backend, set(), objective, anneals, budget, incumbent_.candidate().data());
    const bool is_better = incumbent_.try_candidate(problem_.payoff);
    log({anneals ? "annealing" : "greedy start", kLocalSearch, 1}, budget, clock);
    return is_better;
  }

  CertifiedTools& tools_;
  const StepProblem& problem_;
  Incumbent& incumbent_;
  double* gain_;
  MethodResult result_;
  int iterations_ = 0;
};

class Certified final : public DispatchMethod {
 public:
  Certified(const MethodTools& tools, const Options& options) : tools_(tools, options) {}

  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) override {
    return CertifiedSolve(tools_, problem, incumbent).run(budget);
  }

 private:
  CertifiedTools tools_;
};

}  // namespace

std::unique_ptr<DispatchMethod> make_certified(const MethodTools& tools, const Options& options) {
  return std::make_unique<Certified>(tools, options);
}

}  // namespace switchfleet
