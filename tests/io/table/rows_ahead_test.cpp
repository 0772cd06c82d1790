#include "host/io/table/rows_ahead.hpp"

#include "tests/support.hpp"

namespace switchfleet {
namespace {

TEST(RowsAhead, GivesWhatOneThreadReadsWhateverTheQuotesAndLineEndings) {
  const std::array<std::string_view, 9> cells{"1.5",     "-2e3",          "",           "name", " 7 ",
                                              "\"a,b\"", "\"x\n1,2\ny\"", "\"q\"\"q\"", "3\""};
  for (std::uint64_t seed = 0; seed != seed_count(6); ++seed) {
    Dice dice(seed);
    std::string text;
    while (text.size() < 1'200'000) {
      for (size_t left = dice.below(6); left != 0; --left) (text += cells.at(dice.below(seed < 3 ? 5 : 9))) += ',';
      text += std::array{"\n", "\r\n", "\r"}.at(seed % 3);
    }
    Records plain(text, ','), ahead(text, ',');
    ahead.read_ahead(2);
    size_t known = 0;
    while (plain.next()) {
      ASSERT_TRUE(ahead.next());
      ASSERT_EQ(ahead.cells(), plain.cells());
      ASSERT_EQ(ahead.line(), plain.line());
      if (std::isnan(ahead.known_number(0))) continue;
      ASSERT_EQ(ahead.known_number(0), std::stod(std::string(plain.cells()[0])));
      ++known;
    }
    EXPECT_FALSE(ahead.next());
    EXPECT_GT(known, 10'000U);
  }
}

}  // namespace
}  // namespace switchfleet
