// A test with this fixture runs on each back end. "cuda" is the real one, the emulator or the PTX runner, whichever the
// program is linked with.
#pragma once

#include "host/population/population.hpp"
#include "switchfleet/generate.hpp"
#include "tests/gpu_presence.hpp"
#include "tests/loops.hpp"
#include "tests/support.hpp"

namespace switchfleet {

class OnEachBackend : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "cuda") need_gpu();
  }
  static std::unique_ptr<Backend> make() {
    return GetParam() == "cuda" ? make_cuda_backend() : make_cpu_backend(0, std::stoi(GetParam().substr(3)));
  }
  static Loop loop(const Fleet& fleet, const Options& options) { return loop_for(fleet, options, make()); }

  /// Each group in each step, and the last state, are held against the plainest CPU's.
  static void expect_same_population(const Case& input, const SimulationOptions& simulation) {
    const Model model(input.fleet);
    const Timeline schedule = timeline_of(input.schedule);
    const auto outputs = [&](std::shared_ptr<Backend> backend) {
      Population population(model, schedule, {}, simulation, {std::move(backend), ""});
      std::array<std::vector<double>, 6> found;
      const auto observe = [&](const StepRecord& record) {
        for (const GroupStep& group : record.groups) {
          found[0].push_back(group.power_kw);
          found[1].push_back(group.temp_c);
        }
        found[2].push_back(record.result.power_kw);
        found[3].push_back(record.result.penalty);
      };
      found[4] = {
          static_cast<double>(population.run(schedule, {.observer = observe, .observes_nodes = false}).totals.starts)};
      found[5] = population.temperatures();
      return found;
    };
    const auto found = outputs(make()), expected = outputs(make_cpu_backend(1, 128));
    for (size_t i = 0; i != 5; ++i) EXPECT_TRUE(agree(found[i], expected[i], 1e-3)) << i;
    // Rounding decides whether a rare node that grazes an edge switches.
    size_t apart = 0;
    for (size_t node = 0; node != found[5].size(); ++node)
      apart += std::abs(found[5][node] - expected[5][node]) < 0.01 ? 0 : 1;
    EXPECT_LE(apart, found[5].size() / 1000);
  }

  /// One sweep out and back from a terminal gradient, with every output held against the plainest CPU's.
  static void expect_same_sweep(size_t cluster_size, Scheme scheme, bool single, double hours = 0.25) {
    Dice dice(cluster_size);
    const Fleet fleet = random_fleet(dice, {cluster_size});
    const auto outputs = [&](std::shared_ptr<Backend> backend) {
      Loop tested =
          loop_for(fleet, {.integrator = scheme.matrices ? Integrator::kExact : Integrator::kRk4}, std::move(backend));
      ResidentFleet& resident = tested.simulator().fleet();
      const size_t slots = resident.slots();
      const Buffer<double> terminal(tested.simulator().backend(), std::vector(slots, 0.5)),
          all(tested.simulator().backend(), 3 * slots);
      Sweep job = resident.job({.hours = hours});
      job.scheme = scheme;
      job.temp = tested.simulator().resident_state().temp.data();
      job.terminal = terminal.data();
      job.end_temp = all.data();
      job.nonstandard = all.data() + slots;
      job.costate = all.data() + 2 * slots;
      single ? resident.sweep_in_single({&job, 1}) : resident.sweep(job);
      return all.to_host();
    };
    EXPECT_TRUE(agree(outputs(make()), outputs(make_cpu_backend(1, 128)), single ? 1e-3 : 1e-10))
        << cluster_size << " nodes at degree " << scheme.degree;
  }
};

inline std::string backend_name(const testing::TestParamInfo<std::string>& info) { return info.param; }

}  // namespace switchfleet
