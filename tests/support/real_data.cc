#include "tests/support/real_data.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

namespace fairfill::test {
namespace {

std::string Variable(const char* name, const char* fallback) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : fallback;
}

void ReportMissing(const std::string& path) {
  if (Variable("CI", "") == "true") FAIL() << path << " is missing";
  GTEST_SKIP() << path << " is missing; set FAIRFILL_TEST_DATA to the folder of real clusters";
}

}  // namespace

std::optional<std::string> RealDataPath(const std::string& name) {
  std::string path = Variable("FAIRFILL_TEST_DATA", "../shared/data") + "/" + name;
  if (std::filesystem::exists(path)) return path;
  ReportMissing(path);
  return std::nullopt;
}

}  // namespace fairfill::test
