// Finds the firm offer: the deepest level that the dispatcher holds in all but f of N scenarios.
//
// Of N + 1 scenarios that are drawn alike, the last is as likely to rank anywhere. So a level at which only f of the
// first N fail is held in the next with a chance of (N - f) / (N + 1), and f is the most for which that reaches the
// confidence.
#pragma once

#include "host/offer/trial.hpp"

namespace switchfleet {

/// Throws InputError if the request's confidence cannot be used.
void validate_confidence(const OfferRequest& request);

/// `input` has the limits that the offer keeps, and no power band in the window.
FirmOffer firm_offer(CaseView input, const State& start, const OfferRequest& request, const Offer& offer,
                     const Options& options, const OfferWork& work);

}  // namespace switchfleet
