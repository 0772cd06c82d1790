// Fits a whole file of logs on all cores, and settles which of its units are linked.
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numbers>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "host/fit/cleaning.hpp"
#include "host/fit/unit_fit.hpp"
#include "host/io/logs/log_table.hpp"
#include "host/support/parallel.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

struct Attempt {
  std::optional<Fit> fit;
  std::vector<Finding> findings;
  std::string refusal;
  std::vector<double> link_errors{};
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

Attempt attempt(const LogFile& file, size_t unit, std::span<const size_t> neighbours, const FitOptions& options) {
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
    UnitFit found = fit_unit(std::move(log), std::move(beside), options, made.findings);
    made.fit = std::move(found.fit);
    made.link_errors = std::move(found.link_errors);
  } catch (const InputError& error) {
    made = {{}, {}, error.what()};
  }
  return made;
}

/// Fits these units again, on all cores.
void attempt_all(const LogFile& file, std::span<const size_t> units, const Neighbours& neighbours,
                 const FitOptions& options, std::span<Attempt> attempts) {
  std::atomic<size_t> done = 0;
  in_pieces(units.size(), 1, options.threads, [&](Piece piece) {
    const size_t unit = units[piece.first];
    attempts[unit] = attempt(file, unit, neighbours[unit], {.nodes = options.nodes, .mode = options.mode});
    ++done;
    if (piece.thread != 0) return;
    if (options.poll) options.poll();
    if (options.progress) options.progress(done, units.size());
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
    return own.fit ? own.fit->links[link].rate_per_h / own.link_errors[link] : kNotGiven;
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
  for (Neighbours neighbours = neighbours_in(file, options); !units.empty();) {
    attempt_all(file, units, neighbours, options, attempts);
    const Neighbours tried = std::exchange(neighbours, proven(neighbours, attempts));
    units.clear();
    for (size_t unit = 0; unit != tried.size(); ++unit) {
      if (neighbours[unit] != tried[unit]) units.push_back(unit);
    }
  }

  FleetFit fleet{{}, {}, summarise(file, attempts)};
  for (size_t unit = 0; unit != attempts.size(); ++unit) {
    if (attempts[unit].fit) {
      fleet.fits.push_back(std::move(*attempts[unit].fit));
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
