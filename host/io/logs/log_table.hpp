// A LogFile knows where each unit's rows lie, and reads them only when asked.
#pragma once

#include "host/io/feeds/series.hpp"
#include "host/io/logs/log_columns.hpp"
#include "host/io/table/zone.hpp"

namespace switchfleet {

class LogFile {
 public:
  /// The format and the options must outlive it.
  LogFile(const TextFile& file, const LogFormat& format, const ReadOptions& options);

  [[nodiscard]] const std::string& name() const { return file_.name(); }
  /// The units, in the order of their first rows.
  [[nodiscard]] size_t size() const { return units_.size(); }
  [[nodiscard]] const std::string& id(size_t unit) const { return units_[unit].id; }
  /// The sign that the ON states give, as "heating" or "cool1" do.
  [[nodiscard]] FitMode named_mode() const { return named_mode_; }
  /// Several threads may call it at once. `repeats` counts the rows left out for repeating a time.
  [[nodiscard]] Log read(size_t unit, size_t& repeats) const;

 private:
  struct Entity {
    std::string id;
    std::vector<RowRun> rows;
    bool has_temp = false;
    std::shared_ptr<const LogColumns> own_columns{};  ///< A room's.
    std::vector<RowRun> on_rows{}, power_rows{};      ///< In a history, those of its switch and its meter.
  };

  void find_entities();
  void find_rooms();
  void check_states(const LogColumns& columns, const std::vector<std::string>& states);
  void find_ambient();
  void take_ambient_from(std::vector<Entity>::iterator entity);
  void warn_of_unused_columns() const;
  void warn_of_odd_values() const;
  [[nodiscard]] const LogColumns& columns_of(const Entity& unit) const {
    return unit.own_columns ? *unit.own_columns : columns_;
  }
  /// With `on` as the cells give it.
  [[nodiscard]] Log read_cells(const Entity& unit, size_t& repeats) const;
  [[nodiscard]] std::vector<Sample> changes_of(std::span<const RowRun> runs,
                                               const std::function<double(const Table&)>& value) const;
  [[nodiscard]] std::vector<Stamp> stamps_of(Table& rows) const;

  TextFile file_;
  LogFormat format_;
  ReadOptions options_;  ///< With the order of day and month, where any row settles it.
  Table table_;
  LogColumns columns_;
  Zone zone_;
  FitMode named_mode_ = FitMode::kEither;
  std::vector<Entity> units_;
  std::vector<Sample> outdoors_;  ///< Empty if the ambient is in each unit's own rows, or is constant.
};

std::vector<Log> read_logs(const TextFile& file, const LogFormat& format, const ReadOptions& options);

}  // namespace switchfleet
