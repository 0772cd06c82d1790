// Euler and RK4 on a user's model, with the discrete adjoint and both derivatives. A team shares out each loop and
// then waits: threads on the CPU, or a block on a GPU. Nothing under detail/ is part of the stable API.
#pragma once

#include "switchfleet/export.hpp"
#include "switchfleet/model.hpp"

namespace switchfleet::detail {

using std::size_t;

template <class Model>
concept HasPullBack = requires(const Model& model, const PullBack& request) {
  model.pull_back(request);
};

template <class Model>
concept TakesFractions = requires(const Model& model, View<double> view) {
  model.rate(size_t{}, 0.0, view, view);
};

// These ask with plain types, so that a function which cannot take Duals fails to compile instead of counting as zero.
template <class Model, class Switch>
concept HasReward = requires(const Model& model, View<double> x, View<Switch> on) {
  model.reward(size_t{}, 0.0, x, on);
};

template <class Model>
concept HasTerminal = requires(const Model& model, View<double> x) {
  model.terminal(size_t{}, x);
};

template <class Model>
concept HasReads = requires(const Model& model) {
  model.reads(size_t{});
};

/// For each state and then each decision, the components that read it. With no lists, all of them do.
struct Readers {
  const size_t* start = nullptr;
  const size_t* component = nullptr;
};

struct ReaderLists {
  std::vector<size_t> start, component;
};

/// Throws InputError if a component names a state or a decision that does not exist.
SWITCHFLEET_API ReaderLists list_readers(size_t states, size_t decisions, const std::function<Reads(size_t)>& reads);

template <class Model>
ReaderLists readers_of(const Model& model) {
  if constexpr (HasReads<Model>) {
    return list_readers(model.states(), model.decisions(), [&](size_t i) { return model.reads(i); });
  } else {
    return {};
  }
}

/// Where one sweep keeps its vectors, in a single array that starts as zeros, but for the start and the decision.
struct SweepMemory {
  size_t n, m, substeps;
  bool keeps_stages = false;  ///< RK4's three inner stages for every substep. Otherwise the way back finds them again.

  /// A sweep that does not go back has no use for the stages.
  [[nodiscard]] SweepMemory for_sweep(bool back) const { return {n, m, substeps, keeps_stages && back}; }

  enum Vector : size_t { kShare, kCostate, kNextCostate, kSlopeAdjoint, kStageAdjoint, kPath };
  [[nodiscard]] SWITCHFLEET_HD size_t vector(size_t which) const { return which * n; }
  [[nodiscard]] SWITCHFLEET_HD size_t on() const { return vector(kPath + substeps + 1); }
  [[nodiscard]] SWITCHFLEET_HD size_t standard() const { return on() + m; }
  [[nodiscard]] SWITCHFLEET_HD size_t nonstandard() const { return on() + 2 * m; }
  [[nodiscard]] SWITCHFLEET_HD size_t inner_stages(size_t substep) const {
    return on() + 3 * m + (keeps_stages ? 3 * n * substep : 0);
  }
  [[nodiscard]] SWITCHFLEET_HD size_t size() const { return inner_stages(substeps - 1) + 3 * n; }
};

/// These throw InputError for sizes or values that cannot be used, and for a result that is not finite.
SWITCHFLEET_API SweepMemory plan_sweep(size_t states, size_t decisions, const Horizon& horizon);
SWITCHFLEET_API void load_sweep(const SweepMemory& memory, std::span<const double> start, std::span<const double> on,
                                bool fractions, double* work);
SWITCHFLEET_API Trajectory read_sweep(const SweepMemory& memory, const double* work, bool back, bool standard);

template <class Model>
struct SystemSweep {
  using Switch = std::conditional_t<TakesFractions<Model>, double, bool>;

  const Model& model;
  Readers readers;
  SweepMemory memory;
  double h;
  int stages;  ///< 1 for Euler, 4 for RK4.
  double* work;

  SWITCHFLEET_ANY_TEAM
  template <class Team>
  SWITCHFLEET_HD void run(const Team& team, bool back) const {
    for (size_t k = 0; k != memory.substeps; ++k) {
      for (int s = 0; s != stages; ++s) team.each(memory.n, [&](size_t i) { advance(k, s, i, true); });
    }
    const View<double> end(stage(memory.substeps, 0));
    team.each(memory.n, [&](size_t i) { at(SweepMemory::kShare)[i] += terminal(i, end); });
    if (!back) return;
    pull(team, memory.substeps, 0, 0, 1);
    team.each(memory.n, [&](size_t j) { at(SweepMemory::kNextCostate)[j] = at(SweepMemory::kStageAdjoint)[j]; });
    for (size_t k = memory.substeps; k-- != 0;) {
      for (int s = 0; s + 1 != stages && !memory.keeps_stages; ++s)
        team.each(memory.n, [&](size_t i) { advance(k, s, i, false); });
      for (int s = stages; s-- != 0;) {
        team.each(memory.n, [&](size_t i) { seed_stage(s, i); });
        pull(team, k, s, h * weight(s), 0);
        team.each(memory.m, [&](size_t d) { flip(k, s, d); });
      }
      team.each(memory.n, [&](size_t i) { at(SweepMemory::kNextCostate)[i] += at(SweepMemory::kStageAdjoint)[i]; });
    }
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD double* at(size_t which) const { return work + memory.vector(which); }
  [[nodiscard]] SWITCHFLEET_HD double* stage(size_t k, int s) const {
    return s == 0 ? at(SweepMemory::kPath + k) : work + memory.inner_stages(k) + (s - 1) * memory.n;
  }
  [[nodiscard]] SWITCHFLEET_HD static double node(int s) { return s == 0 ? 0 : s == 3 ? 1 : 0.5; }
  [[nodiscard]] SWITCHFLEET_HD double weight(int s) const {
    return stages == 1 ? 1 : s == 0 || s == 3 ? 1.0 / 6 : 1.0 / 3;
  }
  [[nodiscard]] SWITCHFLEET_HD double time(size_t k, int s) const { return h * (static_cast<double>(k) + node(s)); }

  template <class S, class A>
  [[nodiscard]] SWITCHFLEET_HD S reward(size_t i, double t, View<S> x, View<A> on) const {
    if constexpr (HasReward<Model, Switch>) {
      return model.reward(i, t, x, on);
    } else {
      return 0;
    }
  }
  template <class S>
  [[nodiscard]] SWITCHFLEET_HD S terminal(size_t i, View<S> x) const {
    if constexpr (HasTerminal<Model>) {
      return model.terminal(i, x);
    } else {
      return 0;
    }
  }

  /// The sum of term(i) over the components that read an input.
  template <class Term>
  [[nodiscard]] SWITCHFLEET_HD double over_readers(size_t input, const Term& term) const {
    const bool listed = readers.start != nullptr;
    double sum = 0;
    for (size_t k = listed ? readers.start[input] : 0; k != (listed ? readers.start[input + 1] : memory.n); ++k)
      sum += term(listed ? readers.component[k] : k);
    return sum;
  }

  /// Component i's part of costate'f + running r.
  template <class S, class A>
  [[nodiscard]] SWITCHFLEET_HD S hamiltonian(size_t i, double t, View<S> x, View<A> on, double running) const {
    return at(SweepMemory::kSlopeAdjoint)[i] * model.rate(i, t, x, on) + running * reward(i, t, x, on);
  }

  /// Stage s of substep k. On the way back it only finds the next stage again.
  SWITCHFLEET_HD void advance(size_t k, int s, size_t i, bool outward) const {
    const View<double> x(stage(k, s));
    const View<Switch> on(work + memory.on());
    const double slope = model.rate(i, time(k, s), x, on);
    if (s + 1 != stages) stage(k, s + 1)[i] = stage(k, 0)[i] + h * node(s + 1) * slope;
    if (!outward) return;
    stage(k + 1, 0)[i] = stage(s == 0 ? k : k + 1, 0)[i] + h * weight(s) * slope;
    at(SweepMemory::kShare)[i] += h * weight(s) * reward(i, time(k, s), x, on);
  }

  /// dJ/dK_s = h (b_s costate + c_{s+1} dJ/dY_{s+1}), and the earlier costate is this one plus every dJ/dY_s.
  SWITCHFLEET_HD void seed_stage(int s, size_t i) const {
    const bool last = s + 1 == stages;
    if (last) at(SweepMemory::kCostate)[i] = at(SweepMemory::kNextCostate)[i];
    const double later = last ? 0 : at(SweepMemory::kStageAdjoint)[i];
    at(SweepMemory::kNextCostate)[i] += later;
    at(SweepMemory::kSlopeAdjoint)[i] = h * (weight(s) * at(SweepMemory::kCostate)[i] + node(s + 1) * later);
  }

  /// Sets dJ/dY_s, and adds to the standard derivative.
  SWITCHFLEET_ANY_TEAM
  template <class Team>
  SWITCHFLEET_HD void pull(const Team& team, size_t k, int s, double running, double ending) const {
    const double t = time(k, s);
    const double* x = stage(k, s);
    const double* on = work + memory.on();
    double* by_state = at(SweepMemory::kStageAdjoint);
    double* by_decision = work + memory.standard();
    const size_t n = memory.n;
    if constexpr (HasPullBack<Model>) {
      team.each(n, [&](size_t j) { by_state[j] = 0; });
      model.pull_back({t,
                       {x, n},
                       {on, memory.m},
                       {at(SweepMemory::kSlopeAdjoint), n},
                       running,
                       ending,
                       {by_state, n},
                       {by_decision, memory.m}});
    } else {
      using Moving = std::conditional_t<TakesFractions<Model>, Dual, bool>;
      team.each(n, [&](size_t j) {
        const View<Dual> moved(x, j);
        by_state[j] = over_readers(j, [&](size_t i) {
          return (ending != 0 ? terminal(i, moved) : hamiltonian(i, t, moved, View<Moving>(on), running)).slope;
        });
      });
      team.each(ending == 0 && TakesFractions<Model> ? memory.m : 0, [&](size_t d) {
        by_decision[d] += over_readers(
            n + d, [&](size_t i) { return hamiltonian(i, t, View<Dual>(x), View<Moving>(on, d), running).slope; });
      });
    }
  }

  /// The nonstandard derivative: the change in the Hamiltonian when decision d alone goes from OFF to ON.
  SWITCHFLEET_HD void flip(size_t k, int s, size_t d) const {
    const View<double> x(stage(k, s));
    const double* on = work + memory.on();
    const double change = over_readers(memory.n + d, [&](size_t i) {
      return hamiltonian(i, time(k, s), x, View<Switch>(on, d), h * weight(s)) -
             hamiltonian(i, time(k, s), x, View<Switch>(on), h * weight(s));
    });
    work[memory.nonstandard() + d] += (1 - 2 * on[d]) * change;
  }
};

template <class Model>
SWITCHFLEET_HD SystemSweep<Model> make_sweep(const Model& model, Readers readers, const SweepMemory& memory,
                                             const Horizon& horizon, double* work) {
  return {model, readers, memory, horizon.duration / horizon.substeps, horizon.integrator == Integrator::kEuler ? 1 : 4,
          work};
}

/// Calls work(first, last) over the items on several threads, and passes on an exception.
SWITCHFLEET_API void in_parallel(size_t count, int threads, const std::function<void(size_t, size_t)>& work);

struct ThreadTeam {
  int threads;

  template <class Item>
  void each(size_t count, const Item& item) const {
    in_parallel(
        count, threads, [&item](size_t first, size_t last) __attribute__((flatten)) {
          for (size_t i = first; i != last; ++i) item(i);
        });
  }
};

}  // namespace switchfleet::detail
