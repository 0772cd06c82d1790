// On binary decisions J(a) = J(0) + g'a - a'Q a / 2. This searches that payoff itself, from the one-shot decision.
#include "host/method/one_shot.hpp"

namespace switchfleet {
namespace {

constexpr int kRounds = 8;
/// Above this size, one-shot is no cheap start where there are rules.
constexpr size_t kOneShotSlots = 5000;
constexpr double kDirectSwitches = 250;
constexpr double kEnumeratedSwitches = 25;
constexpr double kSearchShare = 0.5;
/// A gap this wide is more likely the decision's fault than the bound's.
constexpr double kGapWorthAnnealing = 2e-3;
/// Local search leaves out the pairs that matter less than this, against their units' own curvature.
constexpr double kFaintPair = 1e-5;

class Certified final : public DispatchMethod {
 public:
  Certified(const StepProblem& problem, const Options& options)
      : problem_(problem), one_shot_(problem, options), gap_(options.gap) {}

  MethodResult decide() override {
    Context& context = problem_.context;
    if (!searches_directly()) {
      start();
      if (!context.out_of_time()) search();
    }
    if (problem_.responses == nullptr || is_within(gap_)) return result_;
    if (problem_.fleet.switch_count() <= kEnumeratedSwitches && context.time_limit == kHuge && enumerate())
      return result_;
    // The searches for a bound cannot always stop in time, and must not leave the decision with no work.
    context.work = std::min(context.work, kSearchShare * context.work_limit);
    if (!context.out_of_time() && !is_within(std::max(gap_, kGapWorthAnnealing))) {
      problem_.payoff.trial.on.copy_from(problem_.payoff.best.on.data());
      if (search_locally(true)) result_.solver = kLocalSearch;
    }
    return result_;
  }

 private:
  [[nodiscard]] bool is_within(double gap) const {
    return result_.bound - problem_.payoff.best.outcome.payoff <=
           gap * std::abs(result_.bound - result_.all_off) + 1e-12 * std::abs(result_.all_off);
  }

  /// Returns whether that has proved the best decision.
  bool enumerate() {
    if (!exhaustive_) exhaustive_ = make_exhaustive(problem_, problem_.responses->clusters());
    const double before = problem_.payoff.best.outcome.payoff;
    const MethodResult found = exhaustive_->decide();
    if (problem_.payoff.best.outcome.payoff > before) result_.solver = found.solver;
    result_.bound = std::min(result_.bound, found.bound);
    return found.bound != kHuge;
  }

  void search() {
    if (const Allowance part(problem_.context, kSearchShare); problem_.fleet.is_cut()) {
      search_cut_clusters();
    } else {
      result_.bound = std::min(result_.bound, result_.all_off + select(gain_at_zero_, 0).bound);
      try_selection();
    }
    result_.solver = problem_.selector.solver();
  }

  /// In a large fleet the one-shot start would be half the work, and it adds nothing once the gap is proved. Returns
  /// false if the demands conflict, which only that start can settle.
  bool searches_directly() {
    if (problem_.fleet.switch_count() < kDirectSwitches || problem_.selector.has_feasible_start() ||
        problem_.constraints.rule_count() != 0 || problem_.fleet.is_cut() || problem_.context.time_limit != kHuge) {
      return false;
    }
    result_ = {one_shot_.linearise_at_all_off(), kHuge, {}};
    gain_at_zero_ = one_shot_.gain_at_all_off();
    search();
    if (!(problem_.payoff.best.outcome.payoff > -kHuge)) return false;
    if (Tolerance{gap_}.is_met(latest_)) return true;
    const double before = problem_.payoff.best.outcome.payoff;
    const Allowance part(problem_.context, 0.25);
    const MethodResult linear = one_shot_.decide();
    result_.bound = std::min(result_.bound, linear.bound);
    if (problem_.payoff.best.outcome.payoff > before) result_.solver = linear.solver;
    return true;
  }

  void start() {
    const bool hurried = problem_.context.time_limit != kHuge;
    const bool is_quick =
        problem_.selector.has_feasible_start() && (hurried || problem_.constraints.all_slots() > kOneShotSlots);
    const Allowance part(problem_.context, 0.25);
    result_ = is_quick ? one_shot_.bound_roughly() : one_shot_.decide();
    gain_at_zero_ = one_shot_.gain_at_all_off();
    if (!is_quick) return;
    problem_.selector.write_feasible_start(problem_.payoff.trial.on.data());
    if (hurried || problem_.fleet.is_cut() || problem_.responses == nullptr) {
      search_locally(false);
    } else {
      problem_.payoff.try_incumbent();
    }
  }

  /// From the trial decision. Returns whether that makes it the best.
  bool search_locally(bool anneals) {
    Objective objective{problem_.constraints.to_host(gain_at_zero_)};
    SparseRows pairs;
    if (ClusterResponses* responses = problem_.responses) {
      responses->measure(problem_.payoff.response());
      for (size_t slot = 0; slot != objective.gain.size(); ++slot) objective.gain[slot] -= responses->own()[slot] / 2;
      const std::vector<double>& own = responses->own();
      for (size_t slot = 0; slot != own.size(); pairs.end_row(), ++slot) {
        responses->pairs().each(slot, [&](Index other, double q) {
          if (std::abs(q) > kFaintPair * (own[slot] + own[other])) pairs.add(other, q);
        });
      }
      objective.pairs = &pairs;
    }
    problem_.selector.improve(objective, anneals, problem_.payoff.trial.on.data());
    return problem_.payoff.try_incumbent();
  }

  Selection select(const double* gain, double constant) {
    // A little inside the gap, so that rounding cannot carry the result past it.
    return latest_ = problem_.selector.quadratic(gain, {0.999 * gap_, constant}, problem_.payoff.trial.on.data());
  }
  bool try_selection() { return latest_.feasible && problem_.payoff.try_incumbent(); }

  /// E on, where E is the curvature between the patches of a cut cluster.
  void find_rest(const double* on, double* rest) {
    problem_.payoff.differentiate(on, rest);
    const BlocksView blocks = problem_.blocks.problem(nullptr, nullptr, true).blocks;
    problem_.context.backend.for_each(
        problem_.blocks.count(),
        op::CurvatureRest{.blocks = blocks, .on = on, .at_zero = gain_at_zero_, .derivative = rest, .rest = rest});
  }

  /// The patches are searched with the rest of the curvature linearised at the best decision: by its tangent, or
  /// from below where that overshoots. A last pass linearises from above, and gives the bound.
  void search_cut_clusters() {
    const size_t slots = problem_.fleet.slots();
    const double* cooling = problem_.fleet.view().f64.cooling;
    Payoff& payoff = problem_.payoff;
    double* rest = work_.assign_zeros(4 * slots);
    double* hottest = rest + slots;
    double* coldest = rest + 2 * slots;
    double* gain = rest + 3 * slots;
    for (const auto& [direction, to] : {std::pair{-1.0, hottest}, {1.0, coldest}}) {
      problem_.context.backend.for_each(
          slots, op::ExtremeDecision{.cooling = cooling, .direction = direction, .signed_unit = false, .on = gain});
      find_rest(gain, to);
    }
    double constant = 0;
    const auto linearise = [&](double side) {
      const op::LineariseRest affine{.on = payoff.best.on.data(),
                                     .cooling = cooling,
                                     .rest = rest,
                                     .rest_hottest = hottest,
                                     .rest_coldest = coldest,
                                     .at_zero = gain_at_zero_,
                                     .side = side,
                                     .gain = gain};
      constant = problem_.context.sum(slots, affine);
      return select(gain, constant);
    };
    const auto improves = [&](double side) {
      linearise(side);
      if (!try_selection()) return false;
      find_rest(payoff.best.on.data(), rest);
      return true;
    };
    find_rest(payoff.best.on.data(), rest);
    for (int round = 0; round != kRounds && !problem_.context.out_of_time(0.5); ++round) {
      const Allowance part(problem_.context, 0.25);
      const double before = payoff.best.outcome.payoff;
      if (!improves(0) && !improves(-1)) break;
      if (payoff.best.outcome.payoff - before <= gap_ / 4 * std::abs(before - result_.all_off)) break;
    }
    const double bound = linearise(1).bound;
    try_selection();
    const double sound = sound_bound(problem_, bound, [&] { return select(gain, constant); });
    result_.bound = std::min(result_.bound, result_.all_off + constant + sound);
  }

  StepProblem problem_;
  OneShot one_shot_;
  std::unique_ptr<DispatchMethod> exhaustive_;
  double gap_;
  MethodResult result_;
  Selection latest_;
  const double* gain_at_zero_ = nullptr;
  Buffer<double> work_{problem_.context.backend};
};

}  // namespace

std::unique_ptr<DispatchMethod> make_certified(const StepProblem& problem, const Options& options) {
  return std::make_unique<Certified>(problem, options);
}

}  // namespace switchfleet
