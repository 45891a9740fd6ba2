// Libraries: fairfill_import

#include <string>

#include "client/import/import.h"
#include "cluster_file/cluster_file.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {
namespace {

void CheckImport(std::string_view bytes, std::size_t chunk_bytes) {
  importer::Warnings warnings;
  const absl::StatusOr<ClusterSpec> spec =
      importer::ImportBytes(std::string(bytes), "f", {.chunk_bytes = chunk_bytes}, warnings);
  for (const std::string& line : warnings.Lines(3)) FAIRFILL_CHECK(IsPlainText(line));
  if (!spec.ok()) return CheckRefusal(spec.status());

  // Thousands of copies made by `count` would spend the time and show nothing new.
  constexpr std::size_t kMostServers = 100;
  if (spec->servers.size() > kMostServers) return;
  const std::string file = FormatClusterFile(*spec, ClusterFileFormat::kYaml);
  FAIRFILL_CHECK(ParseClusterFile(file, "again") == spec);
}

}  // namespace
}  // namespace fairfill::test

int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // Whole, and cut wherever a long file could be.
  for (const std::size_t chunk_bytes : {size + 1, std::size_t{1}}) {
    fairfill::test::CheckImport(fairfill::test::AsText(data, size), chunk_bytes);
  }
  return 0;
}
