#include "host/loop/device_needs.hpp"

#include <algorithm>

#include "host/model/profiles.hpp"
#include "host/model/validate.hpp"
#include "host/resident/schemes.hpp"
#include "kernels/common/plan/path_search.hpp"

namespace switchfleet {

/// `auto` takes step matrices where a step is stiff. The steps are not known yet, so they are taken as usual.
bool may_use_matrices(const Model& model, const Options& options) {
  constexpr double kUsualStepHours = 0.25;
  if (options.integrator != Integrator::kAuto || options.substeps != 0) return options.integrator == Integrator::kExact;
  return is_stiff(model.facts().rate_per_h * kUsualStepHours);
}

bool plans_paths(const Fleet& fleet, const Options& options) {
  return options.start_cost > 0 ||
         std::ranges::any_of(fleet.units,
                             [](const Unit& unit) {
                               return unit.start_cost > 0 ||
                                      unit.min_on_min + unit.min_off_min + unit.min_start_gap_min > 0 ||
                                      unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity ||
                                      has_limited_reach(unit);
                             }) ||
         std::ranges::any_of(fleet.profiles, &Profile::sets_limits);
}

size_t device_bytes(const Model& model, const Options& options) {
  const Fleet& fleet = model.fleet();
  const Clusters& clusters = model.clusters();
  const bool certifies = options.method == Method::kCertified;
  const bool looks = certifies && options.horizon != 1;
  const bool has_paths = looks && plans_paths(fleet, options);
  const bool has_matrices = may_use_matrices(model, options);
  const auto stages = [&](size_t usual) -> size_t {
    return options.horizon == kUsualHorizon ? usual : options.horizon;
  };
  size_t bytes = fleet.units.size() * (certifies ? 240 : 170) + fleet.links.size() * (looks ? 28 : 20);
  size_t units = 0;
  bool are_zones = true, has_limits = false;
  for (size_t cluster = 0; cluster != clusters.count(); ++cluster) {
    const auto nodes = clusters.nodes(cluster);
    size_t switches = 0;
    size_t limited = 0;
    for (const Index node : nodes) {
      const Unit& unit = fleet.units[node];
      switches += is_switched(unit) ? 1 : 0;
      limited += unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity ? 1 : 0;
    }
    const size_t block = std::min<size_t>(switches, kMaxBlockUnits);
    const bool is_sparse = nodes.size() > kMaxPackNodes || clusters.is_cut(cluster);
    // The payoff's curvature, and the hard limits' rows.
    bytes += (certifies ? switches * block * 8 : 0) + limited * (300 + 10 * block);
    // Work vectors in memory, or step matrices: in both precisions and for longer stages too, if there is a plan.
    bytes += nodes.size() * (is_sparse ? 300 : !has_matrices ? 0 : 100 + nodes.size() * (looks ? 72 : 24));
    units += switches;
    has_limits = has_limits || limited != 0;
    are_zones = are_zones && switches <= 1 && nodes.size() <= 2;
  }
  size_t terms = 0;
  for (const Rule& rule : fleet.rules) terms += rule.terms.size();
  bytes += terms * (looks ? 150 : 50);
  if (looks && !(has_paths && are_zones)) {
    const size_t by_stage = (are_zones ? 45 : 27) + (has_paths ? 40 : 0) + (terms != 0 ? 8 : 0);
    bytes += fleet.units.size() * (70 + stages(11) * by_stage);
  }
  if (!has_paths) return bytes;
  // Under hard limits a schedule is scored with all its zones in one batch.
  const size_t warps = std::min<size_t>(has_limits ? units : units / 15, 4096);
  return bytes + units * (sizeof(PathUnit) + 140 + 2 * stages(24)) + warps * stages(24) * (sizeof(ZoneStage<1>) + 64);
}

}  // namespace switchfleet
