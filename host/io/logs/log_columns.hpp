// LogColumns knows which of a log's columns hold what, under our names, the user's, or those of thermostat exports.
#pragma once

#include <array>

#include "host/io/table/table.hpp"
#include "host/io/table/time_column.hpp"
#include "switchfleet/fit.hpp"

namespace switchfleet {

struct LogColumns {
  /// Finds the header by the names that it knows, or else by where the rows of values begin.
  static Table open(const TextFile& file, const LogFormat& format, const ReadOptions& options);
  LogColumns(Table& table, const LogFormat& format);
  /// Takes these columns for one room's. Their names, which in a history are the entities', give their units.
  void take_room(const Column& own_temp, const Column& own_on, const Column& own_power, const Column& setpoint,
                 const LogFormat& format);
  [[nodiscard]] bool states_celsius() const;
  [[noreturn]] static void refuse_missing(const Table& table, const Column& column);

  TimeColumn time;
  Column id, temp, ambient, on, power, solar, cool_setpoint, heat_setpoint, forced;
  Column state;  ///< Where a history of entities keeps a sensor's value.

  /// What a number in `on` is: a share of its row, or the time run in it.
  double on_share = 1;
  double on_hours = 0;
  double kw_per_power = 1;
  double elapsed_seconds = 0;  ///< Of one unit of `time`, where that counts from the log's start.
  /// Each sensor and switch has a column of its own, or in a history an entity. `temp` and `on` are then absent.
  bool has_rooms = false;
  bool is_history = false;

 private:
  void settle_units(const LogFormat& format);
};

/// Reads the cells of `on`. A run time comes back in hours.
class DutyReader {
 public:
  DutyReader(const LogColumns& columns, const LogFormat& format) : columns_(columns), format_(format) {}

  [[nodiscard]] double read(const Table& table) const;
  /// From the column of that name, or else 0 in a state called defrost.
  [[nodiscard]] double forced(const Table& table) const;
  /// A state that is neither ON, OFF, a defrost nor a gap. It is read as a gap.
  [[nodiscard]] bool is_unknown(std::string_view state) const;
  [[nodiscard]] bool is_off(std::string_view state) const;
  /// Refuses the file if no state among those that it holds is ON, or if it is unclear which is. Returns the sign that
  /// they name.
  FitMode check(const Table& table, std::span<const std::string> states) const;

 private:
  [[nodiscard]] bool is_on_value(std::string_view text) const;

  const LogColumns& columns_;
  const LogFormat& format_;
};

}  // namespace switchfleet
