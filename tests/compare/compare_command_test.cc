#include <cmath>

#include "client/command/compare/sample.h"
#include "fairfill/scheduler.h"
#include "tests/compare/printed_json.h"

namespace fairfill::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

double Of(const std::string& json, const std::string& policy, const std::string& path) {
  const std::vector<std::string> names = PolicyNames();
  const auto index = std::find(names.begin(), names.end(), policy) - names.begin();
  return NumberAt(json, "policies." + std::to_string(index) + "." + path);
}

TEST(Sample, MatchesStudentsTable) {
  for (const auto& [count, t] :
       {std::pair(2, 12.706), {8, 2.365}, {9, 2.306}, {31, 2.042}, {200, 1.972}}) {
    cli::Sample sample;
    for (int i = 0; i < count; ++i) sample.Add(1e9 + i);
    EXPECT_NEAR(sample.Deviation(), std::sqrt(count * (count + 1) / 12.0), 1e-6);
    EXPECT_NEAR(sample.Margin() * std::sqrt(count) / sample.Deviation(), t, 0.002);
  }
}

TEST(CompareCommand, GivesTheKnownAnswersOfThePapersExample) {
  const std::string json = Output({"compare", kPaper, "--json"});
  EXPECT_EQ(Of(json, "drf", "trials"), 200);
  EXPECT_EQ(Of(json, "guided", "trials"), 1);
  EXPECT_EQ(Of(json, "guided", "tasks.mean"), 42);
  EXPECT_NEAR(Of(json, "ps-dsf", "worst_ratio.mean"), 19 / (65.0 / 3), 1e-5);
  EXPECT_NEAR(Of(json, "ps-dsf", "mean_ratio.mean"), std::sqrt(19 * 22) / (65.0 / 3), 1e-5);
  EXPECT_DOUBLE_EQ(Of(json, "ps-dsf", "unused.cpu.mean"), 0.1);
  EXPECT_EQ(Of(json, "rrr-rps-dsf", "tasks.deviation"), 0);
  EXPECT_NEAR(Of(json, "rrr-ps-dsf", "placements.1.tasks.deviation"), 1, 0.05);
  EXPECT_NEAR(Of(json, "rrr-ps-dsf", "unused_by_server.1.amount.deviation"), 4.5, 0.2);
  EXPECT_NEAR(Of(json, "drf", "tasks.mean"), 23.2, 1);
  EXPECT_NEAR(Of(json, "drf", "tasks.ci95.1") - Of(json, "drf", "tasks.mean"), 1.97 * 0.33, 0.15);
}

TEST(CompareCommand, PrintsThePapersFourTables) {
  const std::string text = Output({"compare", kPaper, "--trials", "20"});
  EXPECT_THAT(text, ContainsRegex("\nps-dsf +19.00 +0.00 +2.00 +20.00 +41.00\n"));
  EXPECT_THAT(text, ContainsRegex("\nps-dsf +3.00 +1.00 +10.00 +0.00\n"));
  EXPECT_THAT(text, HasSubstr("Standard deviations of tasks"));
  EXPECT_THAT(text, HasSubstr("Standard deviations of unused capacity"));
  EXPECT_EQ(text, Output({"compare", kPaper, "--trials", "20"}));
}

TEST(CompareCommand, ATrialIsTheSimulationWithItsSeed) {
  double tasks = 0;
  for (const char* seed : {"7", "8", "9"}) {
    tasks += NumberAt(Output({"simulate", kPaper, "--policy", "drf", "--seed", seed, "--json"}),
                      "summary.tasks");
  }
  const std::string json = Output({"compare", kPaper, "--seed", "7", "--trials", "3", "--json"});
  EXPECT_NEAR(Of(json, "drf", "tasks.mean"), tasks / 3, 1e-9);
}

TEST(CompareCommand, CountsTheStarvedButNotThoseThatCannotFit) {
  const std::string file = FileWith(R"(
servers: [{name: s, capacity: {cpu: 2}}, {name: t, capacity: {gpu: 1}, state: cordoned}]
frameworks: [{name: a, demand: {cpu: 2}}, {name: b, demand: {cpu: 2}}, {name: c, demand: {gpu: 1}}]
)");
  const std::string json = Output({"compare", file, "--trials", "2", "--json"});
  EXPECT_EQ(Of(json, "drf", "starved.mean"), 1);
  EXPECT_EQ(Of(json, "drf", "mean_ratio.mean"), 0);
}

TEST(CompareCommand, AnEmptyClusterGivesNumbersInEveryFormat) {
  for (const char* text :
       {"servers: [{name: s, capacity: {cpu: 1}}]", "frameworks: [{name: a, demand: {cpu: 1}}]"}) {
    for (const char* format : {"table", "json", "csv", "html", "svg"}) {
      EXPECT_THAT(Output({"compare", FileWith(text), "--trials", "1", "--format", format}),
                  Not(ContainsRegex("[^a-z](nan|inf|null)[^a-z]")));
    }
  }
}

TEST(CompareCommand, NamesStayTextInAPageAndASpreadsheet) {
  const std::string file = FileWith(R"(
servers: [{name: "<script>", capacity: {"=A1;=B1,<b>&": 4}}]
frameworks: [{name: "</td>", demand: {"=A1;=B1,<b>&": 1}}]
)");
  const std::string page = Output({"compare", file, "--format", "html"});
  EXPECT_THAT(page, HasSubstr("(&lt;/td&gt;, &lt;script&gt;)"));
  EXPECT_THAT(page, HasSubstr("Unused =A1;=B1,&lt;b&gt;&amp;</text>"));
  EXPECT_THAT(page, Not(ContainsRegex("<script|<b>|src=|href=")));

  const std::string csv = Output({"compare", file, "--format", "csv"});
  EXPECT_THAT(csv, HasSubstr(",unused_%3DA1%3B%3DB1%2C%3Cb%3E%26,"));
  EXPECT_THAT(csv, HasSubstr("\nguided,1,false,4,0,0,"));
  for (const auto line : absl::StrSplit(csv, '\n', absl::SkipEmpty())) {
    EXPECT_EQ(std::count(line.begin(), line.end(), ','), 2 + 8 * 3);
  }
}

TEST(CompareCommand, GoesOnWithoutAnOptimumThatIsTooLarge) {
  std::string text = "servers: [{name: s, capacity: {cpu: 10000}}]\nframeworks:\n";
  for (int i = 0; i <= 5000; ++i) {
    text +=
        "- {name: f" + std::to_string(i) + ", demand: {cpu: " + std::to_string(4000 + i) + "}}\n";
  }
  const std::string printed = Output({"compare", FileWith(text), "--trials", "1"});
  EXPECT_THAT(printed, HasSubstr("There is no optimum to compare with"));
  EXPECT_THAT(printed, HasSubstr("guided (fell back)"));
  EXPECT_THAT(printed, Not(HasSubstr("ratio")));
}

TEST(CompareCommand, RefusesNoTrials) {
  EXPECT_EQ(RunCommand({"compare", kPaper, "--trials", "0"}).exit_status, 2);
}

}  // namespace
}  // namespace fairfill::test
