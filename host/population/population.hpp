// A Population holds a fleet in a back end's memory under its own thermostats, which switch at their true times.
// Only sums by group come back from a step. On each MPI rank it holds that rank's share.
#pragma once

#include "host/model/validate.hpp"
#include "host/population/zone_layout.hpp"
#include "host/resident/context.hpp"
#include "host/simulate/schedule_run.hpp"
#include "switchfleet/simulator.hpp"

namespace switchfleet {

class Population {
 public:
  /// It starts from `start` or the model's own state, and then warms up. It keeps no reference to the model.
  Population(const Model& model, Steps schedule, const Options& options, const SimulationOptions& simulation,
             ChosenBackend backend, const State* start = nullptr, Ranks& ranks = lone_process());

  /// An estimate and the units' availability are kept, but not used.
  [[nodiscard]] State state();
  void set_state(const State& state);
  [[nodiscard]] std::vector<double> temperatures();
  [[nodiscard]] std::vector<std::uint8_t> running();
  /// By node, until the next call. One value stands for all, and none for zero.
  void shift_set_points(std::span<const double> offset_c);
  /// The noise is a function of the seed and the steps since this call.
  void restart_noise(std::uint64_t seed);

  /// It does not stop early, whatever `goes_on` returns.
  RunResult run(Steps steps, const RunHooks& hooks = {});
  /// Of the latest step, in the order of Fleet::groups.
  [[nodiscard]] std::span<const GroupStep> groups() const { return std::span(groups_).first(groups_.size() - 1); }
  [[nodiscard]] Setup setup() const;

 private:
  void warm_up(Steps schedule, double hours);
  /// Takes as many steps as share their profiles and noise, up to `most`, and says how many. Fills `run_totals_`.
  size_t take_steps(Steps steps, size_t most);
  /// Writes the first step's terms into the table, and says how many steps have them. Those are validated.
  size_t follow_profiles(Steps steps);
  void tick_linked_zones(ThermostatRun run, Steps steps);
  /// Of one of the steps that were just taken. Fills `groups_`.
  StepResult result_of(Steps upcoming, size_t taken);
  void add_limit_misses(std::vector<Miss>& misses);
  void forget_peaks();

  template <class Op>
  void apply(size_t count, const Op& operation) {
    backend_.backend->move_population(count, PopulationOperation{operation});
  }
  std::vector<float> read(Index field);
  /// Calls visit(node, its zone, whether it is the partner).
  template <class Visit>
  void each_node(const Visit& visit) const;
  /// value(node, zone) gives each zone's, from the node that has the switch or, for a partner's field, from the
  /// partner.
  template <class Value>
  void write(Index field, const Value& value);

  Stopwatch clock_;
  ChosenBackend backend_;
  Ranks& ranks_;
  Options options_;
  ZoneLayout layout_;
  size_t nodes_, rules_;
  std::vector<ProfileFacts> profiles_;
  std::optional<std::string> lacks_ambient_;
  bool has_limits_ = false;
  double setup_seconds_ = 0;

  Buffer<float> table_{*backend_.backend}, field_{*backend_.backend}, piece_sums_{*backend_.backend};
  Buffer<ZoneMember> followers_{*backend_.backend};
  Buffer<ProfileTerms> device_terms_{*backend_.backend};
  Buffer<std::uint8_t> has_changed_{*backend_.backend};
  Buffer<ZoneLinks> linked_{*backend_.backend};
  Buffer<ZoneLink> links_{*backend_.backend};
  Buffer<ZoneNoise> noise_{*backend_.backend};
  Buffer<ZoneStep> steps_{*backend_.backend};
  Buffer<Index> run_start_{*backend_.backend};
  Buffer<double> device_totals_{*backend_.backend};

  std::vector<ProfileTerms> terms_;                      ///< Those that the table holds.
  std::vector<double> run_totals_;                       ///< By step, then run of pieces, then ZoneSum.
  std::vector<GroupStep> groups_{layout_.rooms.size()};  ///< With the whole fleet's at the end.
  State unused_;                                         ///< The parts that the table does not hold.
  Draws draws_;
  std::uint64_t steps_drawn_ = 0;
  float last_tick_h_ = 0;
  bool is_shifted_ = false;
  bool has_warned_ = false;
};

/// After any warm-up under the thermostats. Nothing: the model's own state. Throws InputError if noise is asked for.
std::optional<State> state_before_plan(const Model& model, Steps schedule, const Options& options,
                                       const SimulationOptions& simulation, const ChosenBackend& backend,
                                       const State* start);

}  // namespace switchfleet
