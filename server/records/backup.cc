#include "server/records/backup.h"

#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "fairfill/error.h"
#include "server/records/format.h"

namespace fairfill::server {
namespace {

absl::Status Invalid(const std::string& cause) {
  return Error(absl::StatusCode::kInvalidArgument, {"INVALID_BACKUP", "data"}, cause);
}

}  // namespace

std::string BackupHeader(std::string_view snapshot) {
  return absl::StrCat("fairfill backup ", FormatNeededBySnapshot(snapshot), " ", snapshot.size(),
                      " ", Checksum(snapshot), "\n");
}

absl::StatusOr<std::string_view> SnapshotInBackup(std::string_view file) {
  constexpr std::size_t kLongestHeader = 100;
  const std::size_t end = file.substr(0, kLongestHeader).find('\n');
  const std::vector<std::string> words =
      absl::StrSplit(std::string(file.substr(0, std::min(end, kLongestHeader))), ' ');
  Format version = 0;
  if (end == std::string_view::npos || !file.starts_with("fairfill backup ") ||
      !absl::SimpleAtoi(words[2], &version)) {
    return Invalid("not a fairfill backup");
  }
  if (version > kNewestFormat) {
    return Invalid(absl::StrCat("the backup has the newer format ", version,
                                ", and this fairfilld reads up to format ", kNewestFormat));
  }
  const std::string_view snapshot = file.substr(end + 1);
  if (words.size() != 5 || words[3] != absl::StrCat(snapshot.size()) ||
      words[4] != absl::StrCat(Checksum(snapshot))) {
    return Invalid("the backup is damaged or cut short");
  }
  return snapshot;
}

}  // namespace fairfill::server
