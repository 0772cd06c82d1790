// Fits a whole file of logs on all cores, settles which of its units are linked, and lets them lean on each other.
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "host/fit/cleaning.hpp"
#include "host/fit/unit_fit.hpp"
#include "host/io/logs/log_table.hpp"
#include "host/support/parallel.hpp"
#include "host/support/statistics.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

struct Attempt {
  std::optional<UnitFit> found;
  std::vector<Finding> findings;
  std::string refusal;
};

/// By unit: the places of its neighbours.
using Neighbours = std::vector<std::vector<size_t>>;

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
    if (!attempts[unit].found) add(unit, {"cannot be fitted", "such a unit is left out", attempts[unit].refusal});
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

Attempt attempt(const LogFile& file, size_t unit, std::span<const size_t> neighbours, const FitOptions& options,
                const std::optional<Peers>& peers) {
  Attempt made;
  try {
    size_t repeats = 0;
    Log log = file.read(unit, repeats);
    if (repeats != 0)
      made.findings.push_back({"has rows that repeat a time",
                               "they are left out; if the clocks go back there, give --timezone",
                               fmt::format("{} rows", repeats)});
    std::vector<Log> beside;
    for (const size_t other : neighbours) beside.push_back(file.read(other, repeats));
    made.found = fit_unit(std::move(log), std::move(beside), options, peers, made.findings);
  } catch (const InputError& error) {
    made = {{}, {}, error.what()};
  }
  return made;
}

/// Calls `fit_one` for each of these units, on all cores.
void for_units(std::span<const size_t> units, const FitOptions& options, const std::function<void(size_t)>& fit_one) {
  std::atomic<size_t> done = 0;
  in_pieces(units.size(), 1, options.threads, [&](Piece piece) {
    fit_one(units[piece.first]);
    ++done;
    if (piece.thread != 0) return;
    if (options.poll) options.poll();
    if (options.progress) options.progress(done, units.size());
  });
}

/// A kind of load, and whether it heats.
using Likeness = std::pair<LoadKind, bool>;

Likeness likeness_of(const UnitFit& found) { return {found.kind, found.fit.cooling_c_per_h < 0}; }

std::map<Likeness, Peers> peers_among(std::span<const Attempt> attempts) {
  constexpr size_t kFewestPeers = 3;
  std::map<Likeness, std::vector<const UnitFit*>> groups;
  for (const Attempt& own : attempts) {
    if (own.found && own.found->is_identified) groups[likeness_of(*own.found)].push_back(&*own.found);
  }
  std::map<Likeness, Peers> peers;
  for (const auto& [likeness, group] : groups) {
    std::vector<double> leaks, effects, rests;
    for (const UnitFit* found : group) {
      leaks.push_back(found->fit.leak_per_h);
      effects.push_back(found->fit.cooling_c_per_h);
      rests.push_back(found->rest_k);
    }
    if (group.size() >= kFewestPeers) peers[likeness] = {median(leaks), median(effects), median(rests)};
  }
  return peers;
}

/// Fits again each unit that switches, but whose own log says too little, with priors from the like units (empirical
/// Bayes).
void lean_on_peers(const LogFile& file, const Neighbours& neighbours, const FitOptions& options,
                   std::span<Attempt> attempts) {
  const std::map<Likeness, Peers> peers = peers_among(attempts);
  std::vector<size_t> units;
  for (size_t unit = 0; unit != attempts.size(); ++unit) {
    const std::optional<UnitFit>& found = attempts[unit].found;
    if (found && !found->is_identified && found->fit.starts_per_day > 0 && peers.contains(likeness_of(*found)))
      units.push_back(unit);
  }
  for_units(units, options, [&](size_t unit) {
    const std::optional<UnitFit>& alone = attempts[unit].found;
    if (!alone) return;
    const FitOptions own{.nodes = options.nodes,
                         .mode = alone->fit.cooling_c_per_h < 0 ? FitMode::kHeat : FitMode::kCool};
    Attempt leaning = attempt(file, unit, neighbours[unit], own, peers.at(likeness_of(*alone)));
    if (leaning.found) attempts[unit] = std::move(leaning);
  });
}

/// A unit whose own rows cannot be used is no one's neighbour.
Neighbours neighbours_in(const LogFile& file, const FitOptions& options) {
  Neighbours neighbours(file.size());
  std::unordered_map<std::string_view, size_t> places;
  for (size_t unit = 0; unit != file.size() && !options.neighbours.empty(); ++unit) places.emplace(file.id(unit), unit);
  const auto place_of = [&](const std::string& id) {
    if (const auto found = places.find(id); found != places.end()) return found->second;
    throw InputError(
        fmt::format("{}: has no rows of '{}', which is among the neighbours; correct the id, or drop its pairs",
                    file.name(), excerpt(id)));
  };
  const auto is_usable = [&](size_t unit) {
    try {
      size_t repeats = 0;
      validate(file.read(unit, repeats));
    } catch (const InputError&) {
      return false;
    }
    return true;
  };
  for (const auto& [from_id, to_id] : options.neighbours) {
    const size_t from = place_of(from_id);
    const size_t to = place_of(to_id);
    if (from == to || std::ranges::count(neighbours[from], to) != 0 || !is_usable(from) || !is_usable(to)) continue;
    neighbours[from].push_back(to);
    neighbours[to].push_back(from);
  }
  return neighbours;
}

/// Heat flows both ways, so a link stays if its two rates together stand clear of their errors.
Neighbours proven(const Neighbours& tried, std::span<const Attempt> attempts) {
  constexpr double kLeastDeviations = 4;
  const auto deviations = [&](size_t unit, size_t other) {
    const size_t link = std::ranges::find(tried[unit], other) - tried[unit].begin();
    const Attempt& own = attempts[unit];
    return own.found ? own.found->fit.links[link].rate_per_h / own.found->link_errors[link] : kNotGiven;
  };
  Neighbours kept(tried.size());
  for (size_t unit = 0; unit != tried.size(); ++unit) {
    std::ranges::copy_if(tried[unit], std::back_inserter(kept[unit]), [&](size_t other) {
      return deviations(unit, other) + deviations(other, unit) > kLeastDeviations * std::numbers::sqrt2;
    });
  }
  return kept;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> load_neighbours(const std::filesystem::path& file,
                                                                 const ReadOptions& options) {
  Table table({file, options}, options, {"from", "to"}, 2);
  std::vector<std::pair<std::string, std::string>> pairs;
  while (table.next()) pairs.emplace_back(table.name(table.column("from")), table.name(table.column("to")));
  return pairs;
}

FleetFit fit_logs(const std::filesystem::path& path, const LogFormat& format, const ReadOptions& reading,
                  const FitOptions& options) {
  validate(options);
  const LogFile file({path, reading}, format, reading);
  std::vector<Attempt> attempts(file.size());
  std::vector<size_t> units(file.size());
  std::iota(units.begin(), units.end(), size_t{0});
  const FitOptions own{.nodes = options.nodes,
                       .mode = options.mode != FitMode::kEither ? options.mode : file.named_mode()};
  Neighbours neighbours = neighbours_in(file, options);
  while (!units.empty()) {
    for_units(units, options, [&](size_t unit) { attempts[unit] = attempt(file, unit, neighbours[unit], own, {}); });
    const Neighbours tried = std::exchange(neighbours, proven(neighbours, attempts));
    units.clear();
    for (size_t unit = 0; unit != tried.size(); ++unit) {
      if (neighbours[unit] != tried[unit]) units.push_back(unit);
    }
  }
  lean_on_peers(file, neighbours, options, attempts);

  FleetFit fleet{{}, {}, summarise(file, attempts)};
  for (size_t unit = 0; unit != attempts.size(); ++unit) {
    if (attempts[unit].found) {
      fleet.fits.push_back(std::move(attempts[unit].found->fit));
      for (FittedLink& link : fleet.fits.back().links) link.rate_per_h = std::max(link.rate_per_h, 0.0);
    } else {
      fleet.left_out.push_back({file.id(unit), attempts[unit].refusal});
    }
  }
  if (!fleet.fits.empty()) return fleet;
  const std::string& reason = fleet.left_out.front().reason;
  throw InputError(reason.starts_with(file.name()) ? reason : fmt::format("{}: {}", file.name(), reason));
}

}  // namespace switchfleet
