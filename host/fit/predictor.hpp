// Predicts a log's temperatures up to an hour ahead. A Kalman filter supplies the state to start from, so that
// neither sensor noise nor the unmeasured mass biases the fit.
#pragma once

#include <Eigen/Core>
#include <span>

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// The model's rates, and how fast each node wanders from it against the sensor's noise.
struct PredictorModel {
  double leak, cooling, drift, rate, rate_back;
  double air_noise, mass_noise;
};

/// A row to predict from, and the rows to predict: the next, one half way, and the one an hour on.
struct Forecast {
  size_t from;
  std::array<size_t, 3> to;
};

class Predictor {
 public:
  explicit Predictor(const Log& log);

  /// At most `most` forecasts, evenly spread, that lie within rows [first, last) and cross no gap.
  [[nodiscard]] std::vector<Forecast> forecasts(size_t first, size_t last, size_t most) const;
  /// Filters the first `rows` rows.
  void filter(const PredictorModel& model, size_t rows);
  /// Predicted less measured, for each of the forecast's rows.
  [[nodiscard]] Eigen::Vector3d errors(const Forecast& forecast) const;
  /// Air and mass.
  [[nodiscard]] const Eigen::Vector2d& state(size_t row) const { return state_[row]; }

 private:
  struct Move {
    Eigen::Matrix2d decay;
    Eigen::Vector2d push;
  };

  const Log& log_;
  std::vector<bool> joined_;  ///< Whether the model can be run from this row to the next.
  std::vector<Move> moves_;
  std::vector<Eigen::Vector2d> state_;
};

}  // namespace switchfleet
