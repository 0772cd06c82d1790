// The parts of a system's sweep that do not depend on the model's type.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/support/parallel.hpp"
#include "switchfleet/detail/system_sweep.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet::detail {

ReaderLists list_readers(size_t states, size_t decisions, const std::function<Reads(size_t)>& reads) {
  std::vector<std::pair<size_t, size_t>> pairs;
  for (size_t i = 0; i != states; ++i) {
    const Reads read = reads(i);
    const size_t first = pairs.size();
    const auto add = [&](std::string_view kind, const std::vector<size_t>& inputs, size_t count, size_t offset) {
      for (const size_t input : inputs) {
        if (input >= count)
          throw InputError(fmt::format("component {} reads {} {}; give a place below {}", i, kind, input, count));
        pairs.emplace_back(offset + input, i);
      }
    };
    add("state", read.states, states, 0);
    add("decision", read.decisions, decisions, states);
    const auto own = pairs.begin() + static_cast<long>(first);
    std::sort(own, pairs.end());
    pairs.erase(std::unique(own, pairs.end()), pairs.end());
  }
  ReaderLists lists{std::vector<size_t>(states + decisions + 2), std::vector<size_t>(pairs.size())};
  for (const auto& [input, component] : pairs) ++lists.start[input + 2];
  std::partial_sum(lists.start.begin(), lists.start.end(), lists.start.begin());
  for (const auto& [input, component] : pairs) lists.component[lists.start[input + 1]++] = component;
  return lists;
}

SweepMemory plan_sweep(size_t states, size_t decisions, const Horizon& horizon) {
  if (!(horizon.duration > 0 && std::isfinite(horizon.duration)))
    throw InputError(fmt::format("duration is {}, but it must be above 0", horizon.duration));
  if (horizon.substeps < 1) throw InputError(fmt::format("substeps is {}, but it must be 1 or more", horizon.substeps));
  if (horizon.integrator == Integrator::kExact)
    throw InputError("integrator is exact, which is for fleets alone; use rk4 or euler");
  constexpr size_t kMostStageBytes = size_t{64} << 20;
  const auto substeps = static_cast<size_t>(horizon.substeps);
  return {states, decisions, substeps,
          horizon.integrator != Integrator::kEuler && 3 * states * substeps * sizeof(double) <= kMostStageBytes};
}

void load_sweep(const SweepMemory& memory, std::span<const double> start, std::span<const double> on, bool fractions,
                double* work) {
  if (start.size() != memory.n || on.size() != memory.m) {
    throw InputError(fmt::format("{} states and {} decisions were given; the model has {} and {}", start.size(),
                                 on.size(), memory.n, memory.m));
  }
  for (const double value : on) {
    if (fractions ? !std::isfinite(value) : value != 0 && value != 1)
      throw InputError(fmt::format("a decision is {}; give 0 or 1", value));
  }
  std::ranges::copy(start, work + memory.vector(SweepMemory::kPath));
  std::ranges::copy(on, work + memory.on());
}

Trajectory read_sweep(const SweepMemory& memory, const double* work, bool back, bool standard) {
  const auto part = [&](size_t first, size_t count) {
    if (std::all_of(work + first, work + first + count, [](double value) { return std::isfinite(value); }))
      return std::vector(work + first, work + first + count);
    throw InputError("the system's solution is not finite; use more substeps, or check the model and its start");
  };
  const std::vector<double> shares = part(memory.vector(SweepMemory::kShare), memory.n);
  return {std::accumulate(shares.begin(), shares.end(), 0.0),
          part(memory.vector(SweepMemory::kPath), (memory.substeps + 1) * memory.n),
          part(memory.vector(SweepMemory::kNextCostate), back ? memory.n : 0),
          part(memory.standard(), back && standard ? memory.m : 0), part(memory.nonstandard(), back ? memory.m : 0)};
}

void in_parallel(size_t count, int threads, const std::function<void(size_t, size_t)>& work) {
  constexpr size_t kItemsWorthAThread = 128;
  const size_t pieces = std::clamp<size_t>(count / kItemsWorthAThread, 1, thread_count(threads));
  in_pieces(count, count / pieces + 1, threads, [&](Piece piece) { work(piece.first, piece.last); });
}

}  // namespace switchfleet::detail
