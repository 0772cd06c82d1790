// A Replay runs the predictor along a log, and gives its errors at the next row, in an hour and in four hours.
// The predictor is linear in the room's gains, so one pass carries a column for each gain, and the errors for any
// gains are a combination of the columns.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/estimate/predictor.hpp"
#include "host/fit/disturbances.hpp"
#include "host/fit/physics.hpp"

namespace switchfleet {

/// kKnown is the readings and the ambient, and has the factor 1. kTiming stands for where in a row the unit ran.
enum Gain { kKnown, kCooling, kCoolingSlope, kDrift, kSun, kSunOnMass, kTiming, kDefrost, kGains };
using ByGain = Eigen::Matrix<double, 1, kGains>;
using ErrorColumns = Eigen::Matrix<double, Eigen::Dynamic, kGains, Eigen::RowMajor>;

enum Lead { kNextRow, kOneHour, kFourHours, kLeads };

inline bool is_defrost(const Log& log, size_t row) { return !log.forced.empty() && log.forced[row] == 0; }

/// A log with all else that a fit knows of its rows.
struct History {
  const Log& log;
  double rated_ambient_c;
  double usual_solar;
  Physics physics;
  /// By neighbour, then row: its mean temperature until the next row.
  std::span<const std::vector<double>> neighbours{};
  Disturbances disturbances{};
  /// Whether the model runs through the rows that are forced OFF, with a steady gain there. If not, they are gaps.
  bool spans_defrosts = true;
  std::vector<double> daily_gain{};  ///< By row, in degC/h: the daily pattern, once it is known. May be empty.
};

/// What the gains are solved for.
struct RoomModel {
  RoomRates rates;
  RoomNoise noise;
  std::vector<double> links{};  ///< By neighbour: how fast the air follows it.
};

/// By row, for the interval that ends there. NaN where the model cannot be run.
struct Residuals {
  std::vector<double> surprise_k;  ///< The reading less its prediction.
  std::vector<double> heat_k;      ///< The heat that the filter has added, as a rise of the air.
};

class Replay {
 public:
  /// Covers the log's first `rows` rows, and forecasts from row `first` on. The history must outlive it.
  Replay(const History& history, size_t first, size_t rows, double forecast_spacing_h);

  /// Without `forecasts` it is faster, and only the errors at the next row are set.
  void run(const RoomModel& model, bool forecasts = true) { run(model, forecasts, nullptr, nullptr); }
  Residuals residuals(const RoomModel& model, const ByGain& gains);
  [[nodiscard]] size_t neighbour_count() const { return neighbours_.size(); }
  [[nodiscard]] const Physics& physics() const { return physics_; }
  [[nodiscard]] double usual_hours() const { return usual_hours_; }

  /// Measured less predicted. Those at the next row are divided by their standard deviations.
  [[nodiscard]] const ErrorColumns& errors(Lead lead) const { return errors_[lead]; }
  /// The geometric mean of those standard deviations.
  [[nodiscard]] double typical_deviation() const { return typical_deviation_; }
  [[nodiscard]] size_t count(Lead lead) const { return errors_[lead].rows(); }
  /// The sum of their squares. A forecast across a disturbance has next to no weight, and any other has 1.
  [[nodiscard]] double forecast_weights(Lead lead) const;
  /// The heat that the filter has added in all, for each hour that the unit ran. Zero if disturbances explain that.
  [[nodiscard]] ByGain imbalance() const {
    return running_hours_ > 0 ? ByGain(heat_ / running_hours_) : ByGain::Zero();
  }
  /// Of assuming that nothing changes.
  [[nodiscard]] double persistence_rmse(Lead lead) const;
  [[nodiscard]] double last(RoomState state, const ByGain& gains) const { return filtered_.row(state).dot(gains); }
  /// The least and the greatest temperature of the mass at the forecasts' starts.
  [[nodiscard]] std::array<double, 2> mass_range(const ByGain& gains) const;

 private:
  using States = Eigen::Matrix<double, 3, kGains, Eigen::RowMajor>;

  struct Row {
    ByGain inputs;  ///< Until the next row. The ambient is not yet multiplied by the leak.
    double hours;
    double early;       ///< 1 if a part-row run came first, and -1 if it came last.
    double spread;      ///< See Disturbances.
    double known_gain;  ///< From History::daily_gain.
    bool joined;        ///< The model can be run from here to the next row.
    bool scored;
    bool marked;  ///< A forecast starts or ends here.
  };
  struct Forecast {
    size_t from, to;
    double weight;
  };
  struct Mark {
    States filtered, unfiltered;
    ByGain lag;
  };

  void run(const RoomModel& model, bool forecasts, const ByGain* gains, Residuals* residuals);
  [[nodiscard]] double timed_lag(size_t row, double lag_h, const LagMove& even) const;
  void find_timing();
  void find_forecasts(Lead lead, size_t first, double spacing_h);
  void score_forecasts(const RoomRates& rates);

  const Log& log_;
  std::span<const std::vector<double>> neighbours_;
  double usual_hours_;
  Physics physics_;
  std::vector<Row> rows_;
  std::array<std::vector<Forecast>, kLeads> forecasts_;
  std::vector<Mark> marks_;  ///< By row.
  std::array<ErrorColumns, kLeads> errors_;
  States filtered_;
  ByGain heat_;
  double running_hours_ = 0;
  double typical_deviation_ = 1;
};

}  // namespace switchfleet
