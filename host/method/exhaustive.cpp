// The oracle: every subset of the free units, at a constant cost for each.
#include <fmt/format.h>

#include "host/method/certificate.hpp"
#include "host/method/host_payoff.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// 2^28 subsets take a few seconds.
constexpr size_t kMostUnits = 28;

class Enumeration {
 public:
  Enumeration(const Context& context, const LinearProgram& program, const HostPayoff& payoff)
      : context_(context), program_(program) {
    std::vector<double> gain = payoff.lone_gain();
    std::vector<Index> place(gain.size(), kNoIndex);
    for (Index slot = 0; slot != gain.size(); ++slot) {
      on_.push_back(program.bounds[slot].low);
      if (on_[slot] == 1) payoff.each_pair(slot, [&](Index other, double q) { gain[other] -= q; });
      if (program.bounds[slot].low == program.bounds[slot].high) continue;
      place[slot] = static_cast<Index>(free_.size());
      free_.push_back(slot);
    }
    for (size_t i = 0; i != free_.size(); ++i) {
      gain_[0][i] = gain[free_[i]];
      payoff.each_pair(free_[i], [&](Index other, double q) {
        if (place[other] != kNoIndex) curvature_[i][place[other]] = q;
      });
    }
    program.rows.each(band(), [&](Index slot, double a) {
      if (place[slot] != kNoIndex) power_[place[slot]] = a;
    });
    best_ = on_;
  }

  std::vector<double> best() {
    visit(0, 0, 0, program_.rows.sum(band(), on_));
    return best_;
  }

 private:
  using ByUnit = std::array<double, kMostUnits>;
  [[nodiscard]] size_t band() const { return program_.rows.size() - 1; }

  // NOLINTNEXTLINE(misc-no-recursion): no deeper than kMostUnits.
  void visit(size_t depth, size_t first, double value, double power) {
    if (value > best_value_ && program_.ranges[band()].holds(power) && program_.is_feasible(on_)) {
      best_value_ = value;
      best_ = on_;
    }
    if (free_.size() - first == 20) context_.check_in();
    for (size_t i = first; i != free_.size(); ++i) {
      for (size_t j = i + 1; j != free_.size(); ++j) gain_[depth + 1][j] = gain_[depth][j] - curvature_[i][j];
      on_[free_[i]] = 1;
      visit(depth + 1, i + 1, value + gain_[depth][i], power + power_[i]);
      on_[free_[i]] = 0;
    }
  }

  const Context& context_;
  const LinearProgram& program_;
  std::vector<Index> free_;
  std::vector<double> on_, best_;
  double best_value_ = -kHuge;
  ByUnit power_{};
  std::array<ByUnit, kMostUnits + 1> gain_{};  ///< By depth: what each later unit would add.
  std::array<ByUnit, kMostUnits> curvature_{};
};

class Exhaustive final : public DispatchMethod {
 public:
  Exhaustive(const MethodTools& tools, Groups clusters) : tools_(tools), payoff_(tools, std::move(clusters)) {}

  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) override {
    constexpr std::string_view kName = "exhaustive";
    const Stopwatch clock;
    const double all_off = payoff_.measure(problem.payoff);
    const auto enumerate = [&](const LinearProgram& program) {
      return Enumeration(tools_.context, program, payoff_).best();
    };
    const std::string_view solver =
        try_heuristic(tools_, problem.payoff, kName, payoff_.lone_gain(), enumerate, budget, incumbent);
    const MethodResult found{all_off, solver == kName ? incumbent.payoff() : kHuge, solver};
    log_phase(tools_.context.log, {"enumeration", solver, 1}, found, incumbent, budget, clock);
    return found;
  }

 private:
  MethodTools tools_;
  HostPayoff payoff_;
};

}  // namespace

std::unique_ptr<DispatchMethod> make_exhaustive(const MethodTools& tools, Groups clusters) {
  if (clusters.member.size() > kMostUnits) {
    throw InputError(
        fmt::format("the exhaustive method takes at most {} switched units, and this fleet has {}; use the "
                    "certified method, which proves its gap at any size",
                    kMostUnits, clusters.member.size()));
  }
  return std::make_unique<Exhaustive>(tools, std::move(clusters));
}

}  // namespace switchfleet
