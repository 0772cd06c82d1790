#include "host/report/report.hpp"

#include "tests/support.hpp"

namespace switchfleet {
namespace {

TEST(Report, StaysUnderTwoMegabytesForALongRunOfManyUnitsThatMissesEveryStep) {
  const TimedCase input{{std::vector(2000, fridge(std::string(5000, '<'), 3))},
                        Timeline(800, Step{.time = "2026-07-15T10:00"})};
  RunResult result;
  result.steps.assign(800, {.missed = {{Miss::Kind::kBand, 0, 5, std::vector<std::uint32_t>(2000)}}});
  RunDigest digest(input, 800);
  Dice dice(1);
  std::vector<std::uint8_t> on(2000);
  const std::vector<double> temp(2000, 5);
  for (size_t k = 0; k != 800; ++k) {
    for (std::uint8_t& state : on) state = dice.below(2);
    digest.add({k, result.steps[k], on, temp});
  }
  digest.close();
  const std::string html = report_html(digest, result, result, "certified", input.fleet);
  EXPECT_LT(html.size(), 2'000'000U);
  EXPECT_EQ(html.find("<<"), std::string::npos);
  EXPECT_EQ(html.find("nan"), std::string::npos);
  EXPECT_NEAR(digest.units[0].degree_hours_outside, 200, 1e-3);
}

}  // namespace
}  // namespace switchfleet
