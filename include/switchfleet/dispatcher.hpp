#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "switchfleet/export.hpp"
#include "switchfleet/fleet.hpp"
#include "switchfleet/options.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// Holds a fleet in a back end's memory. Set it up once; then update, decide and advance as often as needed.
/// Use each dispatcher from one thread at a time.
class SWITCHFLEET_API Dispatcher {
 public:
  /// Keeps no reference to the fleet. Throws InputError if it or the options are not valid.
  explicit Dispatcher(const Fleet& fleet, const Options& options = {});
  Dispatcher(Dispatcher&& other) noexcept;
  Dispatcher& operator=(Dispatcher&& other) noexcept;
  ~Dispatcher();

  /// Corrects the state from sensors and meters: the nodes that were read, those beside them that have no sensor, the
  /// biases and the powers. `upcoming` starts now. Returns the readings that were missing, set aside or odd.
  std::vector<Doubt> observe(const Readings& readings, std::span<const Step> upcoming);
  /// Replaces the temperatures with measured ones, and keeps the lockout timers.
  void set_temperatures(std::span<const double> temp_c);
  void set_state(const State& state);
  [[nodiscard]] State state() const;

  /// Decides upcoming[0]; the later steps are for look-ahead. The state does not move until advance().
  StepResult decide(std::span<const Step> upcoming);
  StepResult decide(const Step& step) { return decide({&step, 1}); }
  /// Takes the caller's own decision, one 0 or 1 for each node, in place of decide().
  StepResult impose(const Step& step, std::span<const std::uint8_t> on);
  /// The latest decision. Valid until the next call on this dispatcher.
  [[nodiscard]] std::span<const std::uint8_t> on() const;
  /// Moves the state to the end of the step just decided.
  void advance();
  /// Lets a step pass with every switch as it is, as when a call was missed.
  void coast(const Step& step);

  /// Both derivatives at `at`, which has one entry from 0 to 1 for each node, or none for all OFF.
  Derivatives derivatives(const Step& step, std::span<const double> at = {});

  [[nodiscard]] Setup setup() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace switchfleet
