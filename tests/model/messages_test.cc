#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "base/errors.h"
#include "base/text.h"

namespace fairfill {
namespace {

TEST(Text, PlainTextIsUtf8ThatSteersNothing) {
  for (const char* text : {"", "a b", "café", "東京", "😀", "<b>\"'"}) {
    EXPECT_TRUE(IsPlainText(text)) << text;
  }
  for (const char* text : {"\n", "\x1B[2J", "\x7F", "\xC2\x9B", "\xE2\x80\xA8", "\xEF\xBB\xBF",
                           "\xE2\x80\xAE!\xE2\x80\xAC", "\x80", "\xC3", "\xC3(", "\xC0\xAF",
                           "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xFF"}) {
    EXPECT_FALSE(IsPlainText(text)) << Printable(text);
  }
}

TEST(Text, PrintableEscapesAndCutsBetweenCharacters) {
  EXPECT_EQ(Printable("é\x1B\xFF"), "é\\x1b\\xff");
  EXPECT_EQ(Printable("abc", 3), "abc");
  EXPECT_EQ(Printable("abcd", 3), "abc...");
  EXPECT_EQ(Printable("ééé", 3), "éé...");
}

TEST(Text, SuggestsOnlyANearChoice) {
  const std::vector<std::string> choices = {"min_tasks", "max_tasks", "weight"};
  EXPECT_EQ(DidYouMean("maxTasks", choices), "; did you mean \"max_tasks\"?");
  EXPECT_EQ(DidYouMean("wieght", choices), "; did you mean \"weight\"?");
  EXPECT_EQ(DidYouMean("colour", choices), "");
}

TEST(Errors, CarryReasonFieldAndPrintableValue) {
  const absl::Status status = InvalidField("name", "a\n", "is odd");
  EXPECT_TRUE(absl::IsInvalidArgument(status));
  EXPECT_EQ(status.message(), "name: is odd (got \"a\\x0a\")");
  EXPECT_THAT(DetailOf(status), testing::FieldsAre("INVALID_FIELD", "name", "a\\x0a"));
  EXPECT_THAT(DetailOf(absl::InternalError("bare")), testing::FieldsAre("", "", ""));
}

TEST(Errors, WithinBuildsThePathOutwards) {
  const absl::Status status = Within("tasks[2]", Within("server", NoSuchServer("", "s")));
  EXPECT_TRUE(absl::IsNotFound(status));
  EXPECT_EQ(status.message(), "tasks[2].server: no such server (got \"s\")");
  EXPECT_THAT(DetailOf(status), testing::FieldsAre("SERVER_NOT_FOUND", "tasks[2].server", "s"));
  EXPECT_TRUE(Within("x", absl::OkStatus()).ok());
}

TEST(ErrorsDeathTest, ABrokenInvariantStopsTheProgram) {
  EXPECT_DEATH(FAIRFILL_CHECK(1 + 1 == 3), "broken invariant: 1 \\+ 1 == 3");
}

}  // namespace
}  // namespace fairfill
