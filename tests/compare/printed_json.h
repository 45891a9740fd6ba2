#pragma once

#include <gmock/gmock.h>
#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>

#include <fstream>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "tests/client/run_command.h"

namespace fairfill::test {

inline constexpr const char* kPaper = "examples/paper.yaml";

// What a command that must succeed prints.
inline std::string Output(const std::vector<std::string>& words) {
  const Printed printed = RunCommand(words);
  EXPECT_EQ(printed.exit_status, 0) << printed.err;
  return printed.out;
}

// The number at a path such as "frameworks.0.tasks".
inline double NumberAt(const std::string& json, const std::string& path) {
  google::protobuf::Value root;
  EXPECT_TRUE(google::protobuf::util::JsonStringToMessage(json, &root).ok()) << json;
  const google::protobuf::Value* value = &root;
  for (const auto step : absl::StrSplit(path, '.')) {
    int index = 0;
    value = absl::SimpleAtoi(step, &index) ? &value->list_value().values().at(index)
                                           : &value->struct_value().fields().at(std::string(step));
  }
  EXPECT_TRUE(value->has_number_value()) << path;
  return value->number_value();
}

// Returns the path of a file that belongs to the running test.
inline std::string FileWith(const std::string& text) {
  std::string path = testing::TempDir() + "fairfill-" + std::to_string(getpid()) + "-" +
                     testing::UnitTest::GetInstance()->current_test_info()->name();
  std::ofstream(path) << text;
  return path;
}

}  // namespace fairfill::test
