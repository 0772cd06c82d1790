// Repeats the experiments of "Approximation Algorithms for Optimization of Combinatorial Dynamical Systems", and
// prints a line of JSON for each. A gain is a payoff less that of all OFF.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/loop/loop.hpp"
#include "host/method/one_shot.hpp"
#include "switchfleet/generate.hpp"

namespace switchfleet {
namespace {

constexpr unsigned kPoints = 1U << 20;

std::unique_ptr<Loop> loop_for(const Case& day, Method method, DerivativeKind derivative = DerivativeKind::kBoth) {
  return std::make_unique<Loop>(
      Model(day.fleet), Options{.method = method, .derivative = derivative, .backend = BackendKind::kCpu, .threads = 1},
      ChosenBackend{make_cpu_backend(1), ""});
}

double gain(const StepResult& step) { return step.payoff - step.payoff_all_off; }

void print(std::string_view experiment, FleetKind kind, std::string_view series, const std::vector<double>& values) {
  fmt::print(R"({{"experiment": "{}", "fleet": "{}", "series": "{}", "values": [{:.7g}]}})"
             "\n",
             experiment, name(kind), series, fmt::join(values, ","));
}

void proved_ratio(FleetKind kind) {
  const Case day = generate(kind, 1000);
  const auto loop = loop_for(day, Method::kOneShot);
  std::vector<double> ratios;
  for (const Step& step : day.schedule) {
    ratios.push_back(1 - loop->decide(timeline_of({&step, 1})).gap.value_or(1));
    loop->advance();
  }
  print("rho", kind, "one-shot", ratios);
}

/// All three start each step from the state that one-shot has reached.
void against_oracle(FleetKind kind) {
  const Case day = generate(kind, 20);
  const auto one_shot = loop_for(day, Method::kOneShot);
  const auto greedy = loop_for(day, Method::kGreedy);
  const auto oracle = loop_for(day, Method::kExhaustive);
  std::vector<double> one_shot_shares, greedy_shares;
  for (const Step& step : day.schedule) {
    for (Loop* other : {greedy.get(), oracle.get()}) other->simulator().set_state(one_shot->simulator().state());
    const double best = gain(oracle->decide(timeline_of({&step, 1})));
    greedy_shares.push_back(gain(greedy->decide(timeline_of({&step, 1}))) / best);
    one_shot_shares.push_back(gain(one_shot->decide(timeline_of({&step, 1}))) / best);
    one_shot->advance();
  }
  print("oracle", kind, "one-shot", one_shot_shares);
  print("oracle", kind, "greedy", greedy_shares);
}

void every_start(FleetKind kind, unsigned stride) {
  const Case day = generate(kind, 10);
  const auto one_shot = loop_for(day, Method::kOneShot);
  const auto greedy = loop_for(day, Method::kGreedy);
  std::vector<double> ratios;
  std::vector<double> temp(10);
  for (unsigned start = 0; start < kPoints; start += stride) {
    for (size_t room = 0; room != temp.size(); ++room) temp[room] = 2 + ((start >> (2 * room)) & 3);
    for (Loop* loop : {one_shot.get(), greedy.get()}) loop->simulator().edit_state().set_temperatures(temp);
    ratios.push_back(gain(one_shot->decide(timeline_of(day.schedule))) /
                     gain(greedy->decide(timeline_of(day.schedule))));
  }
  print("starts", kind, "one-shot over greedy", ratios);
}

void every_point(FleetKind kind, DerivativeKind derivative, unsigned stride) {
  const Case day = generate(kind, 20);
  const auto loop = loop_for(day, Method::kOneShot, derivative);
  std::vector<double> gains;
  std::vector<Index> at;
  for (unsigned point = 0; point < kPoints; point += stride) {
    at.clear();
    for (Mask left = point; left != 0; left &= left - 1) at.push_back(lowest_bit(left));
    dynamic_cast<OneShot&>(loop->solver().method()).linearise_at(at);
    gains.push_back(gain(loop->decide(timeline_of(day.schedule))));
  }
  print("points", kind, name(derivative), gains);
}

}  // namespace
}  // namespace switchfleet

/// An argument N takes only every Nth start and point, for a quick look.
int main(int argc, char** argv) try {
  using switchfleet::DerivativeKind;
  using switchfleet::FleetKind;
  const unsigned stride = argc > 1 ? std::max(1, std::stoi(argv[1])) : 1;
  for (const FleetKind kind : {FleetKind::kTarget, FleetKind::kCustom}) {
    switchfleet::proved_ratio(kind);
    switchfleet::against_oracle(kind);
    switchfleet::every_start(kind, stride);
    switchfleet::every_point(kind, DerivativeKind::kBoth, stride);
  }
  for (const DerivativeKind derivative : {DerivativeKind::kStandard, DerivativeKind::kNonstandard}) {
    switchfleet::every_point(FleetKind::kTransient, derivative, stride);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
