#pragma once

#include <gtest/gtest.h>

#include <initializer_list>
#include <string>
#include <string_view>

#include "cluster_file/cluster_file.h"

namespace fairfill::test {

// Fails the test if the file is refused.
inline ClusterSpec Parse(std::string_view bytes) {
  const absl::StatusOr<ClusterSpec> spec = ParseClusterFile(bytes, "f");
  EXPECT_EQ(spec.status(), absl::OkStatus()) << bytes.substr(0, 1000);
  return spec.value_or(ClusterSpec{});
}

struct Refusal {
  std::string file;
  std::string start;      // Of the message.
  std::string part = {};  // Anywhere in it.
};

inline void ExpectRefusals(std::initializer_list<Refusal> refusals) {
  for (const Refusal& refusal : refusals) {
    const std::string message(ParseClusterFile(refusal.file, "f").status().message());
    EXPECT_TRUE(message.starts_with(refusal.start) && message.find(refusal.part) != message.npos)
        << "file: " << refusal.file.substr(0, 300) << "\nmessage: " << message
        << "\nexpected: " << refusal.start << " ... " << refusal.part;
  }
}

}  // namespace fairfill::test
