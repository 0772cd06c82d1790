// An offer on a model that the caller already has. See switchfleet/offer.hpp.
#pragma once

#include "host/model/model.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

Offer offer(const Model& model, Steps schedule, const OfferRequest& request, const Options& given);

}  // namespace switchfleet
