#include "host/report/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

constexpr double kWidth = 600;
constexpr double kHeight = 250;
constexpr double kReadoutHeight = 14;
constexpr double kLeft = 72;
constexpr double kRight = kWidth - 14;
constexpr double kTop = 52;
constexpr double kBottom = kHeight - 26;

class Canvas {
 public:
  Canvas(std::string_view title, const TimeAxis& axis) : axis_(axis) {
    add(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" role="img" aria-label="{2}" font-family="sans-serif" font-size="11">)"
        R"(<rect width="{0}" height="{1}" fill="#fff"/><text x="12" y="20" font-size="14" font-weight="bold" fill="#1c2733">{2}</text>)",
        kWidth, kHeight + kReadoutHeight, escape_markup(title));
    double taken = -1e9;
    for (size_t i = 0; i != axis.labels.size(); ++i) {
      if (x(i) < taken + 24 + 6.5 * static_cast<double>(axis.labels[i].size()) || x(i) > kRight - 20) continue;
      taken = x(i);
      add(R"(<path d="M{:.1f} {}v4" stroke="#8795a3"/>)", taken, kBottom);
      label(taken, kBottom + 16, "middle", axis.labels[i]);
    }
  }

  template <class... Values>
  void add(fmt::format_string<Values...> format, Values&&... values) {
    fmt::format_to(std::back_inserter(text_), format, std::forward<Values>(values)...);
  }
  void label(double at_x, double at_y, std::string_view anchor, std::string_view words) {
    add(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" fill="#51606f">{}</text>)", at_x, at_y, anchor,
        escape_markup(words));
  }
  [[nodiscard]] double x(size_t edge) const {
    return kLeft +
           (kRight - kLeft) * (axis_.edges[edge] - axis_.edges.front()) / (axis_.edges.back() - axis_.edges.front());
  }
  /// The page's style shows a stretch's values while the pointer is over it.
  template <class Values>
  void add_readouts(const Values& values) {
    for (size_t i = 0; i != axis_.labels.size(); ++i) {
      add(R"(<g class="at"><path d="M{:.1f} {}H{:.1f}V{}H{:.1f}z"/><text x="12" y="{}">{}</text></g>)", x(i), kTop,
          x(i + 1), kBottom, x(i), kHeight + 8, escape_markup(axis_.labels[i] + values(i)));
    }
  }
  std::string finish() { return std::move(text_) + "</svg>\n"; }

 private:
  const TimeAxis& axis_;
  std::string text_;
};

/// A range with round ends, ruled at 1, 2 or 5 times a power of ten.
struct Scale {
  Scale(const std::vector<ChartLine>& lines, bool from_zero) : low(from_zero ? 0 : HUGE_VAL), high(-low) {
    for (const ChartLine& line : lines) {
      for (const auto* values : {&line.values, &line.down_to}) {
        for (const double value : *values) {
          if (!std::isfinite(value)) continue;
          low = std::min(low, value);
          high = std::max(high, value);
        }
      }
    }
    if (low > high) low = high = 0;
    if (high - low <= 1e-9 * std::abs(high) + 1e-30) high = low + std::max(1.0, std::abs(low));
    const double power = std::pow(10, std::floor(std::log10((high - low) / 2.5)));
    const double share = (high - low) / 2.5 / power;
    tick = power * (share >= 5 ? 5 : share >= 2 ? 2 : 1);
    low = std::floor(low / tick) * tick;
    high = std::ceil(high / tick) * tick;
  }
  [[nodiscard]] double y(double value) const { return kBottom - (kBottom - kTop) * (value - low) / (high - low); }

  double low, high, tick = 1;
};

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool special = c == '<' || c == '>' || c == '&' || c == '"' || c == '\'';
    safe += special ? fmt::format("&#{};", int{c}) : std::string(1, c >= 0 && c < ' ' ? ' ' : c);
  }
  return safe;
}

std::string line_chart(std::string_view title, const TimeAxis& axis, const std::vector<ChartLine>& lines,
                       bool from_zero) {
  Canvas canvas(title, axis);
  const Scale scale(lines, from_zero);
  for (long k = 0; k <= std::lround((scale.high - scale.low) / scale.tick); ++k) {
    const double value = (std::round(scale.low / scale.tick) + static_cast<double>(k)) * scale.tick;
    canvas.add(R"(<path d="M{} {:.1f}H{}" stroke="#e3e8ed"/>)", kLeft, scale.y(value), kRight);
    canvas.label(kLeft - 6, scale.y(value) + 4, "end", fmt::format("{:.8g}", value + 0.0));
  }
  double legend = kLeft;
  for (const ChartLine& line : lines) {
    if (std::ranges::none_of(line.values, [](double value) { return std::isfinite(value); })) continue;
    const bool filled = !line.down_to.empty();
    const std::string paint = filled ? fmt::format(R"(fill="{}")", line.colour)
                                     : fmt::format(R"(fill="none" stroke="{}" stroke-width="1.8"{})", line.colour,
                                                   line.dashed ? R"( stroke-dasharray="5 3")" : "");
    canvas.add(R"(<path {} d="M{:.1f} {}h16{})", paint, legend, filled ? 32 : 36, filled ? "v8h-16z" : "");
    for (size_t i = 0; i != line.values.size(); ++i) {
      if (!std::isfinite(line.values[i])) continue;
      const bool joined = !filled && i != 0 && std::isfinite(line.values[i - 1]);
      canvas.add("{}{:.1f} {:.1f}H{:.1f}", joined ? 'L' : 'M', canvas.x(i), scale.y(line.values[i]), canvas.x(i + 1));
      if (filled) canvas.add("V{:.1f}H{:.1f}z", scale.y(line.down_to[i]), canvas.x(i));
    }
    canvas.add(R"("/>)");
    canvas.label(legend + 21, 40, "start", line.name);
    legend += 36 + 6 * static_cast<double>(line.name.size());
  }
  canvas.add_readouts([&](size_t i) {
    std::string text;
    for (const ChartLine& line : lines) {
      if (!std::isfinite(line.values[i])) continue;
      text += fmt::format(" \u00b7 {} {}{:.5g}", line.name,
                          line.down_to.empty() ? "" : fmt::format("{:.3g} to ", line.down_to[i]), line.values[i]);
    }
    return text;
  });
  return canvas.finish();
}

std::string raster_chart(std::string_view title, const TimeAxis& axis, const std::vector<std::string>& labels,
                         const std::vector<std::vector<double>>& shares) {
  constexpr int kShades = 8;
  constexpr double kRasterTop = 34;
  Canvas canvas(title, axis);
  const double height = (kBottom - kRasterTop) / static_cast<double>(std::max<size_t>(shares.size(), 1));
  const auto top = [&](size_t row) { return kRasterTop + height * static_cast<double>(row); };
  for (int shade = 1; shade <= kShades; ++shade) {
    canvas.add(R"(<path fill="#1668b3" shape-rendering="crispEdges" opacity="{:.3f}" d=")", 1.0 * shade / kShades);
    for (size_t row = 0; row != shares.size(); ++row) {
      for (size_t i = 0; i != shares[row].size(); ++i) {
        if (std::lround(shares[row][i] * kShades) != shade) continue;
        canvas.add("M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z", canvas.x(i), top(row), canvas.x(i + 1), top(row + 1),
                   canvas.x(i));
      }
    }
    canvas.add(R"("/>)");
  }
  for (size_t row = 0; row < labels.size(); row += 1 + labels.size() / 14)
    canvas.label(kLeft - 6, top(row) + height / 2 + 4, "end", labels[row]);
  canvas.add_readouts([&](size_t i) {
    double total = 0;
    for (const std::vector<double>& row : shares) total += row[i];
    return fmt::format(" \u00b7 {:.0f}% ON", 100 * total / static_cast<double>(std::max<size_t>(shares.size(), 1)));
  });
  return canvas.finish();
}

}  // namespace switchfleet
