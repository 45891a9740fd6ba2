#pragma once

#include <string>

#include "absl/strings/str_cat.h"
#include "fairfill/store/v1/etcd_records.pb.h"
#include "server/store/store.h"

namespace fairfill::server {

// The names of one store's keys in etcd. docs/architecture.md says what each holds.
class Keys {
 public:
  explicit Keys(const std::string& prefix)
      : prefix_(prefix.ends_with('/') ? prefix : prefix + "/") {}

  std::string format() const { return prefix_ + "format"; }
  std::string head() const { return prefix_ + "head"; }
  std::string identity() const { return prefix_ + "identity"; }
  std::string leader() const { return prefix_ + "leader"; }
  std::string manifest() const { return prefix_ + "snapshot"; }
  std::string snapshot_parts() const { return prefix_ + "snapshot-parts/"; }
  std::string log() const { return prefix_ + "log/"; }

  std::string entry(Position position) const { return log() + Sortable(position); }
  std::string entry_parts(Position position) const {
    return absl::StrCat(prefix_, "log-parts/", Sortable(position), "/");
  }

  // The folder of one blob's parts, within one of the two above.
  static std::string PartsOf(const store::v1::Blob& blob, const std::string& folder) {
    return absl::StrCat(folder, Sortable(blob.upload()), "/");
  }
  static std::string Part(const store::v1::Blob& blob, const std::string& folder,
                          std::uint32_t index) {
    return PartsOf(blob, folder) + Sortable(index);
  }

 private:
  static std::string Sortable(std::uint64_t number) {
    return absl::StrCat(absl::Dec(number, absl::kZeroPad20));
  }

  std::string prefix_;
};

}  // namespace fairfill::server
