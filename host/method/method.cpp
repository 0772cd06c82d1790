#include "host/method/method.hpp"

#include "host/method/one_shot.hpp"

namespace switchfleet {

std::unique_ptr<DispatchMethod> make_method(const MethodTools& tools, const Options& options,
                                            const std::function<Groups()>& clusters) {
  switch (options.method) {
    case Method::kCertified:
      return make_certified(tools, options);
    case Method::kOneShot:
      return std::make_unique<OneShot>(tools, options);
    case Method::kGreedy:
      return make_greedy(tools, clusters());
    case Method::kExhaustive:
      return make_exhaustive(tools, clusters());
    case Method::kPriorityStack:
      return make_priority_stack(tools);
    case Method::kThermostat:
      break;
  }
  return make_thermostat();
}

}  // namespace switchfleet
