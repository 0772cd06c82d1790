#include "switchfleet/dispatcher.hpp"

#include "host/dispatch/engine.hpp"
#include "host/estimate/estimator.hpp"

namespace switchfleet {

Dispatcher::Dispatcher(const Fleet& fleet, const Options& options)
    : engine_(make_engine(fleet, options)), estimator_(std::make_unique<Estimator>(fleet)) {}
Dispatcher::Dispatcher(Dispatcher&& other) noexcept = default;
Dispatcher& Dispatcher::operator=(Dispatcher&& other) noexcept = default;
Dispatcher::~Dispatcher() = default;

std::vector<Doubt> Dispatcher::observe(const Readings& readings, std::span<const Step> upcoming) {
  State corrected = state();
  std::vector<Doubt> doubts = estimator_->observe(readings, upcoming, corrected);
  set_state(corrected);
  return doubts;
}

void Dispatcher::set_temperatures(std::span<const double> temp_c) { engine_->edit_state().set_temperatures(temp_c); }
void Dispatcher::set_state(const State& state) { engine_->edit_state().set(state); }
State Dispatcher::state() const { return engine_->state().get(); }
StepResult Dispatcher::decide(std::span<const Step> upcoming) { return engine_->decide(upcoming); }
StepResult Dispatcher::impose(const Step& step, std::span<const std::uint8_t> on) { return engine_->impose(step, on); }
std::span<const std::uint8_t> Dispatcher::on() const { return engine_->on(); }
void Dispatcher::advance() { engine_->advance(); }
void Dispatcher::coast(const Step& step) { engine_->coast(step); }
Derivatives Dispatcher::derivatives(const Step& step, std::span<const double> at) {
  return engine_->derivatives(step, at);
}
Setup Dispatcher::setup() const { return engine_->setup(); }

}  // namespace switchfleet
