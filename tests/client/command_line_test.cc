#include "client/command/command_line.h"

#include <gmock/gmock.h>

#include <cstdlib>

#include "tests/client/run_command.h"

namespace fairfill::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

cli::Arguments Read(const std::vector<std::string>& words) {
  const cli::CommandLine line =
      cli::ReadCommandLine({cli::ReleaseCommand(), cli::ApplyCommand()}, words);
  EXPECT_TRUE(line.mistake.ok()) << line.mistake;
  return line.arguments;
}

TEST(CommandLineTest, GlobalOptionsGoOnEitherSideAndBeatTheirVariables) {
  setenv("FAIRFILL_TLS_CA", "variable", 1);
  EXPECT_EQ(Read({"release", "a"}).Text("--tls-ca"), "variable");
  EXPECT_EQ(Read({"--tls-ca", "before", "release", "a"}).Text("--tls-ca"), "before");
  EXPECT_EQ(Read({"release", "a", "--tls-ca=after"}).Text("--tls-ca"), "after");
  unsetenv("FAIRFILL_TLS_CA");
  EXPECT_TRUE(Read({"release", "--json", "a"}).Flag("--json"));
  EXPECT_FALSE(Read({"release", "a"}).Flag("--json"));
}

TEST(CommandLineTest, ReadsListsAndNamesThatLookLikeSomethingElse) {
  EXPECT_THAT(Read({"release", "--task", "1", "2", "--task", "3"}).Unsigneds("--task"),
              ElementsAre(1, 2, 3));
  EXPECT_THAT(Read({"apply", "a", "-", "release", "[b,c]"}).Texts("FILE"),
              ElementsAre("a", "-", "release", "[b,c]"));
  EXPECT_EQ(Read({"release", "apply"}).Text("FRAMEWORK"), "apply");
  EXPECT_EQ(Read({"release", "--", "-x"}).Text("FRAMEWORK"), "-x");
}

TEST(CommandLineTest, ADurationMayBeginWithDays) {
  const auto timeout = [](const std::string& text) {
    return Read({"release", "a", "--timeout", text}).Duration("--timeout");
  };
  EXPECT_EQ(timeout("2d"), absl::Hours(48));
  EXPECT_EQ(timeout("1.5d"), absl::Hours(36));
  EXPECT_EQ(timeout("1d2h30m"), absl::Hours(26.5));
  for (const std::string text : {"d", ".d", "-1d", "1d2", "1d-2h", "1d1d", "2h1d", "1dinf"}) {
    EXPECT_FALSE(cli::ReadCommandLine({cli::ReleaseCommand()}, {"release", "--timeout=" + text})
                     .mistake.ok())
        << text;
  }
}

TEST(CommandLineTest, AMistakeExitsWithTwoAndNamesItsCause) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"alocate"}, R"(did you mean "allocate"?)"},
      {{"allocate", "--dryrun"}, R"(did you mean "--dry-run"?)"},
      {{"allocate", "--step", "0"}, "--step"},
      {{"allocate", "--seed", "-1"}, "--seed"},
      {{"allocate", "--timeout", "5"}, "--timeout: expected a duration"},
      {{"status", "\x1b[2J"}, "unexpected argument \"\\x1b[2J\""},
      {{"release"}, "name a FRAMEWORK"},
      {{"release", "a", "b"}, "unexpected argument"},
      {{"release", "a", "--on", ""}, "--on: must not be empty"},
      {{"release", "--task", "1", "--count", "1"}, "--task does not go with"},
      {{"remove", "sever", "a"}, R"(did you mean "server"?)"},
      {{"cordon"}, "SERVER is required"},
      {{"status", "--client-cert", "c"}, "--client-key"},
  };
  for (auto [words, cause] : cases) {
    words.insert(words.begin(), {"--address", "unix:" + testing::TempDir() + "no-such-socket"});
    const Printed printed = RunCommand(words);
    EXPECT_EQ(printed.exit_status, 2) << cause;
    EXPECT_THAT(printed.err, HasSubstr(cause));
    EXPECT_EQ(printed.out, "");
  }
}

TEST(CommandLineTest, EveryCommandHasHelpWithAnExample) {
  for (const cli::CommandSpec& command : {
#define FAIRFILL_COMMAND(Name) cli::Name##Command(),
#include "client/command/commands.inc"
#undef FAIRFILL_COMMAND
       }) {
    const Printed printed = RunCommand({command.name, "--help"});
    EXPECT_EQ(printed.exit_status, 0);
    EXPECT_THAT(printed.out, HasSubstr("Examples:\n  fairfill " + command.name));
    EXPECT_EQ(RunCommand({"help", command.name}).out, printed.out);
  }
}

}  // namespace
}  // namespace fairfill::test
