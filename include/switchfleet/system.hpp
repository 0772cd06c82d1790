#pragma once

#include <optional>

#include "switchfleet/detail/system_sweep.hpp"
#include "switchfleet/export.hpp"

namespace switchfleet {

struct SystemOptions {
  DerivativeKind derivative = DerivativeKind::kBoth;
  std::vector<std::uint8_t> at;  ///< Where to linearise. Empty: all OFF.
  /// Your word that the relaxed payoff behind that derivative is concave, which makes its bound a proof.
  std::optional<DerivativeKind> concave;
  double time_limit = kInfinity;
};

struct SystemDecision {
  std::vector<std::uint8_t> on;
  double payoff = 0;
  double payoff_all_off = 0;
  std::optional<double> upper_bound;  ///< Empty if a payoff was seen above it, which refutes its assumption.
  bool bound_is_conditional = true;   ///< It holds only if J(a) - J(at) <= d'(a - at) for a derivative d that was used.
  std::string_view solver;
};

/// The outcome of trying a property on every decision.
struct PropertyCheck {
  bool holds = true;
  double worst_excess = 0;
  std::vector<std::uint8_t> witness;  ///< The decision at which it fails most.
};

/// Simulation, adjoint, derivatives and the one-shot solve for a model as model.hpp describes it.
class SWITCHFLEET_API System {
 public:
  /// Keeps a copy of the model. `threads` of 0 means all cores; results do not depend on it.
  template <class Model>
  System(Model model, std::vector<double> start, const Horizon& horizon, int threads = 0)
      : start_(std::move(start)),
        memory_(detail::plan_sweep(model.states(), model.decisions(), horizon)),
        fractions_(detail::TakesFractions<Model>),
        sweep_([lists = detail::readers_of(model), model, memory = memory_, horizon, threads](double* work, bool back) {
          const detail::Readers readers{lists.start.empty() ? nullptr : lists.start.data(), lists.component.data()};
          detail::make_sweep(model, readers, memory.for_sweep(back), horizon, work)
              .run(detail::ThreadTeam{threads}, back);
        }) {}

  /// `on` has an entry from 0 to 1 for each decision. The nonstandard derivative has meaning only at 0s and 1s.
  [[nodiscard]] Trajectory simulate(std::span<const double> on) const;
  [[nodiscard]] Trajectory differentiate(std::span<const double> on) const;

  /// The paper's method. A rule's terms name decisions. Throws InputError if the rules contradict each other.
  [[nodiscard]] SystemDecision one_shot(std::span<const Rule> rules, const SystemOptions& options = {}) const;

  /// The largest relative difference between the adjoint's gradients and central differences, over up to 64 states
  /// and 64 decisions. Above about 1e-5, suspect the model's pull_back or reads.
  [[nodiscard]] double gradient_error(std::span<const double> on) const;
  /// Whether J(a) - J(at) <= d'(a - at) for every a. With kBoth, for both derivatives. For up to 20 decisions.
  [[nodiscard]] PropertyCheck check_bound_assumption(std::span<const double> at, DerivativeKind kind) const;
  /// Whether a decision never gains more when another is ON too. For up to 20 decisions.
  [[nodiscard]] PropertyCheck check_submodularity() const;

 private:
  [[nodiscard]] Trajectory sweep(std::span<const double> start, std::span<const double> on, bool back) const;
  [[nodiscard]] std::vector<double> all_payoffs() const;

  std::vector<double> start_;
  detail::SweepMemory memory_;
  bool fractions_;
  std::function<void(double* work, bool back)> sweep_;
};

}  // namespace switchfleet
