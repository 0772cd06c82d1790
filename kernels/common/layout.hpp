// How a fleet lies in a back end's memory, and what a sweep over it is asked for.
#pragma once

#include <span>
#include <type_traits>

#include "kernels/common/basics.hpp"

namespace switchfleet {

inline constexpr Index kLanes = 8;
/// Larger clusters take the sparse path.
inline constexpr Index kMaxPackNodes = 128;

/// Rows of up to this many links are padded to one length, so that their loops can be unrolled.
inline constexpr Index kMaxEvenLinks = 4;
inline constexpr Index kAnyLinks = kNoIndex;
/// The sparse part's rows, in which each lane has a column of its own.
inline constexpr Index kOwnLinks = kNoIndex - 1;
/// Set on the first lane's column where the others follow it one by one, as they mostly do in a mesh.
inline constexpr Index kSideBySide = Index{1} << 31;

/// kLanes clusters side by side, over the union of their link patterns. Node i of lane l is slot + i kLanes + l.
/// The sparse part is one more pack, whose clusters lie end to end across its lanes.
struct Pack {
  size_t slot = 0;
  size_t coupling = 0;  ///< First entry in Coefficients::coupling.
  size_t matrix = 0;    ///< First entry in Coefficients::matrices.
  size_t row = 0;       ///< First entry in Layout::row_start. Packs of one shape share their pattern.
  size_t edge = 0;      ///< First entry in Layout::column.
  Index nodes = 0;
  Index links = kAnyLinks;  ///< Of every row, if they have been padded to one length.
  Index reach = 0;          ///< In the sparse part, the furthest that a link leads, in rows.
  Index columns = 0;        ///< If the links are just those of a grid, numbered row by row. A chain is one row.
  size_t transposed = 0;    ///< From a rate of A to the same entry of A'. Zero if A is symmetric.

  [[nodiscard]] bool has_shape_of(const Pack& other) const {
    return nodes == other.nodes && links == other.links && columns == other.columns;
  }
};

/// With y = x - middle: y' = A y + forcing - cooling u, and the penalty rate is weight y^2.
template <class Real>
struct Coefficients {
  const Real* diagonal = nullptr;
  const Real* coupling = nullptr;
  const Real* cut_coupling = nullptr;  ///< With the links between the patches of a large cluster set to zero.
  const Real* forcing = nullptr;
  const Real* leak = nullptr;  ///< Under a common ambient, forcing = indoor_forcing + leak ambient.
  const Real* indoor_forcing = nullptr;
  const Real* cooling = nullptr;
  const Real* weight = nullptr;
  const Real* shutdown = nullptr;
  const Real* matrices = nullptr;  ///< For each pack, the three of StepMatrix.
};

struct Layout {
  const Pack* packs = nullptr;  ///< In order of size.

  Pack sparse;
  const Index* row_start = nullptr;
  const Index* column = nullptr;  ///< The neighbour's place in a work vector, less the lane in a pack.
  const double* middle = nullptr;
  const double* power = nullptr;
  const double* limit_low = nullptr;
  const double* limit_high = nullptr;
};

/// A packed fleet. Its pointers are into the back end's memory, apart from the two spans.
struct ModelView {
  Layout layout;
  std::span<const Pack> host_packs;
  std::span<const Index> host_meshes;  ///< The first row of each cluster in the sparse part, and then their end.
  size_t slots = 0;
  Coefficients<double> f64;
  Coefficients<float> f32;  ///< Set only where something is swept in single precision.
};

/// With S(t) the integral of exp(A t), and W the weights.
enum class StepMatrix : Index {
  kFlow,    ///< S(T).
  kCross,   ///< The integral of S' W.
  kSquare,  ///< The integral of S' W S.
};
inline constexpr Index kStepMatrices = 3;

/// The degree that sums the series to rounding error, where `exact` has no step matrices.
inline constexpr int kExactDegree = 8;

/// On a linear system, a substep of Euler or RK4 is the Taylor polynomial of degree 1 or 4.
struct Scheme {
  int degree = 4;
  int substeps = 1;
  bool matrices = false;  ///< Packs use their step matrices; the sparse part still uses the series.
  bool is_rough = false;  ///< For look-ahead, which need not have the scheme's result to rounding.
};

/// The sums of so many terms fit in a CPU's 16 vector registers. Single precision needs fewer.
template <class Real>
inline constexpr Index kMostTerms = std::is_same_v<Real, float> ? 8 : 12;
inline constexpr Index kFewestTerms = 2;
inline constexpr Index kMostPlainTerms = 4;

/// a_k(T) and G_jk of polynomial_sweep.hpp, with zeros beyond the last term. A GPU loads them 16 bytes at a time.
template <class Real>
struct alignas(16) StepPolynomial {
  static constexpr Index kPitch = kMostTerms<Real> + 16 / sizeof(Real);
  Real end[kPitch];
  Real gram[kMostTerms<Real> + 1][kPitch];
};

/// A scheme's step, as one polynomial for each of its pieces.
struct Expansion {
  const void* polynomials = nullptr;  ///< In the sweep's precision: that of the last piece, and that of the others.
  Index terms = 0;
  Index pieces = 1;
  double hours = 0;  ///< Of a piece. The last may be shorter.
  double shift = 0;
};

/// An array by slot. It holds floats only in the relaxed plan, whose sweeps are in single precision.
template <class Double>
struct SlotArray {
  using Float = std::conditional_t<std::is_const_v<Double>, const float, float>;
  std::conditional_t<std::is_const_v<Double>, const void, void>* first = nullptr;
  size_t is_single = 0;  ///< As wide as the pointer, so that there is no padding to compare.

  SlotArray() = default;
  // NOLINTBEGIN(google-explicit-constructor): it stands for a pointer.
  SWITCHFLEET_HD SlotArray(std::nullptr_t) {}
  SWITCHFLEET_HD SlotArray(Double* values) : first(values) {}
  SWITCHFLEET_HD SlotArray(Float* values) : first(values), is_single(1) {}
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] SWITCHFLEET_HD Double* doubles() const { return static_cast<Double*>(first); }
  [[nodiscard]] SWITCHFLEET_HD Float* floats() const { return static_cast<Float*>(first); }
  SWITCHFLEET_HD bool operator==(std::nullptr_t) const { return first == nullptr; }
};

/// One step forward and, if a derivative or the costate is wanted, back. Arrays are by slot; any may be null.
/// Inputs are read before outputs are written, so they may share memory.
struct Sweep {
  Scheme scheme;
  double hours = 0;
  bool common_ambient = false;
  double ambient = 0;
  double cost_per_kw = 0;  ///< Enters the derivatives only.
  bool cut = false;

  SlotArray<const double> temp{};      ///< Null: the response to `on` alone, from y = 0 with no forcing.
  SlotArray<const double> on{};        ///< From 0 to 1. Null: all OFF.
  const double* fading = nullptr;      ///< 1 where OFF cooling fades as exp(-shutdown t).
  SlotArray<const double> terminal{};  ///< The terminal payoff's gradient.

  const double* cooling = nullptr;  ///< In place of the model's.
  const double* power = nullptr;    ///< In place of the layout's.
  const double* middle = nullptr;   ///< In place of the layout's. `gain` must allow for the move.
  const double* weight = nullptr;   ///< In place of the model's, without step matrices.
  const double* gain = nullptr;     ///< Added to the forcing.
  const double* bonus = nullptr;    ///< Added to the derivatives.
  size_t matrix_set = 0;            ///< Where this step length's matrices begin in Coefficients::matrices.

  /// The multipliers of these limits at the step's end. See limit_pull.
  SlotArray<double> limit_multiplier{};
  const double* limit_low = nullptr;
  const double* limit_high = nullptr;
  double limit_stiffness = 0;

  SlotArray<double> end_temp{};
  double* penalty = nullptr;  ///< Shares that sum to each cluster's penalty.
  double* standard = nullptr;
  SlotArray<double> nonstandard{};
  SlotArray<double> costate{};  ///< The payoff's gradient with respect to temp.

  Expansion expansion{};  ///< Of `scheme`. ResidentFleet fills it in.

  [[nodiscard]] SWITCHFLEET_HD bool needs_end() const { return end_temp != nullptr || limit_multiplier != nullptr; }
  [[nodiscard]] SWITCHFLEET_HD bool goes_back() const {
    return standard != nullptr || nonstandard != nullptr || costate != nullptr;
  }
  [[nodiscard]] SWITCHFLEET_HD bool has_terminal_term() const {
    return terminal != nullptr || limit_multiplier != nullptr;
  }
  /// Whether it is a stage of a plan with nothing but a common ambient and a price. Those have kernels of their own.
  [[nodiscard]] bool is_plain() const {
    const auto is_single = [](const auto& array) { return array == nullptr || array.is_single != 0; };
    return expansion.terms <= kMostPlainTerms && expansion.pieces == 1 && !scheme.matrices && !cut && temp != nullptr &&
           on != nullptr && is_single(temp) && is_single(on) && is_single(terminal) && is_single(end_temp) &&
           is_single(nonstandard) && is_single(costate) && fading == nullptr && cooling == nullptr &&
           power == nullptr && middle == nullptr && weight == nullptr && gain == nullptr && bonus == nullptr &&
           limit_multiplier == nullptr && penalty == nullptr && standard == nullptr;
  }
  /// The same plain job, so written that the compiler drops all that it lacks.
  [[nodiscard]] SWITCHFLEET_HD Sweep as_plain() const {
    Sweep plain{{}, hours, common_ambient, ambient, cost_per_kw};
    plain.temp = temp.floats();
    plain.on = on.floats();
    plain.terminal = terminal.floats();
    plain.end_temp = end_temp.floats();
    plain.nonstandard = nonstandard.floats();
    plain.costate = costate.floats();
    plain.expansion = {expansion.polynomials, expansion.terms, 1, expansion.hours, expansion.shift};
#ifdef __CUDA_ARCH__
    __builtin_assume(plain.temp != nullptr);
    __builtin_assume(plain.on != nullptr);
#else
    if (plain.temp == nullptr || plain.on == nullptr) __builtin_unreachable();
#endif
    return plain;
  }
  /// A back end takes the layout and the model through these.
  [[nodiscard]] SWITCHFLEET_HD Layout aimed(Layout layout) const {
    if (middle != nullptr) layout.middle = middle;
    return layout;
  }
  [[nodiscard]] SWITCHFLEET_HD Coefficients<double> aimed(Coefficients<double> model) const {
    if (weight != nullptr) model.weight = weight;
    return model;
  }
  /// See Tile::weight.
  [[nodiscard]] SWITCHFLEET_HD static Coefficients<float> aimed(const Coefficients<float>& model) { return model; }
};

}  // namespace switchfleet
