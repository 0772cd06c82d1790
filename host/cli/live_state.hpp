// LiveState brings an engine to the state of now, from the files of --state and --state-out and the clock of --time.
#pragma once

#include "host/cli/arguments.hpp"
#include "host/dispatch/engine.hpp"
#include "host/io/case/state_file.hpp"

namespace switchfleet {

class LiveState {
 public:
  /// Cuts the case's schedule to start at --time, and reads the files.
  LiveState(const Arguments& args, Case& input);

  /// Moves the prediction on to now, and corrects it by the readings.
  void prepare(Engine& engine);

  /// For a call that comes after a later one: the decision that stands. It must not be stored again.
  [[nodiscard]] std::optional<std::vector<std::uint8_t>> standing_decision() const;
  [[nodiscard]] const std::vector<double>& start_c() const { return start_c_; }
  [[nodiscard]] const std::vector<Doubt>& doubts() const { return doubts_; }
  [[nodiscard]] std::span<const std::string> strangers() const {
    return files_ ? std::span(files_->strangers) : std::span<const std::string>{};
  }

 private:
  const Arguments& args_;
  const Case& input_;
  std::optional<LiveInput> files_;
  std::vector<Step> elapsed_;  ///< From the prediction's time to now.
  std::vector<double> start_c_;
  std::vector<Doubt> doubts_;
};

}  // namespace switchfleet
