#include "server/node/follower.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {

absl::Status Follower::Load() {
  loaded_ = false;
  FAIRFILL_ASSIGN_OR_RETURN(log_bytes_, replica_.Load(log_));
  loaded_ = true;
  snapshot_position_.reset();
  return absl::OkStatus();
}

absl::Status Follower::CatchUp(const EtcdLog::View& view) {
  if (!loaded_) return Load();  // To go on from a load that broke off would lose watch history.
  const Position snapshot = view.manifest.position();
  if (std::exchange(snapshot_position_, snapshot).value_or(snapshot) != snapshot) log_bytes_ = 0;
  const absl::Status status =
      log_.Read(view, replica_.published() + 1, [this](Position position, std::string_view bytes) {
        const absl::StatusOr<Entry> entry = DecodeEntry(bytes);
        if (!entry.ok()) {
          return absl::DataLossError(
              absl::StrCat("log entry ", position, ": ", entry.status().message()));
        }
        replica_.Publish(position, *entry, bytes.size());
        log_bytes_ += bytes.size();
        return absl::OkStatus();
      });
  return absl::IsAborted(status) ? Load() : status;
}

}  // namespace fairfill::server
