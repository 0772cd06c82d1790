// Results as text for people, or as JSON for programs.
#pragma once

#include <memory>
#include <span>

#include "host/model/timeline.hpp"
#include "host/selftest/selftest.hpp"
#include "switchfleet/controller.hpp"
#include "switchfleet/fit.hpp"
#include "switchfleet/offer.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

struct MethodTotals {
  std::string name;
  Totals totals;
};

struct RunSummary {
  CaseView input;
  const RunResult& result;
  std::string method;
  int horizon = 1;
  size_t units = 0;
  int ranks = 1;
  std::vector<MethodTotals> comparison{};
  size_t gpu_pays_from = 0;  ///< In nodes, for a demo on a GPU.
  const Scenarios* scenarios = nullptr;
};

/// Each call returns all that goes to standard output.
class Printer {
 public:
  Printer() = default;
  Printer(const Printer&) = delete;
  Printer& operator=(const Printer&) = delete;
  virtual ~Printer() = default;

  [[nodiscard]] virtual std::string run(const RunSummary& summary) const = 0;
  [[nodiscard]] virtual std::string step(const RunSummary& summary, const LiveResult& live) const = 0;
  [[nodiscard]] virtual std::string derivatives(const Fleet& fleet, const Derivatives& found,
                                                const Setup& setup) const = 0;
  /// `summary` is of its plan, replayed.
  [[nodiscard]] virtual std::string offer(const RunSummary& summary, const OfferRequest& request,
                                          const Offer& found) const = 0;
  [[nodiscard]] virtual std::string fits(const FleetFit& fleet) const = 0;
  [[nodiscard]] virtual std::string selftest(std::span<const BackendReport> reports) const = 0;
  [[nodiscard]] virtual std::string written(const Case& input, const std::string& folder) const = 0;
};

std::unique_ptr<Printer> text_printer();
std::unique_ptr<Printer> json_printer();

}  // namespace switchfleet
