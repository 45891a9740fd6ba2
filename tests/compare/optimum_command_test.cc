#include "proto_convert/optimum.h"
#include "tests/compare/printed_json.h"

namespace fairfill::test {
namespace {

using testing::HasSubstr;

TEST(OptimumCommand, ThePapersExample) {
  const std::string json = Output({"optimum", kPaper, "--json"});
  EXPECT_NEAR(NumberAt(json, "frameworks.0.tasks"), 65.0 / 3, 1e-4);
  EXPECT_NEAR(NumberAt(json, "frameworks.1.tasks"), 65.0 / 3, 1e-4);
  EXPECT_LT(NumberAt(json, "gap"), 1e-6);
  // At a = 1 the servers together are worth the sum of the weights.
  EXPECT_NEAR(NumberAt(json, "kinds.0.server_price") + NumberAt(json, "kinds.1.server_price"), 2,
              1e-4);
  EXPECT_THAT(Output({"optimum", kPaper}), HasSubstr("21.667"));
}

TEST(OptimumCommand, EachOptionReachesTheSolver) {
  const std::string file = FileWith(
      "servers: [{name: s, capacity: {cpu: 12}}]\n"
      "frameworks: [{name: b, demand: {cpu: 4}}, {name: a, demand: {cpu: 1}}]");
  const std::vector<std::pair<std::vector<std::string>, double>> tasks_of_a = {
      {{}, 6},
      {{"--alpha", "0"}, 12},
      {{"--alpha", "2"}, 4},
      {{"--objective", "concave", "--alpha", "2"}, 6},
      {{"--objective", "max-min", "--criterion", "tasks"}, 2.4},
      {{"--objective", "max-min", "--criterion", "ps-dsf"}, 6},
      {{"--objective", "max-min", "--criterion", "cdrf"}, 6}};
  for (auto [words, tasks] : tasks_of_a) {
    words.insert(words.begin(), {"optimum", file, "--json"});
    EXPECT_NEAR(NumberAt(Output(words), "frameworks.0.tasks"), tasks, 1e-4) << words.back();
  }
}

Printed WithCoefficients(const std::string& csv) {
  return RunCommand(
      {"optimum", kPaper, "--json", "--objective", "max-min", "--coefficients", FileWith(csv)});
}

TEST(OptimumCommand, ReadsOwnCoefficientsAsASpreadsheetSavesThem) {
  const Printed printed = WithCoefficients(
      "\xEF\xBB\xBF"
      "Framework;Server;U\r\nf1;;9\r\nf1;s1;0,5\r\nf1;s2;0,5\r\nf2;;1\r\n");
  ASSERT_EQ(printed.exit_status, 0) << printed.err;
  EXPECT_NEAR(NumberAt(printed.out, "frameworks.0.tasks"),
              2 * NumberAt(printed.out, "frameworks.1.tasks"), 1e-4);
}

TEST(OptimumCommand, NamesWhatIsWrongWithCoefficients) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"f1,,1\nf2,s1,1", R"(none for framework "f2" on server "s2")"},
      {"f3,,1", "f3"},
      {"f1,s3,1", "s3"},
      {"f1,,0", "from 1e-30 to 1e30"},
      {"f1,,nan", "from 1e-30 to 1e30"},
      {"f1,,many", ":2: u: expected a number"},
      {"f1,,1\nf1,,2", "twice"},
      {"", "no rows"}};
  for (const auto& [rows, cause] : cases) {
    const Printed printed = WithCoefficients("framework,server,u\n" + rows);
    EXPECT_EQ(printed.exit_status, 1) << rows;
    EXPECT_THAT(printed.err, HasSubstr(cause));
  }
}

TEST(OptimumCommand, RefusesOptionsThatWouldBeIgnored) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"--alpha", "one"}, "--alpha: expected a number"},
      {{"--alpha=-1"}, "0 or more"},
      {{"--alpha", "nan"}, "finite"},
      {{"--criterion", "tsf"}, "needs the concave or the max-min objective"},
      {{"--objective", "max-min", "--alpha", "2"}, "does not go with"}};
  for (auto [words, cause] : cases) {
    words.insert(words.begin(), {"optimum", kPaper});
    const Printed printed = RunCommand(words);
    EXPECT_NE(printed.exit_status, 0) << cause;
    EXPECT_THAT(printed.err, HasSubstr(cause));
  }
}

TEST(OptimumReply, PagesFrameworksAndKeepsTheDearestKinds) {
  ClusterSpec spec;
  for (Milli i = 1; i <= 40; ++i) {
    spec.servers.push_back({"s" + std::to_string(i), {{"cpu", 1000 * i}}});
    spec.frameworks.push_back({"f" + std::to_string(i), {{"cpu", 1000}}});
  }
  v1::OptimumRequest request;
  std::vector<std::string> names;
  do {
    const v1::OptimumResponse page = AnswerOptimum(spec, request, 400).value();
    EXPECT_LT(page.ByteSizeLong(), 550);
    EXPECT_EQ(page.kinds(0).example_server(), "s40");
    EXPECT_EQ(page.kinds_size() + page.omitted_kinds(), 40);
    for (const auto& framework : page.frameworks()) names.push_back(framework.name());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  EXPECT_EQ(names.size(), 40);
  EXPECT_EQ(std::adjacent_find(names.begin(), names.end(), std::greater_equal<>()), names.end());
}

}  // namespace
}  // namespace fairfill::test
