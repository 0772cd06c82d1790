// Charts as inline SVG, with no script.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace switchfleet {

/// Safe between tags and inside quoted attributes.
std::string escape_markup(std::string_view text);

/// Values are drawn as level stretches between `edges`. One that is not finite leaves a gap.
struct ChartLine {
  std::string name;
  std::string_view colour;
  std::vector<double> values;
  std::vector<double> down_to{};  ///< If given, the area between the two is filled instead.
  bool dashed = false;
};

struct TimeAxis {
  std::vector<double> edges;        ///< Rising: one more than the values.
  std::vector<std::string> labels;  ///< Of each stretch's start.
};

std::string line_chart(std::string_view title, const TimeAxis& axis, const std::vector<ChartLine>& lines,
                       bool from_zero);

/// One row of shares from 0 to 1 for each label.
std::string raster_chart(std::string_view title, const TimeAxis& axis, const std::vector<std::string>& labels,
                         const std::vector<std::vector<double>>& shares);

}  // namespace switchfleet
