// Writes a run as one HTML page that works offline.
#pragma once

#include "host/report/run_digest.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

/// One offline page. `thermostat` is the same day with no dispatch, and `method` names what made `result`.
std::string report_html(const RunDigest& digest, const RunResult& result, const RunResult& thermostat,
                        std::string_view method, const Fleet& named, const Scenarios* scenarios = nullptr);

/// The same for an offer's plan, beside its baseline.
std::string offer_html(const RunDigest& digest, const Offer& offer, const OfferRequest& request);

/// A miss in words, naming the first few units.
std::string describe(const Miss& miss, const Fleet& fleet);

}  // namespace switchfleet
