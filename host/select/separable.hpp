// A Separable is the subproblems of a Lagrangian decomposition. At a multiplier p, each group b solves
//
//   maximise f_b(x_b) - p w_b'x_b   under its own rows and locks,
//
// by itself. A group is one unit, or one block. The dual solvers see only the groups' sums and their next-best choices.
#pragma once

#include "host/select/blocks.hpp"

namespace switchfleet {

/// Payoffs here are gains over all OFF.
struct Selection {
  double value = -kHuge;
  double bound = kHuge;  ///< No choice that keeps the rows gains more.
  bool feasible = false;
  bool out_of_reach = false;   ///< The choice is the extreme one, and the coupling row's range lies beyond it.
  bool is_impossible = false;  ///< It is proved that no choice keeps the rows.
  std::string_view solver{};   ///< As in StepResult.
  int iterations = 0;          ///< The times that the subproblems were solved.
};

struct Tolerance {
  double relative = 0;
  double offset = 0;  ///< Turns the problem's values into the gains that the gap is relative to.

  [[nodiscard]] double allowed(double bound) const { return relative * std::abs(bound + offset); }
  [[nodiscard]] bool is_met(const Selection& found) const {
    return found.feasible && found.bound - found.value <= allowed(found.bound);
  }
};

/// Covers the rounding in a sum whose terms' sizes add up to `magnitude`.
inline double rounding_allowance(double magnitude) { return 1e-14 * magnitude; }

/// The cheap alternatives to a choice, group by group.
struct OptionSet {
  std::vector<Option> options;
  std::vector<Index> group;       ///< By option. A group's options lie together.
  double complete_below = kHuge;  ///< No option that loses less is missing.
  /// The same for the groups that have no list, and for each group whose list was cut short.
  double unlisted_above = kHuge;
  std::vector<std::pair<Index, double>> cut_short;
};

struct TakenMoves {
  double size = 0;
  double value = 0;
  double multiplier = 0;  ///< The ratio of the best move that did not fit, kept within the bracket.
  Response response;      ///< To that multiplier.
};

class Separable {
 public:
  /// The two ends of a bracket on the multiplier: the coupling row is within its limit at kUnder, and past it at kOver.
  enum Side { kUnder, kOver };

  Separable(const Separable&) = delete;
  Separable& operator=(const Separable&) = delete;
  virtual ~Separable() = default;

  /// Begins a solve, and forgets the bracket. Arrays are by slot. All four must last until the solve ends.
  void pose(const FeasibleSet& set, const double* gain, const double* weight, Budget& budget);
  /// Each group's best response to the multiplier, added up. Once both sides are kept, the
  /// multiplier must lie between theirs.
  virtual Response solve_subproblems(double multiplier, bool with_payoff) = 0;
  /// An estimate of the response's weight from a sample, or nothing if the whole is cheap enough.
  virtual std::optional<double> sample_weight(double /*multiplier*/) { return {}; }
  /// Keeps the latest response as one side.
  void keep(Side side);
  virtual void write_latest(double* on) = 0;
  [[nodiscard]] virtual std::vector<Index> group_of_slot() const = 0;
  [[nodiscard]] size_t groups() const { return groups_; }

  /// Dantzig's rule: from kUnder's choice, takes those moves toward kOver's that gain most for their size and fit.
  /// Then responds to the break ratio. `bracket` holds the sizes of the two sides' multipliers.
  TakenMoves take_best_moves(double direction, double capacity_left, const Range& bracket);
  /// Writes the choice that those moves make. Neither side may have been kept since.
  void write_taken(double* on);
  /// The options that lose less than `slack` against `on`, for the `most_groups` groups that lose least.
  const OptionSet& list_options(double multiplier, double slack, const double* on, size_t most_groups,
                                bool one_per_weight);
  /// Applies these options of the latest list to `on`.
  void apply(std::span<const Index> picks, double* on);

  template <class Visit>
  void each_flip(size_t option, Visit&& visit) const {
    const Option& chosen = listed_.options[option];
    for (Mask left = chosen.flips; left != 0; left &= left - 1) {
      visit(slot(listed_.group[option], lowest_bit(left)), (chosen.on & bit(lowest_bit(left))) != 0 ? 1.0 : -1.0);
    }
  }

 protected:
  Separable(Context& context, size_t groups) : context_(context), groups_(groups) {}

  using MovesTicket = SumBoard::Ticket<op::FittingMoves::Result>;

  struct OptionRequest {
    double multiplier;
    double slack;
    bool one_per_weight;
    const double* on;
    const double* margin;
    const Index* which;
    size_t count;
    Index capacity;
    Option* options;
    OptionList* lists;
  };

  [[nodiscard]] virtual Index slot(Index group, Index position) const = 0;
  [[nodiscard]] virtual Index capacity(size_t groups) const = 0;
  [[nodiscard]] virtual double node_seconds() const { return 0; }
  virtual void posed() {}
  virtual void keep_latest(Side side) = 0;
  virtual void find_moves(double direction, double* size, double* key) = 0;
  /// `multiplier` is valid in the back end's memory until `moves` is fetched.
  virtual Response solve_at_break_ratio(const Multiplier& multiplier, MovesTicket moves);
  virtual void write_moves(const Index* which, size_t count, double* on) = 0;
  virtual void find_margins(double multiplier, double slack, const double* on, double* margin) = 0;
  virtual void find_options(const OptionRequest& request) = 0;

  Context& context_;
  size_t groups_;
  // As posed.
  const FeasibleSet* set_ = nullptr;
  const double* gain_ = nullptr;
  const double* weight_ = nullptr;
  Budget* budget_ = nullptr;
  std::array<bool, 2> is_kept_{};  ///< By Side.

 private:
  /// Of the groups whose entries in key_ are below this.
  size_t sort_by_key(double below, bool with_totals);

  std::optional<size_t> taken_;  ///< The moves that were taken, until a side is kept.
  Buffer<double> size_{context_.backend}, key_{context_.backend}, keys_{context_.backend}, totals_{context_.backend};
  Buffer<Index> count_{context_.backend};
  Buffer<Index> places_{context_.backend};
  Buffer<Option> options_{context_.backend};
  Buffer<OptionList> lists_{context_.backend};
  OptionSet listed_;
  std::vector<OptionList> host_lists_;
  std::vector<Index> host_places_;
};

/// Each unit is a group, and the payoff is linear.
std::unique_ptr<Separable> unit_choices(Context& context, size_t slots);
/// Each block is a group that keeps its own rows.
std::unique_ptr<Separable> block_choices(Context& context, const Blocks& blocks, bool curved);

}  // namespace switchfleet
