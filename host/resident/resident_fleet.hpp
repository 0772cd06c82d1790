// A ResidentFleet is the packed fleet in a back end's memory, ready to be swept.
#pragma once

#include <optional>

#include "host/model/model.hpp"
#include "host/model/packing.hpp"
#include "host/model/rows.hpp"
#include "host/resident/context.hpp"
#include "host/resident/expansions.hpp"
#include "host/resident/matrix_cache.hpp"
#include "host/resident/schemes.hpp"
#include "host/resident/slot_filler.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

class ResidentFleet {
  Backend& backend_;

 public:
  /// With `plans`, it is ready for the relaxed plan, whose sweeps are in single precision.
  ResidentFleet(Context& context, const Model& model, Packing packing, const Options& options, bool plans);

  [[nodiscard]] size_t slots() const { return packing_.slots; }
  [[nodiscard]] size_t nodes() const { return packing_.slot_of_node.size(); }
  [[nodiscard]] const Packing& packing() const { return packing_; }
  [[nodiscard]] const ModelView& view() const { return view_; }

  // These hold for all ranks together.
  [[nodiscard]] const FleetFacts& facts() const { return facts_; }
  [[nodiscard]] const FleetRates& rates() const { return rates_; }
  [[nodiscard]] double typical_weight() const { return facts_.rooms > 0 ? 2 * facts_.weight / facts_.rooms : 1; }
  [[nodiscard]] bool fades() const { return rates_.fade > 0; }
  [[nodiscard]] bool is_cut() const { return cut_; }
  [[nodiscard]] bool has_limits() const { return facts_.has_limits; }
  [[nodiscard]] bool has_limited_reach() const { return facts_.has_limited_reach; }
  [[nodiscard]] bool varies_weights() const { return varies_weights_; }
  [[nodiscard]] double fastest_rate() const { return rates_.overall; }
  [[nodiscard]] double longest_lockout_min() const { return facts_.lockout_min; }
  [[nodiscard]] double switch_count() const { return facts_.switches; }
  [[nodiscard]] double mean_power_kw() const { return facts_.power_kw / std::max(facts_.switches, 1.0); }

  /// The arrays that ProfileInputs rewrites in each step.
  [[nodiscard]] TargetArrays targets() const {
    return {middle_.data(), varies_weights_ ? weight_.f64.data() : nullptr, limit_low_.data(), limit_high_.data()};
  }

  /// A job for this step at the options' accuracy, with no arrays yet. Builds step matrices if it needs them.
  Sweep job(const Step& step);
  /// In a stiff fleet, builds step matrices for these steps too, as far as memory allows.
  void prepare_coarse_jobs(Steps steps);
  /// The cheapest stable job for this step, for look-ahead. It has no shutdown transient.
  [[nodiscard]] Sweep coarse_job(const Step& step) const;
  /// Throws InputError if a unit has no ambient in this step.
  void require_ambient(const Step& step) const;
  [[nodiscard]] Integrator integrator() const { return schemes_.integrator(); }

  void sweep(const Sweep& job, bool may_be_single = false) const { sweep({&job, 1}, may_be_single); }
  void sweep(std::span<const Sweep> jobs, bool may_be_single) const;
  /// For the relaxed plan, like the next.
  void sweep_in_single(std::span<const Sweep> jobs) const;
  void sweep_then(std::span<const Sweep> jobs, const LaneOperation& after) const;

  [[nodiscard]] SlotFiller filler() const { return {backend_, packing_.node_of_slot, threads_}; }
  /// For one buffer alone.
  template <class T, class Value>
  void fill_by_slot(Buffer<T>& buffer, const std::type_identity_t<T>& padding, const Value& value) const {
    SlotFiller one = filler();
    one.add(buffer, padding, value);
    one.fill();
  }
  /// Between the order of Fleet::units on the host and slots in the back end.
  void to_slots(std::span<const double> by_node, double* by_slot);
  [[nodiscard]] std::vector<double> to_nodes(const double* by_slot);
  void switches_to_nodes(const double* on, std::vector<std::uint8_t>& by_node);

  // By slot. The lockouts, `sensor` and `thermostats` are empty unless the fleet needs them.
  Buffer<std::uint8_t> switched{backend_};
  Buffer<double> min_on{backend_}, min_off{backend_}, start_gap{backend_}, comfort_half_width{backend_};
  Buffer<Index> sensor{backend_};  ///< See op::Urgency.
  Buffer<OwnThermostat> thermostats{backend_};

  Buffer<double> power{backend_};  ///< In the step being decided; see Conditions.
  RowShape power_shape;

 private:
  /// One coefficient array, with its copy for single precision.
  struct Column {
    explicit Column(Backend& backend) : f64(backend), f32(backend) {}
    Buffer<double> f64;
    Buffer<float> f32;
  };

  void store_dynamics(const Model& model, SlotFiller& filler);
  void store_controls(const Model& model, SlotFiller& filler);
  void store_thermostats(const Model& model, SlotFiller& filler);
  /// Makes the copies for single precision, and points the view at all.
  void publish();
  [[nodiscard]] Sweep job_with(const Step& step, Scheme scheme) const;
  [[nodiscard]] std::span<const Sweep> expanded(std::span<const Sweep> jobs, bool single) const;

  Context& context_;
  int threads_;
  Packing packing_;
  ModelView view_;
  FleetFacts facts_;
  FleetRates rates_;
  bool varies_weights_;  ///< Step matrices and single precision are then not used.
  Schemes schemes_;
  mutable Expansions expansions_{backend_, rates_};

  bool single_;
  bool has_floats_;
  bool cut_;

  std::optional<std::string> lacks_ambient_;

  Buffer<Pack> packs_{backend_, packing_.packs};
  Buffer<Index> row_start_{backend_, packing_.row_start}, column_{backend_, packing_.column},
      slot_of_node_{backend_, packing_.slot_of_node};
  Buffer<double> middle_{backend_}, limit_low_{backend_}, limit_high_{backend_}, staging_{backend_};
  Buffer<std::uint8_t> switch_staging_{backend_};
  Column diagonal_{backend_}, coupling_{backend_}, cut_coupling_{backend_}, forcing_{backend_}, leak_{backend_},
      indoor_forcing_{backend_}, cooling_{backend_}, weight_{backend_}, shutdown_{backend_};
  MatrixCache matrices_;
};

}  // namespace switchfleet
