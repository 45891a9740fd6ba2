#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "tests/cluster_file/parsing.h"

namespace fairfill::test {
namespace {

using namespace std::string_literals;

ClusterSpec Sample() { return {{{"é東😀", {{"cpu", 1500}}}}, {}}; }

constexpr const char* kYamlText = "servers:\n- name: é東😀\n  capacity: {cpu: 1.5}\n";
constexpr const char* kJsonText = R"({"servers": [{"name": "é東😀", "capacity": {"cpu": 1.5}}]})";

template <typename Unit>
std::string Bytes(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (std::size_t i = 0; i < sizeof(Unit); ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof(Unit) - 1 - i : i));
    }
  }
  return bytes;
}

std::string Repeated(const std::string& text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

TEST(Encoding, ReadsUtf16AndUtf32InBothOrdersWithOrWithoutAMark) {
  const std::u16string yaml = u"\uFEFFservers:\r\n- name: é東😀\r\n  capacity: {cpu: 1.5}\r\n";
  const std::u32string json =
      U"\uFEFF{\"servers\":[{\"name\":\"é東😀\",\"capacity\":{\"cpu\":1.5}}]}";
  for (const bool big_endian : {false, true}) {
    for (const std::size_t start : {0, 1}) {
      EXPECT_EQ(Parse(Bytes(yaml.substr(start), big_endian)), Sample());
      EXPECT_EQ(Parse(Bytes(json.substr(start), big_endian)), Sample());
    }
  }
}

TEST(Encoding, MarksAndLineEndsChangeNothing) {
  for (const std::string text : {kYamlText, kJsonText}) {
    EXPECT_EQ(Parse("\uFEFF" + text), Sample());
    EXPECT_EQ(Parse(absl::StrReplaceAll(text, {{"\n", "\r\n"}}) + "\r\n\x1A"), Sample());
    EXPECT_EQ(Parse(absl::StrReplaceAll(text, {{"\n", "\r"}})), Sample());
  }
  EXPECT_EQ(Parse("\uFEFFframeworks: []\n\uFEFF"s + kYamlText), Sample());
  ExpectRefusals({{"\r\n\r\nservers: 1\r\n", "f:3: servers: expected a list"}});
}

TEST(Encoding, NeverGuessesACodePage) {
  ExpectRefusals({
      {"servers:\n- name: caf\xE9\n", "f:2: not UTF-8 text", "save the file as UTF-8"},
      {"{\"servers\":\n[\"caf\xE9\"]}", "f:2: not UTF-8 text"},
      {Bytes(u"a:\nb"s + char16_t{0xD800} + u"c", false), "f:2: not valid UTF-16"},
      {Bytes(u"a: b"s, false) + "c", "f:1: not valid UTF-16"},
      {kJsonText + "\n\0{}"s, "f:2: not UTF-8 text"},
  });
}

TEST(Json, ReadsWhatYamlParsersGetWrong) {
  EXPECT_EQ(Parse("\t{\n\t\"servers\"\n\t:[{\"name\":\"\\u00e9\\u6771\\ud83d\\ude00\",\n"
                  "\t\"capacity\":{\"cpu\":15E-1}}]}"),
            Sample());
}

TEST(Json, NumbersKeepDigitsThatADoubleLoses) {
  EXPECT_EQ(Parse(R"({"servers":[{"name":"s","capacity":{"x":2251799813685247.999}}]})")
                .servers.at(0)
                .capacity.at("x"),
            2'251'799'813'685'247'999);
}

TEST(Json, TakesCommentsTrailingCommasAndSeveralValues) {
  EXPECT_EQ(Parse("// a\n/* b */"s + kJsonText + " /* c */ // d"), Sample());
  EXPECT_EQ(Parse("{\"frameworks\": []}\n"s + kJsonText), Sample());
  EXPECT_EQ(Parse("{\"frameworks\": []}\n---\n"s + kJsonText), Sample());
  EXPECT_EQ(Parse(absl::StrReplaceAll(kJsonText, {{"}]", "},]"}})), Sample());
  EXPECT_EQ(Parse("{servers: [{name: é東😀, capacity: {cpu: 1.5}}]}"), Sample());
}

TEST(Json, ErrorsHaveTheirLine) {
  ExpectRefusals({
      {"{\"servers\": [\n{}\n{}]}", "f:3: not valid JSON at column 1: unexpected '{'"},
      {"{\"servers\": [\n{}", "f:2: not valid JSON", "end of input"},
      {"{\"servers\": [\n1\n]}", "f:2: servers[0]: expected a mapping"},
      {kJsonText + "\n/* open"s, "f:2: not valid JSON"},
      // Read as YAML for its trailing comma, this would make a name of the comment.
      {"{\"x-a\": [\n// note\n\"s\",], \"servers\": []}", "f:3: not valid JSON"},
  });
}

TEST(Json, ReadsAHundredThousandServersOnOneLine) {
  std::string text = R"({"servers":[)";
  for (int i = 0; i < 100'000; ++i) {
    absl::StrAppend(&text, i > 0 ? "," : "", R"({"name":"s)", i, R"(","capacity":{"cpu":)", i,
                    "}}");
  }
  EXPECT_EQ(Parse(text + "]}").servers.at(99'999), (Server{"s99999", {{"cpu", 99'999'000}}}));
}

TEST(Yaml, JoinsDocumentsAndSkipsEmptyOnes) {
  EXPECT_EQ(
      Parse("%YAML 1.2\n---\n# none\n---\nservers: [] # yet\n...\n---\n"s + kYamlText + "---\n"),
      Sample());
}

TEST(Yaml, OwnKeysBeatMergedOnesAndEarlierMergesBeatLater) {
  const ClusterSpec spec = Parse(R"(
x-a: &a {name: a, capacity: &small {cpu: 1, gpu: 1}}
x-b: &b {<<: *a, name: b, labels: {"<<": !!str null}}
servers:
  - *a
  - {<<: [*b, *a], capacity: {cpu: 2, <<: *small}}
)");
  EXPECT_EQ(spec, (ClusterSpec{{{"a", {{"cpu", 1000}, {"gpu", 1000}}},
                                {"b", {{"cpu", 2000}, {"gpu", 1000}}, {{"<<", "null"}}}},
                               {}}));
}

TEST(Yaml, ErrorsNameTheCulprit) {
  ExpectRefusals({
      {"servers:\n\t- name: s", "f:2: not valid YAML", "indent with spaces"},
      {"```yaml\nservers: []\n```", "f:1: not valid YAML", "Markdown fence"},
      {"servers:\n- name:\u00A0s\n  count: 2", "f:3: ", "line 2 holds a no-break space"},
      {"servers:\n- name: 's\n", "f:2: not valid YAML", "end of stream"},
      {"servers:\n- name: {{ name }}", "f:2: ", "template"},
      {"servers: *absent", "f:1: ", "anchor"},
      {"servers: &loop\n- *loop", "f:2: ", "anchor"},
      {"servers:\n- <<: base", "f:2: servers[0].<<: expected a mapping"},
      {"<<: {}\n<<: {}", "f:2: <<: given twice", "[*a, *b]"},
      {"servers: !include more.yaml", "f:1: YAML tags are not supported"},
  });
}

TEST(Limits, AliasesCannotExplode) {
  std::string values = "x-0: &0 [a]\n";
  for (int i = 1; i < 30; ++i) {
    absl::StrAppend(&values, "x-", i, ": &", i, " [", Repeated(absl::StrCat("*", i - 1, ","), 9),
                    "]\n");
  }
  const std::string text =
      "x-a: &a " + std::string(100'000, 'a') + "\nx-b: [" + Repeated("*a,", 2000) + "]";
  ExpectRefusals({{values, "f:8: more than the limit of 10000000 keys and values"},
                  {text, "f:2: more than the limit of 128 MiB of text"}});
}

TEST(Limits, CountCannotExplode) {
  std::string labels;
  for (int i = 0; i < 100; ++i) absl::StrAppend(&labels, "k", i, ": v,");
  const std::string start = "servers: [{name: s, capacity: {}, count: ";
  ExpectRefusals({
      {start + "200001}]", "f:1: servers[0].count: more than the limit of 200000 servers"},
      {start + "9223372036854775807}]", "f:1: servers[0].count: more than the limit"},
      {start + "-1}]", "f:1: servers[0].count: must not be negative"},
      {start + "200000, labels: {" + labels + "}}]", "f:1: servers[0].count: ", "keys and values"},
  });
}

TEST(Limits, NestingAndSizeAreBounded) {
  ExpectRefusals({
      {std::string(100'000, '['), "f:1: more than the limit of 64 levels"},
      {"a: " + std::string(100'000, '['), "f:1: more than the limit of 64 levels"},
      {Repeated("- ", 100'000), "f:1: more than the limit of 64 levels"},
  });
  EXPECT_EQ(ReadClusterFile("/dev/zero").status().message(),
            "/dev/zero:1: more than the limit of 128 MiB in one file");
}

}  // namespace
}  // namespace fairfill::test
