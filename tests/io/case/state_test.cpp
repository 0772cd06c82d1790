#include "host/io/case/state_file.hpp"
#include "tests/io/texts.hpp"

namespace switchfleet {
namespace {

using Vector = std::vector<double>;
const Fleet kFleet{{fridge("a", 3), fridge("b", 3), fridge("c", 3), fridge("d", 3), fridge("e", 3)}};
const Timeline kNow = schedule_from_text("time\n2026-07-15T10:15\n");

TEST(StateFile, TakesWhatTheReadingsLeaveOutFromTheLastStateWritten) {
  const TextFile last("last.csv",
                      "id,temp_c,on,minutes_in_state,predicted_c,time\na,1,1,15,1,2026-07-15T10:15\nb,2,1,45,2,2026-07-"
                      "15T10:15\ngone,2,0,5,2,\n",
                      {});
  const LiveInput input =
      read_state({TextFile("readings.csv", "id,temp_c,on\nb,2.25,0\n", {}), last, true}, kFleet, kNow, {});
  EXPECT_EQ(input.last.state.temp_c, (Vector{1, 2, 3, 3, 3}));
  EXPECT_EQ(input.readings.temp_c[1], 2.25);
  EXPECT_EQ(input.last.state.minutes_in_state, (Vector{15, 45, kInfinity, kInfinity, kInfinity}));
  EXPECT_EQ(input.last.state.on[0], Switch::kOn);
  EXPECT_EQ(input.last.state.on[1], Switch::kOn);
  EXPECT_EQ(input.readings.on[1], 0);
  EXPECT_TRUE(input.strangers.empty());
}

TEST(StateFile, TimersFollowTheClockWhenACallIsSkippedOrRepeated) {
  const TextFile file("state.csv",
                      "id,temp_c,on,minutes_in_state,time\na,3,1,15,2026-07-15T10:00\nb,3,1,15,2026-07-15T10:30\n", {});
  const LiveInput input = read_state({file, {}, true}, kFleet, kNow, {});
  EXPECT_EQ(input.readings.minutes_in_state[0], 30);
  EXPECT_EQ(input.readings.minutes_in_state[1], 0);
}

TEST(StateFile, NamesWhatItCannotUseAndReadsTheRest) {
  const auto heard = [](const std::string& row) {
    Listening options;
    const std::string header = "id,temp_c,on,minutes_in_state,power_kw,predicted_c,covariance\n";
    const LiveInput input =
        read_state({TextFile("state.csv", header + row + "\nb,7,1,5\n", {})}, kFleet, kNow, options);
    EXPECT_EQ(input.readings.temp_c[1], 7) << row;
    return options.heard;
  };
  EXPECT_TRUE(says(heard("z,3,1,5"), {"state.csv, line 2, column 1", "'z' is not in the fleet"}));
  EXPECT_TRUE(says(heard("a,3,maybe,5"), {"column 3", "1 or 0", "'a'"}));
  EXPECT_TRUE(says(heard("a,3,1,-5"), {"column 4", "negative"}));
  EXPECT_TRUE(says(heard("a,3,1,5,ERR"), {"column 5", "not a number"}));
  EXPECT_TRUE(says(heard("a,3,1,5,,3,1 9 0 1 0 1"), {"column 7", "not a covariance"}));
  EXPECT_TRUE(says(heard("b,3,1,5"), {"line 3", "earlier row"}));
  EXPECT_TRUE(says(heard(",3,1,5"), {"line 2", "passed over"}));
  EXPECT_TRUE(says(heard("a,error, code 5,1,5,,,,x"), {"line 2", "more cells"}));
}

}  // namespace
}  // namespace switchfleet
