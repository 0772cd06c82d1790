#include "host/io/state_file.hpp"
#include "tests/io/texts.hpp"

namespace switchfleet {
namespace {

const Fleet kFleet{{fridge("a", 3), fridge("b", 3), fridge("c", 3), fridge("d", 3), fridge("e", 3)}};
const std::vector<Step> kNow{{.time = "2026-07-15T10:15"}};

TEST(StateFile, FallsBackOnThePredictionAndSaysSo) {
  Listening options;
  const TextFile file("state.csv", "id,temp_c,predicted_c\na,,2.5\nb,37.4,2.6\nc,-127,2.7\nd,25,2.8\n", options);
  EXPECT_EQ(read_state({file}, kFleet, kNow, options).temp_c, (std::vector<double>{2.5, 2.6, 2.7, 25, 3}));
  EXPECT_TRUE(says(options.heard,
                   {"line 2, column 2 (temp_c): 'a' has no reading", "'b' reads 37.4 C, which looks like Fahrenheit",
                    "'c' reads -127", "'d' reads 25", "'e' has no row"}));
}

TEST(StateFile, TakesWhatTheReadingsLeaveOutFromTheLastStateWritten) {
  const TextFile last("last.csv",
                      "id,temp_c,on,minutes_in_state,predicted_c,time\na,1,1,15,1,2026-07-15T10:15\nb,2,1,45,2,2026-07-"
                      "15T10:15\ngone,2,0,5,2,\n",
                      {});
  const State state = read_state({{"readings.csv", "id,temp_c,on\nb,2.25,0\n", {}}, last, true}, kFleet, kNow, {});
  EXPECT_EQ(state.temp_c, (std::vector<double>{1, 2.25, 3, 3, 3}));
  EXPECT_EQ(state.minutes_in_state, (std::vector<double>{15, 0, kInfinity, kInfinity, kInfinity}));
  EXPECT_EQ(state.on[0], Switch::kOn);
  EXPECT_EQ(state.on[1], Switch::kOff);
}

TEST(StateFile, TimersFollowTheClockWhenACallIsSkippedOrRepeated) {
  const TextFile file("state.csv",
                      "id,temp_c,on,minutes_in_state,time\na,3,1,15,2026-07-15T10:00\nb,3,1,15,2026-07-15T10:30\n", {});
  const State state = read_state({file, {}, true}, kFleet, kNow, {});
  EXPECT_EQ(state.minutes_in_state[0], 30);
  EXPECT_EQ(state.minutes_in_state[1], 0);
}

TEST(StateFile, RefusesWhatItCannotPlace) {
  const auto why = [](const std::string& rows) {
    return refusal([&] {
      read_state({{"state.csv", "id,temp_c,on,minutes_in_state\n" + rows, {}}}, kFleet, kNow, {});
    });
  };
  EXPECT_TRUE(says(why("z,3,1,5\n"), {"state.csv, line 2, column 1", "'z'"}));
  EXPECT_TRUE(says(why("a,3,maybe,5\n"), {"column 3", "1 or 0"}));
  EXPECT_TRUE(says(why("a,3,1,-5\n"), {"column 4", "negative"}));
  EXPECT_TRUE(says(why("a,3,1,5\na,3,1,5\n"), {"line 3", "earlier row"}));
}

}  // namespace
}  // namespace switchfleet
