// A Replay runs the predictor along a log, and gives its errors at the next row, in an hour and in four hours.
// The predictor is linear in the room's gains, so one pass carries a column for each gain, and the errors for any
// gains are a combination of the columns.
#pragma once

#include <array>
#include <vector>

#include "host/estimate/predictor.hpp"
#include "switchfleet/fit.hpp"

namespace switchfleet {

/// kKnown is the readings and the ambient, and has the factor 1. kTiming stands for where in a row the unit ran.
enum Gain { kKnown, kCooling, kCoolingSlope, kDrift, kSun, kSunOnMass, kTiming, kGains };
using ByGain = Eigen::Matrix<double, 1, kGains>;
using ErrorColumns = Eigen::Matrix<double, Eigen::Dynamic, kGains, Eigen::RowMajor>;

enum Reach { kNextRow, kOneHour, kFourHours, kReaches };

class Replay {
 public:
  /// Covers the log's first `rows` rows, and forecasts from row `first` on. The log must outlive it.
  Replay(const Log& log, size_t first, size_t rows, double rated_ambient_c, double usual_solar,
         double forecast_spacing_h);

  /// Without `forecasts` it is faster, and only the errors at the next row are set.
  void run(const RoomRates& rates, const RoomNoise& noise, bool forecasts = true);

  /// Measured less predicted. Those at the next row are divided by their standard deviations.
  [[nodiscard]] const ErrorColumns& errors(Reach reach) const { return errors_[reach]; }
  /// The geometric mean of those standard deviations.
  [[nodiscard]] double typical_deviation() const { return typical_deviation_; }
  [[nodiscard]] size_t count(Reach reach) const { return errors_[reach].rows(); }
  /// Of assuming that nothing changes.
  [[nodiscard]] double persistence_rmse(Reach reach) const;
  [[nodiscard]] double last(RoomState state, const ByGain& gains) const { return filtered_.row(state).dot(gains); }
  /// The least and the greatest temperature of the mass at the forecasts' starts.
  [[nodiscard]] std::array<double, 2> mass_range(const ByGain& gains) const;

 private:
  using States = Eigen::Matrix<double, 3, kGains, Eigen::RowMajor>;

  struct Row {
    ByGain inputs;  ///< Until the next row. The ambient is not yet multiplied by the leak.
    double hours;
    bool joined;  ///< The model can be run from here to the next row.
    bool scored;
    bool marked;  ///< A forecast starts or ends here.
  };
  struct Forecast {
    size_t from, to;
  };
  struct Mark {
    States filtered, unfiltered;
  };

  void find_timing();
  void find_forecasts(Reach reach, size_t first, double spacing_h);
  void score_forecasts(const RoomRates& rates);

  const Log& log_;
  std::vector<Row> rows_;
  std::array<std::vector<Forecast>, kReaches> forecasts_;
  std::vector<Mark> marks_;  ///< By row.
  std::array<ErrorColumns, kReaches> errors_;
  States filtered_;
  double typical_deviation_ = 1;
};

}  // namespace switchfleet
