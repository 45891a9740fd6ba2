// Runs each file in cases/. A case is a run of blocks, set apart by blank lines:
//
//   command and arguments
//   input, if it takes any
//   ----
//   expected output
//
// Lines that begin with # are comments. With FAIRFILL_REWRITE=1 the output is written to the files
// instead of being checked; read the diff.

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "tests/scenario/interpreter.h"

namespace fairfill::test {
namespace {

constexpr const char* kCases = "tests/scenario/cases";

std::vector<std::string> CaseNames() {
  std::vector<std::string> names;
  for (const auto& file : std::filesystem::directory_iterator(kCases))
    names.push_back(file.path().stem());
  std::sort(names.begin(), names.end());
  return names;
}

class Scenario : public testing::TestWithParam<std::string> {};

TEST_P(Scenario, GivesItsOutput) {
  const std::string path = std::string(kCases) + "/" + GetParam() + ".txt";
  std::ifstream file(path);
  Interpreter interpreter;
  std::string expected;
  std::string actual;
  for (std::string line; std::getline(file, line);) {
    if (line.empty() || line[0] == '#') {
      expected += line + "\n";
      actual += line + "\n";
      continue;
    }
    const std::string command = line;
    std::string input;
    while (std::getline(file, line) && line != "----") input += line + "\n";
    const std::string head = command + "\n" += input + "----\n";
    actual += head + interpreter.Run(command, input);
    expected += head;
    while (file.peek() != '\n' && std::getline(file, line)) expected += line + "\n";
  }
  if (std::getenv("FAIRFILL_REWRITE") != nullptr) {
    std::ofstream(path) << actual;
    GTEST_SKIP() << "rewritten";
  }
  EXPECT_EQ(actual, expected);
}

INSTANTIATE_TEST_SUITE_P(Cases, Scenario, testing::ValuesIn(CaseNames()),
                         [](const auto& instance) { return instance.param; });

}  // namespace
}  // namespace fairfill::test
