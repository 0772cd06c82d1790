#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/files.hpp"
#include "switchfleet/options.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// Shifts a unit's own thermostat until it expires.
struct UnitCommand {
  enum class Mode { kShed, kNormal, kBoost };
  std::uint32_t unit = 0;
  Mode mode = Mode::kNormal;
  std::optional<double> offset_c;  ///< The signed shift of its set-point. Empty where the reach is unlimited.
  std::string until;               ///< In the style of the schedule's times. Empty if its steps have none.
};

SWITCHFLEET_API std::string_view name(UnitCommand::Mode value);

struct LiveResult {
  Step step;  ///< From the call's time to the end of the schedule's step.
  StepResult result;
  std::vector<std::uint8_t> on;       ///< By node.
  std::vector<UnitCommand> commands;  ///< For each unit that is not away.
  std::vector<Doubt> doubts;
  std::vector<std::string> strangers;  ///< Ids in a file of readings that the fleet lacks.
  /// A later call has been decided already. Its decision stands, and the state is left alone.
  bool out_of_order = false;
  State start;  ///< The estimate that was decided from.
  Setup setup;
  int horizon = 1;  ///< The steps that it looked at.
  /// What the state file is to hold, where ReadOptions::contents stands in for it. Nothing is then written.
  std::string state_text{};
};

/// One call's input.
struct LiveCall {
  /// Now, on the schedule's clock. Empty: the schedule's first step, taken to begin where the last call's ended.
  std::string time{};
  Readings readings{};
  /// A table of readings, or a state file whose temperatures were overwritten. It replaces all of `readings` but the
  /// site's meter.
  std::filesystem::path readings_file{};
  bool starts_afresh = false;  ///< From the case's own temperatures, with no history.
  /// Called before the state is replaced. If it throws, the state stays as it was.
  std::function<void(const LiveResult&)> deliver{};
};

/// The live loop: readings and a time in, commands out. All that it remembers is in the state file, so a new Controller
/// on the same file goes on exactly as the old one would. One that is given a Case keeps
/// its fleet in the back end's memory between calls. Use each from one thread at a time.
class SWITCHFLEET_API Controller {
 public:
  /// With no state file, the state is kept in memory.
  explicit Controller(Case input, Options options = {}, std::filesystem::path state_file = {},
                      ReadOptions reading = {});
  /// Reads the files again in each call, and of the prices, weather and profiles only what that call needs.
  explicit Controller(CaseFiles files, Options options = {}, std::filesystem::path state_file = {},
                      ReadOptions reading = {});
  Controller(Controller&& other) noexcept;
  Controller& operator=(Controller&& other) noexcept;
  ~Controller();

  LiveResult step(const LiveCall& call);

  /// For a controller that was given a Case.
  void set_schedule(std::vector<Step> schedule);
  /// As of the latest call.
  [[nodiscard]] const Fleet& fleet() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace switchfleet
