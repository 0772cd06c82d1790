#include "switchfleet/simulator.hpp"

#include <fmt/format.h>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/loop/backend_choice.hpp"
#include "host/population/population.hpp"
#include "host/simulate/advice.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

RunResult simulate(const Case& input, const Options& options, const SimulationOptions& simulation,
                   const std::optional<State>& start, const StepObserver& observer) {
  const Model model(input.fleet, options.threads);
  const Timeline schedule = timeline_of(input.schedule);
  Population population(model, schedule, options, simulation, choose_backend(model, options, {schedule.size(), false}),
                        start ? &*start : nullptr);
  warn_of_case(model, schedule, options, false);
  if (const auto note = note_of_cold_start(input.fleet); note && options.warn && !start && simulation.warm_up_h == 0)
    options.warn(*note);
  Ledger ledger(model);
  return population.run(schedule, {.observer = observer, .ledger = &ledger, .observes_nodes = simulation.trace});
}

RunResult simulate_plan(const Case& input, const Plan& plan, const Options& options,
                        const SimulationOptions& simulation, const std::optional<State>& start,
                        const StepObserver& observer) {
  if (plan.size() > input.schedule.size())
    throw InputError(
        fmt::format("the plan has {} steps, and the schedule only {}", plan.size(), input.schedule.size()));
  const Model model(input.fleet, options.threads);
  const Timeline schedule = timeline_of(input.schedule);
  const ChosenBackend backend = choose_backend(model, options, {plan.size(), false});
  ResidentSimulator simulator(model, options, backend);
  if (const auto first = state_before_plan(model, schedule, options, simulation, backend, start ? &*start : nullptr))
    simulator.set_state(*first);
  Ledger ledger(model);
  return replay(simulator, schedule, plan, {.observer = observer, .ledger = &ledger});
}

/// One of the two holds the state, and hands it to the other when the kind of step changes.
struct Simulator::Parts {
  Parts(Case input, const Options& given, const SimulationOptions& simulation, const std::optional<State>& start)
      : fleet(std::move(input.fleet)),
        schedule(timeline_of(input.schedule)),
        options(given),
        seed(simulation.seed),
        population(model, schedule, options, simulation, backend, start ? &*start : nullptr) {
    warn_of_case(model, schedule, options, false);
    first_state = simulation.warm_up_h > 0 ? population.state() : start ? *start : initial_state(fleet);
  }

  [[nodiscard]] Steps upcoming() const {
    if (steps_done < schedule.size()) return Steps(schedule).subspan(steps_done);
    throw InputError(
        fmt::format("all {} steps of the schedule are done; reset, or give a longer one", schedule.size()));
  }

  Fleet fleet;
  Timeline schedule;
  Options options;
  std::uint64_t seed;
  Model model{fleet, options.threads};
  ChosenBackend backend = choose_backend(model, options, {.decides = false});
  Population population;
  std::optional<ResidentSimulator> resident;
  bool is_resident = false;
  Ledger ledger{model};
  State first_state;
  size_t steps_done = 0;
  std::vector<GroupStep> groups;
};

Simulator::Simulator(Case input, const Options& options, const SimulationOptions& simulation,
                     const std::optional<State>& start)
    : parts_(std::make_unique<Parts>(std::move(input), options, simulation, start)) {}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

StepResult Simulator::step(std::span<const double> offset_c) {
  Parts& own = *parts_;
  const Steps upcoming = own.upcoming();
  own.population.shift_set_points(offset_c);
  if (own.is_resident) own.population.set_state(own.resident->state());
  own.is_resident = false;
  RunResult result = own.population.run(upcoming, {.steps = 1});
  own.groups.assign(own.population.groups().begin(), own.population.groups().end());
  ++own.steps_done;
  return std::move(result.steps.front());
}

StepResult Simulator::impose(std::span<const std::uint8_t> on, bool keeps_lockouts) {
  Parts& own = *parts_;
  const TimedStep& step = own.upcoming().front();
  if (!own.resident) own.resident.emplace(own.model, own.options, own.backend);
  if (!own.is_resident) own.resident->set_state(own.population.state());
  own.is_resident = true;
  const std::vector<double> start_c = own.ledger.has_groups() ? own.resident->temperatures() : std::vector<double>{};
  StepResult result = own.resident->impose(step, on, keeps_lockouts);
  own.resident->advance();
  own.groups = groups_of_step(*own.resident, own.ledger, start_c);
  ++own.steps_done;
  return result;
}

std::size_t Simulator::steps_done() const { return parts_->steps_done; }
std::vector<std::uint8_t> Simulator::on() const {
  if (!parts_->is_resident) return parts_->population.running();
  std::vector<std::uint8_t> on;
  for (const Switch known : state().on) on.push_back(known == Switch::kOn ? 1 : 0);
  return on;
}
std::span<const GroupStep> Simulator::groups() const { return parts_->groups; }
State Simulator::state() const { return parts_->is_resident ? parts_->resident->state() : parts_->population.state(); }
Setup Simulator::setup() const { return parts_->population.setup(); }

void Simulator::set_state(const State& state) {
  parts_->population.set_state(state);
  parts_->is_resident = false;
}

void Simulator::reset(std::optional<std::uint64_t> seed) {
  set_state(parts_->first_state);
  parts_->population.restart_noise(parts_->seed = seed.value_or(parts_->seed));
  parts_->steps_done = 0;
  parts_->groups.clear();
}

}  // namespace switchfleet
