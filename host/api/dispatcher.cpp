#include "switchfleet/dispatcher.hpp"

#include "host/io/feeds/schedule_clock.hpp"
#include "host/loop/loop.hpp"

namespace switchfleet {

struct Dispatcher::Parts {
  Parts(const Model& model, const Options& options)
      : options(options),
        loop(model, options, choose_backend(model, options), lone_process(), std::make_shared<Estimator>(model)) {}

  /// The rest of a long schedule is not read. A metering period may outlast the steps in sight, and one more step
  /// shows that the schedule goes on.
  Steps needed_of(std::span<const Step> upcoming) {
    size_t count = 0;
    for (double hours = 0; count != upcoming.size() && 60 * hours < options.metering_period_min;)
      hours += upcoming[count++].hours;
    count = std::max(count, steps_in_sight(upcoming, options, loop.planner().usual_sight())) + 1;
    upcoming = upcoming.first(std::min(count, upcoming.size()));
    if (options.metering_period_min > 0) return needed = timeline_of(upcoming);
    // Nothing else asks for the time of day, and copying into the same steps allocates nothing.
    needed.resize(upcoming.size());
    for (size_t k = 0; k != needed.size(); ++k) static_cast<Step&>(needed[k]) = upcoming[k];
    return needed;
  }

  Options options;
  Loop loop;
  Timeline needed;
};

Dispatcher::Dispatcher(const Fleet& fleet, const Options& options)
    : parts_(std::make_unique<Parts>(Model(fleet, options.threads), options)) {}
Dispatcher::Dispatcher(Dispatcher&& other) noexcept = default;
Dispatcher& Dispatcher::operator=(Dispatcher&& other) noexcept = default;
Dispatcher::~Dispatcher() = default;

std::vector<Doubt> Dispatcher::observe(const Readings& readings, std::span<const Step> upcoming) {
  return parts_->loop.observe(readings, parts_->needed_of(upcoming)).doubts;
}
void Dispatcher::set_temperatures(std::span<const double> temp_c) {
  parts_->loop.simulator().edit_state().set_temperatures(temp_c);
}
void Dispatcher::set_state(const State& state) { parts_->loop.simulator().set_state(state); }
State Dispatcher::state() const { return parts_->loop.simulator().state(); }
StepResult Dispatcher::decide(std::span<const Step> upcoming) {
  return parts_->loop.decide(parts_->needed_of(upcoming));
}
StepResult Dispatcher::impose(const Step& step, std::span<const std::uint8_t> on) {
  return parts_->loop.impose(timeline_of({&step, 1})[0], on);
}
std::span<const std::uint8_t> Dispatcher::on() const { return parts_->loop.simulator().on(); }
void Dispatcher::advance() { parts_->loop.advance(); }
void Dispatcher::coast(const Step& step) { parts_->loop.coast(step); }
Derivatives Dispatcher::derivatives(const Step& step, std::span<const double> at) {
  return parts_->loop.simulator().derivatives(step, at);
}
Setup Dispatcher::setup() const { return parts_->loop.setup(); }

}  // namespace switchfleet
