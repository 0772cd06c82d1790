// What a model of any system with binary decisions is written against. See docs/systems.md.
//
// A model has n components. Component i has a state x_i, with x_i' = f_i(t, x, on), and adds the integral of
// r_i(t, x, on), and q_i(x(T)), to the payoff:
//
//   std::size_t states() const;
//   std::size_t decisions() const;
//   template <class S, class A> S rate(std::size_t i, double t, View<S> x, View<A> on) const;
//   template <class S, class A> S reward(std::size_t i, double t, View<S> x, View<A> on) const;  // optional
//   template <class S> S terminal(std::size_t i, View<S> x) const;                                // optional
//   Reads reads(std::size_t i) const;                                                             // optional
//
// A model whose `on` is View<bool> is only ever given true booleans, and has the nonstandard derivative alone.
// One that has pull_back(const PullBack&) is only ever given doubles. Calls come from several threads at once.
#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "switchfleet/dual.hpp"
#include "switchfleet/options.hpp"

// nvcc only warns where device code calls a function that lacks SWITCHFLEET_HD, and then drops the call. This must come
// before the model, and holds to the file's end.
#ifdef __CUDACC__
#pragma nv_diag_error 20011, 20013, 20014, 20015
#endif

namespace switchfleet {

/// The states or the decisions, as doubles, Duals or bools.
template <class T>
class View {
 public:
  static constexpr std::size_t kNone = ~std::size_t{0};

  /// The marked entry is the direction of a Dual view. In the others it is a decision, flipped.
  SWITCHFLEET_HD explicit View(const double* values, std::size_t marked = kNone) : values_(values), marked_(marked) {}

  SWITCHFLEET_HD T operator[](std::size_t i) const {
    const bool is_marked = marked_ != kNone && i == marked_;  // The first test lets the compiler fold a plain view.
    if constexpr (std::is_same_v<T, Dual>) {
      return {values_[i], is_marked ? 1.0 : 0.0};
    } else {
      return static_cast<T>(is_marked ? 1 - values_[i] : values_[i]);
    }
  }

 private:
  const double* values_;
  std::size_t marked_;
};

/// Every state and decision that one component's f, r and q read. Declaring them makes the cost linear in n and m.
struct Reads {
  std::vector<std::size_t> states;
  std::vector<std::size_t> decisions;
};

/// Asks for the gradients of costate'f + running r + terminal q. Add them to by_state and by_decision.
struct PullBack {
  double t;
  std::span<const double> x, on, costate;
  double running, terminal;
  std::span<double> by_state, by_decision;
};

struct Horizon {
  double duration = 1;
  int substeps = 100;
  Integrator integrator = Integrator::kRk4;  ///< Or kEuler.
};

/// A system followed over its horizon under one decision.
struct Trajectory {
  double payoff = 0;
  std::vector<double> path;  ///< n states at the start and after each substep.

  // Only from a sweep that goes back.
  std::vector<double> costate;   ///< The payoff's gradient with respect to the start.
  std::vector<double> standard;  ///< Empty for a model that takes only booleans.
  std::vector<double> nonstandard;
};

}  // namespace switchfleet
