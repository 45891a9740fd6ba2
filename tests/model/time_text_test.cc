#include "base/time_text.h"

#include <gtest/gtest.h>

namespace fairfill {
namespace {

// Typed at 09:30 on Tuesday 2 March 2027, one hour east of Greenwich.
std::string Typed(const std::string& text) {
  const absl::TimeZone zone = absl::FixedTimeZone(3600);
  const auto time =
      ParseTypedTime(text, absl::FromCivil(absl::CivilMinute(2027, 3, 2, 9, 30), zone), zone);
  return time ? FormatUtc(*time) : "";
}

TEST(TypedTime, ADateIsLocalUnlessItHasAnOffset) {
  EXPECT_EQ(Typed("2027-04-01 08:00"), "2027-04-01T07:00:00Z");
  EXPECT_EQ(Typed("2027-04-01"), "2027-03-31T23:00:00Z");
  EXPECT_EQ(Typed("2027-04-01t08:00:00.5z"), "2027-04-01T08:00:00.5Z");
  EXPECT_EQ(Typed("2027-04-01 08:00 -02:00"), "2027-04-01T10:00:00Z");
  EXPECT_EQ(Typed("2027-04-01 08:00 UTC"), "2027-04-01T08:00:00Z");
}

TEST(TypedTime, WithoutADateItIsTheNextSuchTime) {
  EXPECT_EQ(Typed("10:00"), "2027-03-02T09:00:00Z");
  EXPECT_EQ(Typed("08:00"), "2027-03-03T07:00:00Z");
  EXPECT_EQ(Typed("tomorrow 10:00"), "2027-03-03T09:00:00Z");
  EXPECT_EQ(Typed("Tuesday 08:00"), "2027-03-09T07:00:00Z");
  EXPECT_EQ(Typed("fri"), "2027-03-04T23:00:00Z");
  EXPECT_EQ(Typed("+1d2h"), "2027-03-03T10:30:00Z");
}

TEST(TypedTime, AnythingElseIsNoTime) {
  for (const char* text :
       {"", " ", "soon", "-1h", "inf", "infinite-future", "25:00", "2027-02-30", "03/02/2027", "8"})
    EXPECT_EQ(Typed(text), "") << text;
}

}  // namespace
}  // namespace fairfill
