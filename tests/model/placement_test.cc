#include <gmock/gmock.h>

#include <string>
#include <utility>
#include <vector>

#include "fairfill/error.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/selector.h"
#include "scheduler_core/model/taint.h"

namespace fairfill {
namespace {

using ::testing::HasSubstr;

bool MatchesSample(const char* text) {
  const Labels labels = {{"zone", "a"}, {"example.com/cores", "16"}, {"spot", ""}};
  return Selector::Parse(text).value().Matches(labels);
}

TEST(Selector, MatchesAsKubernetesDoes) {
  for (const char* text :
       {"", " ", "zone", "!rack", "zone=a", "zone == a", "zone!=b", "rack!=a",
        "spot=", "zone in (c,b,a)", "zone in(a)", "zone notin (b)", "rack notin (a)", "spot in ()",
        "example.com/cores>15", "example.com/cores < 17", "zone=a,\n spot, !rack"}) {
    EXPECT_TRUE(MatchesSample(text)) << text;
  }
  for (const char* text : {"rack", "!zone", "zone=A", "zone!=a", "rack=", "zone in (b)",
                           "rack in (a)", "zone notin (b, a)", "example.com/cores>16",
                           "example.com/cores<16", "zone<1", "rack<1", "zone=a,rack"}) {
    EXPECT_FALSE(MatchesSample(text)) << text;
  }
}

TEST(Selector, RefusalsSayWhatWasExpectedAndWhere) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"a=b,", "a label's key at character 5"},
      {"=b", "a label's key at character 1"},
      {"a in b", "( at character 6"},
      {"a in (b", "a comma or )"},
      {"a in (b c)", "a comma or )"},
      {"a not in (b)", "=, !=, in, notin, > or < at character 3"},
      {"zone: a", "=, !=, in"},
      {"a>=1", "a whole number"},
      {"a>1.5", "a whole number"},
      {"!a=b", "a comma"},
      {"a='b'", "a comma"},
      {"a=b || a=c", "a comma"},
      {"a=b\x1B", "a comma"}};
  for (const auto& [text, expected] : cases) {
    EXPECT_THAT(Selector::Parse(text).status().ToString(), HasSubstr("expected " + expected))
        << text;
  }
}

TEST(Selector, HasALimit) {
  EXPECT_TRUE(Selector::Parse(std::string(limits::kSelectorBytes, 'a')).ok());
  EXPECT_EQ(DetailOf(Selector::Parse(std::string(limits::kSelectorBytes + 1, 'a')).status()).reason,
            "LIMIT_EXCEEDED");
}

TEST(Taint, AMissingPartOfATolerationMatchesAnything) {
  for (const char* text : {"*", "*:NoExecute", "k", "k=v", "k:NoExecute", "k=v:NoExecute"}) {
    EXPECT_TRUE(IsTolerated("k=v:NoExecute", {"other", text})) << text;
  }
  for (const char* text : {"other", "*:NoSchedule", "k=", "k=w", "k=v:NoSchedule"}) {
    EXPECT_FALSE(IsTolerated("k=v:NoExecute", {text})) << text;
  }
}

TEST(Taint, DefaultsToAnEmptyValueAndNoSchedule) {
  EXPECT_TRUE(IsTolerated("k", {"k=:NoSchedule"}));
  EXPECT_FALSE(IsTolerated("k", {"k=v"}));
  EXPECT_FALSE(IsTolerated("k", {}));
}

TEST(Taint, APreferenceBarsNobody) { EXPECT_TRUE(IsTolerated("k:PreferNoSchedule", {})); }

TEST(Taint, RefusesMalformedText) {
  for (const char* text : {"", "=v", ":NoSchedule", "k:", "k:noschedule", "k = v", "k\n"}) {
    EXPECT_FALSE(ValidateTaint(text).ok()) << text;
    EXPECT_FALSE(ValidateToleration(text).ok()) << text;
  }
  EXPECT_TRUE(ValidateTaint("example.com/k=v:NoExecute").ok());
  EXPECT_TRUE(ValidateToleration("*").ok());
  EXPECT_FALSE(ValidateTaint("*").ok());
}

}  // namespace
}  // namespace fairfill
