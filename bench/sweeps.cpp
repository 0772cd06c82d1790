// One step forward, and one derivative, beside the peers.
#include <numeric>

#include "bench/fleets.hpp"
#include "bench/peers/gpu_peak.hpp"
#include "bench/peers/peers.hpp"

namespace switchfleet::bench {
namespace {

using Counter = benchmark::Counter;

/// Every peer must be as accurate as the product promises to be.
constexpr double kAccuracy = 1e-6;

Options options_for(const Site& site, Integrator integrator, Precision precision = Precision::kDouble) {
  return {.integrator = integrator, .backend = site.backend, .precision = precision, .threads = site.threads};
}

/// The adds and multiplies of polynomial_sweep, out and back through one piece, with no padding.
double derivative_flops(const Fleet& fleet, double terms) {
  const auto nodes = static_cast<double>(fleet.units.size());
  return (2 * terms - 1) * (3 * nodes + 4 * static_cast<double>(fleet.links.size())) + 2 * terms * (terms + 1) * nodes;
}

void sweep(benchmark::State& state, const Case& day, const Options& options, bool back) {
  ResidentSimulator& simulator = *made_once([&] { return make_simulator(day, options); });
  ResidentFleet& fleet = simulator.fleet();
  const size_t slots = fleet.slots();
  const Buffer<double> output(simulator.backend(), slots);
  Sweep job = fleet.job(day.schedule[0]);
  job.temp = simulator.resident_state().temp.data();
  (back ? job.nonstandard : job.end_temp) = output.data();
  const auto once = [&] {
    fleet.sweep(job, true);
    return output.read(0);  // Waits for a GPU.
  };
  once();
  for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(once());

  // Each array counts once: four coefficients and the links or matrices, the temperatures and middles, and the output.
  const Scheme& scheme = job.scheme;
  const size_t coefficients = 4 * slots + 2 * day.fleet.links.size() +
                              (scheme.matrices ? fleet.packing().matrix_entries * (back ? 2 : 3) / 3 : 0);
  state.SetBytesProcessed(
      state.iterations() *
      static_cast<std::int64_t>(coefficients * (options.precision == Precision::kSingle ? 4 : 8) + 3 * slots * 8));
  state.counters["substeps"] = scheme.substeps;
  if (scheme.matrices) return;
  const Index terms = lay_out_pieces(fleet.rates(), scheme, job.hours, options.precision == Precision::kSingle).terms;
  state.counters["terms"] = terms;
  if (back) state.counters["flops"] = {derivative_flops(day.fleet, terms), Counter::kIsIterationInvariantRate};
}

/// `make` is given the product's substeps and a loose tolerance. Both tighten until the peer is accurate enough.
PeerDerivative accurate_peer(const Case& day, const std::function<PeerDerivative(int, double)>& make) {
  const Site cpu{"", BackendKind::kCpu, 0};
  int substeps = 0;
  std::vector<double> exact;
  {
    const std::unique_ptr<ResidentSimulator> simulator = make_simulator(day, options_for(cpu, Integrator::kRk4));
    exact = simulator->derivatives(day.schedule[0], {}).nonstandard;
    substeps = simulator->setup().substeps;
  }
  for (double tolerance = 1e-5; tolerance > 1e-10; tolerance /= 2, ++substeps) {
    PeerDerivative derivative = make(substeps, tolerance);
    const std::vector<double>& found = derivative();
    const auto larger = [](double a, double b) { return std::max(std::abs(a), std::abs(b)); };
    const double error = std::inner_product(found.begin(), found.end(), exact.begin(), 0.0, larger, std::minus{}) /
                         std::accumulate(exact.begin(), exact.end(), 0.0, larger);
    if (error <= kAccuracy) return derivative;
  }
  return {};
}

void peer(benchmark::State& state, const Case& day, const std::function<PeerDerivative(int, double)>& make) {
  const PeerDerivative& derivative = made_once([&] { return accurate_peer(day, make); });
  if (!derivative) return state.SkipWithError("the peer does not reach the product's accuracy");
  for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(derivative());
}

void add_for(const std::string& shape, size_t units) {
  const bool usual = shape == "10" && units <= 1'000'000;
  for (const Site& site : sites()) {
    if (units > 1'000'000 && site.threads == 1) continue;
    const auto add_sweep = [&](const std::string& job, const Options& options, bool back) {
      add(job, shape, units, site.name,
          [=](benchmark::State& state) { sweep(state, case_of(shape, units), options, back); });
    };
    for (const Integrator integrator : {Integrator::kRk4, Integrator::kExact, Integrator::kEuler}) {
      if (!usual && integrator != Integrator::kRk4) continue;
      add_sweep("derivative-" + std::string(name(integrator)), options_for(site, integrator), true);
      if (usual) add_sweep("forward-" + std::string(name(integrator)), options_for(site, integrator), false);
    }
    if (usual) add_sweep("derivative-rk4-single", options_for(site, Integrator::kRk4, Precision::kSingle), true);
    if (site.backend != BackendKind::kCpu || units > 1'000'000) continue;
    add("odeint", shape, units, site.name, [=](benchmark::State& state) {
      const Case& day = case_of(shape, units);
      peer(state, day, [&](int substeps, double /*tolerance*/) {
        return odeint_derivative(day.fleet, day.schedule[0].hours, substeps, site.threads);
      });
    });
  }
#ifdef SWITCHFLEET_CVODES
  if (!usual) return;
  add("cvodes", shape, units, "cpu1", [=](benchmark::State& state) {
    const Case& day = case_of(shape, units);
    peer(state, day, [&](int /*substeps*/, double tolerance) {
      return cvodes_derivative(day.fleet, day.schedule[0].hours, tolerance);
    });
  });
#endif
}

void add_gpu_limits([[maybe_unused]] const Site& site) {
#ifdef SWITCHFLEET_HAS_CUDA
  add("peak-fma", "none", 0, site.name, [](benchmark::State& state) {
    for ([[maybe_unused]] auto round : state)
      state.counters["flops"] = {multiply_and_add_on_gpu(), Counter::kIsIterationInvariantRate};
  });
#endif
  add("bandwidth", "none", 0, site.name, [](benchmark::State& state) {
    constexpr size_t kValues = size_t{1} << 26;
    constexpr int kCopies = 8;
    const std::unique_ptr<Backend> backend = make_cuda_backend();
    Buffer<double> from(*backend, kValues), to(*backend, kValues);
    for ([[maybe_unused]] auto round : state) {
      for (int copy = 0; copy != kCopies; ++copy) to.copy_from(from.data());
      benchmark::DoNotOptimize(to.read(0));
    }
    state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(kValues * sizeof(double)) * 2 * kCopies);
  });
}

}  // namespace

void add_machine_benchmarks() {
  for (const Site& site : sites()) {
    if (site.backend != BackendKind::kCpu) {
      add_gpu_limits(site);
      continue;
    }
    add("peak-fma", "none", 0, site.name, [site](benchmark::State& state) {
      for ([[maybe_unused]] auto round : state)
        state.counters["flops"] = {multiply_and_add(site.threads), Counter::kIsIterationInvariantRate};
    });
    add("bandwidth", "none", 0, site.name, [site](benchmark::State& state) {
      // In the product's own kind of memory, which has huge pages.
      const std::unique_ptr<Backend> backend = make_cpu_backend(1);
      const Buffer<double> values(*backend, (size_t{1} << 27) + 4104);
      for ([[maybe_unused]] auto round : state)
        benchmark::DoNotOptimize(read_all({values.data(), values.size()}, site.threads));
      state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(values.size() * sizeof(double)));
    });
  }
}

void add_sweep_benchmarks() {
  for (size_t units = 1000; units <= 10'000'000; units *= 10) add_for("10", units);
  for (const char* shape : {"1", "2", "40", "mixed", "grid"}) add_for(shape, 1'000'000);
}

}  // namespace switchfleet::bench
