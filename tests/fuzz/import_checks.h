#pragma once

#include <string>
#include <string_view>

#include "client/import/import.h"
#include "cluster_file/cluster_file.h"
#include "tests/fuzz/fuzzer.h"

namespace fairfill::test {

// Messages must be safe to print, and a result must read back as it is.
inline void CheckImport(std::string_view bytes, importer::Options options) {
  options.decoding.warn = [](const std::string& line) { FAIRFILL_CHECK(IsPlainText(line)); };
  importer::Warnings warnings;
  const absl::StatusOr<ClusterSpec> spec =
      importer::ImportBytes(std::string(bytes), "f", options, warnings);
  for (const std::string& line : warnings.Lines(3)) FAIRFILL_CHECK(IsPlainText(line));
  if (!spec.ok()) return CheckRefusal(spec.status());

  // Thousands of copies made by a count or a host list would spend the time and show nothing new.
  constexpr std::size_t kMostServers = 100;
  if (spec->servers.size() > kMostServers) return;
  const std::string file = FormatClusterFile(*spec, ClusterFileFormat::kYaml);
  FAIRFILL_CHECK(ParseClusterFile(file, "again") == spec);
}

}  // namespace fairfill::test
