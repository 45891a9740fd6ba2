// Libraries: fairfill_cluster_file

#include <string>

#include "absl/strings/ascii.h"
#include "cluster_file/cluster_file.h"
#include "scheduler_core/model/validate.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

void CheckFile(std::string_view bytes) {
  const absl::StatusOr<ClusterSpec> spec = ParseClusterFile(bytes, "f");
  if (!spec.ok()) {
    CheckRefusal(spec.status());
    const std::string message(spec.status().message());
    FAIRFILL_CHECK(message.starts_with("f:") && absl::ascii_isdigit(message[2]) &&
                   message[2] != '0');
    return;
  }
  FAIRFILL_CHECK(Validate(*spec).ok());

  // Thousands of copies made by `count` would spend the time and show nothing new.
  constexpr std::size_t kMostServers = 100;
  if (spec->servers.size() > kMostServers) return;
  for (const auto format : {ClusterFileFormat::kYaml, ClusterFileFormat::kJson}) {
    FAIRFILL_CHECK(ParseClusterFile(FormatClusterFile(*spec, format), "again") == spec);
  }
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fairfill::test::CheckFile(fairfill::test::AsText(data, size));
  return 0;
}
