#include "host/report/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "host/report/svg.hpp"
#include "host/scenario/scenario_fields.hpp"

namespace switchfleet {
namespace {

constexpr std::string_view kBlue = "#1668b3";
constexpr std::string_view kGrey = "#8795a3";
constexpr std::string_view kRed = "#c2410c";
constexpr std::array<std::string_view, RunDigest::kMostGroups> kGroupColours{kBlue,     kRed,      "#15803d", "#7c3aed",
                                                                             "#b45309", "#0e7490", "#be185d", kGrey};
constexpr size_t kListedMisses = 60;
constexpr size_t kListedGroups = 100;

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>switchfleet report</title><style>
body{font:15px/1.4 sans-serif;color:#1c2733;background:#f3f5f8;max-width:1240px;margin:0 auto;padding:18px}
h1{font-size:22px;margin:0}h2{font-size:16px;margin:22px 0 8px}p{margin:4px 0 12px;color:#51606f}
.tiles,.charts{display:grid;gap:10px;margin-bottom:10px}.tiles{grid-template-columns:repeat(auto-fit,minmax(135px,1fr))}
.charts{grid-template-columns:repeat(auto-fit,minmax(min(100%,480px),1fr))}
.tiles div,svg,table{background:#fff;border:1px solid #dde3e9;border-radius:6px}.tiles div{padding:9px 12px}
.tiles b{display:block;font-size:21px}small{color:#51606f}svg{width:100%;box-sizing:border-box}
.at{opacity:0}.at:hover{opacity:1}.at path{fill:#1c273320}.at text{pointer-events:none}
table{width:100%;border-collapse:collapse}td,th{padding:5px 12px;text-align:left;border-top:1px solid #e3e8ed;overflow-wrap:anywhere}
</style></head><body>
)";

/// Cut at a character's edge.
std::string shortened(std::string_view text, size_t most) {
  if (text.size() <= most) return std::string(text);
  while (most != 0 && (text[most] & 0xc0) == 0x80) --most;
  return std::string(text.substr(0, most)) + "\u2026";
}

std::string figure(double value) {
  std::string text = fmt::format("{:.{}f}", value,
                                 std::abs(value) >= 1000 || value == std::floor(value) ? 0
                                 : std::abs(value) >= 100                              ? 1
                                                                                       : 2);
  for (size_t end = std::min(text.find('.'), text.size()); end > (value < 0 ? 4 : 3);) text.insert(end -= 3, ",");
  return text;
}

std::string scenario_table(const Scenarios& scenarios) {
  std::string html = fmt::format(
      "<h2>{} scenarios, of which {:.0f}% keep the power band</h2><p>These are statistics about the model and its "
      "stated errors, and no proof.</p>"
      "<table><tr><th><th>5th percentile<th>Median<th>95th percentile",
      scenarios.days.size(), 100 * scenarios.kept_share());
  for (const auto& [label, member] : kSpreadRows) {
    const Percentiles spread = scenarios.spread(member);
    html += fmt::format("<tr><td>{}<td>{}<td>{}<td>{}", label, figure(spread[0]), figure(spread[1]), figure(spread[2]));
  }
  return html + "</table>\n";
}

class Page {
 public:
  Page(const RunDigest& digest, const RunResult& result, const RunResult& other, std::string other_name)
      : digest_(digest),
        schedule_(digest.input.schedule),
        result_(result),
        other_(other),
        other_name_(std::move(other_name)),
        steps_in_(digest.columns()) {
    const bool one_day = schedule_.front().time.substr(0, 11) == schedule_[digest.steps - 1].time.substr(0, 11);
    double hours = 0;
    for (size_t k = 0; k != digest.steps; hours += schedule_[k++].hours) {
      if (steps_in_[digest.column_of(k)]++ != 0) continue;
      const std::string& time = schedule_[k].time;
      const bool iso = time.size() >= 16 && time[10] == 'T';
      axis_.edges.push_back(hours);
      axis_.labels.push_back(!iso ? shortened(time, 16)
                                  : (one_day ? "" : time.substr(5, 5) + " ") + time.substr(11, 5));
    }
    axis_.edges.push_back(hours);
  }

  [[nodiscard]] std::string tiles() const {
    std::string html = "<div class=tiles>";
    const auto tile = [&](std::string_view name, const auto& of) {
      const auto value = [&](const RunResult& run) { return figure(static_cast<double>(std::invoke(of, run.totals))); };
      html += fmt::format("<div>{}<b>{}</b>{}</div>", name, value(result_),
                          is_alone() ? "" : fmt::format("<small>{}: {}</small>", other_name_, value(other_)));
    };
    tile("Missed steps", &Totals::missed_steps);
    tile("Peak, kW", &Totals::peak_kw);
    tile("Penalty, \u00b0C\u00b2\u00b7h", &Totals::penalty);
    tile("Energy, kWh", &Totals::energy_kwh);
    if (result_.totals.stored_kwh && other_.totals.stored_kwh) {
      tile("Left stored at the end, kWh", [](const Totals& totals) { return *totals.stored_kwh; });
      tile("Energy less stored, kWh", [](const Totals& totals) { return totals.energy_kwh - *totals.stored_kwh; });
    }
    if (result_.totals.tracking_rms_kw && other_.totals.tracking_rms_kw)
      tile("Off target, RMS kW", [](const Totals& totals) { return *totals.tracking_rms_kw; });
    tile("Cost", &Totals::cost);
    tile("Starts", &Totals::starts);
    tile("Off band, \u00b0C\u00b7h", &Totals::outside_band_c_h);
    const std::optional<double>& gap = result_.totals.worst_gap;
    if (!has_gaps()) return html + "</div>\n";
    return html + fmt::format("<div>Proved gap<b>{}</b><small>in the worst step</small></div></div>\n",
                              gap ? fmt::format("{:.4f}%", 100 * *gap) : "none");
  }

  [[nodiscard]] std::string charts(const std::string& second = "", const Scenarios* scenarios = nullptr) const {
    const auto both = [&](auto StepResult::*field) {
      const auto line = [&](const RunResult& run) {
        return by_column([&](size_t k) { return static_cast<double>(run.steps[k].*field); });
      };
      if (is_alone()) return std::vector<ChartLine>{{"the fleet", kBlue, line(result_)}};
      return std::vector<ChartLine>{{other_name_, kGrey, line(other_)}, {"dispatched", kBlue, line(result_)}};
    };
    std::vector<ChartLine> power = both(&StepResult::power_kw);
    if (digest_.columns() != digest_.steps) {
      const auto kw = [&](size_t k) { return result_.steps[k].power_kw; };
      power.insert(power.begin(), {"highest and lowest step", "#96bfe4", by_column(kw, 1), by_column(kw, -1)});
    }
    if (result_.totals.tracking_rms_kw) {
      const auto target = [&](size_t k) { return schedule_[k].target_kw.value_or(kNotGiven) - schedule_[k].other_kw; };
      power.push_back({"target", "#15803d", by_column(target), {}, true});
    }
    if (scenarios != nullptr) {
      power.insert(power.begin(), {"nine scenarios in ten", "#c6dcf1",
                                   by_column([&](size_t k) { return scenarios->power_spread(k)[2]; }),
                                   by_column([&](size_t k) { return scenarios->power_spread(k)[0]; })});
    }
    power.push_back({"most allowed",
                     kRed,
                     by_column([&](size_t k) { return schedule_[k].max_kw - schedule_[k].other_kw; }),
                     {},
                     true});
    power.push_back({"least allowed",
                     "#7c3aed",
                     by_column([&](size_t k) { return schedule_[k].min_kw - schedule_[k].other_kw; }),
                     {},
                     true});
    const bool priced = result_.totals.cost != 0 || other_.totals.cost != 0;
    const std::vector<double> gaps =
        by_column([&](size_t k) { return 100 * result_.steps[k].gap.value_or(kNotGiven); }, 1);
    const std::string coverage =
        digest_.columns() == digest_.steps
            ? ""
            : fmt::format("<p>A point of a line is the mean of up to {} steps.</p>", std::ranges::max(steps_in_));
    return coverage + "<div class=charts>" + line_chart("Power against the band, kW", axis_, power, true) + second +
           (digest_.by_node ? temperatures() + raster() : whole_fleet()) + groups() +
           (has_gaps()
                ? line_chart("Proved gap, %", axis_, {{"at most this far from the best decision", kBlue, gaps}}, true)
                : "") +
           line_chart(priced ? "Cost in each step" : "Energy in each step, kWh (no prices given)", axis_,
                      both(priced ? &StepResult::cost : &StepResult::energy_kwh), true) +
           inputs() + line_chart("Starts in each step", axis_, both(&StepResult::starts), true) +
           line_chart("Outside the bands in each step, \u00b0C\u00b7h", axis_, both(&StepResult::outside_band_c_h),
                      true) +
           "</div>\n";
  }

  [[nodiscard]] std::string misses(const Fleet& named) const {
    std::string rows;
    size_t count = 0;
    for (size_t k = 0; k != digest_.steps; ++k) {
      for (const Miss& miss : result_.steps[k].missed) {
        if (++count > kListedMisses) continue;
        rows += fmt::format("<tr><td>{}<td>{}<td>{}", k + 1, escape_markup(schedule_[k].time),
                            escape_markup(describe(miss, named)));
      }
    }
    if (count == 0) return "";
    return fmt::format("<h2>What was missed ({} in all)</h2><table><tr><th>Step<th>Time<th>Demand{}</table>\n", count,
                       rows);
  }

  [[nodiscard]] std::string group_table() const {
    const Totals& totals = result_.totals;
    if (totals.groups.empty()) return "";
    std::string html = fmt::format(
        "<h2>Groups ({} in all)</h2><p>Diversity factor: {}</p><table><tr><th>Group<th>Peak, kW<th>Energy, kWh",
        totals.groups.size(), totals.diversity_factor ? figure(*totals.diversity_factor) : "none");
    for (const GroupTotals& group : std::span(totals.groups).first(std::min(totals.groups.size(), kListedGroups)))
      html += fmt::format("<tr><td>{}<td>{}<td>{}", escape_markup(shortened(group.name, 200)), figure(group.peak_kw),
                          figure(group.energy_kwh));
    return html + "</table>\n";
  }

  [[nodiscard]] std::string worst_units() const {
    if (!digest_.by_node) return "";
    std::string html =
        "<h2>Worst units</h2><table><tr><th>Unit<th>Outside its band, \u00b0C\u00b7h<th>Furthest, \u00b0C<th>Starts";
    for (const auto& [id, record] : digest_.worst) {
      html += fmt::format("<tr><td>{}<td>{:.2f}<td>{:+.2f}<td>{}", escape_markup(shortened(id, 200)),
                          record.degree_hours_outside, record.furthest_c, record.starts);
    }
    return html + "</table>\n";
  }

 private:
  [[nodiscard]] bool has_gaps() const {
    return std::ranges::any_of(result_.steps, [](const StepResult& step) { return step.gap.has_value(); });
  }

  [[nodiscard]] bool is_alone() const { return &result_ == &other_; }

  [[nodiscard]] std::string temperatures() const {
    const auto spread = [&](size_t level) {
      return by_column([&](size_t k) { return digest_.spread[k][level]; }, level == 0 ? -1 : level == 4 ? 1 : 0);
    };
    return line_chart("Temperature from mid-band, \u00b0C", axis_,
                      {{"all units", "#d6e6f5", spread(4), spread(0)},
                       {"nine in ten", "#96bfe4", spread(3), spread(1)},
                       {"median", kBlue, spread(2)}},
                      false);
  }

  [[nodiscard]] std::string whole_fleet() const {
    const auto line = [&](double GroupStep::*field) {
      return std::vector<ChartLine>{{"the fleet", kBlue, by_column([&](size_t k) { return digest_.whole[k].*field; })}};
    };
    return line_chart("Mean temperature, \u00b0C", axis_, line(&GroupStep::temp_c), false) +
           line_chart("Units ON", axis_, line(&GroupStep::units_on), true);
  }

  [[nodiscard]] std::string groups() const {
    const std::vector<Group>& all = digest_.input.fleet.groups;
    if (digest_.groups.empty()) return "";
    const auto lines = [&](double GroupStep::*field, int extreme) {
      std::vector<ChartLine> found;
      for (size_t i = 0; i != digest_.groups.size(); ++i)
        found.push_back({shortened(all[i].name, 10), kGroupColours[i],
                         by_column([&](size_t k) { return digest_.groups[i][k].*field; }, extreme)});
      return found;
    };
    const std::string which =
        all.size() == digest_.groups.size() ? "by group" : fmt::format("in the first {} groups", digest_.groups.size());
    return line_chart(fmt::format("Power {}, kW, at each point's highest step", which), axis_,
                      lines(&GroupStep::power_kw, 1), true) +
           line_chart(fmt::format("Temperature {}, \u00b0C", which), axis_, lines(&GroupStep::temp_c, 0), false);
  }

  /// The prices and the ambient that the run used, where the schedule has them.
  [[nodiscard]] std::string inputs() const {
    const auto steps = std::span(schedule_).first(digest_.steps);
    std::string html;
    if (std::ranges::any_of(steps, [](const Step& step) { return step.price_per_kwh != 0; })) {
      html += line_chart("Price per kWh", axis_,
                         {{"price", kBlue, by_column([&](size_t k) { return steps[k].price_per_kwh; })}}, true);
    }
    if (std::ranges::any_of(steps, [](const Step& step) { return step.ambient_c.has_value(); })) {
      const std::vector<double> ambient = by_column([&](size_t k) { return steps[k].ambient_c.value_or(kNotGiven); });
      html += line_chart("Ambient, \u00b0C", axis_, {{"ambient", kRed, ambient}}, false);
    }
    return html;
  }

  /// The mean over each column's steps, or with `extreme` 1 or -1 the most or the least.
  template <class Value>
  [[nodiscard]] std::vector<double> by_column(const Value& value, int extreme = 0) const {
    std::vector<double> columns(digest_.columns(), extreme == 0 ? 0 : kNotGiven);
    for (size_t k = 0; k != digest_.steps; ++k) {
      const size_t at = digest_.column_of(k);
      columns[at] = extreme == 0 ? columns[at] + value(k) / steps_in_[at]
                                 : extreme * std::fmax(extreme * columns[at], extreme * value(k));
    }
    return columns;
  }

  [[nodiscard]] std::string raster() const {
    std::vector<std::vector<double>> shares = digest_.raster;
    std::vector<std::string> labels;
    for (size_t row = 0; row != shares.size(); ++row) {
      labels.push_back(shortened(digest_.raster_ids[row], 9));
      for (size_t column = 0; column != steps_in_.size(); ++column)
        shares[row][column] /= digest_.raster_members[row] * steps_in_[column];
    }
    return raster_chart(shares.size() == digest_.share.all ? "Units ON" : "Share ON, in groups of units", axis_, labels,
                        shares);
  }

  const RunDigest& digest_;
  Steps schedule_;
  const RunResult& result_;
  const RunResult& other_;
  std::string other_name_;
  std::vector<double> steps_in_;
  TimeAxis axis_;
};

}  // namespace

namespace {

std::string describe_demand(const Miss& miss, const Fleet& fleet) {
  constexpr size_t kNamed = 8;
  std::string text;
  switch (miss.kind) {
    case Miss::Kind::kLockout:
      text = "a lockout was broken by";
      break;
    case Miss::Kind::kRule:
      text =
          fmt::format("rule '{}' was missed by {:.6g}, with", shortened(fleet.rules[miss.rule].name, 60), miss.amount);
      break;
    case Miss::Kind::kLimitLow:
      text = fmt::format("up to {:.3g} C below the hard limit:", miss.amount);
      break;
    case Miss::Kind::kLimitHigh:
      text = fmt::format("up to {:.3g} C above the hard limit:", miss.amount);
      break;
    case Miss::Kind::kBand:
      text = fmt::format("the power band was missed by {:.6g} kW", miss.amount);
      if (miss.units.empty() && !miss.cause.empty()) return text;
      text += ", with";
      break;
  }
  if (miss.units.empty()) return text + " no unit left to switch";
  for (size_t i = 0; i != std::min(kNamed, miss.units.size()); ++i)
    text += (i == 0 ? " " : ", ") + shortened(fleet.units[miss.units[i]].id, 60);
  if (miss.units.size() > kNamed) text += fmt::format(" and {} more", miss.units.size() - kNamed);
  return miss.kind == Miss::Kind::kRule || miss.kind == Miss::Kind::kBand ? text + " against it" : text;
}

}  // namespace

std::string describe(const Miss& miss, const Fleet& fleet) {
  return describe_demand(miss, fleet) + (miss.unavoidable ? "; proved unavoidable in this step" : "") +
         (miss.cause.empty() ? "" : fmt::format(" ({})", miss.cause));
}

std::string offer_html(const RunDigest& digest, const Offer& offer, const OfferRequest& request) {
  const Page page(digest, offer.replay, offer.baseline, "baseline");
  const bool is_down = request.direction == Direction::kDown;
  const auto or_none = [](const std::optional<double>& value) { return value ? figure(*value) : "none"; };
  std::string tiles = fmt::format(
      "<div class=tiles><div>Offer, kW<b>{}</b><small>proved ceiling: {}</small></div><div>{} in the window, "
      "kW<b>{}</b>"
      "<small>baseline's mean: {}</small></div><div>Rebound's peak, kW<b>{}</b><small>baseline: "
      "{}</small></div></div>\n",
      figure(offer.offer_kw), or_none(offer.ceiling_kw), is_down ? "At most" : "At least", figure(offer.level_kw),
      figure(offer.baseline_kw), or_none(offer.rebound_kw), or_none(offer.baseline_rebound_kw));
  if (offer.firm) {
    tiles += fmt::format(
        "<p>Firm offer: <b>{} kW</b>, held in {:g}% of scenarios, from {} of them. That is a statistic about the model "
        "and its stated errors, and no proof.</p>\n",
        figure(offer.firm->firm_kw), 100 * offer.firm->confidence, offer.firm->scenarios);
  }
  TimeAxis lengths{{0}, {}};
  std::vector<ChartLine> lines{{"held by a plan", kBlue, {}}, {"proved ceiling", kRed, {}, {}, true}};
  for (const OfferPoint& point : offer.curve) {
    lengths.labels.push_back(fmt::format("{:.3g} to {:.3g} h", lengths.edges.back(), point.hours));
    lengths.edges.push_back(point.hours);
    lines[0].values.push_back(point.offer_kw);
    lines[1].values.push_back(point.ceiling_kw.value_or(kNotGiven));
  }
  const std::string curve =
      offer.curve.empty()
          ? ""
          : line_chart("Offer against the event's length, kW, at each stretch's end", lengths, lines, true);
  Steps schedule = digest.input.schedule;
  return fmt::format(
      "{}<h1>switchfleet offer</h1><p>{} switched units, {} for the steps from {} to {}. The baseline is the "
      "dispatcher with no band "
      "in that window.{}</p>\n{}{}{}{}{}</body></html>\n",
      kHead, figure(static_cast<double>(digest.share.all)), name(request.direction),
      escape_markup(schedule[request.first_step].time), escape_markup(schedule[request.end_step - 1].time),
      offer.units_held_by_band == 0
          ? ""
          : fmt::format(" For {} nodes, the band's edge serves as a hard limit inside it.", offer.units_held_by_band),
      tiles, page.tiles(), page.charts(curve), page.misses(digest.input.fleet), page.worst_units());
}

std::string report_html(const RunDigest& digest, const RunResult& result, const RunResult& thermostat,
                        std::string_view method, const Fleet& named, const Scenarios* scenarios) {
  const Page page(digest, result, thermostat, "thermostats");
  return fmt::format(
      "{}<h1>switchfleet report</h1><p>{} switched units, {} steps from {}. Method: {}. Back end: {}. "
      "Thermostats are the same fleet with no dispatch, each switching at its true time. Energy that is only put off "
      "past "
      "the end shows as less left stored.</p>\n{}{}{}{}</body></html>\n",
      kHead, figure(static_cast<double>(digest.share.all)), digest.steps,
      escape_markup(digest.input.schedule.front().time), escape_markup(method), escape_markup(result.setup.backend),
      page.tiles() + (scenarios != nullptr ? scenario_table(*scenarios) : ""), page.charts("", scenarios),
      page.group_table() + page.misses(named), page.worst_units());
}

}  // namespace switchfleet
