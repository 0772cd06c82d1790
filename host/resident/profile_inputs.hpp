// ProfileInputs gives each step its comfort bands, weights, hard limits and availability, from the profiles and the
// readings. A fleet with no profiles, in which every unit obeys, pays nothing for it.
#pragma once

#include "host/resident/fleet_state.hpp"

namespace switchfleet {

class ProfileInputs {
 public:
  ProfileInputs(Context& context, ResidentFleet& fleet, const FleetState& state, const Model& model);

  [[nodiscard]] bool has_profiles() const { return profiles_ != 0; }
  [[nodiscard]] bool vary() const {
    return has_profiles() || state_.available.size() + state_.forced_min.size() != 0 || fleet_.has_limited_reach();
  }

  /// The profiles in these steps, with the places of one step after those of another. It is valid until the next call.
  ProfilesView view_of(Steps steps);
  [[nodiscard]] Index profile_count() const { return static_cast<Index>(profiles_); }
  void add_gain(const ProfilesView& profiles, const Step& step, double* gain) const;

  /// Rewrites the fleet's own arrays for the step that starts now.
  void begin_step(const ProfilesView& profiles);
  /// Then locks the units that are forced, away or out of reach.
  void lock_uncontrolled(const Step& step, Lock* lock);
  /// Marks those, by slot, if vary().
  [[nodiscard]] const std::uint8_t* is_imposed() const { return is_imposed_.data(); }
  /// By slot, for that step. Null if all units are available.
  [[nodiscard]] const double* is_available() const { return is_available_.data(); }

  /// How many vectors of slots targets_in() needs.
  [[nodiscard]] size_t vectors() const;
  TargetArrays targets_in(const ProfilesView& profiles, double* memory) const;

 private:
  void store_guardians(const Model& model);
  void set_targets(const ProfilesView& profiles, const TargetArrays& to, double* comfort_half_width) const;

  Backend& backend_;
  ResidentFleet& fleet_;
  const FleetState& state_;
  size_t profiles_;
  bool has_varied_ = false;
  Buffer<OwnTerms> own_{backend_};
  Buffer<ProfileTerms> terms_{backend_};
  Buffer<Index> places_{backend_}, link_start_{backend_}, link_slot_{backend_}, guardian_{backend_};
  Buffer<double> link_rate_{backend_}, own_low_{backend_}, own_high_{backend_}, is_available_{backend_},
      forced_{backend_}, urgency_{backend_};
  Buffer<std::uint8_t> is_imposed_{backend_};
};

}  // namespace switchfleet
