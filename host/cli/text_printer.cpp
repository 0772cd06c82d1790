#include <fmt/format.h>

#include <cmath>

#include "host/cli/printer.hpp"
#include "host/io/table/text_file.hpp"
#include "host/report/report.hpp"
#include "host/scenario/scenario_fields.hpp"

namespace switchfleet {
namespace {

std::string percent(const std::optional<double>& gap) { return gap ? fmt::format("{:.4f}%", 100 * *gap) : "none"; }

std::string band_of(const Step& step) {
  const auto end = [](double kw) { return std::isfinite(kw) ? fmt::format("{:.8g}", kw) : ""; };
  return std::isfinite(step.min_kw) || std::isfinite(step.max_kw) ? end(step.min_kw) + ".." + end(step.max_kw) : "none";
}

std::string heading(const RunSummary& summary) {
  const Setup& setup = summary.result.setup;
  return fmt::format("{} units, method {}{}, integrator {}{}\nback end {}: {}\n\n", summary.units, summary.method,
                     summary.horizon > 1 ? fmt::format(" with a {}-step horizon", summary.horizon) : "",
                     name(setup.integrator), summary.ranks > 1 ? fmt::format(", {} ranks", summary.ranks) : "",
                     setup.backend, setup.backend_reason);
}

std::string steps_table(const RunSummary& summary) {
  const size_t width = std::max<size_t>(4, summary.input.schedule[0].time.size());
  std::string text = fmt::format("step  {:<{}}  {:>18} {:>12} {:>12} {:>10} {:>9}  status\n", "time", width, "band kW",
                                 "power kW", "penalty", "proved gap", "ms");
  for (size_t k = 0; k != summary.result.steps.size(); ++k) {
    const StepResult& step = summary.result.steps[k];
    text += fmt::format("{:>4}  {:<{}}  {:>18} {:>12.2f} {:>12.3f} {:>10} {:>9.2f}  {}\n", k + 1,
                        summary.input.schedule[k].time, width, band_of(summary.input.schedule[k]), step.power_kw,
                        step.penalty, percent(step.gap), 1e3 * step.seconds, name(step.status));
    for (const Miss& miss : step.missed) text += fmt::format("      {}\n", describe(miss, summary.input.fleet));
  }
  return text;
}

/// What the row of totals has no column for.
std::string further_totals(const Totals& totals) {
  constexpr size_t kListedGroups = 20;
  std::string text;
  if (totals.tracking_rms_kw)
    text += fmt::format("\nThe power is {:.2f} kW from its target, as a root mean square.\n", *totals.tracking_rms_kw);
  if (totals.day_bound) {
    text += fmt::format(
        "\nNo day has a total of penalty, cost and start costs below {:.6g}. This day is within {} of that.\n",
        *totals.day_bound, percent(totals.day_gap));
  }
  if (totals.groups.empty()) return text;
  text += fmt::format("\n{:<22} {:>12} {:>12}\n", "group", "peak kW", "energy kWh");
  for (const GroupTotals& group : std::span(totals.groups).first(std::min(totals.groups.size(), kListedGroups)))
    text += fmt::format("{:<22} {:>12.1f} {:>12.1f}\n", excerpt(group.name), group.peak_kw, group.energy_kwh);
  if (totals.groups.size() > kListedGroups)
    text += fmt::format("and {} more; --json has them all\n", totals.groups.size() - kListedGroups);
  return totals.diversity_factor ? text + fmt::format("The diversity factor is {:.3f}.\n", *totals.diversity_factor)
                                 : text;
}

class TextPrinter final : public Printer {
 public:
  [[nodiscard]] std::string run(const RunSummary& summary) const override {
    const bool priced = summary.result.totals.cost != 0;
    std::string text = heading(summary) + steps_table(summary);
    text += fmt::format("\n{:<22} {:>12} {:>12} {:>11} {:>9} {:>7} {:>11} {:>8}{}\n", "method", "penalty", "energy kWh",
                        "peak kW", "starts", "missed", "proved gap", "seconds",
                        priced ? fmt::format(" {:>11}", "cost") : "");
    const auto add_row = [&](const std::string& method, const Totals& totals) {
      text +=
          fmt::format("{:<22} {:>12.1f} {:>12.1f} {:>11.1f} {:>9} {:>7} {:>11} {:>8.3f}{}\n", method, totals.penalty,
                      totals.energy_kwh, totals.peak_kw, totals.starts, totals.missed_steps, percent(totals.worst_gap),
                      totals.seconds, priced ? fmt::format(" {:>11.2f}", totals.cost) : "");
    };
    add_row(summary.method, summary.result.totals);
    for (const MethodTotals& other : summary.comparison) add_row(other.name, other.totals);
    text += further_totals(summary.result.totals);
    if (const Scenarios* spread = summary.scenarios) {
      text += fmt::format("\n{:<22} {:>12} {:>12} {:>11}\n", fmt::format("{} scenarios", spread->days.size()), "5%",
                          "median", "95%");
      for (const auto& [label, member] : kSpreadRows) {
        const Percentiles at = spread->spread(member);
        text += fmt::format("{:<22} {:>12.1f} {:>12.1f} {:>11.1f}\n", label, at[0], at[1], at[2]);
      }
      text += fmt::format(
          "{:.0f}% keep the power band, with {} units simulated. These are statistics about the model and its errors, "
          "and no proof.\n",
          100 * spread->kept_share(), spread->units);
    }
    if (summary.units < summary.gpu_pays_from) {
      text +=
          fmt::format("\nOn this machine the GPU should pay from about {} units. Try: switchfleet demo --units {}\n",
                      summary.gpu_pays_from, std::max<size_t>(100'000, 10 * summary.gpu_pays_from));
    }
    return text;
  }

  [[nodiscard]] std::string offer(const RunSummary& summary, const OfferRequest& request,
                                  const Offer& found) const override {
    const Totals& own = found.replay.totals;
    const Totals& usual = found.baseline.totals;
    const auto line = [](std::string_view name, double kw, std::string_view meaning) {
      return fmt::format("{:<9} {:>12.2f} kW  {}\n", name, kw, meaning);
    };
    std::string text =
        fmt::format("{} units, {} in the steps from {} to {}\n\n", summary.units, name(request.direction),
                    summary.input.schedule[request.first_step].time, summary.input.schedule[request.end_step - 1].time);
    text += line("baseline", found.baseline_kw, "the mean with no band in the window");
    text += line(request.direction == Direction::kDown ? "at most" : "at least", found.level_kw,
                 "in every step of the window, by a plan that was replayed");
    text += found.offer_kw > 0 ? line("offer", found.offer_kw, "their distance")
                               : "offer     nothing can be offered: that level is no better than the baseline\n";
    text += found.ceiling_kw ? line("ceiling", *found.ceiling_kw, "proved: no plan offers more")
                             : "ceiling   none is proved\n";
    if (const std::optional<FirmOffer>& firm = found.firm)
      text += line("firm", firm->firm_kw,
                   fmt::format("held with a confidence of {:g}, from {} scenarios: a statistic, and no proof",
                               firm->confidence, firm->scenarios));
    if (found.rebound_kw)
      text += line("rebound", *found.rebound_kw,
                   fmt::format("the peak after it; the baseline's is {:.2f}", found.baseline_rebound_kw.value_or(0)));
    text += fmt::format("\nAgainst the baseline: {:+.1f} kWh, {:+.1f} degree-hours outside the bands, {:+} starts.\n",
                        own.energy_kwh - usual.energy_kwh, own.outside_band_c_h - usual.outside_band_c_h,
                        own.starts - usual.starts);
    if (found.units_held_by_band != 0)
      text += fmt::format(
          "{} nodes lack a hard limit on the side that the offer pushes them to, so their band's edge serves as one "
          "inside the window.\n",
          found.units_held_by_band);
    for (const auto& [step, miss] : found.missed)
      text += fmt::format("step {}: {}\n", step + 1, describe(miss, summary.input.fleet));
    return text;
  }

  [[nodiscard]] std::string step(const RunSummary& summary, const LiveResult& live) const override {
    std::string ids;
    for (size_t i = 0; i != live.on.size(); ++i) {
      if (live.on[i] != 0) ids += (ids.empty() ? "" : ", ") + excerpt(summary.input.fleet.units[i].id);
    }
    return heading(summary) + steps_table(summary) + fmt::format("\nON: {}\n", ids.empty() ? "none" : ids);
  }

  [[nodiscard]] std::string derivatives(const Fleet& fleet, const Derivatives& found,
                                        const Setup& setup) const override {
    std::string text = fmt::format("payoff {:.9g}, back end {}: {}\n\n{:<20} {:>16} {:>16}\n", found.payoff,
                                   setup.backend, setup.backend_reason, "id", "standard", "nonstandard");
    for (size_t i = 0; i != fleet.units.size(); ++i) {
      if (std::isnan(fleet.units[i].power_kw)) continue;
      text += fmt::format("{:<20} {:>16.9g} {:>16.9g}\n", excerpt(fleet.units[i].id), found.standard[i],
                          found.nonstandard[i]);
    }
    return text;
  }

  [[nodiscard]] std::string fits(const FleetFit& fleet) const override {
    std::string text = fmt::format("{:<16} {:>5} {:>9} {:>12} {:>10} {:>9} {:>12} {:>8} {:>12} {:>7} {:>8}\n", "id",
                                   "nodes", "leak /h", "cooling C/h", "drift C/h", "rate /h", "rate back /h", "error C",
                                   "no change C", "OFF C", "balance");
    for (const Fit& fit : fleet.fits) {
      text += fmt::format(
          "{:<16} {:>5} {:>9.4f} {:>12.4f} {:>10.4f} {:>9.4f} {:>12.4f} {:>8.3f} {:>12.3f} {:>7.1f} {:>8.2f}\n",
          excerpt(fit.id), fit.nodes, fit.leak_per_h, fit.cooling_c_per_h, fit.drift_c_per_h, fit.rate_per_h,
          fit.rate_back_per_h, fit.rmse_c, fit.persistence_rmse_c, fit.off_temp_c, fit.balance);
    }
    return text +
           "\nErrors are one hour ahead, over the last quarter of the log, of a model that has not seen it.\n"
           "OFF C is where the model settles with its unit OFF. Balance is the duty that it needs, over the log's.\n";
  }

  [[nodiscard]] std::string selftest(std::span<const BackendReport> reports) const override {
    std::string text = "switchfleet " SWITCHFLEET_VERSION "\n";
    for (const BackendReport& report : reports) {
      text += fmt::format("\n{}: {}{}\n", report.name, report.checks.empty() ? "not usable: " : "", report.description);
      for (const SelfCheck& check : report.checks) {
        text += fmt::format("  {:<4} {:<42} error {:.1e}, allowed {:.0e} {}\n", check.passed() ? "ok" : "FAIL",
                            check.name, check.error, check.tolerance, check.failure);
      }
    }
    return text;
  }

  [[nodiscard]] std::string written(const Case& input, const std::string& folder) const override {
    return fmt::format("wrote {} units and {} steps to {}\n", input.fleet.units.size(), input.schedule.size(), folder);
  }
};

}  // namespace

std::unique_ptr<Printer> text_printer() { return std::make_unique<TextPrinter>(); }

}  // namespace switchfleet
