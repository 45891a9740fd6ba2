#include "client/import/directory.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "cluster_file/document/document.h"

namespace fairfill::importer {
namespace {

bool HasInputExtension(const std::filesystem::path& path) {
  const std::string extension = absl::AsciiStrToLower(path.extension().string());
  return extension == ".json" || extension == ".yaml" || extension == ".yml" ||
         extension == ".csv" || extension == ".tsv";
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ListInputFiles(const std::string& directory,
                                                        Warnings& warnings) {
  constexpr std::size_t kMostEntries = 1'000'000;
  std::vector<std::string> files;
  std::size_t entries = 0;
  std::error_code error;
  // Links to directories are not followed, so there is no cycle.
  for (std::filesystem::recursive_directory_iterator entry(directory, error), end;
       !error && entry != end; entry.increment(error)) {
    if (++entries > kMostEntries)
      return OverLimit(directory, kMostEntries, "files and directories");
    const std::filesystem::path& path = entry->path();
    std::error_code unknown_type;
    if (path.filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (entry->is_regular_file(unknown_type) && HasInputExtension(path)) {
      files.push_back(path.string());
    } else if (path.filename() != "logs.txt" &&
               (entry->is_symlink(unknown_type) || !entry->is_directory(unknown_type))) {
      warnings.Add("of a directory only JSON, YAML and CSV files are read, and not", path.string());
    }
  }
  if (error) return document::Unreadable(directory, error.value());
  std::sort(files.begin(), files.end());
  return files;
}

}  // namespace fairfill::importer
