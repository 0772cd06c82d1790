// One call of PathPlanner::plan: its passes, and the repair of its schedules.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <random>

#include "host/plan/path_planner.hpp"
#include "host/tuning.hpp"
#include "kernels/common/plan/path_ops.hpp"

namespace switchfleet {
namespace {

/// In a pass, a multiplier moves this share of the way to the augmented Lagrangian's slope.
constexpr double kAscent = 0.7;
/// The share of its batch that a unit may take to have moved before it.
constexpr double kCrowding = 0.35;
constexpr int kPassesBetweenSchedules = 4;
/// The fewest passes of a polished plan, where the carried paths cannot be repaired.
constexpr int kPassesIfInfeasible = 16;
/// While a schedule cannot be repaired, further passes raise the penalty parameter by this factor each.
constexpr double kRhoGrowth = 1.6;
constexpr int kMostRaises = 16;
/// That is given up if so many of them leave this share of the excess. So is a repair, after one pass.
constexpr int kRaisesOnTrial = 3;
constexpr double kNoProgress = 0.75;
/// A rule has too few units to be repaired at the last moment. So within this many stages, no unit's gain may count on
/// breaking one.
constexpr int kNearStages = 12;
/// Above the power band's, and below that of a hard limit.
constexpr double kRulePriceInRepair = 3 * PathPrices::kBrokenBand;
/// The share of a row's load, or of the rest of its reach, that a step can make up with its free units.
constexpr double kMostMadeUp = 0.1;
constexpr Index kBatchesBetweenPolls = 64;
/// A batch of a large fleet takes its zones in runs, which lie together in memory.
constexpr Index kRun = 16;
constexpr size_t kRunsInABatch = 64;

}  // namespace

/// Lower is better, in this order.
struct ScheduleScore {
  double limit_miss = kHuge;
  double rule_excess = kHuge;
  double band_excess = kHuge;
  double cost = kHuge;

  [[nodiscard]] double excess() const { return rule_excess + band_excess; }
  [[nodiscard]] bool is_no_worse_than(const ScheduleScore& other) const {
    if (other.limit_miss == kHuge) return true;
    // Only the limits' misses are summed in single precision.
    if (std::abs(limit_miss - other.limit_miss) > 1e-3 * other.limit_miss) return limit_miss < other.limit_miss;
    for (const auto part : {&ScheduleScore::rule_excess, &ScheduleScore::band_excess}) {
      if (std::abs(this->*part - other.*part) > 1e-9 * other.*part) return this->*part < other.*part;
    }
    return cost <= other.cost;
  }
};

class PathPlanner::Run {
 public:
  Run(PathPlanner& planner, const PathProblem& problem, const PathEffort& effort, bool finds_gains,
      const Budget& budget)
      : planner_(planner), problem_(problem), effort_(effort), finds_gains_(finds_gains), budget_(budget) {}

  Outcome plan() {
    view_.prices_strict_rows = effort_.prices_strict_rows;
    retrace();
    if (polishes()) {
      strict_pass(PathGoal::kScore);
      try_schedule(1);
    } else if (effort_.repairs) {
      planner_.keep(planner_.carried_);
    }
    priced_passes();
    if (!effort_.repairs) {
      if (!locks_in_a_miss()) return {passes_, false};
      try_schedule(0);
    }
    const bool is_tight = best_.excess() > 0 || !effort_.repairs;
    raise_rho_while_infeasible();
    const std::vector<PathRow> multipliers = planner_.rows_.to_host();
    const bool has_gains = !polishes() && !falls_back_on_carried_paths();
    take_best_schedule(multipliers);
    rho_ = effort_.last_rho;
    if (finds_gains_ && !has_gains) {
      retrace();
      strict_pass(PathGoal::kCompare);
    }
    return {passes_, polishes() || is_tight};
  }

 private:
  /// As in Replanning.
  struct Pass {
    PathGoal goal;
    bool is_strict = false;
    bool only_where_broken = false;
  };

  [[nodiscard]] bool polishes() const { return effort_.polishing_passes != 0; }
  /// Of a priced pass that may be the last.
  [[nodiscard]] PathGoal last_goal() const {
    return finds_gains_ && !polishes() ? PathGoal::kCompare : PathGoal::kImprove;
  }

  /// Loads that hover about their bounds cannot all be repaired. So they aim inside by a unit, a half or a third, in
  /// turn.
  void aim_inside() { view_.inset = 1 / static_cast<double>(1 + problem_.seed % 3); }

  void priced_passes() {
    const bool is_infeasible = polishes() && best_.excess() > 0;
    if (is_infeasible) aim_inside();
    const int all = is_infeasible ? std::max(effort_.passes, kPassesIfInfeasible) : effort_.passes;
    for (int done = 0; done != all && !budget_.is_late(0.5); ++done) {
      rho_ = effort_.first_rho * std::pow(effort_.last_rho / effort_.first_rho, done / std::max(all - 1.0, 1.0));
      priced_pass(PathGoal::kImprove);
      if (polishes() && (all - 1 - done) % kPassesBetweenSchedules == 0) try_schedule(effort_.polishing_passes);
    }
    rho_ = effort_.last_rho;
    if (polishes()) return;
    if (finds_gains_) {
      if (all != 0) retrace();
      view_.walled_stages = effort_.repairs ? kNearStages : 0;
      view_.broken_rule_price = kRulePriceInRepair;
      priced_pass(PathGoal::kCompare);
      view_.walled_stages = 0;
      view_.broken_rule_price = PathPrices::kBrokenRule;
    }
    if (effort_.repairs) try_schedule(0);
  }

  /// Whether the prices have left a row far from its range, in a stage that this step's lockouts reach.
  [[nodiscard]] bool locks_in_a_miss() const {
    const std::vector<PathStage>& stages = problem_.stages.stages;
    if (stages.size() < 2 || stages[1].starts_min + kLockoutToleranceMin >= problem_.longest_lockout_min) return false;
    const std::vector<PathRow> rows = planner_.rows_.to_host();
    for (size_t at = view_.row_count; at != rows.size(); ++at) {
      if (stages[at / view_.row_count].starts_min >= problem_.longest_lockout_min) break;
      const auto& scale = planner_.host_scales_[at % view_.row_count];
      const double load = std::abs(rows[at].load);
      if (rows[at].range.distance(rows[at].load) >
          kMostMadeUp * std::min(load, std::abs(scale.reach - load)) + scale.typical / 2)
        return true;
    }
    return false;
  }

  /// Where hard limits leave the units little choice, no one of them can repair a row. The broken rows' multipliers
  /// then rise, until some unit moves its load elsewhere and others make way for it there.
  void raise_rho_while_infeasible() {
    const double first = best_.band_excess;
    if (best_.excess() > 0) take_best_schedule(planner_.rows_.to_host());
    aim_inside();
    for (int raises = 0; raises != kMostRaises && best_.excess() > 0 && !budget_.is_late(0.5); ++raises) {
      // A broken rule concerns a few units, but a broken power band most of the fleet.
      if (raises >= kRaisesOnTrial && best_.band_excess > kNoProgress * first) break;
      rho_ *= kRhoGrowth;
      pass_over_zones<1>({.goal = last_goal(), .only_where_broken = true});
      try_schedule(0);
    }
    view_.inset = 0;
  }

  /// A schedule that keeps every range is not given up for one that does not.
  bool falls_back_on_carried_paths() {
    if (best_.excess() == 0 || !effort_.repairs) return false;
    const ScheduleScore before = best_;
    planner_.restore(planner_.carried_);
    strict_pass(PathGoal::kScore);
    repair();
    const ScheduleScore carried = score();
    if (carried.excess() > 0 || before.is_no_worse_than(carried)) return false;
    planner_.keep(planner_.best_);
    return true;
  }

  /// The multipliers stay the latest, or they would stand still whenever the carried paths are the best.
  void take_best_schedule(std::span<const PathRow> latest) {
    planner_.restore(planner_.best_);
    std::vector<PathRow> rows = planner_.rows_.to_host();
    for (size_t at = 0; at != rows.size(); ++at) rows[at].multiplier = latest[at].multiplier;
    planner_.rows_.write(0, rows);
  }

  /// Makes a schedule of the present paths, keeps it if it is the best, and goes back to those paths.
  void try_schedule(int polishing_passes) {
    planner_.keep(planner_.priced_);
    for (int pass = 0; pass != polishing_passes; ++pass) strict_pass(PathGoal::kImprove);
    repair();
    if (polishing_passes != 0 && planner_.shares_zones_)
      pass_over_zones<2>({.goal = PathGoal::kImprove, .is_strict = true});
    if (const ScheduleScore found = score(); found.is_no_worse_than(best_)) {
      best_ = found;
      planner_.keep(planner_.best_);
    }
    planner_.restore(planner_.priced_);
  }

  /// No unit gives up a hard limit for a rule here, since another may yet give way.
  void repair() {
    view_.broken_rule_price = kRulePriceInRepair;
    for (double before = kHuge, left = score_rows().excess(); left > 0 && left < kNoProgress * before;) {
      pass_over_zones<1>({.goal = last_goal(), .is_strict = true, .only_where_broken = true});
      before = std::exchange(left, score_rows().excess());
    }
    view_.broken_rule_price = PathPrices::kBrokenRule;
  }

  void retrace() const {
    if (planner_.shares_zones_ && problem_.retrace) problem_.retrace(view_.paths);
  }

  void priced_pass(PathGoal goal) { pass_over_zones<1>({.goal = goal}); }
  void strict_pass(PathGoal goal) { pass_over_zones<1>({.goal = goal, .is_strict = true}); }

  template <int Free>
  void pass_over_zones(const Pass& pass) {
    const auto [goal, is_strict, only_where_broken] = pass;
    const Ranks::Share share = planner_.share_;
    const bool is_one_by_one = effort_.batches >= share.all;
    // Their count varies, so that the same zones do not always share a batch.
    const auto batches = static_cast<Index>(goal == PathGoal::kScore ? 1
                                            : is_one_by_one          ? share.all
                                                                     : effort_.batches - random_() % 3);
    const Index run = view_.row_count == 1 && share.all >= batches * kRunsInABatch * kRun ? kRun : 1;
    std::vector<Index> order(batches);
    std::iota(order.begin(), order.end(), 0U);
    for (size_t i = order.size(); i > 1; --i) std::swap(order[i - 1], order[random_() % i]);
    op::ReplanZones<Free> replan{{.view = view_,
                                  .reference = problem_.reference,
                                  .per_cost = planner_.per_cost_,
                                  .start_cost_share = static_cast<float>(problem_.start_cost_share),
                                  .goal = goal,
                                  .is_strict = is_strict,
                                  .only_where_broken = only_where_broken,
                                  .skips_locked = effort_.skips_locked && !is_strict && passes_ == 0,
                                  .slots = Free == 1 ? effort_.slots : kMostLabelSlots,
                                  .batch = {0, run, batches},
                                  .crowd = is_one_by_one || is_strict ? 0 : kCrowding / batches,
                                  .scores = planner_.scores_.data(),
                                  .allowances = planner_.allowances_.data(),
                                  .gains = planner_.gains_.data()}};
    const size_t stride = size_t{run} * batches;
    update_rows(0);
    for (size_t done = 0; done != order.size(); ++done) {
      if (done % kBatchesBetweenPolls == 0) budget_.poll();
      // A look at the rows makes the host wait, so it is taken ever less often.
      if (only_where_broken && std::has_single_bit(done) && score_rows().excess() == 0) break;
      replan.batch.first = static_cast<Index>((order[done] + batches - share.first / run % batches) % batches * run);
      replan.seed = static_cast<Index>(random_());
      const size_t items = (view_.zone_count + stride - 1 - replan.batch.first) / stride * run;
      backend_.plan_paths(items, {replan});
      if (is_strict && goal != PathGoal::kScore) {
        accept({view_, replan.batch, items, replan.allowances, replan.gains});
      } else {
        update_rows(is_strict ? 0 : kAscent / batches, only_where_broken);
      }
    }
    passes_ += goal != PathGoal::kScore ? 1 : 0;
  }

  /// Ranks take turns, and each hands the loads on.
  void accept(const op::AcceptProposals& proposals) {
    Ranks& ranks = planner_.ranks_;
    for (int turn = 0; turn != ranks.count(); ++turn) {
      if (turn == ranks.index()) backend_.plan_paths(1, {proposals});
      if (ranks.count() == 1) break;
      std::vector<PathRow> rows = turn == ranks.index() ? planner_.rows_.to_host() : std::vector<PathRow>{};
      ranks.join(rows);
      planner_.rows_.write(0, rows);
    }
    if (problem_.window) set_level();
  }

  void update_rows(double share, bool only_where_broken = false) {
    if (planner_.ranks_.count() > 1) {
      std::vector<std::int64_t> ticks = planner_.changes_.to_host();
      std::vector<double> sums(ticks.begin(), ticks.end());
      planner_.ranks_.add_up(sums);
      std::ranges::transform(sums, ticks.begin(), [](double sum) { return static_cast<std::int64_t>(sum); });
      planner_.changes_.write(0, ticks);
    }
    backend_.plan_paths(
        planner_.rows_.size(),
        {op::UpdateRows{.view = view_, .share = share, .rho = rho_, .only_where_broken = only_where_broken}});
    if (problem_.window) set_level();
  }

  /// Fills the window from the top, like water, until its slopes come to a typical multiplier on average.
  void set_level() {
    const auto [first, end, side] = *problem_.window;
    std::vector<PathRow> rows = planner_.rows_.to_host();
    const auto height = [&, side = side](const PathRow& row) { return side * (row.load + row.shift); };
    double level = -kHuge;
    for (double last = NAN; level != last && !(level < last);) {
      double sum = 0;
      double slope = 0;
      for (size_t k = first; k != end; ++k) {
        const PathRow& row = rows[k * view_.row_count];
        const double weight = height(row) > level ? planner_.stage_hours_[k] * row.rho : 0;
        sum += weight * height(row) - planner_.stage_hours_[k] / planner_.host_scales_[0].typical;
        slope += weight;
      }
      last = std::exchange(level, slope > 0 ? sum / slope : level);
    }
    for (size_t k = first; k != end; ++k)
      rows[k * view_.row_count].range = side > 0 ? Range{-kHuge, level} : Range{-level, kHuge};
    planner_.rows_.write(0, rows);
  }

  [[nodiscard]] ScheduleScore score_rows() const {
    ScheduleScore found{0, 0, 0, problem_.window ? -kHuge : 0};
    const std::vector<PathRow> rows = planner_.rows_.to_host();
    for (size_t at = 0; at != rows.size(); ++at) {
      const PathRow& row = rows[at];
      const size_t place = at % view_.row_count;
      const double typical = planner_.host_scales_[place].typical;
      if (row.is_level) {
        found.cost = std::max(found.cost, problem_.window->side * row.load / typical);
      } else if (const double past = row.range.distance(row.load) / typical; past > 0) {
        (place == 0 ? found.band_excess : found.rule_excess) +=
            planner_.stage_hours_[at / view_.row_count] * (1 + past);
      }
    }
    return found;
  }

  /// Each zone's search has kept its own limits as well as it can. So only polished schedules need more than the rows.
  ScheduleScore score() {
    if (!polishes()) return score_rows();
    strict_pass(PathGoal::kScore);
    std::array<double, 2> miss_and_cost{};
    for (const PathScore& own : planner_.scores_.to_host())
      miss_and_cost = {miss_and_cost[0] + own.miss, miss_and_cost[1] + own.cost};
    planner_.ranks_.add_up(miss_and_cost);
    ScheduleScore found = score_rows();
    found.limit_miss = miss_and_cost[0];
    // In a window, the penalty only breaks ties in the level.
    found.cost += (problem_.window ? 1e-6 : 1) * miss_and_cost[1];
    return found;
  }

  PathPlanner& planner_;
  const PathProblem& problem_;
  const PathEffort& effort_;
  bool finds_gains_;
  const Budget& budget_;
  Backend& backend_ = planner_.backend_;
  PathsView view_ = planner_.view_;
  std::minstd_rand random_{static_cast<std::minstd_rand::result_type>(1 + problem_.seed)};
  double rho_ = effort_.last_rho;
  int passes_ = 0;
  ScheduleScore best_;
};

PathPlanner::Outcome PathPlanner::plan(const PathProblem& problem, const PathEffort& effort, bool finds_gains,
                                       const Budget& budget) {
  carry_over(problem);
  return Run(*this, problem, effort, finds_gains, budget).plan();
}

}  // namespace switchfleet
