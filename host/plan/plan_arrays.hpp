// PlanArrays owns the relaxed plan's memory, and carries the plan over from one decision to the next: in a back end's
// memory, or through a StoredPlan.
#pragma once

#include "host/model/snapshot.hpp"
#include "host/plan/zones.hpp"

namespace switchfleet {

/// With its times and its stiffness. A longer stage is more curved, even for each hour.
Stage stage_of(double starts_at, double hours);

class PlanArrays {
 public:
  PlanArrays(Context& context, const ResidentFleet& fleet, const ZoneModels& zones, size_t rules)
      : resident_stages(context.backend),
        rule_multiplier(context.backend),
        backend_(context.backend),
        fleet_(fleet),
        zones_(zones),
        rules_(rules) {}

  /// What differs from stage to stage.
  struct Varying {
    bool power = false;
    bool targets = false;
  };
  /// Lays the arrays out for these stages. Each starts from the old stage that its middle falls in.
  PlanView carry_over(const std::vector<Stage>& next, double hours_ago, Varying varying);
  /// Call once the zones' powers and rhos are filled in.
  void complete();
  void forget() {
    stages.clear();
    lacks_band_pull_ = false;
  }
  /// Since the last decision.
  [[nodiscard]] bool was_loaded() const { return lacks_band_pull_; }

  void save(StoredPlan& stored) const;
  /// A plan that does not fit the fleet is passed over.
  void load(const StoredPlan& stored);

  std::vector<Stage> stages;
  Buffer<Stage> resident_stages;
  Buffer<float> rule_multiplier;

 private:
  [[nodiscard]] size_t limit_width() const { return fleet_.has_limits() ? zones_.count() : 0; }
  void carry_multipliers(Buffer<float>& multipliers, size_t width);
  void point(Varying varying);
  /// Calls visit(place in StoredPlan::values, place in the split or the limit multipliers, whether it is a limit
  /// multiplier).
  template <class Visit>
  void each_stored_value(const Visit& visit) const;

  Backend& backend_;
  const ResidentFleet& fleet_;
  const ZoneModels& zones_;
  size_t rules_;
  PlanView view_;

  bool lacks_band_pull_ = false;
  std::vector<StageSource> host_sources_;
  std::vector<Stage> old_stages_;
  Buffer<StageSource> sources_{backend_};
  Buffer<float> own_values_{backend_}, stage_values_{backend_}, per_rho_{backend_}, hold_{backend_}, power_{backend_},
      split_{backend_}, left_duty_{backend_};
  Buffer<float> duty_{backend_}, gradient_{backend_}, limit_multiplier_{backend_}, spare_{backend_};
};

}  // namespace switchfleet
