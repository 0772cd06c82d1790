// Fits a whole file of logs on all cores, and turns the fits into a fleet.
#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <unordered_set>

#include "host/fit/fit_fields.hpp"
#include "host/fit/unit_fit.hpp"
#include "host/io/feeds/log_table.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

struct Attempt {
  std::optional<Fit> fit;
  std::vector<Finding> findings;
  std::string refusal;
};

/// One line, with a few of the units that have each finding.
std::string summarise(const LogFile& file, std::span<const Attempt> attempts) {
  constexpr size_t kMostNamed = 3;
  struct Group {
    std::string what, remedy;
    size_t count = 0;
    std::vector<std::string> named{};
  };
  std::vector<Group> groups;
  const auto add = [&](size_t unit, const Finding& finding) {
    auto group = std::ranges::find(groups, finding.what, &Group::what);
    if (group == groups.end()) group = groups.insert(group, {finding.what, finding.remedy});
    if (++group->count <= kMostNamed)
      group->named.push_back(
          fmt::format("'{}'{}{}", excerpt(file.id(unit)), finding.detail.empty() ? "" : ": ", finding.detail));
  };
  for (size_t unit = 0; unit != attempts.size(); ++unit) {
    if (!attempts[unit].fit) add(unit, {"cannot be fitted", "such a unit is left out", attempts[unit].refusal});
    for (const Finding& finding : attempts[unit].findings) add(unit, finding);
  }
  std::string summary;
  for (const Group& group : groups) {
    summary += fmt::format("{}The log of {} of {} units {} ({}{}); {}.", summary.empty() ? file.name() + ": " : " ",
                           group.count, attempts.size(), group.what, fmt::join(group.named, "; "),
                           group.count > kMostNamed ? "; ..." : "", group.remedy);
  }
  return summary;
}

Attempt attempt(const LogFile& file, size_t unit, const FitOptions& options) {
  Attempt made;
  try {
    size_t repeats = 0;
    Log log = file.read(unit, repeats);
    if (repeats != 0)
      made.findings.push_back({"has rows that repeat a time",
                               "they are left out; if the clocks go back there, give --timezone",
                               fmt::format("{} rows", repeats)});
    made.fit = fit_unit(std::move(log), options, made.findings);
  } catch (const InputError& error) {
    made = {{}, {}, error.what()};
  }
  return made;
}

}  // namespace

FleetFit fit_logs(const std::filesystem::path& path, const LogFormat& format, const ReadOptions& reading,
                  const FitOptions& options) {
  validate(options);
  const LogFile file({path, reading}, format, reading);
  std::vector<Attempt> attempts(file.size());
  std::atomic<size_t> done = 0;
  std::atomic<bool> stopped = false;
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(options.threads > 0 ? options.threads : omp_get_max_threads())
  for (size_t unit = 0; unit < attempts.size(); ++unit) {
    try {
      if (stopped) continue;
      attempts[unit] = attempt(file, unit, {.nodes = options.nodes, .mode = options.mode});
      ++done;
      if (omp_get_thread_num() != 0) continue;
      if (options.poll) options.poll();
      if (options.progress) options.progress(done, attempts.size());
    } catch (...) {
      if (!stopped.exchange(true)) failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);

  FleetFit fleet{{}, {}, summarise(file, attempts)};
  for (size_t unit = 0; unit != attempts.size(); ++unit) {
    if (attempts[unit].fit) {
      fleet.fits.push_back(std::move(*attempts[unit].fit));
    } else {
      fleet.left_out.push_back({file.id(unit), attempts[unit].refusal});
    }
  }
  if (!fleet.fits.empty()) return fleet;
  const std::string& reason = fleet.left_out.front().reason;
  throw InputError(reason.starts_with(file.name()) ? reason : fmt::format("{}: {}", file.name(), reason));
}

Fleet fitted_fleet(const std::vector<Fit>& fits, double power_kw) {
  Fleet fleet;
  std::unordered_set<std::string> ids;
  for (const Fit& found : fits) ids.insert(found.id);
  for (const Fit& found : fits) {
    const auto air = static_cast<std::uint32_t>(fleet.units.size());
    Unit& unit = fleet.units.emplace_back(Unit{found.id});
    for (const FitField& field : kFitFields) {
      if (field.in_unit != nullptr) unit.*field.in_unit = found.*field.member;
    }
    unit.power_kw = !std::isnan(power_kw) ? power_kw : std::isnan(found.power_kw) ? 1 : found.power_kw;
    if (found.nodes == 1) continue;
    std::string mass = found.id + "-mass";
    while (!ids.insert(mass).second) mass += "-mass";
    fleet.units.push_back({.id = mass,
                           .temp_c = found.mass_temp_c,
                           .sun_c_per_h = found.mass_sun_c_per_h,
                           .usual_solar_w_per_m2 = found.usual_solar_w_per_m2});
    fleet.links.push_back({air, air + 1, found.rate_per_h, found.rate_back_per_h});
  }
  return fleet;
}

}  // namespace switchfleet
