// LiveState brings an engine to the state of now, from a state file, readings and the clock.
#pragma once

#include "host/dispatch/engine.hpp"
#include "host/io/case/case_files.hpp"
#include "host/io/case/state_file.hpp"

namespace switchfleet {

/// Where a call stands in a schedule.
struct CallClock {
  /// With no `time`, the call is at the first step.
  CallClock(std::span<const Step> schedule, std::string_view time, const std::optional<StateSources>& sources,
            const ReadOptions& options);

  /// The steps that the call needs: those since the last call, and those that it looks at.
  [[nodiscard]] LiveSpan span(std::span<const Step> schedule, const Options& options) const;

  std::string time;
  std::vector<Stamp> starts;      ///< Empty without a time, like the next.
  std::optional<Seconds> stored;  ///< The end of the last call's step.
  Seconds now = 0;
};

class LiveState {
 public:
  /// Only the schedule's steps up to `end` are used. The case and the options must outlive it.
  LiveState(const Case& input, const CallClock& clock, size_t end, const std::optional<StateSources>& sources,
            const ReadOptions& options, double site_kw = kNotGiven);

  /// From now.
  [[nodiscard]] const std::vector<Step>& upcoming() const { return upcoming_; }
  /// Moves the prediction on to now, and corrects it by the readings. Returns the doubts.
  std::vector<Doubt> prepare(Engine& engine) const;

  /// For a call that comes after a later one: the decision that stands. It must not be stored again.
  [[nodiscard]] std::optional<std::vector<std::uint8_t>> standing_decision() const;
  [[nodiscard]] std::vector<std::string> strangers() const {
    return files_ ? files_->strangers : std::vector<std::string>{};
  }

 private:
  [[nodiscard]] State predict(Engine& engine, const LiveInput& files) const;

  const Fleet& fleet_;
  const ReadOptions& options_;
  std::optional<LiveInput> files_;
  std::vector<Step> upcoming_;
  std::vector<Step> held_, released_;  ///< From the prediction's time until its commands expire, and from then to now.
};

/// For a whole run from a file. If that says when it was read, the schedule is cut to start there.
std::function<void(Engine&)> start_from_file(const std::filesystem::path& file, Case& input,
                                             const ReadOptions& options);

}  // namespace switchfleet
